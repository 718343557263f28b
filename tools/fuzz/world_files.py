"""Feed damaged maps, meshes and Drake region files to the readers. Only InputError may come out.

python -m tools.fuzz.world_files [ROUNDS [SEED]]
"""

import random
import re
import sys
import tempfile
import traceback
import warnings
from pathlib import Path

import numpy as np
import trimesh

import gcsplan
from gcsplan.scene.drake_regions import drake_regions_text
from tools.generators.worlds import write_moving_ai, write_ros_map

_NUMBERS = (b"-1", b"0", b"1e999", b"nan", b"99999999999", b"4294967295", b"1,5", b"", b"1e-320")
_SCRAPS = (b"\0", b"\xff\xfe", b"\n", b"\r", b"[", b"{", b"&a ", b"*a", b": ", b"<", b"#", b"\\")
_ARCH = (
    "v 0 0 0\nv 1 0 0\nv 1 2 0\nv 2 2 0\nv 2 0 0\nv 3 0 0\nv 3 3 0\nv 0 3 0\nf 1 2 3 4 5 6 7 8\n"
)
_MESH = "world: {bounds: {lower: [0, 0, 0], upper: [9, 9, 9]}, obstacles: [mesh: {file: %s}]}"


def samples(folder: Path) -> list[tuple[Path, Path]]:
    """Whole files of each kind, each with a scene that names it."""
    cells, box = np.random.default_rng(0).random((9, 12)) < 0.2, trimesh.creation.box()
    named = {write_moving_ai(folder / "grid.map", cells): "world: {map: grid.map}"}
    for image in ("pgm", "png", "bmp", "jpg", "tif"):
        file = write_ros_map(folder / f"{image}.yaml", 254 * ~cells, image=image)
        named[file.with_suffix(f".{image}")] = f"world: {{map: {file.name}}}"
    named[folder / "pgm.yaml"] = "world: {map: pgm.yaml}"
    exports = {f"box.{kind}": box.export(file_type=kind) for kind in ("stl", "obj", "ply", "glb")}
    exports["box.dae"] = trimesh.exchange.dae.export_collada(box)
    exports["box.gltf"] = trimesh.exchange.gltf.export_gltf(box, embed_buffers=True)["model.gltf"]
    exports["arch.obj"] = _ARCH
    exports["text.stl"] = box.export(file_type="stl_ascii")
    exports["text.ply"] = box.export(file_type="ply", encoding="ascii")
    for name, data in exports.items():
        (folder / name).write_bytes(data if isinstance(data, bytes) else data.encode())
        named[folder / name] = _MESH % name
    boxes = [gcsplan.Box([0, 0], [2, 1]), gcsplan.Box([1, 0], [2, 3])]
    (folder / "iris.yaml").write_text(drake_regions_text("ab", boxes), encoding="utf-8")
    named[folder / "iris.yaml"] = "regions: iris.yaml"
    for file, text in named.items():
        Path(f"{file}.scene").write_text(text, encoding="utf-8")
    return [(file, Path(f"{file}.scene")) for file in named]


def damaged(data: bytes, chance: random.Random) -> bytes:
    for _ in range(chance.choice((1, 1, 2, 5))):
        start = end = chance.randrange(len(data) + 1)
        match chance.randrange(6):
            case 0:
                end, insert = len(data), b""
            case 1:
                end, insert = start + chance.randrange(40), b""
            case 2:
                end, insert = start + 1, chance.randbytes(1)
            case 3:
                insert = data[chance.randrange(len(data) + 1) :][:60]
            case 4 if numbers := list(re.finditer(rb"[0-9.]+", data)):
                (start, end), insert = chance.choice(numbers).span(), chance.choice(_NUMBERS)
            case _:
                insert = chance.choice(_SCRAPS)
        data = data[:start] + insert + data[end:]
    return data


def fuzz(rounds: int, seed: int) -> tuple[int, list[str]]:
    """How many files were refused, and a report on each that raised anything else."""
    chance, refused, faults = random.Random(seed), 0, []
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        files = samples(Path(folder))
        for _, scene in files:
            gcsplan.load_scene(scene)
        for number in range(rounds):
            file, scene = files[number % len(files)]
            whole = file.read_bytes()
            file.write_bytes(damaged(whole, chance))
            try:
                gcsplan.load_scene(scene)
            except gcsplan.InputError:
                refused += 1
            except Exception:
                faults.append(f"round {number}, {file.name}:\n{traceback.format_exc()}")
            file.write_bytes(whole)
    return refused, faults


if __name__ == "__main__":
    rounds = int(sys.argv[1]) if sys.argv[1:] else 50_000
    refused, faults = fuzz(rounds, int(sys.argv[2]) if sys.argv[2:] else 0)
    print(*faults[:10], f"{rounds} files, {refused} refused, {len(faults)} faults", sep="\n")
    sys.exit(bool(faults))
