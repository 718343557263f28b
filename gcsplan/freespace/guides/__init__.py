"""Searches for guides: rough lines between the ends, round which regions are grown."""
