"""Graphs of convex sets made from regions, and quick first paths on them."""
