"""The shortest way of a lone body between two places, round the obstacles."""

from __future__ import annotations

import numpy as np

from respalloc_core.arrays import Floats
from respalloc_core.world.free_space import FreeSpace, norm

_BATCH = 64  # goals whose searches are in memory at once


def shortest_ways(
    world: FreeSpace, radius: float, starts: Floats, goals: Floats
) -> list[Floats | None]:
    """The straight legs from each start to its goal, as vectors. None where there is no way."""
    radii = np.full(len(starts), radius)
    starts, goals = world.push_out(starts, radii), world.push_out(goals, radii)
    ways: list[Floats | None] = list((goals - starts)[:, None])
    if not len(world.rounding):
        return ways
    hidden = np.flatnonzero(~world.is_clear(starts, goals, radius))
    if not len(hidden):
        return ways
    from respalloc_core.world.roadmap import Roadmap  # SciPy is slow to import

    roadmap = Roadmap(world, radius)
    ends, end_of = np.unique(goals[hidden], axis=0, return_inverse=True)
    batch_of, place_of = np.divmod(end_of.ravel(), _BATCH)
    for batch, first in enumerate(range(0, len(ends), _BATCH)):
        trees = [roadmap.tree(end) for end in ends[first : first + _BATCH]]
        trips, places = hidden[batch_of == batch], place_of[batch_of == batch]
        paths = roadmap.paths(starts[trips], [trees[place] for place in places])
        for i, corners in zip(trips, paths, strict=True):
            ways[i] = None if corners is None else np.diff(corners, axis=0, prepend=starts[[i]])
    return ways


def length(legs: Floats) -> float:
    """Of one way."""
    return float(norm(legs).sum())
