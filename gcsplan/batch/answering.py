"""Many queries on one Planner: in this process, in several, or on a Dask cluster.

Each way yields one document a query, in order, and loses none when a worker dies.
"""

import importlib
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from gcsplan.errors import GcsplanError, InputError, SolverError
from gcsplan.planning.plan import Plan
from gcsplan.planning.planner import Planner
from gcsplan.scene.query_table import QueryRow

Document = dict[str, Any]
Answers = Generator[Document, None, None]
Ticket = TypeVar("Ticket")

# Queries sent ahead for each worker, so that one slow query does not idle the others.
_AHEAD = 32
_CONNECT_SECONDS = 10
_MOST_WINDOWS_JOBS = 61  # Python's pool can wait on no more there
_TLS_ADVICE = (
    "TLS needs certificates: set distributed.comm.tls.ca-file, .client.cert and .client.key in "
    "Dask's configuration"
)
_KILLED = "this query ended its worker process again and again; is there enough memory?"


@dataclass(frozen=True)
class Answerer:
    """A planner and the keywords of its `plan`, which is all that a worker needs."""

    planner: Planner
    options: dict[str, Any]

    def __call__(self, query: QueryRow) -> Document:
        if query.error:
            return _document(query, Plan(status="error", message=query.error))
        try:
            plan = self.planner.plan(query.start, query.goal, **{**self.options, **query.rates})
        except InputError as error:
            error.line = error.line or query.line
            plan = Plan(status="error", message=str(error))
        except Exception as error:  # even a bug spoils only its own row
            cause = str(error) if isinstance(error, GcsplanError) else f"gcsplan failed: {error!r}"
            plan = Plan(status="unknown", message=cause)
        return _document(query, plan)


def _document(query: QueryRow, plan: Plan) -> Document:
    own = {"line": query.line} | plan.to_dict()
    carried: Document = {}
    for title, cell in query.carried.items():
        while title in own or title in carried:
            title = f"query_{title}"
        carried[title] = cell
    return carried | own


def _in_order(
    queries: Iterable[QueryRow], submit: Callable[[QueryRow], Ticket], ahead: int
) -> Iterator[tuple[QueryRow, Ticket]]:
    waiting: deque[tuple[QueryRow, Ticket]] = deque()
    for query in queries:
        waiting.append((query, submit(query)))
        if len(waiting) >= ahead:
            yield waiting.popleft()
    yield from waiting


def answer_here(answerer: Answerer, queries: list[QueryRow]) -> Answers:
    """The documents in the order of the queries, from this process."""
    yield from map(answerer, queries)


def answer_in_processes(answerer: Answerer, queries: list[QueryRow], jobs: int) -> Answers:
    """The documents in the order of the queries, from `jobs` local processes."""
    if sys.platform == "win32" and jobs > _MOST_WINDOWS_JOBS:
        warnings.warn(f"Windows allows {_MOST_WINDOWS_JOBS} jobs, not {jobs}", stacklevel=2)
        jobs = _MOST_WINDOWS_JOBS
    done, pickled = 0, pickle.dumps(answerer)
    while done < len(queries):
        with suppress(BrokenProcessPool), _pool(pickled, jobs) as submit:
            for _, future in _in_order(queries[done:], submit, _AHEAD * jobs):
                yield future.result()
                done += 1
        if done < len(queries):
            # A worker died. Alone, the next query either succeeds or shows itself to be the cause.
            try:
                with _pool(pickled, 1) as submit:
                    yield submit(queries[done]).result()
            except BrokenProcessPool:
                yield _document(queries[done], Plan(status="unknown", message=_KILLED))
            done += 1


@contextmanager
def _pool(pickled: bytes, jobs: int) -> Iterator[Callable[[QueryRow], Future[Document]]]:
    # Not forked, since the progress line and the numerical libraries run threads.
    context = multiprocessing.get_context("spawn")
    lifeline, held = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(jobs, context, _start_worker, (pickled, lifeline))

    def submit(query: QueryRow) -> Future[Document]:
        with _interrupts_held():
            return pool.submit(_answer_in_worker, query)

    try:
        yield submit
    finally:
        held.close()
        pool.shutdown()
        lifeline.close()


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A worker inherits this, so Ctrl-C cannot reach it before it has learnt to ignore it."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


_worker_answerer: Answerer


def _start_worker(pickled: bytes, lifeline: Connection) -> None:
    def end_with_parent() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(0)

    global _worker_answerer
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()
    _worker_answerer = pickle.loads(pickled)


def _answer_in_worker(query: QueryRow) -> Document:
    return _worker_answerer(query)


def answer_on_cluster(answerer: Answerer, queries: list[QueryRow], address: str) -> Answers:
    """The documents in the order of the queries, from the Dask scheduler at `address`."""
    with _connect(address) as client:
        from distributed import KilledWorker

        threads = sum(client.nthreads().values())
        if not threads:
            warnings.warn(f"{address} has no workers yet; waiting for one", stacklevel=2)
        # A task, not scattered data, so that Dask can make it again when its workers die.
        remote = client.submit(pickle.loads, pickle.dumps(answerer), pure=False)

        def submit(query: QueryRow) -> Any:
            return client.submit(Answerer.__call__, remote, query, pure=False)

        def result(query: QueryRow, future: Any) -> Any:
            # Dask blames every task that the dead worker held, so each gets a try of its own.
            with suppress(KilledWorker):
                return future.result()
            return submit(query).result()

        for query, future in _in_order(queries, submit, _AHEAD * max(threads, 4)):
            try:
                yield result(query, future)
            except KilledWorker:
                yield _document(query, Plan(status="unknown", message=_KILLED))
            except (CancelledError, OSError) as error:
                raise SolverError(f"the connection to {address} was lost") from error
            except (ImportError, AttributeError) as error:
                cause = f"the workers need the same version of gcsplan as this machine ({error})"
                raise InputError(cause) from error


def _connect(address: str) -> Any:
    try:
        distributed = importlib.import_module("distributed")
    except ImportError:
        raise InputError("a scheduler needs Dask: pip install 'gcsplan[distributed]'") from None
    if not address.strip():  # Dask would start a cluster of its own
        raise InputError("the scheduler's address is empty; write it as in tcp://127.0.0.1:8786")
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # Dask raises many kinds, for the address and for its own settings
        cause = f"cannot reach a Dask scheduler at {address!r}: {error}"
        if address.strip().lower().startswith(("tls://", "wss://")):
            cause += f"; {_TLS_ADVICE}"
        raise InputError(cause) from None
