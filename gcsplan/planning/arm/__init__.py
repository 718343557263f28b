"""The steps of an arm's query: its cell, its goals, and the lines that lead there."""
