"""Any integer linear program over a graph's edges, lifted to its convex sets (appendix A)."""
