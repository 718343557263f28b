"""The ways to find paths and bounds on a graph of convex sets."""
