"""Scenes as people really save and type them read the same, or are refused with the cause."""

import codecs
import json
import unicodedata

import pytest
import yaml

from gcsplan import InputError, load_scene
from gcsplan.scene.writer import scene_document

CLEAN = """\
start: [0.5, 0.5]
goal: [2.5, 2.5]
regions:
  - name: hall
    box: {lower: [0, 0], upper: [3, 1]}
  - name: Küche
    box:
      lower: [2, 0]
      upper: [3, 3]
connections: [[hall, Küche]]
trajectory: {max_velocity: 0.001}
"""
EXPECTED = {
    "version": 1,
    "start": [0.5, 0.5],
    "goal": [2.5, 2.5],
    "trajectory": {"max_velocity": 0.001, "continuity": 2},
    "regions": [
        {"name": "hall", "box": {"lower": [0, 0], "upper": [3, 1]}},
        {"name": "Küche", "box": {"lower": [2, 0], "upper": [3, 3]}},
    ],
    "connections": [["hall", "Küche"]],
}
ANCHORS = """\
definitions:
  floor: &floor {lower: [0, 0], upper: [3, 1]}
x-first: &first hall
start: [&half 0.5, *half]
goal: [2.5, 2.5]
regions:
  - {name: *first, box: *floor}
  - name: Küche
    box:
      upper: [3, 3]
      <<: [{lower: [2, 0]}, *floor]
connections: [[*first, Küche]]
trajectory: {max_velocity: 0.001}
"""


def read(tmp_path, content):
    file = tmp_path / "mon étage 1.yaml"
    file.write_bytes(content.encode() if isinstance(content, str) else content)
    return load_scene(file)


SAME = {
    "utf-8 mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "utf-16 big-endian unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "doubled line ends": CLEAN.replace("\n", "\r\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "dos end of file": CLEAN + "\x1a",
    "tab indents": CLEAN.replace("\n  ", "\n\t"),
    "tabs throughout": CLEAN.replace("  ", "\t").replace("- ", "-\t"),
    "tabs after colons": CLEAN.replace(": ", ":\t"),
    "no-break spaces": CLEAN.replace(" ", "\xa0"),
    "curly quotes": CLEAN.replace("name: hall", "name: “hall”").replace("Küche]", "„Küche“]"),
    "key case": CLEAN.replace("regions", "Regions").replace("lower", "LOWER"),
    "key style": CLEAN.replace("max_velocity", "maxVelocity"),
    "exponents": CLEAN.replace("0.001", "1e-3").replace("0.5, 0.5", ".5, +5E-1"),
    "quoted numbers": CLEAN.replace("0.5, 0.5", "'0.5', \"0.5\""),
    "typographic minus": CLEAN.replace("0.001", "1e−3"),
    "tight lists": CLEAN.replace("0, 0", "0,0").replace("2.5, 2.5", "2.5,2.5"),
    "split accent": CLEAN.replace("Küche]", unicodedata.normalize("NFD", "Küche]")),
    "document marks": "%YAML 1.2\n---\n" + CLEAN + "...\n---\n",
    "anchors and merges": ANCHORS,
    "json": json.dumps(EXPECTED, separators=(",", ":")),
    "json with tabs": json.dumps(EXPECTED | {"weights": None, "$schema": "s.json"}, indent="\t"),
}


@pytest.mark.parametrize("variant", SAME)
def test_reads_as_the_clean_file(tmp_path, variant):
    assert scene_document(read(tmp_path, SAME[variant]), tmp_path) == EXPECTED


def test_western_code_page_is_read_with_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="Windows-1252"):
        assert read(tmp_path, CLEAN.encode("cp1252")).names == ("hall", "Küche")


@pytest.mark.filterwarnings("error")
def test_code_page_does_not_matter_in_comments(tmp_path):
    text = "# прихожая\n" + CLEAN.replace("Küche", "kitchen")
    assert read(tmp_path, text.encode("cp1251")).names == ("hall", "kitchen")


def test_names_that_differ_only_in_their_spaces_are_joined(tmp_path):
    text = CLEAN.replace("name: hall", "name: the\xa0hall").replace("[hall", "[the hall")
    assert read(tmp_path, text).connections == (("the\xa0hall", "Küche"),)


NAMES = ["no", "007", "1.10", "1e3", "0x1F", "12:30", "2024-01-02", "true", "厨房", "مطبخ", "🚀"]


def test_names_stay_as_typed(tmp_path):
    lines = [f"- name: {name}\n  point: [0]" for name in NAMES]
    scene = read(tmp_path, "\n".join(["connections: [[no, 007]]", "regions:", *lines]))
    assert scene.names == tuple(NAMES)
    assert scene.connections == (("no", "007"),)


@pytest.mark.parametrize("dump", [json.dumps, yaml.safe_dump])
def test_escaped_names(tmp_path, dump):
    names = [*NAMES, "null", "“a”", "a\\ud83d\\ude80"]
    document = {"regions": [{"name": name, "point": [0]} for name in names]}
    assert read(tmp_path, dump(document)).names == tuple(names)


AMBIGUOUS = [
    (CLEAN.replace("[0.5, 0.5]", "[0,5, 0,5]"), 1, "decimal comma"),
    (CLEAN.replace("[0.5, 0.5]", "[0,5,0,5]"), 1, "decimal comma"),
    (CLEAN.replace("[0.5, 0.5]", "[0,5; 0,5]"), 1, "decimal comma"),
    (CLEAN.replace("[0.5, 0.5]", "\n- 0,5\n- 0,5"), 2, "decimal comma"),
    # Read as four axes throughout, this one would be a valid scene.
    ("regions:\n- box: {lower: [0,0, 0,0], upper: [3,5, 1,5]}", 2, "decimal comma"),
    (CLEAN.replace("0.001", "1,5"), 11, "decimal comma"),
    (CLEAN.replace("0.001", "1,5, max_jerk: 2,5"), 11, "decimal comma"),
    (CLEAN.replace("[0.5, 0.5]", "[0.5 0.5]"), 1, "commas between"),
    (CLEAN.replace("name: hall", "name: “hall #1”"), 4, "curly quote"),
    (CLEAN.replace("Küche", "кухня").encode("cp1251"), 6, "UTF-8"),
    (CLEAN.replace("Küche", "厨房").encode("gbk"), 6, "UTF-8"),
    (CLEAN.replace("Küche", "ホール").encode("cp932"), 6, "UTF-8"),
    ("// a corner\n" + json.dumps(EXPECTED, indent=1), 3, "comment begins with #"),
    ("regions:\n\t- box:\n\t\tlower: [0]\n\t\tupper: [1]", 2, "tabs"),
    (CLEAN + "Goal: [1, 1]", 12, "line 2"),
    (CLEAN + "---\n" + CLEAN, 13, "second document"),
    (CLEAN.replace(" [[hall, Küche]]", ""), 10, r"\[\] for none"),
    (CLEAN.replace(" 0.001", " "), 11, "value is missing"),
    (json.dumps(EXPECTED) + "\n" + json.dumps(EXPECTED), 2, "one scene or plan"),
    (CLEAN.replace("connections", "_connections"), 10, "unknown key"),
]


@pytest.mark.parametrize(("content", "line", "cause"), AMBIGUOUS)
def test_ambiguous_files_are_refused(tmp_path, content, line, cause):
    with pytest.raises(InputError, match=cause) as caught:
        read(tmp_path, content)
    assert caught.value.line == line
