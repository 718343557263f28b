"""From convex regions to a graph, and the best route through them."""
