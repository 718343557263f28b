import io
import struct
import zlib

import numpy as np
import pytest
from PIL import Image
from world_oracles import cover_of

from gcsplan import Box, GridMap, InputError, World
from gcsplan.freespace.plane.outline import free_cells
from gcsplan.freespace.readers.map_files import load_map
from tools.generators.worlds import write_moving_ai, write_ros_map

GREYS = np.array([[0, 254, 254], [205, 254, 128]], dtype=np.uint8)
BLOCKED = [[True, False, True], [True, False, False]]  # the bottom row first


@pytest.fixture
def ros(tmp_path):
    return lambda greys=GREYS, **keys: write_ros_map(tmp_path / "my mäp.yaml", greys, **keys)


def test_the_first_row_is_the_top_and_unknown_cells_are_blocked(ros):
    grid = load_map(ros(resolution=0.5, origin=[10, 20, 0]))
    assert grid.blocked.tolist() == BLOCKED
    assert grid._unknown.tolist() == [[True, False, True], [False, False, False]]
    assert free_cells(grid).bounds == (10.5, 20, 11.5, 21)


def test_the_yaw_turns_the_map_about_its_origin(ros):
    with pytest.warns(UserWarning, match="yaw"):
        world = World(map=ros(resolution=1, origin=[10, 20, np.pi / 2]))
    assert [*world.lower, *world.upper] == pytest.approx([8, 20, 10, 23])


def test_a_threshold_that_frees_unknown_cells_is_followed_with_a_warning(ros):
    with pytest.warns(UserWarning, match="1 unknown cells"):
        assert not load_map(ros(free_thresh=0.25)).blocked[0, 0]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("greys", "keys"),
    [
        (255 - GREYS, {"negate": 1}),
        (255 - GREYS, {"negate": "True"}),
        (GREYS, {"negate": None, "mode": "Scale", "other": "{a: b}"}),
        ([[100, 0, 0], [255, 0, 50]], {"mode": "raw", "negate": 1}),
        (GREYS, {"image": "pgm", "resolution": "5e-2"}),
        (GREYS, {"image": "bmp"}),
        (Image.fromarray(GREYS).convert("RGB"), {}),
        (Image.fromarray(GREYS).convert("RGBA"), {}),
        (Image.fromarray(GREYS).convert("P"), {}),
        (Image.fromarray(GREYS > 250), {}),
        (Image.fromarray(GREYS.astype(np.uint16) * 257), {}),
        (Image.fromarray(GREYS.astype(np.uint16) * 257), {"image": "pgm"}),
        (np.dstack([np.full((2, 3), 254), np.where(GREYS > 250, 255, 200)]), {}),
    ],
)
def test_other_ways_to_save_the_same_map(ros, greys, keys):
    assert load_map(ros(greys, **keys)).blocked.tolist() == BLOCKED


def test_a_plain_pgm_with_a_comment_and_its_own_white(ros):
    file = ros(image="pgm")
    file.with_suffix(".pgm").write_text("P2\n# CREATOR: x\n3 2\n100\n0 100 100\n80 99 50\n")
    assert load_map(file).blocked.tolist() == BLOCKED


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_description_saved_on_windows(ros, encoding):
    file = ros()
    text = "%YAML:1.0\n" + file.read_text("utf-8").replace(": ", ":\t").replace("my", ".\\my")
    file.write_bytes(text.replace("\n", "\r\n").replace("negate", "Negate").encode(encoding))
    assert load_map(file).blocked.tolist() == BLOCKED


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"resolution": "0,05"}, "line 2: resolution: '0,05' is not a number"),
        ({"resolution": 0}, "line 2: resolution"),
        ({"resolution": "nan"}, "finite"),
        ({"origin": [1, 2]}, "line 3: origin: expected three"),
        ({"free_thresh": None}, "'free_thresh' is missing"),
        ({"free_thresh": 25}, "between 0 and 1"),
        ({"mode": "trinery"}, "did you mean 'trinary'"),
        ({"negate": "[1"}, "not valid YAML"),
        ({"mode": "raw", "greys": [[254]]}, "no cell of this map is free"),
    ],
)
def test_bad_descriptions(ros, keys, words):
    with pytest.raises(InputError, match=words) as error:
        load_map(ros(**keys))
    assert error.value.file.endswith("mäp.yaml")


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (None, "no such file"),
        (b"", "not a PGM"),
        (b"P5 30 30 255\n" + bytes(100), "cut off"),
        (b"P5 11000 11000 255\n", "limit of 100,000,000"),
        (b"P5 900000 900000 255\n", "limit of 100,000,000"),
    ],
)
def test_bad_images(ros, data, words):
    file = ros(image="pgm")
    file.with_suffix(".pgm").unlink()
    if data is not None:
        file.with_suffix(".pgm").write_bytes(data)
    with pytest.raises(InputError, match=words) as error:
        load_map(file)
    assert error.value.file.endswith(".pgm")


def test_an_image_is_not_a_map(ros):
    with pytest.raises(InputError, match="name the map's YAML file"):
        load_map(ros().with_suffix(".png"))


def test_moving_ai_terrain_and_coordinates(tmp_path):
    (tmp_path / "a.MAP").write_bytes(b"type octile\r\nwidth 4\r\nheight 2\r\nmap\r\n.GS@\r\nOTW.")
    grid = load_map(tmp_path / "a.MAP")
    assert grid.blocked.tolist() == [[False, False, False, True], [True, True, True, False]]
    assert [part.bounds for part in free_cells(grid).normalize().geoms] == [
        (3, 1, 4, 2),
        (0, 0, 3, 1),
    ]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("height 2", "height 3", "cut off"),
        ("height 2", "height 1", "more rows"),
        ("height 2", "height 99999999999", "limit"),
        ("@..", "@.", "line 6: the width is 3"),
        ("@..", "@1.", "line 6: '1' is no terrain"),
        ("map\n", "", "begins with"),
    ],
)
def test_bad_moving_ai_maps(tmp_path, old, new, words):
    file = write_moving_ai(tmp_path / "a.map", [[0, 0, 0], [1, 0, 0]])
    file.write_text(file.read_text().replace(old, new))
    with pytest.raises(InputError, match=words):
        load_map(file)


def test_outlines_hold_exactly_the_free_cells():
    import shapely

    cells = np.random.default_rng(0).random((40, 30)) < 0.4
    area, (y, x) = free_cells(GridMap(cells)), np.indices(cells.shape)
    assert area.is_valid
    assert area.area == (~cells).sum()
    assert (shapely.contains_xy(area, x + 0.5, y + 0.5) == ~cells).all()


def test_a_map_of_noise_is_refused_unless_cropped(monkeypatch):
    monkeypatch.setattr("gcsplan.freespace.world.MAX_OUTLINE_CORNERS", 500_000)
    noise = GridMap(np.indices((800, 800)).sum(axis=0) % 2)
    with pytest.raises(InputError, match="crop the map with bounds"):
        World(map=noise)
    assert len(cover_of(World(Box([100, 200], [104, 203]), map=noise)).sets) == 6


def test_a_description_pasted_from_a_web_page(ros):
    file = ros()
    file.write_text(file.read_text(encoding="utf-8").replace(": ", ":\xa0"), encoding="utf-8")
    assert load_map(file).blocked.tolist() == BLOCKED


@pytest.mark.parametrize(
    ("colour", "negate"),
    [((255, 160, 255), 0), ((255, 255, 60), 0), ((0, 100, 0), 1), ((0, 0, 200), 1)],
)
@pytest.mark.parametrize("mode", ["RGB", "RGBA", "P"])
def test_a_colour_is_free_only_by_both_its_mean_and_its_luma(ros, colour, negate, mode):
    pixels = np.array([[(255, 255, 255), (250, 240, 255), colour]], np.uint8)
    pixels[0, :2] ^= 255 * negate
    image = Image.fromarray(pixels).convert(mode, palette=Image.Palette.ADAPTIVE)
    with pytest.warns(UserWarning, match="1 coloured cells are free in some versions"):
        assert load_map(ros(image, negate=negate)).blocked.tolist() == [[False, False, True]]


def png(samples, depth, colour_type, key=()):
    """One row of pixels, as the PNG specification lays it out."""
    bits = "".join(f"{each:0{depth}b}" for each in np.ravel(samples))
    row = np.packbits([int(bit) for bit in bits]).tobytes()
    chunks = {
        b"IHDR": struct.pack(">IIBBBBB", len(samples), 1, depth, colour_type, 0, 0, 0),
        **({b"tRNS": struct.pack(f">{len(key)}H", *key)} if key else {}),
        b"IDAT": zlib.compress(b"\0" + row),
        b"IEND": b"",
    }
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        for kind, data in chunks.items()
    )


WHITE, NEARLY = [65535] * 3, [65535, 65534, 65535]


@pytest.mark.parametrize(
    "image",
    [
        png([65535, 65534], 16, 0, [65534]),
        png([255, 254], 8, 0, [254]),
        png([15, 14], 4, 0, [14]),
        png([14, 15], 4, 0, [15]),
        png([WHITE, NEARLY], 16, 2, NEARLY),
        png([[255] * 3, [254] * 3], 8, 2, [254] * 3),
        png([[65535, 65535], [65535, 65500]], 16, 4),
        png([[*WHITE, 65535], [*WHITE, 65500]], 16, 6),
        png([206 * 257, 206 * 257 - 60], 16, 0),  # nav2 cuts this to 205
    ],
    ids=range(9),
)
def test_transparency_and_depth_of_every_kind_of_png(ros, image):
    file = ros()
    file.with_suffix(".png").write_bytes(image)
    assert load_map(file).blocked.tolist() == [[False, True]]


def test_a_deep_tiff_in_which_zero_is_white(ros):
    file = ros(image="tif")
    stream = io.BytesIO()
    Image.fromarray(np.array([[0, 65535]], np.uint16)).save(stream, "TIFF")
    black, white = (struct.pack("<HHIH", 262, 3, 1, zero) for zero in (1, 0))
    file.with_suffix(".tif").write_bytes(stream.getvalue().replace(black, white))
    assert load_map(file).blocked.tolist() == [[False, True]]
