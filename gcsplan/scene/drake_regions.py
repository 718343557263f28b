"""Drake's IRIS region files: a mapping from each region's name to the A and b of A x ≤ b."""

import json
from collections.abc import Iterable
from pathlib import Path

from gcsplan import limits
from gcsplan.errors import InputError, suggestion
from gcsplan.geometry import Box, ConvexSet, Polytope
from gcsplan.scene.node import Node, read_document
from gcsplan.scene.values import (
    FILE,
    NAME,
    Value,
    either,
    is_mapping,
    mapping,
)


def _load(drake: Path, child: str | None = None) -> list[ConvexSet]:
    top = read_document(drake)
    entries = top.entries()
    if child is not None:
        if child not in entries:
            raise top.error(f"there is no key {child!r}; {suggestion(child, entries)}")
        entries = entries[child].entries()
    elif entries and all(map(_holds_regions, entries.values())):
        if len(entries) > 1:
            raise top.error(
                f"there are several sets of regions; as child, {suggestion('', entries)}"
            )
        entries = next(iter(entries.values())).entries()
    if not entries:
        raise top.error("the file has no regions")
    top.build(limits.enforce, len(entries), limits.MAX_REGIONS, "regions")
    regions: list[ConvexSet] = []
    for name, entry in entries.items():
        regions.append(_region(name, entry))
        if regions[-1].dimension != regions[0].dimension:
            raise entry.error(
                f"this region has dimension {regions[-1].dimension}, "
                f"but {regions[0].name!r} has dimension {regions[0].dimension}"
            )
    return regions


# `regions: {drake: FILE, child: KEY}`, or `regions: FILE`.
DRAKE_REGIONS = either(
    is_mapping,
    mapping(_load, {"drake": FILE}, {"child": NAME}),
    Value(lambda node: node.build(_load, node.path()), FILE.schema),
)


def _holds_regions(node: Node) -> bool:
    return node.is_mapping and all(entry.is_mapping for entry in node.entries().values())


def _region(name: str, node: Node) -> Polytope:
    fields = node.fields(("A", "b"), ("ambient_dimension",))
    region = node.build(Polytope, fields["A"].matrix(), fields["b"].numbers(), name=name)
    stated = fields.get("ambient_dimension")
    if stated is not None and stated.integer() != region.dimension:
        raise stated.error(f"this is {stated.integer()}, but A has {region.dimension} columns")
    return region


def drake_regions_text(names: Iterable[str], regions: Iterable[ConvexSet]) -> str:
    """The file that Drake's LoadIrisRegionsYamlFile reads."""
    lines = []
    for name, region in zip(names, regions, strict=True):
        if not isinstance(region, Box | Polytope):
            raise InputError(
                f"the {type(region).__name__.lower()} {name!r} cannot be written: "
                "Drake's region files hold only boxes and polytopes"
            )
        normals, offsets = region._halfspaces()
        lines += [f"{json.dumps(name, ensure_ascii=False)}:"]
        lines += [f"  ambient_dimension: {region.dimension}", "  A:"]
        lines += [f"    - {_row(normal)}" for normal in normals]
        lines += [f"  b: {_row(offsets)}"]
    return "\n".join([*lines, ""])


def _row(numbers: Iterable[float]) -> str:
    # Without a decimal point, PyYAML takes 1e-07 for text.
    words = (repr(float(number) + 0.0) for number in numbers)
    return "[" + ", ".join(w if "." in w else w.replace("e", ".0e") for w in words) + "]"
