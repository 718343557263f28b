"""From obstacles, maps and meshes to convex regions of free space."""
