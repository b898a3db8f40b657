"""Reports draw the map as a picture, and find contacts with it."""

from dataclasses import replace

import numpy as np
import pytest
from made_runs import through_a_wall
from PIL import Image

from respalloc_core.maps.grid import as_map
from respalloc_core.report.animation import save_animation
from respalloc_core.report.closeness import measure_closeness
from respalloc_core.report.figure import save_figure
from respalloc_core.report.floor import floor_of
from respalloc_core.report.page import save_page
from respalloc_core.report.study import KEEP_OUT, UNMAPPED, WALL


def test_each_place_has_the_colour_of_its_cell():
    floor = floor_of(through_a_wall().scenario, np.array([[-2.0, 0.0], [2.0, 8.0]]))

    def colour_at(x, y):
        *colour, alpha = floor.image.getpixel((round(100 * (x + 2)), round(100 * (8 - y))))
        return f"#{bytes(colour).hex()}" if alpha else None

    places = (0, 1), (0, 3), (0, 6), (-1.5, 1), (0.75, 1.25)
    assert [colour_at(*place) for place in places] == [None, WALL, UNMAPPED, UNMAPPED, KEEP_OUT]


def test_a_wall_thinner_than_a_pixel_is_drawn():
    cells = np.zeros((1000, 1000), np.int8)
    cells[:, 333] = 100
    scenario = replace(through_a_wall().scenario, map=as_map(cells, 1, (0, 0, 0)), keep_out=None)
    floor = floor_of(scenario, np.array([[0.0, 0.0], [1000.0, 1000.0]]), 100)
    assert np.flatnonzero(np.asarray(floor.image)[50, :, 3]).tolist() == [33]


def test_a_contact_with_the_map_is_found():
    assert measure_closeness(through_a_wall()).contacts[:, 0].tolist() == list(range(6, 14))


@pytest.mark.parametrize(("save", "name"), [(save_figure, "a.png"), (save_animation, "a.gif")])
def test_pictures_show_the_mask(tmp_path, save, name):
    save([through_a_wall()], None, tmp_path / name)
    with Image.open(tmp_path / name) as image:
        pixels = np.asarray(image.convert("RGB")).astype(int)
    assert (abs(pixels - list(bytes.fromhex(KEEP_OUT[1:]))).max(axis=2) < 8).sum() > 300


def test_the_page_has_the_picture_in_its_replay_and_its_plot(tmp_path):
    save_page([through_a_wall()], None, tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text("utf-8")
    assert page.count('"url":"data:image/png') == page.count('"source":"data:image/png') == 1
