"""map_server's files are read as map_server reads them, and a scenario keeps its map."""

import io
import shutil
import struct
from dataclasses import replace

import numpy as np
import pytest
import yaml
from made_maps import drawn, pgm, save_map, two_rooms
from PIL import Image

from respalloc_core import load_run, simulate
from respalloc_core.errors import InputError
from respalloc_core.maps import grid as grids
from respalloc_core.preflight import preflight
from respalloc_core.runs.contacts import Contacts
from respalloc_core.runs.folder import save_run
from respalloc_core.scenario.map_file import load_map
from respalloc_core.scenario.reader import load_scenario, scenario_from_dict
from respalloc_core.scenario.writer import dump_scenario

GREY = drawn("#.? ..#")
CELLS = [[0, 0, 100], [100, 0, -1]]
WIDE = GREY.astype(np.uint16) * 257


def png(image, kind="PNG", **options):
    image.save(file := io.BytesIO(), kind, **options)
    return file.getvalue()


def with_alpha(mode):
    image = Image.fromarray(np.where(GREY == 205, 254, GREY).astype(np.uint8)).convert(mode)
    image.putalpha(Image.fromarray(np.where(GREY == 205, 254, 255).astype(np.uint8)))
    return png(image)


def with_palette():
    image = Image.frombytes("P", (3, 2), bytes([2, 0, 1, 0, 0, 2]))
    image.putpalette([255] * 6 + [0] * 3)
    return png(image, transparency=1)


IMAGES = {
    "P5": pgm(GREY),
    "P5 with comments": b"P5 # a\n# b 7\n3 # c\n2\n255\n" + GREY.tobytes(),
    "P5 of 16 bits": b"P5 3 2 65535\n" + WIDE.astype(">u2").tobytes(),
    "P5 whose first pixel is a space": b"P5 3 2 200\n" + bytes([32, 200, 100, 200, 200, 10]),
    "P2": b"P2\r\n3 2\r\n15\r\n0 15 8 # top\r\n15 15 0",
    "grey": png(Image.fromarray(GREY)),
    "16 bits": png(Image.fromarray(WIDE)),
    "colour": png(Image.fromarray(GREY).convert("RGB")),
    "grey and alpha": with_alpha("LA"),
    "colour and alpha": with_alpha("RGBA"),
    "palette": with_palette(),
    "bitmap": png(Image.fromarray(GREY), "BMP"),
}


@pytest.mark.parametrize("kind", IMAGES)
def test_every_kind_of_image_gives_the_same_cells(tmp_path, kind):
    assert load_map(save_map(tmp_path, IMAGES[kind])).cells.tolist() == CELLS


@pytest.mark.parametrize(
    ("keys", "as_map", "as_mask"),
    [
        ({}, "###???..", "###....."),
        ({"free_thresh": 0.25}, "###??...", "###....."),
        ({"free_thresh": 0, "occupied_thresh": 1}, "#??????.", "#......."),
        ({"mode": "Scale"}, "###??...", "###....."),
        ({"negate": 1}, "..???###", ".....###"),
        ({"negate": True}, "..???###", ".....###"),
        ({"mode": "raw", "negate": 1}, ".??#????", "...#...."),
        ({"saved_by": "a tool"}, "###???..", "###....."),
    ],
)
def test_modes_thresholds_and_negate(tmp_path, keys, as_map, as_mask):
    path = save_map(tmp_path, np.array([[0, 49, 89, 100, 150, 205, 206, 255]]), **keys)
    for mask, expected in ((False, as_map), (True, as_mask)):
        [cells] = load_map(path, mask=mask).cells.tolist()
        assert "".join({0: ".", 100: "#", -1: "?"}[cell] for cell in cells) == expected


@pytest.mark.parametrize(
    ("picture", "keys", "cause"),
    [
        (GREY, {"image": "gone.pgm"}, r"image: .*gone.pgm: no such file"),
        (GREY, {"image": "."}, "is not a file"),
        (b"", {}, "is empty"),
        (pgm(GREY)[:-2], {}, "cut off: it has 4 of its 3 x 2 pixels"),
        (b"P2 3 2 255 ", {}, "cut off: it has 0 of"),
        (b"P5 3 2", {}, "cut off or damaged"),
        (b"P2 1 1 15 x", {}, "not all whole numbers"),
        (b"P2 1 1 15 16", {}, "above its maximum"),
        (b"P5 1 1 0 0", {}, "maximum grey is 0"),
        (b"P5 0 5 255 ", {}, "is empty"),
        (b"P5 100000 100000 255 ", {}, "too large: it has 100000 x 100000"),
        (IMAGES["grey"][:16] + struct.pack(">II", 50_000, 50_000), {}, "too large"),
        (IMAGES["grey"][:45], {}, "cut off or damaged"),
        (IMAGES["grey"][:20], {}, "cut off or damaged"),
        (b"version https://git-lfs", {}, "not a PGM, PNG or BMP"),
        (drawn("#?"), {}, "no free cell"),
        (GREY, {"resolution": 0}, "resolution: must be above 0"),
        (GREY, {"origin": [0, 0]}, "origin: needs 3 numbers"),
        (GREY, {"origin": [0, 0, float("nan")]}, "finite"),
        (GREY, {"negate": None}, "needs the key 'negate'"),
        (GREY, {"negate": "maybe"}, "negate: must be 0, 1"),
        (GREY, {"free_thresh": 25}, "free_thresh: must be from 0 to 1"),
        (GREY, {"free_thresh": 0.7}, "must not be above occupied_thresh"),
        (GREY, {"mode": "binary"}, "mode: 'binary' is not known"),
        (GREY, {"Mode": "raw"}, "did you mean 'mode'"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_map_is_refused_with_its_cause(tmp_path, picture, keys, cause):
    with pytest.raises(InputError, match=rf"lab\.yaml.*{cause}"):
        load_map(save_map(tmp_path, picture, **keys))


def test_a_map_of_noise_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(grids, "MAX_BOXES", 100)
    with pytest.raises(InputError, match="too speckled"):
        load_map(save_map(tmp_path, 254 * (np.indices((20, 20)).sum(axis=0) % 2)))


@pytest.fixture
def lab(tmp_path):
    """Loads a scenario beside a folder with a map of two rooms and a mask in the left one."""
    (maps := tmp_path / "maps").mkdir()
    save_map(maps, two_rooms(), resolution=0.05)
    save_map(maps, drawn("#?"), "mask", resolution=0.5, origin=[1, 3, 0])

    def load(start=(1, 1), **keys):
        usual = {"map": "maps/lab.yaml", "keep_out": "maps/mask.yaml"}
        agents = [{"name": "a", "start": list(start), "goal": [5, 1, 0][: len(start)]}]
        (tmp_path / "s.yaml").write_text(yaml.safe_dump(usual | {"agents": agents} | keys))
        return load_scenario(tmp_path / "s.yaml")

    return load


def test_walls_are_the_obstacles_and_then_the_grids(lab):
    scenario = lab(obstacles=[{"type": "sphere", "center": [2, 2], "radius": 0.1}])
    assert scenario.walls == scenario.obstacles + scenario.map.boxes + scenario.keep_out.boxes
    names = [scenario.wall_name(i) for i in (0, 1, len(scenario.walls) - 1)]
    assert names == ["obstacles[0]", "the map", "the keep-out mask"]
    assert replace(scenario, map=None, keep_out=None).walls == scenario.obstacles
    assert preflight(scenario, simulated=True) == []


@pytest.mark.parametrize(
    ("start", "keys", "cause"),
    [
        ((3, 3), {}, "reaches into the map"),
        ((5.5, 3.6), {}, "reaches into the map"),
        ((0.1, 1), {}, "reaches into the map"),
        ((-50, 1), {}, "reaches outside the map"),
        ((1, 1), {"bounds": {"min": [2, -9], "max": [9, 9]}}, "reaches outside the bounds"),
        ((1.2, 3.2), {}, "reaches into the keep-out mask"),
        ((1, 1, 1), {}, "map: is flat"),
        ((1, 1), {"map": "maps/lab.pgm"}, "map: .*is an image"),
        ((1, 1), {"map": "lab.yaml"}, r"s.yaml:\d+: map: .*lab.yaml: cannot be read"),
        ((1, 1), {"map": {"topic": "/map"}}, "a simulation needs a file"),
    ],
)
def test_what_a_map_rules_out(lab, start, keys, cause):
    with pytest.raises(InputError, match=cause):
        preflight(lab(start, **keys), simulated=True)


def test_a_dump_holds_the_cells_or_names_the_file(lab, tmp_path):
    scenario = lab()
    whole = yaml.safe_load(dump_scenario(scenario))
    assert scenario_from_dict(whole) == scenario
    assert yaml.safe_load(dump_scenario(scenario, tmp_path / "out"))["map"] == "../maps/lab.yaml"
    whole["map"]["cells"] = whole["map"]["cells"][:-8]
    with pytest.raises(InputError, match="map: is cut off"):
        scenario_from_dict(whole)


def test_a_run_opens_after_its_map_files_are_gone(lab, tmp_path):
    run = simulate(lab(start=(1, 2), rate=10))
    assert (run.summary["arrived"], run.summary["collisions"]) == (1, 0)
    save_run(run, tmp_path / "run")
    shutil.rmtree(tmp_path / "maps")
    assert load_run(tmp_path / "run").scenario == run.scenario


def test_a_wall_of_many_boxes_is_one_contact(lab):
    scenario = lab(rate=10)
    said = []
    contacts = Contacts(scenario, said.append)
    for x, y in ((3, 0.2), (3, 3), (5.5, 3.6), (1.2, 3.2)):
        contacts.measure(np.array([[x, y, 0.0]]), *np.zeros((2, 1, 3)), 0.1)
    assert contacts.summary()["colliding_pairs"] == [["a", "the keep-out mask"], ["a", "the map"]]
    assert said == ["CONTACT between a and the map", "CONTACT between a and the keep-out mask"]
