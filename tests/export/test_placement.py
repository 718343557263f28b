"""Which axis becomes a position, a height or a heading in the exports."""

import csv

import numpy as np
import pytest

import gcsplan
from gcsplan import Box, InputError, Scene

START, GOAL = np.array([0.5, 1.0, 1.5, 2.0]), np.array([2.5, 1.25, 0.25, 1.0])


def planned(axes, count=None, **keys):
    count = count or len(axes)
    room = Box([0] * count, [3] * count)
    return gcsplan.solve(Scene([room], START[:count], GOAL[:count], axes=axes, **keys))


def last_pose(plan, **options):
    pose = gcsplan.export_message(plan, "ros-path", **options)["poses"][-1]["pose"]
    turn = pose["orientation"]
    return [*pose["position"].values(), 2 * np.arctan2(turn["z"], turn["w"])]


def flown_end(plan, folder, **options):
    gcsplan.export_plan(plan, folder / "flight.csv", "crazyflie", **options)
    row = np.loadtxt(folder / "flight.csv", delimiter=",", skiprows=1)[-1]
    return np.polynomial.polynomial.polyval(row[0], row[1:].reshape(4, 8).T)


@pytest.mark.parametrize(
    ("axes", "options", "end"),
    [
        (["x", "y", "yaw"], {"height": 0.7}, [2.5, 1.25, 0.7, 0.25]),
        (["Theta", "a", "b"], {"height": 0.7}, [1.25, 0.25, 0.7, 2.5]),
        (["north", "east", "base_heading", "altitude"], {}, [1.25, 2.5, 1.0, 0.25]),
        (["posX", "posZ", "psi"], {}, [2.5, 0.0, 1.25, 0.25]),
    ],
)
def test_each_axis_goes_where_its_name_says(axes, options, end, tmp_path):
    plan = planned(axes)
    assert last_pose(plan, **options) == pytest.approx(end)
    assert flown_end(plan, tmp_path, **options) == pytest.approx(end, abs=1e-4)


def test_an_unnamed_axis_that_wraps_is_a_heading_in_a_saved_plan_too(tmp_path):
    planned(None, 3, periodic=[2]).save(tmp_path / "plan.json")
    plan = gcsplan.load_plan(tmp_path / "plan.json")
    assert last_pose(plan) == pytest.approx([2.5, 1.25, 0, 0.25])
    gcsplan.export_plan(plan, tmp_path / "samples.csv", "csv")
    with (tmp_path / "samples.csv").open() as file:
        assert next(csv.reader(file))[:4] == ["time", "x", "y", "yaw"]
    with pytest.raises(InputError, match="give a height"):
        flown_end(plan, tmp_path)
    with pytest.raises(InputError, match="axis 1 is none of those"):
        last_pose(planned(None, 3, periodic=[1, 2]))


@pytest.mark.parametrize("third", ["pitch_angle", "time", "x_velocity"])
def test_what_is_no_length_is_not_exported_as_a_height(third):
    with pytest.raises(InputError, match=f"axis '{third}' is none of those"):
        last_pose(planned(["x", "y", third]))


def test_a_height_under_an_unknown_name_gets_a_warning():
    with pytest.warns(UserWarning, match="'wrist' is exported as the height"):
        assert last_pose(planned(["shoulder", "elbow", "wrist"]))[:3] == pytest.approx(GOAL[:3])


@pytest.mark.parametrize("axes", [["lat", "lon"], ["Longitude (deg)", "gpsLatitude", "alt"]])
def test_degrees_as_axes_get_a_warning_and_no_path_in_metres(axes):
    with pytest.warns(UserWarning, match="latitude and longitude.*project"):
        plan = planned(axes)
    with pytest.raises(InputError, match="is none of those"):
        last_pose(plan)


def test_names_that_only_resemble_degrees_get_no_warning():
    assert planned(["lateral", "longitudinal", "long_arm"]).status == "optimal"
