"""From paths to trajectories, for a vehicle that may be moving already."""
