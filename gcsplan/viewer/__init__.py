"""Pictures of scenes and plans: a window, a notebook view, or a PNG, GIF or HTML file."""

from gcsplan.viewer.entry import check_output, show

__all__ = ["check_output", "show"]
