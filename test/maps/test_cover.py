"""The boxes of a grid hold all that is not free, and little else."""

import math

import numpy as np
import pytest
from scipy.ndimage import binary_dilation, uniform_filter

from respalloc_core.maps.cover import rectangles
from respalloc_core.maps.grid import as_map, as_mask
from respalloc_core.world.free_space import FreeSpace


def blobs(seed, shape=(90, 130), size=25):
    smooth = uniform_filter(np.random.default_rng(seed).random(shape), size)
    return smooth > np.median(smooth)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("shape", [(1, 1), (1, 40), (40, 1), (150, 170)])
def test_each_blocked_cell_is_in_one_rectangle(seed, shape):
    blocked = blobs(seed, shape, 1 + 12 * seed)
    times = np.zeros(shape, int)
    for left, bottom, right, top in rectangles(blocked):
        times[bottom:top, left:right] += 1
    assert (times == blocked).all()


def test_plain_shapes_stay_whole():
    blocked = np.zeros((200, 200), bool)
    blocked[3:90, 5:77] = blocked[100, 10:190] = blocked[110:190, 50:53] = True
    expected = [[5, 3, 77, 90], [10, 100, 190, 101], [50, 110, 53, 190]]
    assert sorted(rectangles(blocked).tolist()) == expected


def test_a_large_ragged_area_is_not_cut_into_long_slivers():
    ends = np.random.default_rng(0).integers(0, 6, (2, 400, 1))
    found = rectangles((np.arange(400) >= ends[0]) & (np.arange(400) < 400 - ends[1]))
    assert np.prod(found[:, 2:] - found[:, :2], axis=1).max() > 0.8 * 400**2


@pytest.mark.parametrize("make", [as_map, as_mask])
@pytest.mark.parametrize("yaw", [0, math.pi / 2, math.pi, -math.pi / 2, 1e-3, 0.5, -2.356])
def test_boxes_cover_every_blocked_point_and_none_a_cell_away(make, yaw):
    blocked = blobs(1)
    grid = make(100 * blocked.astype(np.int8), 0.05, (3.0, -2.0, yaw))
    world = FreeSpace(2, grid.boxes, grid.bounds if grid.closed else None)
    places = np.random.default_rng(0).uniform(-60, 190, (60_000, 2))
    column, row = (np.floor(places).astype(int) + 60).T
    truth = np.pad(blocked, ((60, 100), (60, 60)), constant_values=grid.closed)
    square = abs(math.sin(2 * yaw)) < 1e-9
    allowed = truth if square else binary_dilation(truth, np.ones((3, 3)))
    covered = ~world.is_free(grid.place(places), 1e-8)
    assert covered[truth[row, column]].all()
    assert allowed[row, column][covered].all()
