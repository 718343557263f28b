"""Many robots in one world, on one clock."""
