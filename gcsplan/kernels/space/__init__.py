"""A point or a ball among convex pieces in three dimensions."""
