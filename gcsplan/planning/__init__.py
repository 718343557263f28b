"""From a scene to a checked plan."""
