"""Redraws the pictures in docs/images.

python -m tools.draw_pictures [NAME ...]
"""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

from PIL import Image

import gcsplan
from gcsplan.viewer.render.palette import Palette

ROOT = Path(__file__).parents[1]
# The scene, the regions to take out of it, and the arguments of `show`.
PICTURES = {
    "drone": ("drone", (), {"size": 1600}),
    "flows": ("floor", (), {"size": 1200, "layers": "intersections,flows,no-names"}),
    "no-path": ("floor", ("lab door", "airlock", "library door", "ramp"), {"size": 1000}),
    "arm": ("arm", (), {"size": 1100, "camera": "-128,16"}),
    "joint-regions": ("joint-regions", (), {"size": 1400}),
    "graph": ("paper-2d-euclidean", (), {"size": 1000}),
    "control": ("stepping-stones", (), {"size": 1000}),
    "warehouse": ("warehouse", (), {"size": 900}),
    "orchard": ("orchard", (), {"size": 1000}),
    "house": ("house", (), {"size": 900}),
}


def draw(name: str) -> Path:
    stem, removed, options = PICTURES[name]
    scene = gcsplan.load_scene(ROOT / "scenes" / f"{stem}.yaml")
    if removed:
        scene = replace(scene, regions=[each for each in scene.regions if each.name not in removed])
    planner, target = gcsplan.Planner(scene), ROOT / "docs" / "images" / f"{name}.png"
    target.parent.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        full_color = Path(folder) / target.name
        gcsplan.show(planner, planner.plan(), output=full_color, **options)
        with Image.open(full_color) as image:
            Palette(image).indexed(image).save(target, optimize=True)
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
