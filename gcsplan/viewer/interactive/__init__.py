"""The window, and what its keys and mouse do."""
