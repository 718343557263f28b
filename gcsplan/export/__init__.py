"""Plans as files for spreadsheets, ROS 2 and the Crazyflie."""

from gcsplan.export.formats import export_message, export_plan

__all__ = ["export_message", "export_plan"]
