"""Shortest paths in graphs of convex sets (Marcucci et al., 2024). Knows nothing of robots."""
