"""Rooms as kernels take them."""

import numpy as np
import pytest

from respalloc_core.world.rooms import Room, Rooms, points_of

SHAPES = {
    "a cloud": lambda random: random.normal(size=(60, 3)) * (1, 1, 0),
    "a line": lambda random: np.outer(random.random(30), (0.6, 0.8, 0)) + 7,
    "a grid": lambda random: random.integers(0, 3, (40, 3)) * (1.0, 1.0, 0),
    "one point": lambda random: np.ones((9, 3)),
    "a solid": lambda random: random.normal(size=(40, 3)),
    "one point higher": lambda random: np.vstack(
        [random.normal(size=(9, 3)) * (1, 1, 0), (0, 0, 1)]
    ),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_a_thinned_hull_reaches_as_far_in_every_direction(shape):
    random = np.random.default_rng(0)
    hulls, directions = [SHAPES[shape](random) for _ in range(20)], random.normal(size=(3, 200))
    before = [points.copy() for points in hulls]
    rooms = Rooms.of([Room(points, 0.1) for points in hulls], range(20))
    np.testing.assert_array_equal(hulls, before)
    for room, points in enumerate(hulls):
        reach = (points_of(rooms, room) @ directions).max(axis=0)
        np.testing.assert_allclose(reach, (points @ directions).max(axis=0), atol=1e-12)
    assert shape != "a cloud" or len(rooms.points) < 20 * 15
