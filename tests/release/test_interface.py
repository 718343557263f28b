"""A program written against a release keeps working: names, arguments, flags and exit codes."""

import json
from pathlib import Path

import pytest
import yaml
from interface import interface

RELEASES = {
    file.stem: json.loads(file.read_text()) for file in Path(__file__).parent.glob("interface-*")
}
NOW = interface()


@pytest.fixture(params=sorted(RELEASES))
def released(request):
    return RELEASES[request.param]


def breaks(before, now):
    """The parameters by which a call that was valid would now fail or mean something else."""
    by_name = {name: (place, kind, default) for place, (name, kind, default) in enumerate(now)}
    for place, (name, kind, default) in enumerate(before):
        new_place, new_kind, new_default = by_name.pop(name, (None, None, None))
        moved = kind != "KEYWORD_ONLY" and (new_place, new_kind) != (place, kind)
        if new_kind is None or moved or default not in (None, new_default):
            yield name
    for name, (_, kind, default) in by_name.items():
        if default is None and not kind.startswith("VAR_"):
            yield name


def test_there_is_a_release_to_hold():
    assert "Planner.plan" in RELEASES["interface-1.0"]["calls"]


def test_every_call_still_works(released):
    assert released["calls"].keys() - NOW["calls"].keys() == set()
    broken = {name: [*breaks(each, NOW["calls"][name])] for name, each in released["calls"].items()}
    assert {name: names for name, names in broken.items() if names} == {}


def test_classes_keep_their_bases(released):
    for name, bases in released["bases"].items():
        assert set(bases) <= set(NOW["bases"][name]), name


def test_flags_keep_their_defaults_and_no_new_one_is_required(released):
    for flag, (required, default) in released["flags"].items():
        assert NOW["flags"][flag] in ([required, default], [False, default]), flag
    commands = {flag.split()[0] for flag in released["flags"]}
    for flag in NOW["flags"].keys() - released["flags"].keys():
        assert flag.split()[0] not in commands or not NOW["flags"][flag][0], flag


def test_exit_codes(released):
    assert released["exit codes"].items() <= NOW["exit codes"].items()


def test_a_shipped_example_keeps_its_name_and_its_kind():
    scenes = Path(__file__).parents[2] / "scenes"
    released = {
        "regions": "drone first floor joint-regions",
        "world": "house orchard warehouse inspection-flight people race swarm",
        "robot": "arm cup pick-and-place",
        "graph": "inspection paper-2d-euclidean paper-2d-squared",
        "control": "stepping-stones",
    }
    for kind, names in released.items():
        for name in names.split():
            assert kind in yaml.safe_load((scenes / f"{name}.yaml").read_text("utf-8")), name
