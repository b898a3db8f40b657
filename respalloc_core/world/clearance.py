"""How close things really came over one interval, between the samples too."""

from __future__ import annotations

import numpy as np

from respalloc_core.arrays import Floats, Ints
from respalloc_core.kernels.geometry import from_box, nearest_on_segment
from respalloc_core.kernels.jit import inline, kernel
from respalloc_core.kernels.vectors import Vec, at, dot, norm, shift, sub
from respalloc_core.world.solids import Solids

_PIECES = 16


@kernel
def pair_distances(
    pairs: Ints, position: Floats, velocity: Floats, held: Floats, dt: float, matter: Floats
) -> Floats:
    """(P,) each pair's least centre distance. Exact where it is below `matter`, in m."""
    distance = np.empty(len(pairs))
    for row in range(len(pairs)):
        i, j = pairs[row, 0], pairs[row, 1]
        r, v = sub(at(position, i), at(position, j)), sub(at(velocity, i), at(velocity, j))
        a = sub(at(held, i), at(held, j))
        # An arc stays within |a| dt^2 / 8 of its chord.
        distance[row] = norm(nearest_on_segment(r, _on_arc(r, v, a, dt))) - norm(a) * dt * dt / 8
        if distance[row] < matter[row]:
            distance[row] = _least_on_arc(r, v, a, dt)
    return distance


@kernel
def solid_distances(
    pairs: Ints, position: Floats, velocity: Floats, held: Floats, dt: float, solids: Solids
) -> Floats:
    """(P,) the least distance from each centre to a solid, along 16 chords of its arc."""
    distance = np.full(len(pairs), np.inf)
    for row in range(len(pairs)):
        i, solid = pairs[row, 0], -1 - pairs[row, 1]
        p, v, a = at(position, i), at(velocity, i), at(held, i)
        lower, upper = at(solids.lower, solid), at(solids.upper, solid)
        for piece in range(_PIECES):
            start = _on_arc(p, v, a, dt * piece / _PIECES)
            end = _on_arc(p, v, a, dt * (piece + 1) / _PIECES)
            distance[row] = min(distance[row], norm(from_box(start, end, lower, upper)))
        distance[row] -= solids.radius[solid]
    return distance


@inline
def _on_arc(r: Vec, v: Vec, a: Vec, t: float) -> Vec:
    return shift(shift(r, t, v), t * t / 2, a)


@inline
def _least_on_arc(r: Vec, v: Vec, a: Vec, dt: float) -> float:
    """Bisect each piece of the arc in which the distance turns from falling to rising."""
    least = norm(r)
    for piece in range(_PIECES):
        early, late = dt * piece / _PIECES, dt * (piece + 1) / _PIECES
        if _opening(r, v, a, early) < 0.0 < _opening(r, v, a, late):
            for _ in range(30):
                middle = (early + late) / 2
                early, late = (middle, late) if _opening(r, v, a, middle) < 0 else (early, middle)
        least = min(least, norm(_on_arc(r, v, a, late)))
    return least


@inline
def _opening(r: Vec, v: Vec, a: Vec, t: float) -> float:
    return dot(_on_arc(r, v, a, t), shift(v, t, a))
