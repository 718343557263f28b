"""Obstacles in time: how they move, and the proof that a motion keeps clear of them."""
