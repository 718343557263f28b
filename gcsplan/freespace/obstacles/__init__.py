"""The types of obstacle, one a file."""
