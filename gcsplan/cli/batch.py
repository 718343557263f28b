"""`gcsplan batch`."""

import json
import signal
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Annotated

import typer

from gcsplan.cli import options
from gcsplan.cli.output import EXIT_CODES, counted, tell
from gcsplan.cli.progress import LiveLine
from gcsplan.errors import InputError
from gcsplan.scene.query_table import read_queries

# The first of these that any row has gives the exit code.
_WORST_FIRST = ("error", "unknown", "infeasible", "feasible", "optimal")


def batch(
    scene_file: options.SceneFile,
    queries_file: Annotated[
        Path,
        typer.Argument(metavar="QUERIES.csv", help="Columns start_x, start_y, goal_x, goal_y."),
    ],
    no_smooth: options.NoSmooth = False,
    gap: options.Gap = "1e-4",
    world_gap: options.WorldGap = None,
    time_limit: options.TimeLimit = "30",
    method: options.Method = "auto",
    solver: options.Solver = None,
    avoid: options.Avoid = None,
    jobs: Annotated[
        int, typer.Option("-j", "--jobs", min=1, metavar="N", help="Use N local processes.")
    ] = 1,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Use the Dask cluster at this address.")
    ] = None,
) -> None:
    """Answer a table of queries on one scene: a line of JSON for each row, in order."""
    from gcsplan.batch import answering as ways
    from gcsplan.planning.planner import Planner

    search = options.search_options(gap, time_limit, method, solver, world_gap=world_gap)
    if scheduler is not None and jobs > 1:
        raise InputError("--jobs and --scheduler are two ways to share the work; choose one")
    statuses: Counter[str] = Counter()
    with LiveLine("reading the scene") as line, _stopping_at_interrupt():
        scene = options.scene_with_ends(scene_file, None, None)
        queries = read_queries(queries_file, scene)
        keys = ("gap", "time_limit", "method", "solver", "world_gap")
        keywords = {key: getattr(search, key) for key in keys} | {"smooth": not no_smooth}
        keywords["avoid"] = options.named_query(scene, avoid).avoid
        line.show("preprocessing")
        answerer = ways.Answerer(Planner(scene, progress=line.decomposing), keywords)
        if scheduler is not None:
            answers = ways.answer_on_cluster(answerer, queries, scheduler)
        elif min(jobs, len(queries)) > 1:
            answers = ways.answer_in_processes(answerer, queries, min(jobs, len(queries)))
        else:
            answers = ways.answer_here(answerer, queries)
        line.show(f"0 of {len(queries):,} queries", 0.0)
        with closing(answers):
            for done, document in enumerate(answers, 1):
                print(json.dumps(document), flush=True)
                statuses[document["status"]] += 1
                if document["status"] == "error":
                    tell(f"error: {document['message']}")
                line.show(f"{done:,} of {len(queries):,} queries", done / len(queries))
    seen = [status for status in _WORST_FIRST if statuses[status]]
    tally = ", ".join(f"{statuses[status]:,} {status}" for status in reversed(seen))
    tell(counted(len(queries), "query", "queries") + (f": {tally}" if tally else ""))
    raise typer.Exit(EXIT_CODES[seen[0]] if seen else 0)


@contextmanager
def _stopping_at_interrupt() -> Iterator[None]:
    """With Python's own handler in place, Ctrl-C would only cut the current query short."""

    def stop(*_: object) -> None:
        raise KeyboardInterrupt

    previous = signal.signal(signal.SIGINT, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
