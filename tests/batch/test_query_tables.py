"""Query tables as spreadsheets save them."""

import dataclasses

import pytest

from gcsplan import Box, InputError, Scene
from gcsplan.scene.query_table import read_queries

SCENE = Scene([Box([0, 0], [3, 3])])
CLEAN = "start_x,start_y,goal_x,goal_y,Name\n0.5,1.125,2,-0.25,Küche\n1,0,2.5,3,007\n"
HEADER = "start_x,start_y,goal_x,goal_y\n"


def read(tmp_path, content, scene=SCENE):
    file = tmp_path / "queries.csv"
    file.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_queries(file, scene)


def quoted(text, change):
    rows = (line.split(",") for line in text.splitlines())
    return "\n".join(",".join(f'"{change(cell)}"' for cell in row) for row in rows)


SAME = {
    "clean": CLEAN,
    "mark and line ends": "\ufeff" + CLEAN.replace("\n", "\r\n"),
    "unicode text from Excel": CLEAN.replace(",", "\t").encode("utf-16"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "quoted decimal commas": quoted(CLEAN, lambda cell: cell.replace(".", ",")),
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": 'Runs of the 12" robot; floor 2,,,,\n\n' + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,,,\n  \n"),
    "header case": CLEAN.replace("start_", "Start ").replace("goal_x", "GOAL_X"),
    "numpy's header": "# " + CLEAN,
    "spaces": CLEAN.replace(",", " , "),
    "trailing commas": CLEAN.replace("\n", ",,\n"),
    "from 0": CLEAN.replace("_x", "_0").replace("_y", "_1"),
    "from 1": CLEAN.replace("_x", "_1").replace("_y", "_2"),
    "column order": "Name,goal_y,goal_x,start_y,start_x\nKüche,-.25,2,1.125,5e-1\n007,3,2.5,0,1",
}


@pytest.mark.parametrize("variant", SAME)
def test_reads_as_the_clean_table(tmp_path, variant):
    assert [(q.start, q.goal, q.carried, q.error) for q in read(tmp_path, SAME[variant])] == [
        ([0.5, 1.125], [2, -0.25], {"Name": "Küche"}, ""),
        ([1, 0], [2.5, 3], {"Name": "007"}, ""),
    ]


def test_axis_names_and_the_scenes_own_start(tmp_path):
    scene = dataclasses.replace(SCENE, start=[1, 1], axes=["y", "x"])
    with pytest.warns(UserWarning, match="no start columns"):
        (query,) = read(tmp_path, "goal_x,goal_y,start_time\n1,2,9:00", scene)
    assert (query.start, query.goal, query.carried) == (None, [2, 1], {"start_time": "9:00"})


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("1,1,two,2", "goal_x: 'two' is not a number"),
        ("1,1,nan,2", "not a finite number"),
        ("1,,2,2", "start_y: the cell is empty"),
        ("1,1,2", "goal_y: the cell is empty"),
        ("0,5,1,2,2", "decimal comma"),
        ('"1,250",1,2,2', "decimals or thousands"),
        ('"1.25,5",1,2,2', "not a number"),
        ('1,"1,2,2', "quote"),
    ],
)
def test_a_bad_row_spoils_no_other(tmp_path, row, cause):
    first, bad, last = read(tmp_path, f"{HEADER}0,0,1,1.5\n{row}\n1,1,0,0\n")
    assert "queries.csv, line 3: " in bad.error
    assert cause in bad.error
    assert (first.goal, last.goal, last.line) == ([1, 1.5], [0, 0], 4)


def test_thousands_among_decimal_commas(tmp_path):
    good, bad = read(tmp_path, HEADER.replace(",", ";") + "0,5;1,250;1;1\n1.250;1;1;1")
    assert good.start == [0.5, 1.25]
    assert "decimals or thousands" in bad.error


def test_thousands_beside_decimals(tmp_path):
    (query,) = read(tmp_path, HEADER.replace(",", ";") + "1.200,5;-1,200.5;1\xa0200,5;1'200.5")
    assert query.start + query.goal == [1200.5, -1200.5, 1200.5, 1200.5]


def test_thousands_grouped_by_spaces(tmp_path):
    (query,) = read(tmp_path, HEADER + "2 000,-1\u202f200\u202f000,1'200,3")
    assert query.start + query.goal == [2000, -1_200_000, 1200, 3]


def test_a_decimal_comma_cannot_hide_behind_an_empty_last_cell(tmp_path):
    good, bad = read(tmp_path, HEADER.replace("\n", ",note\n") + "0,0,1,1,\n0,5,1,2,2,")
    assert (good.error, bad.start) == ("", None)
    assert "decimal comma" in bad.error


def test_a_cell_may_span_lines(tmp_path):
    first, second = read(tmp_path, "note," + HEADER + '"a,\nb",0,0,1,1\nc,0,0,2,2')
    assert (first.carried, second.line) == ({"note": "a,\nb"}, 4)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("\n", "empty"),
        (b"PK\3\4\x14\0\0\0", "a table as CSV"),
        ("0,0,1,1\n", "needs a line such as start_x,start_y,goal_x,goal_y"),
        ("start_x,start_y,goal_x\n", "needs the columns goal_x, goal_y"),
        ("start_x,start_y,start_z,goal_x,goal_y,goal_z\n", "dimension 2"),
        ("start_x,start_y,goal_x,goal_y,Goal_X\n", "once each"),
    ],
)
def test_bad_tables(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)
