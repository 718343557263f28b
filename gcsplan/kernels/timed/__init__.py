"""The search over safe intervals: what moves, when it is in the way, and the earliest arrival."""
