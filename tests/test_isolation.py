import contextlib
import os
import select
import signal
import subprocess
import sys

import pytest

from gcsplan.deadline import Deadline
from gcsplan.errors import SolverError
from gcsplan.isolation import call_isolated


def test_what_python_or_a_solver_prints_spoils_no_reply(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text("print('Welcome', flush=True); print('again')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    assert call_isolated(os.write, (1, bytes(200_000)), Deadline()) == 200_000


def test_errors_crashes_and_the_deadline():
    with pytest.raises(ZeroDivisionError):
        call_isolated(divmod, (1, 0), Deadline())
    with pytest.raises(SolverError, match="code 7"):
        call_isolated(os._exit, (7,), Deadline())
    assert call_isolated(exec, ("while True: pass",), Deadline(0.1)) is None


# The first never lets go of the interpreter's lock, like SCIP. The second turns the kernel's help
# off, as on other systems.
@pytest.mark.skipif(sys.platform != "linux", reason="watches a process by its descriptor")
@pytest.mark.parametrize(
    ("before", "work"),
    [("pass", "ctypes.PyDLL(None).sleep(60)"), ("ctypes.CDLL(None).prctl(1, 0)", "time.sleep(60)")],
)
@pytest.mark.parametrize("ending", ["SIGTERM", "SIGKILL"])
def test_the_child_ends_with_its_parent(tmp_path, before, work, ending):
    os.mkfifo(pipe := tmp_path / "pid")
    tell = f"pathlib.Path({str(pipe)!r}).write_text(str(os.getpid()))"
    code = f"import ctypes, os, pathlib, time; {before}; {tell}; {work}"
    script = f"from gcsplan.isolation import *; call_isolated(exec, ({code!r},), Deadline())"
    with subprocess.Popen([sys.executable, "-c", script]) as parent:
        child = os.pidfd_open(int(pipe.read_text()))
        parent.send_signal(getattr(signal, ending))
    try:
        assert select.select([child], [], [], 20)[0]
    finally:
        with contextlib.suppress(ProcessLookupError):
            signal.pidfd_send_signal(child, signal.SIGKILL)
        os.close(child)
