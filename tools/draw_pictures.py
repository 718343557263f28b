"""Redraws the pictures in docs/images.

python -m tools.draw_pictures [NAME ...]
"""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

from PIL import Image

import gcsplan
from gcsplan.viewer.render.palette import Palette

ROOT = Path(__file__).parents[1]
_CLOSED = ("lab door", "airlock", "library door", "ramp")


def _without_doors(scene: gcsplan.Scene) -> gcsplan.Scene:
    return replace(
        scene, regions=[each for each in scene.regions or () if each.name not in _CLOSED]
    )


def _into_the_board(scene: gcsplan.Scene) -> gcsplan.Scene:
    return replace(scene, goal=gcsplan.Pose("tool", [0.7, 0.24, 0.51], [0, 0.7071, 0, 0.7071]))


# For each file: the scene, and the arguments of `show`.
PICTURES: dict[str, tuple[str, dict[str, Any]]] = {
    "drone.png": ("drone", {"size": 1600}),
    "flows.png": ("floor", {"size": 1200, "layers": "intersections,flows,no-names"}),
    "no-path.png": ("floor", {"size": 1000}),
    "arm.png": ("arm", {"size": 1100, "camera": "-128,16"}),
    "rejected.png": ("arm", {"size": 1000, "camera": "-118,22"}),
    "joint-regions.png": ("joint-regions", {"size": 1400}),
    "graph.png": ("paper-2d-euclidean", {"size": 1000}),
    "control.png": ("stepping-stones", {"size": 1000}),
    "warehouse.png": ("warehouse", {"size": 900}),
    "orchard.png": ("orchard", {"size": 1000}),
    "house.png": ("house", {"size": 900}),
    "steps.png": ("inspection-flight", {"size": 1200, "camera": "-75,48"}),
    "limits.png": ("race", {"size": (1400, 800), "camera": "-70,45"}),
    "pick.gif": ("pick-and-place", {"size": 760, "camera": "-138,17", "layers": "no-axes,no-ends"}),
    "people.gif": ("people", {"size": 860}),
    "swarm.gif": ("swarm", {"size": 860}),
}
CHANGES = {"no-path.png": _without_doors, "rejected.png": _into_the_board}


def draw(name: str) -> Path:
    stem, options = PICTURES[name]
    scene = gcsplan.load_scene(ROOT / "scenes" / f"{stem}.yaml")
    planner = gcsplan.Planner(CHANGES[name](scene) if name in CHANGES else scene)
    target = ROOT / "docs" / "images" / name
    target.parent.mkdir(exist_ok=True)
    gcsplan.show(planner, planner.plan(), output=target, **options)
    if target.suffix == ".png":
        with Image.open(target) as image:
            indexed = Palette(image).indexed(image)
        indexed.save(target, optimize=True)
    return target


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(PICTURES))
    names = parser.parse_args().names or list(PICTURES)
    if unknown := sorted(set(names) - set(PICTURES)):
        parser.error(f"there is no picture {unknown[0]}; choose from {', '.join(PICTURES)}")
    for name in names:
        target = draw(name)
        print(f"{target.relative_to(ROOT)}  {target.stat().st_size // 1000} kB", flush=True)


if __name__ == "__main__":
    main()
