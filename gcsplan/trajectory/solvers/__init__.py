"""The optimiser of a spline's shape and timing. It sees rows and cones, never a limit's type."""
