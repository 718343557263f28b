"""Lower bounds on every path through free space, from convex sets that cover it."""
