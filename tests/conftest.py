import gc
import sys
from types import SimpleNamespace

import pytest

from gcsplan.cli import main

# A square ring round a pillar: from start to goal, 1 + √2 by the south and 1 + √10 by the north.
RING = """\
start: [0.5, 1.5]
goal: [2.5, 1.5]
regions:
  - {name: west, box: {lower: [0, 0], upper: [1, 4]}}
  - {name: south, box: {lower: [0, 0], upper: [3, 1]}}
  - {name: nörth, box: {lower: [0, 3], upper: [3, 4]}}
  - {name: east, box: {lower: [2, 0], upper: [3, 4]}}
  - {name: island, box: {lower: [5, 0], upper: [6, 1]}}
"""


def pytest_collection_finish():
    """Spare the garbage collector its walks through all that has been imported."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(autouse=True)
def kernels_get_the_types_that_they_declare():
    """Any other would be compiled late, in spite of `gcsplan compile`."""
    yield
    if compiler := sys.modules.get("gcsplan.kernels.compiler"):
        found, compiler.UNDECLARED[:] = list(compiler.UNDECLARED), []
        assert not found, "annotate the kernel (Floats2, Ints2, …), or mend the caller's array"


@pytest.fixture
def ring(tmp_path, monkeypatch):
    """ring.yaml, in a working folder with spaces and accents in its name."""
    folder = tmp_path / "mes scènes"
    folder.mkdir()
    monkeypatch.chdir(folder)
    (folder / "ring.yaml").write_text(RING, encoding="utf-8")
    return folder / "ring.yaml"


@pytest.fixture
def run(capsys):
    """The command line, in this process."""

    def command(words, *more):
        with pytest.raises(SystemExit) as ended:
            main([*words.split(), *map(str, more)])
        printed = capsys.readouterr()
        return SimpleNamespace(code=ended.value.code, out=printed.out, err=printed.err)

    return command
