"""A file for each format of robot; each gives a Description."""
