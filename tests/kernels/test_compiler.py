"""Kernels compile once, say so, spare the time limit, and need no folder to write in."""

import os
import subprocess
import sys

import pytest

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
def scaled(x):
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
