"""Provably shortest paths and smooth trajectories through graphs of convex sets."""
