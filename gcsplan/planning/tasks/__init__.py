"""Whole jobs: the best choices and order of steps, and one trajectory through them."""
