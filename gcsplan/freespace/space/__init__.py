"""Free space in any other dimension: convex regions grown between the obstacles."""
