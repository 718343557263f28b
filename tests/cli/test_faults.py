"""Faults give a clear message, keep the plan, and damage no file."""

import json
import os
import signal
import stat
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import clarabel
import pytest

from gcsplan import InputError, Planner, load_plan
from gcsplan.cli import progress
from gcsplan.cli.faults import reporting_faults
from gcsplan.files import write_atomically

resource = pytest.importorskip("resource")

SOLVE = [sys.executable, "-m", "gcsplan", "solve", "ring.yaml", "--no-smooth"]


def test_full_disk_keeps_the_old_file_and_prints_the_plan(ring):
    Path("plan.json").write_text("precious")
    result = subprocess.run(
        [*SOLVE, "-o", "plan.json"],
        capture_output=True,
        text=True,
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)),
    )
    assert (result.returncode, json.loads(result.stdout)["status"]) == (2, "optimal")
    assert result.stderr.startswith("error: plan.json: cannot be written")
    assert Path("plan.json").read_text() == "precious"
    assert sorted(os.listdir()) == ["plan.json", "ring.yaml"]


def test_full_disk_under_standard_output(ring):
    with open("printed.txt", "w") as printed:
        result = subprocess.run(
            SOLVE,
            stdout=printed,
            stderr=subprocess.PIPE,
            text=True,
            env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10, 10)),
        )
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)


@pytest.mark.parametrize("output", ["missing/plan.json", ".", "ring.yaml/plan.json"])
def test_unwritable_output(ring, run, output):
    result = run("solve ring.yaml --no-smooth -o", output)
    assert (result.code, json.loads(result.out)["status"]) == (2, "optimal")
    assert "cannot be written" in result.err


def test_closed_pipe_is_quiet_and_the_plan_is_saved(ring):
    reading, writing = os.pipe()
    os.close(reading)
    result = subprocess.run([*SOLVE, "-o", "plan.json"], stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (result.returncode, result.stderr) == (141, b"")
    assert load_plan("plan.json").status == "optimal"


def test_plain_locale(ring):
    plain = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    command = [*SOLVE, "--avoid", "south", "-o", ring.with_name("plän.json")]
    result = subprocess.run(command, capture_output=True, env=os.environ | plain, check=True)
    assert b"west > n\\xf6rth > east" in result.stdout
    assert load_plan("plän.json").path[1] == "nörth"


def test_interrupt_during_a_solve_keeps_the_best_plan(ring, run, monkeypatch):
    def press_once(line, cost, bound):
        if cost is not None and not pressed:
            pressed.append(cost)
            signal.raise_signal(signal.SIGINT)

    pressed = []
    monkeypatch.setattr(progress.LiveLine, "solving", press_once)
    result = run("solve ring.yaml --method search -o plan.json")
    assert (result.code, len(pressed)) == (0, 1)
    plan = load_plan("plan.json")
    assert plan.lower_bound <= 1 + 2**0.5 + 1e-6
    assert plan.cost <= pressed[0] * (1 + 1e-6)


@pytest.mark.parametrize(("fault", "code"), [(KeyboardInterrupt, 130), (MemoryError, 3)])
def test_fault_before_any_plan(ring, run, monkeypatch, fault, code):
    def fail(*_, **__):
        raise fault

    monkeypatch.setattr(Planner, "__init__", fail)
    Path("plan.json").write_text("precious")
    result = run("solve ring.yaml -o plan.json")
    assert (result.code, result.err.count("\n")) == (code, 1)
    assert Path("plan.json").read_text() == "precious"


def test_a_bug_is_not_taken_for_no_path(ring, run, monkeypatch):
    monkeypatch.setattr(Planner, "__init__", lambda *_, **__: 1 / 0)
    result = run("solve ring.yaml")
    assert result.code == 3
    assert "ZeroDivisionError" in result.err


@pytest.mark.parametrize("status", ["MaxIterations", "InsufficientProgress", "NumericalError"])
def test_solver_that_stalls_gives_no_false_answer(ring, run, monkeypatch, status):
    class Stalling:
        def __init__(self, *problem):
            problem[-1].max_iter = 1
            self.solver = real(*problem)

        def __getattr__(self, name):
            return getattr(self.solver, name)

        def solve(self):
            found = self.solver.solve()
            stalls.append(status)
            kept = {name: getattr(found, name) for name in dir(found) if name[0] != "_"}
            return SimpleNamespace(**kept | {"status": getattr(clarabel.SolverStatus, status)})

    stalls, real = [], clarabel.DefaultSolver
    monkeypatch.setattr(clarabel, "DefaultSolver", Stalling)
    result = run("solve ring.yaml --method search --json --time-limit 2")
    assert stalls
    assert_nothing_false(result)


def assert_nothing_false(result):
    assert result.code in (0, 3)
    assert "Traceback" not in result.err
    if result.code == 0:
        document = json.loads(result.out)
        assert document["lower_bound"] - 1e-9 <= 1 + 2**0.5 <= document["cost"] + 1e-9


def test_solver_that_panics_gives_no_false_answer(ring, run, monkeypatch):
    class PanicException(BaseException):
        """What a Rust panic raises."""

    def panic(*_, **__):
        panics.append(1)
        raise PanicException("index out of bounds")

    panics = []
    monkeypatch.setattr(clarabel, "DefaultSolver", panic)
    result = run("solve ring.yaml --method search --json --time-limit 2")
    assert panics
    assert_nothing_false(result)


def test_interrupted_write_leaves_the_old_file(tmp_path, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    (tmp_path / "file").write_text("old")
    monkeypatch.setattr(os, "fsync", interrupt)
    with pytest.raises(KeyboardInterrupt):
        write_atomically(tmp_path / "file", "new")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_write_keeps_links_and_permissions(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link"
    real.write_text("old")
    real.chmod(0o600)
    link.symlink_to(real)
    write_atomically(link, "new")
    assert link.is_symlink()
    assert (real.read_text(), stat.S_IMODE(real.stat().st_mode)) == ("new", 0o600)


def test_read_only_file_is_not_replaced(tmp_path, monkeypatch):
    (tmp_path / "file").write_text("old")
    monkeypatch.setattr(os, "access", lambda *_: False)  # to root, no file is read-only
    with pytest.raises(InputError, match="read-only"):
        write_atomically(tmp_path / "file", "new")


def test_live_line_shows_only_on_a_terminal(capsys, monkeypatch):
    monkeypatch.setattr(progress, "_DELAY", 0)
    with progress.LiveLine("working"):
        pass
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    with progress.LiveLine() as line:
        line._timer.join()
        line.solving(4.0, 3.0)
    assert "cost 4  bound 3  gap 25.00%" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (ImportError("libGL.so.1: cannot open shared object file", name="vtk"), "libGL.so.1"),
        (RuntimeError("can't start new thread"), "no more threads"),
    ],
)
def test_a_fault_of_the_machine_is_not_called_a_bug(capsys, fault, words):
    with pytest.raises(SystemExit) as ended, reporting_faults():
        raise fault
    said = capsys.readouterr().err
    assert (ended.value.code, said.count("\n")) == (3, 1)
    assert words in said
