"""Jobs of a vehicle: a point or a ball that moves among regions or obstacles."""
