"""Exact search among polygons that meet edge to edge."""
