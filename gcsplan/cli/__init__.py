"""The command line: arguments and printing only."""

from gcsplan.cli.app import main

__all__ = ["main"]
