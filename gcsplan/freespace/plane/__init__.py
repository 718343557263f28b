"""Free space in the plane: outlined, eroded by the clearance and cut into convex polygons."""
