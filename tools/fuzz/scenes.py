"""Feed damaged scenes, plans and query tables to the readers: only InputError may come out.

    python -m tools.fuzz.scenes [--cases 200000] [--seed 0]

A scene or plan that is accepted must also survive saving and loading. Each failure is printed with
its input, and the same seed repeats it.
"""

import argparse
import random
import re
import shutil
import sys
import tempfile
import traceback
import warnings
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from gcsplan import Box, InputError, Scene, load_plan, load_scene
from gcsplan.scene.query_table import read_queries

SAMPLES = Path(__file__).parents[2] / "tests" / "release" / "version_1"
TABLES = [
    b"start_x,start_y,goal_x,goal_y,id\n0.5,0.5,2.5,2.5,a\n1,1,2,2,b\n",
    b'Runs\n\nStart X;Start Y;Goal X;Goal Y;Note\n0,5;1,250;2;2;"a;\nb"\n;;;;\n1;1;2;2;\n',
]
NUMBERS = ["0", "-1", "2", "0.5", "-0.0", "1e-320", "1e-12", "1e12", "-1e100", "1e308", "9" * 20]
VALUES = [*NUMBERS, "[]", "[[]]", "{}", "[1]", "[[1]]", "[1,[2]]", "{a: 1}", "null", "~", "''"]
VALUES += [".nan", "-.inf", "x", "²", "٣", "“a”", "*a"]
MARKS = [*"[]{},:-#'\"\t\n\r\0\\|>?%;", "&a ", "<<: ", "!!set ", "---\n", "\\ud800", "\xa0", "\x85"]
WORD = rb"[\w.+-]+"


def damaged(data: bytes, rng: random.Random) -> bytes:
    """Most changes keep the syntax whole, so that they reach the checks behind the parser."""

    def replace(pattern: bytes, choices: list[str] | list[bytes]) -> bytes:
        if not (places := list(re.finditer(pattern, data))):
            return data
        place, new = rng.choice(places), rng.choice(choices)
        return (
            data[: place.start()]
            + (new.encode() if isinstance(new, str) else new)
            + data[place.end() :]
        )

    changes = [
        (8, lambda: replace(rb"-?\d[\d.e-]*", NUMBERS)),
        (3, lambda: replace(WORD, VALUES)),
        (3, lambda: replace(WORD, re.findall(WORD, data) or VALUES)),
        (3, lambda: replace(rb"\[[^][]*\]", VALUES)),
        (2, lambda: replace(rb"\[\[.*?\]\]|\{[^{}]*\}", VALUES)),
        (2, lambda: replace(rb", [^][{},]+", [""])),
        (2, lambda: replace(rb".*\n", [b"", b"", *data.splitlines(keepends=True)])),
        (2, lambda: replace(rb".?", MARKS)),
        (1, lambda: replace(rb".", [rng.randbytes(rng.randint(1, 4))])),
        (0.3, lambda: data[: rng.randint(0, len(data))]),
        (0.3, lambda: data.decode("latin-1").encode(rng.choice(["utf-16", "utf-16-be", "utf-32"]))),
    ]
    weights, functions = zip(*changes, strict=True)
    for change in rng.choices(functions, weights, k=rng.choice([1, 1, 1, 2, 3, 6])):
        data = change()
    return data


def reopening(load: Callable) -> Callable[[Path], None]:
    def read(file: Path) -> None:
        load(file).save(copy := file.with_stem("copy"))
        try:
            load(copy)
        except InputError as error:
            raise AssertionError("what was saved cannot be loaded") from error

    return read


def targets() -> list[tuple[str, bytes, Callable[[Path], object]]]:
    """For each sample: its file name, its content and its reader."""
    scene = Scene([Box([0, 0], [3, 3])], start=[0, 0])
    found = [("queries.csv", table, lambda file: read_queries(file, scene)) for table in TABLES]
    for file in sorted([*SAMPLES.glob("*.yaml"), *SAMPLES.glob("*.json")]):
        load = load_plan if file.stem.endswith("plan") else load_scene
        found.append((file.name, file.read_bytes(), reopening(load)))
    return found


def fuzz(cases: int, seed: int = 0) -> tuple[Counter[str], list[str]]:
    """How many inputs were accepted and refused, and a report on each failure."""
    rng, outcomes, failures, samples = random.Random(seed), Counter(), [], targets()
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        warnings.simplefilter("error", RuntimeWarning)
        shutil.copytree(SAMPLES / "data", Path(folder, "data"))
        for case in range(cases):
            name, sample, read = samples[case % len(samples)]
            file = Path(folder, name)
            file.write_bytes(data := damaged(sample, rng))
            try:
                read(file)
                outcomes["accepted"] += 1
            except InputError as error:
                outcomes["refused"] += 1
                if error.file is None:
                    failures.append(f"case {case}: no file is named in: {error}\n{data!r}")
            except Exception:
                failures.append(f"case {case}: {traceback.format_exc()}{data!r}")
    return outcomes, failures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cases", type=int, default=200_000)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    outcomes, failures = fuzz(arguments.cases, arguments.seed)
    print(*failures, f"{dict(outcomes)}, {len(failures)} failures", sep="\n\n")
    sys.exit(bool(failures))


if __name__ == "__main__":
    main()
