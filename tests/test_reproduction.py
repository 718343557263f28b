"""The tools that redraw and time section 9."""

import pytest
from PIL import Image

from tools.benchmarks import random_graphs as benchmark_random
from tools.paper import reproduce


def test_figures_and_values_are_written(tmp_path):
    reproduce.main(["--quick", "-o", str(tmp_path), "9.4"])
    values = (tmp_path / "values.md").read_text(encoding="utf-8")
    assert "| 9.4 | Relaxation | 7.0 | 7.000 |" in values
    with Image.open(tmp_path / "symmetry.png") as picture:
        assert picture.convert("L").getextrema() == (0, 255)


def test_an_unknown_section_is_refused(tmp_path, capsys):
    with pytest.raises(SystemExit):
        reproduce.main(["-o", str(tmp_path), "9.9"])
    assert "choose from 9.1" in capsys.readouterr().err


def test_the_benchmark_counts_proofs(capsys):
    benchmark_random.random_batches(2, 300, "nominal")
    assert "Proved 4 of 4" in capsys.readouterr().out
    benchmark_random.random_batches(1, 0, "dense squared")
    assert "Proved 0 of 1" in capsys.readouterr().out
