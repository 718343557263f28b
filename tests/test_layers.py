"""Imports run one way: a module imports only from its own row and from earlier ones."""

import ast
import functools
import graphlib
from pathlib import Path

import gcsplan

# A module belongs to the longest name here that begins its own.
ROWS = """
    _version errors forms tolerances
    arrays deadline limits
    job files isolation suspension shortest_paths
    freespace.readers.addresses
    scene.syntax scene.lookahead scene.node scene.tables
    kernels
    conic
    geometry
    gcs
    gcs.formulations
    gcs.methods
    gcs.general
    gcs.selection
    regions
    regions.planar regions.search
    regions.strategy regions.periodic regions.region_space
    regions.straight_lines regions.containment regions.layered
    freespace
    freespace.readers
    freespace.obstacles
    freespace.moving.clock
    freespace.moving.track freespace.moving.track_files freespace.moving.obstacle
    freespace.world robot
    freespace.collision freespace.turns
    freespace.growth freespace.guides freespace.plane
    freespace.moving
    freespace.bounds
    trajectory control
    scene
    planning
    planning.kinds
    planning.planner planning.relaxation planning.selection
    batch export compilation
    viewer.model
    viewer.layers
    viewer.render
    viewer.interactive
    viewer
    cli
    __init__ __main__
"""
RANKS = {unit: rank for rank, row in enumerate(ROWS.splitlines()) for unit in row.split()}
PACKAGE = Path(gcsplan.__file__).parent
MODULES = {
    ".".join(file.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__"): file
    for file in PACKAGE.rglob("*.py")
}


def imported(node, for_types):
    """The dotted names that a file imports, inside functions too."""
    if isinstance(node, ast.ImportFrom):
        assert not node.level, "a relative import"
        yield from (f"{node.module}.{each.name}" for each in node.names)
    elif isinstance(node, ast.Import):
        yield from (each.name for each in node.names)
    elif for_types or not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            if not isinstance(child, ast.expr):
                yield from imported(child, for_types)


@functools.cache
def imports(for_types=True):
    return {
        module: set(imported(ast.parse(file.read_text(encoding="utf-8")), for_types))
        for module, file in MODULES.items()
    }


def longest(name, among):
    while name not in among:
        name = name.rsplit(".", 1)[-2]
    return name


def own_modules(names):
    ours = (name.removeprefix("gcsplan.") for name in names if name.startswith("gcsplan."))
    return {longest(name, MODULES) for name in ours}


def test_no_import_runs_backwards():
    backwards = [
        f"{module} imports {other}"
        for module, names in imports().items()
        for other in own_modules(names)
        if RANKS[longest(other, RANKS)] > RANKS[longest(module, RANKS)]
    ]
    assert backwards == []


def test_no_imports_form_a_circle():
    """Not even for types, but that the kinds of scene file name the Scene which they describe."""
    graph = {module: own_modules(names) for module, names in imports().items()}
    for module in ("scene.kinds.kind", "scene.writer"):
        graph[module] = own_modules(imports(for_types=False)[module])
    assert len([*graphlib.TopologicalSorter(graph).static_order()]) == len(MODULES)


def test_each_solver_library_has_one_caller():
    for library, caller in (("clarabel", "conic.solver"), ("numba", "kernels.compiler")):
        callers = {
            module
            for module, names in imports().items()
            if any(name.split(".")[0] == library for name in names)
        }
        assert callers == {caller}
