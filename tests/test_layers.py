"""Imports run one way: a module imports only from its own folder and from earlier layers."""

import ast
from pathlib import Path

import gcsplan

LAYERS = [
    ["_version", "errors"],
    ["arrays", "deadline", "limits"],
    ["files", "isolation"],
    ["conic"],
    ["geometry"],
    ["gcs"],
    ["trajectory", "freespace", "control"],
    ["scene"],
    ["planning"],
    ["export", "viewer"],
    ["cli"],
    ["__init__", "__main__"],
]
RANK = {name: rank for rank, names in enumerate(LAYERS) for name in names}
PACKAGE = Path(gcsplan.__file__).parent


def imports():
    """Each file, its layer's name, and a module that it imports, even inside a function."""
    for file in PACKAGE.rglob("*.py"):
        own = file.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                assert not node.level, f"{file} has a relative import"
                yield from ((file, own, f"{node.module}.{each.name}") for each in node.names)
            elif isinstance(node, ast.Import):
                yield from ((file, own, each.name) for each in node.names)


def test_no_import_runs_backwards():
    backwards = []
    for file, own, module in imports():
        package, other, *_ = f"{module}.".split(".")
        if package == "gcsplan" and other != own and RANK.get(other, len(LAYERS)) >= RANK[own]:
            backwards.append(f"{file.relative_to(PACKAGE)} imports {module}")
    assert backwards == []


def test_only_one_module_calls_clarabel():
    callers = {file.name for file, _, module in imports() if module.split(".")[0] == "clarabel"}
    assert callers == {"solver.py"}
