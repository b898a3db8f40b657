"""The exact geometry of the free space, against sampling and brute force."""

import numpy as np
import pytest

from respalloc_core.world.free_space import FreeSpace, line_to_box, norm
from respalloc_core.world.shapes import Box


@pytest.mark.parametrize("axes", [2, 3])
def test_the_distance_from_a_line_to_a_box_matches_sampling(axes):
    random = np.random.default_rng(0)
    start, end, low = random.integers(-3, 3, (3, 500, axes)).astype(float)  # many degenerate
    high = low + random.integers(0, 3, (500, axes))
    points = start + np.linspace(0, 1, 1001)[:, None, None] * (end - start)
    sampled = norm(points - np.clip(points, low, high)).min(axis=0)
    excess = sampled - line_to_box(start, end, low, high)
    assert excess.min() > -1e-12 and excess.max() < 5e-3


def test_the_grid_misses_no_obstacle():
    random = np.random.default_rng(1)
    centers = random.uniform(-20, 20, (300, 2))
    sizes = random.uniform(0.05, 1.5, centers.shape)
    boxes = [Box(center=c + size / 2, size=size) for c, size in zip(centers, sizes, strict=True)]
    walls = FreeSpace(2, boxes, None)
    start, end = random.uniform(-30, 30, (2, 400, 2))
    gaps = [
        line_to_box(start, end, np.tile(low, (400, 1)), np.tile(high, (400, 1)))
        for low, high in zip(walls.low, walls.high, strict=True)
    ]
    expected = np.min(gaps, axis=0) >= 0.15
    assert 20 < expected.sum() < 380
    assert (walls.is_clear(start, end, 0.15) == expected).all()
