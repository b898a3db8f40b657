"""The tree finds the same solids as a pass over all of them."""

import numpy as np
import pytest

from respalloc_core.arrays import in_3d
from respalloc_core.world.free_space import line_to_box
from respalloc_core.world.shapes import Bounds, Box, Sphere
from respalloc_core.world.solids import near_solids, solids_of


@pytest.mark.parametrize("axes", [2, 3])
@pytest.mark.parametrize("count", [0, 1, 2, 5, 64, 301])
def test_the_search_misses_nothing_and_adds_nothing(axes, count):
    random = np.random.default_rng(count)
    shapes = [
        Box(center=tuple(center), size=tuple(np.exp(random.uniform(-4, 2.5, axes))))
        if k % 3
        else Sphere(center=tuple(center), radius=random.uniform(0.1, 1))
        for k, center in enumerate(random.uniform(-9, 9, (count, axes)))
    ]
    solids = solids_of(shapes, Bounds(min=(-9,) * axes, max=(9,) * axes))
    start = in_3d(random.uniform(-10, 10, (40, axes)))
    end, within = start + in_3d(random.normal(size=(40, axes))), random.uniform(0, 2, 40)
    i, k = np.indices((40, len(solids.radius))).reshape(2, -1)
    gap = line_to_box(start[i], end[i], solids.lower[k], solids.upper[k]) - solids.radius[k]
    expected = np.column_stack([i, -1 - k])[gap <= within[i]]
    assert sorted(near_solids(start, end, within, solids).tolist()) == sorted(expected.tolist())
