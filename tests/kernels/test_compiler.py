"""Kernels compile once, say so, spare the time limit, and need no folder to write in."""

import ast
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import gcsplan
from gcsplan.arrays import Floats
from gcsplan.kernels import compiled, lean
from gcsplan.kernels.ahead import family_of, locked
from gcsplan.kernels.signatures import entry_kernels, examples

INNER = """
from gcsplan.kernels import kernel
from gcsplan.trial_table import SIGN
@kernel
def factor():
    return SIGN * {}
"""
OUTER = """
from gcsplan.kernels import kernel
from gcsplan.trial_inner import factor
@kernel
def scaled(x: float):
    return factor() * x
"""
SCRIPT = """
import sys, time, gcsplan
gcsplan.__path__.append(sys.argv[1])
from gcsplan.deadline import CLOCK
from gcsplan.kernels import compiled
from gcsplan.trial_outer import scaled
assert scaled(1.0) and "numba" not in sys.modules
print(compiled(scaled)(7.0), time.monotonic() - CLOCK.now() > 1e-3)
"""


@pytest.fixture
def launch(tmp_path):
    def run(factor, sign=1, **environment):
        (tmp_path / "trial_table.py").write_text(f"SIGN = {sign}")
        (tmp_path / "trial_inner.py").write_text(INNER.format(factor))
        (tmp_path / "trial_outer.py").write_text(OUTER)
        kept = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
        command = [sys.executable, "-B", "-c", SCRIPT, tmp_path]
        done = subprocess.run(command, capture_output=True, text=True, env=kept | environment)
        assert done.returncode == 0, done.stderr
        return done.stdout.split(), done.stderr

    return run


def test_compiled_once_and_again_after_a_change_or_damage(launch, tmp_path):
    printed, told = launch(2)
    assert printed == ["14.0", "True"]
    assert told.count("compiling") == 1
    for pattern in ("*.nbc", "*.nbi"):
        for file in list(tmp_path.rglob(pattern)):
            file.write_bytes(file.read_bytes()[:40])
        assert launch(2)[0] == ["14.0", "True"]
    assert launch(2) == (["14.0", "False"], "")
    assert launch(3)[0] == ["21.0", "True"]  # a kernel that it calls has changed
    assert launch(3, sign=-1)[0] == ["-21.0", "True"]  # and now only a constant of that one


def test_no_folder_can_be_written(launch, tmp_path):
    (file := tmp_path / "__pycache__").write_text("")
    printed, told = launch(2, HOME=str(file), XDG_CACHE_HOME=str(file))
    assert printed == ["14.0", "True"]
    assert "NUMBA_CACHE_DIR" in told


def test_every_kernel_that_the_package_calls_is_found_and_has_a_signature():
    """With the check in conftest.py on each call's types, none can be left to compile late."""
    package, found = Path(gcsplan.__file__).parent, entry_kernels()
    marked, named = set(), set()
    for file in package.rglob("*.py"):
        if "kernels" not in (text := file.read_text(encoding="utf-8")):
            continue
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.FunctionDef) and node.decorator_list:
                if ast.unparse(node.decorator_list[0]) in ("kernel", "lean"):
                    marked.add((file.stem, node.name))
            elif isinstance(node, ast.Call) and node.args and "kernels" not in file.parts[-3:]:
                named.add(getattr(node.args[0], "attr", getattr(node.args[0], "id", "")))
    assert {(each.__module__.split(".")[-1], each.__name__) for each in found} == marked
    assert {each.__name__ for each in found} <= named, "one is compiled but never called"
    for each in found:
        assert len(examples(each)) == each.__code__.co_argcount
        assert all(entry_kernels((first,)) for first in family_of(each.__module__))


@lean
def total(values: Floats, scale: float):
    return scale * values[0]


@lean
def unmarked(values):
    return values


def test_a_call_with_other_types_than_declared_works_and_is_noted():
    from gcsplan.kernels.compiler import UNDECLARED

    assert compiled(total)(np.ones(3), 2) == compiled(total)(np.ones(3), 2.0) == 2
    assert UNDECLARED == []
    assert compiled(total)(np.ones(6)[::2], 3.0) == 3
    assert "total was given array(float64, 1d, A)" in UNDECLARED.pop()
    with pytest.raises(TypeError, match="cannot take"):
        compiled(unmarked)


@pytest.mark.skipif(os.name != "posix", reason="it has no locks")
def test_one_process_at_a_time_takes_a_kernel(tmp_path):
    with locked(tmp_path / "lock", False) as first, locked(tmp_path / "lock", False) as second:
        assert (first, second) == (True, False)
    with locked(tmp_path / "lock", False) as again, locked(tmp_path / "no" / "lock", True) as free:
        assert again
        assert free


def test_after_compiling_ahead_nothing_is_left_to_load(run):
    from gcsplan.kernels.compiler import every_kernel

    gcsplan.compile()
    assert all(len(each._dispatcher.signatures) == 1 for each in every_kernel())
    done = run("compile")
    assert (done.code or 0, "ready after" in done.out) == (0, True)
    assert "compile" not in gcsplan.__all__
