"""Provably shortest paths and smooth trajectories through graphs of convex sets."""

from importlib import import_module
from typing import TYPE_CHECKING

from gcsplan._version import __version__ as __version__

# Names load on first use, so that a command imports only what it needs.
_HOMES = {
    "AnyOf": "job.steps",
    "AnyOrder": "job.steps",
    "Attach": "job.steps",
    "Attached": "robot.attached",
    "Ball": "geometry",
    "Box": "geometry",
    "Capsule": "freespace.obstacles.capsule",
    "Constraint": "gcs.general.constraints",
    "ControlProblem": "control",
    "ConvexSet": "geometry",
    "Cost": "gcs.general.costs",
    "Cylinder": "freespace.obstacles.cylinder",
    "Edge": "gcs.general.graph",
    "Ellipsoid": "geometry",
    "ExpressionSet": "geometry.expression",
    "GcsplanError": "errors",
    "Fleet": "scene.fleet",
    "FleetRobot": "scene.fleet",
    "Graph": "gcs.general.graph",
    "GridMap": "freespace.readers.grid",
    "InputError": "errors",
    "Intersection": "geometry.composite",
    "Keep": "robot.keep",
    "Limits": "trajectory.limits",
    "Line": "job.steps",
    "Mesh": "freespace.obstacles.mesh",
    "Mode": "control",
    "MovingObstacle": "freespace.moving.obstacle",
    "OctoMap": "freespace.obstacles.octomap",
    "OracleSet": "geometry.oracle",
    "OrientedBox": "freespace.obstacles.oriented_box",
    "Plan": "planning.plan",
    "Planner": "planning.planner",
    "Point": "geometry",
    "PointCloud": "freespace.obstacles.cloud",
    "Polygon": "freespace.obstacles.polygon",
    "Polytope": "geometry",
    "Pose": "robot.pose",
    "Product": "geometry.composite",
    "Relaxation": "planning.relaxation",
    "Release": "job.steps",
    "Robot": "robot.model",
    "Scene": "scene.model",
    "Selection": "planning.selection",
    "SolverError": "errors",
    "To": "job.steps",
    "Trajectory": "trajectory",
    "Wait": "job.steps",
    "World": "freespace.world",
    "compile": "compilation",
    "export_message": "export",
    "export_plan": "export",
    "load_plan": "planning.plan_reader",
    "load_scene": "scene.reader",
    "moveit_scene": "scene.moveit.entry",
    "relax": "planning.relaxation",
    "select_edges": "planning.selection",
    "show": "viewer",
    "solve": "planning.planner",
}

if TYPE_CHECKING:
    from gcsplan.compilation import compile as compile
    from gcsplan.control import ControlProblem as ControlProblem
    from gcsplan.control import Mode as Mode
    from gcsplan.errors import GcsplanError as GcsplanError
    from gcsplan.errors import InputError as InputError
    from gcsplan.errors import SolverError as SolverError
    from gcsplan.export import export_message as export_message
    from gcsplan.export import export_plan as export_plan
    from gcsplan.freespace.moving.obstacle import MovingObstacle as MovingObstacle
    from gcsplan.freespace.obstacles.capsule import Capsule as Capsule
    from gcsplan.freespace.obstacles.cloud import PointCloud as PointCloud
    from gcsplan.freespace.obstacles.cylinder import Cylinder as Cylinder
    from gcsplan.freespace.obstacles.mesh import Mesh as Mesh
    from gcsplan.freespace.obstacles.octomap import OctoMap as OctoMap
    from gcsplan.freespace.obstacles.oriented_box import OrientedBox as OrientedBox
    from gcsplan.freespace.obstacles.polygon import Polygon as Polygon
    from gcsplan.freespace.readers.grid import GridMap as GridMap
    from gcsplan.freespace.world import World as World
    from gcsplan.gcs.general.constraints import Constraint as Constraint
    from gcsplan.gcs.general.costs import Cost as Cost
    from gcsplan.gcs.general.graph import Edge as Edge
    from gcsplan.gcs.general.graph import Graph as Graph
    from gcsplan.geometry import Ball as Ball
    from gcsplan.geometry import Box as Box
    from gcsplan.geometry import ConvexSet as ConvexSet
    from gcsplan.geometry import Ellipsoid as Ellipsoid
    from gcsplan.geometry import Point as Point
    from gcsplan.geometry import Polytope as Polytope
    from gcsplan.geometry.composite import Intersection as Intersection
    from gcsplan.geometry.composite import Product as Product
    from gcsplan.geometry.expression import ExpressionSet as ExpressionSet
    from gcsplan.geometry.oracle import OracleSet as OracleSet
    from gcsplan.job.steps import AnyOf as AnyOf
    from gcsplan.job.steps import AnyOrder as AnyOrder
    from gcsplan.job.steps import Attach as Attach
    from gcsplan.job.steps import Line as Line
    from gcsplan.job.steps import Release as Release
    from gcsplan.job.steps import To as To
    from gcsplan.job.steps import Wait as Wait
    from gcsplan.planning.plan import Plan as Plan
    from gcsplan.planning.plan_reader import load_plan as load_plan
    from gcsplan.planning.planner import Planner as Planner
    from gcsplan.planning.planner import solve as solve
    from gcsplan.planning.relaxation import Relaxation as Relaxation
    from gcsplan.planning.relaxation import relax as relax
    from gcsplan.planning.selection import Selection as Selection
    from gcsplan.planning.selection import select_edges as select_edges
    from gcsplan.robot.attached import Attached as Attached
    from gcsplan.robot.keep import Keep as Keep
    from gcsplan.robot.model import Robot as Robot
    from gcsplan.robot.pose import Pose as Pose
    from gcsplan.scene.fleet import Fleet as Fleet
    from gcsplan.scene.fleet import FleetRobot as FleetRobot
    from gcsplan.scene.model import Scene as Scene
    from gcsplan.scene.moveit.entry import moveit_scene as moveit_scene
    from gcsplan.scene.reader import load_scene as load_scene
    from gcsplan.trajectory import Trajectory as Trajectory
    from gcsplan.trajectory.limits import Limits as Limits
    from gcsplan.viewer import show as show
else:
    __all__ = sorted(_HOMES.keys() - {"compile"})  # which `import *` must not put over the built-in

    def __getattr__(name):
        if name not in _HOMES:
            raise AttributeError(f"module 'gcsplan' has no attribute {name!r}")
        globals()[name] = getattr(import_module(f"gcsplan.{_HOMES[name]}"), name)
        return globals()[name]

    def __dir__():
        return [*_HOMES, "__version__"]
