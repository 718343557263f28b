"""Outside formats, read into arrays."""
