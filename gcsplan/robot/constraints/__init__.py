"""Constraints on an arm's postures, a file each. `protocol.py` says what one must offer."""
