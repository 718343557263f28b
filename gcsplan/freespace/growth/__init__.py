"""Convex regions grown in a free space, along routes or over all of it."""
