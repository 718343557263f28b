"""Bounds for regions that overlap, where the relaxation is loose."""
