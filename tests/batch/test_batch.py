"""Many queries: in order, bad rows apart, and none lost when a worker dies."""

import json
import math
import os
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace

import pytest

from gcsplan import Planner, load_plan, load_scene
from gcsplan.batch import answering as batch
from gcsplan.scene.query_table import QueryRow

# From (0.5, y) round the south of the pillar to (2.5, 1.5).
HEIGHTS = [1.1 + step / 100 for step in range(40)]
COSTS = [math.hypot(0.5, y - 1) + 1 + 0.5**0.5 for y in HEIGHTS]
QUERIES = [QueryRow(line, [0.5, y], [2.5, 1.5]) for line, y in enumerate(HEIGHTS)]
HEADER = "start_x,start_y,goal_x,goal_y"


def write_table(heights):
    Path("queries.csv").write_text("\n".join([HEADER, *(f"0.5,{y},2.5,1.5" for y in heights)]))


@dataclass
class DyingPlanner:
    """Kills its own process at the 21st query: once, noting it in `marker`, or else every time."""

    planner: Planner
    marker: Path | None

    def plan(self, start, goal, **options):
        if start[1] == HEIGHTS[20] and not (self.marker and self.marker.exists()):
            if self.marker:
                self.marker.touch()
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
        return self.planner.plan(start, goal, **options)


def dying(ring, marker):
    return batch.Answerer(DyingPlanner(Planner(load_scene(ring)), marker), {"smooth": False})


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_line_for_each_row_in_order(ring, run, jobs):
    rows = ["0.5,1.5,2.5,1.5,a,9", "0.5,x,2.5,1.5,b,9", "0,0,5.5,0.5,c,9", "0,0,3,0,ü,9"]
    Path("queries.csv").write_text("\n".join([HEADER + ",id,cost", *rows]), encoding="utf-8")
    result = run(f"batch ring.yaml queries.csv --jobs {jobs}")
    lines = [json.loads(line) for line in result.out.splitlines()]
    assert [(each["id"], each["line"], each["status"], each["query_cost"]) for each in lines] == [
        ("a", 2, "optimal", "9"),
        ("b", 3, "error", "9"),
        ("c", 4, "infeasible", "9"),
        ("ü", 5, "optimal", "9"),
    ]
    assert [each["cost"] for each in lines[::3]] == pytest.approx([1 + 2**0.5, 3], 1e-4)
    assert "line 3: start_y: 'x' is not a number" in lines[1]["message"]
    assert result.code == 2
    assert result.err.endswith("4 queries: 2 optimal, 1 infeasible, 1 error\n")
    Path("line.json").write_text(result.out.splitlines()[0])
    assert load_plan("line.json").trajectory.duration > 0


@pytest.mark.parametrize("option", ["--avoid suoth", "--solver scpi", "--method serach"])
def test_a_wrong_option_is_one_error_and_not_one_a_row(ring, run, option):
    write_table(HEIGHTS)
    result = run(f"batch ring.yaml queries.csv {option}")
    assert (result.code, result.out, result.err.count("\n")) == (2, "", 1)
    assert "did you mean" in result.err


def test_a_bug_spoils_only_its_own_row(ring, run, monkeypatch):
    def plan(planner, start, goal, **options):
        return 1 / 0 if start[1] == HEIGHTS[1] else real(planner, start, goal, **options)

    real = Planner.plan
    monkeypatch.setattr(Planner, "plan", plan)
    write_table([*HEIGHTS[:3], 1e200])
    lines = list(map(json.loads, run("batch ring.yaml queries.csv --no-smooth").out.splitlines()))
    assert [each["status"] for each in lines] == ["optimal", "unknown", "optimal", "error"]
    assert lines[3]["message"].startswith("line 5: start")


def test_killed_process_loses_no_query(ring):
    answers = list(batch.answer_in_processes(dying(ring, ring.with_name("died")), QUERIES, 2))
    assert ring.with_name("died").exists()
    assert [answer["cost"] for answer in answers] == pytest.approx(COSTS, rel=1e-4)


def test_query_that_always_kills_gets_its_own_line(ring):
    answers = list(batch.answer_in_processes(dying(ring, None), QUERIES[20:22], 1))
    assert [answer["status"] for answer in answers] == ["unknown", "optimal"]


def test_dask_worker_killed_part_way_loses_no_query(ring, run):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        host="127.0.0.1",
        protocol="tcp",
        n_workers=2,
        threads_per_worker=1,
        dashboard_address=None,
        # Dask itself then gives up on every query that the dead worker held.
        scheduler_kwargs={"allowed_failures": 0, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        answerer = dying(ring, ring.with_name("died"))
        answers = list(batch.answer_on_cluster(answerer, QUERIES, cluster.scheduler_address))
        write_table(HEIGHTS[:3])
        result = run("batch ring.yaml queries.csv --scheduler", cluster.scheduler_address)
    assert ring.with_name("died").exists()
    assert [answer["cost"] for answer in answers] == pytest.approx(COSTS, rel=1e-4)
    costs = [json.loads(line)["cost"] for line in result.out.splitlines()]
    assert (result.code, costs) == (0, pytest.approx(COSTS[:3], rel=1e-4))


def test_scheduler_that_is_not_there(ring, run, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(batch, "_CONNECT_SECONDS", 0.2)
    write_table(HEIGHTS[:1])
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        result = run(f"batch ring.yaml queries.csv --scheduler 127.0.0.1:{deaf.getsockname()[1]}")
    assert result.code == 2
    assert "cannot reach a Dask scheduler" in result.err
    assert "address is empty" in run("batch ring.yaml queries.csv --scheduler", "").err


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
@pytest.mark.parametrize("jobs", ["1", "2"])
def test_interrupt_stops_the_batch_and_keeps_whole_lines(ring, jobs):
    write_table(HEIGHTS * 100)
    with subprocess.Popen(
        [sys.executable, "-m", "gcsplan", "batch", "ring.yaml", "queries.csv", "--jobs", jobs],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        bufsize=0,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        first = process.stdout.readline()
        os.killpg(process.pid, signal.SIGINT)  # as a terminal does, to the workers too
        rest, errors = process.communicate()
    assert (process.returncode, errors) == (130, b"interrupted\n")
    statuses = [json.loads(line)["status"] for line in (first + rest).splitlines()]
    assert set(statuses) == {"optimal"}
    assert len(statuses) < 4000


def test_a_tls_scheduler_without_certificates_is_no_bug(ring, run):
    pytest.importorskip("distributed")
    write_table(HEIGHTS[:1])
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tls://127.0.0.1:{deaf.getsockname()[1]}"
        result = run("batch ring.yaml queries.csv --scheduler", address)
    assert (result.code, result.err.count("\n")) == (2, 1)
    assert "TLS needs certificates" in result.err


def test_windows_gets_no_more_jobs_than_it_allows(ring, monkeypatch):
    sizes = []

    def pool(jobs, context, start, arguments):
        sizes.append(jobs)
        return ThreadPoolExecutor(1)

    monkeypatch.setattr(batch, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(batch, "ProcessPoolExecutor", pool)
    monkeypatch.setattr(batch, "_answer_in_worker", lambda query: query.line)
    with pytest.warns(UserWarning, match="Windows allows 61 jobs, not 64"):
        lines = list(batch.answer_in_processes(None, QUERIES, 64))
    assert (sizes, lines) == ([61], [query.line for query in QUERIES])
