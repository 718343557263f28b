"""Graphs with any convex costs and constraints, from the user's units to a Network and back."""
