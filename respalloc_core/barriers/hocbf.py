"""Stages 1 and 2 for the paper's barrier, h = |r|^2 - R^2."""

from __future__ import annotations

import numpy as np

from respalloc_core.arrays import Floats, Ints
from respalloc_core.kernels.geometry import apart, unit_or
from respalloc_core.kernels.jit import kernel
from respalloc_core.kernels.search import overlapping
from respalloc_core.kernels.vectors import at, dot, norm, put, sub
from respalloc_core.method import Hocbf
from respalloc_core.stages.bodies import PAD, Bodies
from respalloc_core.stages.rows import Rows, blank_rows


def hocbf_pairs(bodies: Bodies, settings: Hocbf, estimate: Floats) -> Ints:
    """The pairs within the neighbour radius, or else all whose row could bind.

    With damping a and stiffness b as in `hocbf_rows`, distance d, summed speeds V and summed
    input sizes U, a row is slack if b (d^2 - R^2) >= 2 d (a V + U). That holds from
    d = R + 2 (a V + U) / b on, and each body brings its own part of that distance.
    """
    if settings.neighbour_radius is not None:
        half = np.full(len(bodies.radius), settings.neighbour_radius / 2)
        return overlapping(bodies.position, half)
    damping, stiffness = _coefficients(settings)
    largest = np.maximum(np.maximum(abs(bodies.lower), abs(bodies.upper)), abs(estimate))
    push = np.linalg.norm(largest, axis=1)
    if settings.estimate == "reciprocal":
        push *= 2
    speed = np.linalg.norm(bodies.velocity, axis=1)
    return overlapping(bodies.position, bodies.radius + 2 * (damping * speed + push) / stiffness)


def hocbf_rows(bodies: Bodies, pairs: Ints, settings: Hocbf) -> Rows:
    """2 r.(u_i - u_j) >= c = -2 |v|^2 - 2 a r.v - b h, divided by |2 r|.

    Here a = gamma_1 + gamma_2, and b = gamma_1 gamma_2 as derived, or gamma_2 as printed.
    """
    return _rows(bodies, pairs, *_coefficients(settings))


def _coefficients(settings: Hocbf) -> tuple[float, float]:
    first, second = map(float, settings.gains)
    return first + second, first * second if settings.offset == "derived" else second


@kernel
def _rows(bodies: Bodies, pairs: Ints, damping: float, stiffness: float) -> Rows:
    rows = blank_rows(pairs)
    for row in range(len(pairs)):
        i, j = pairs[row, 0], pairs[row, 1]
        r = sub(at(bodies.position, i), at(bodies.position, j))
        v = sub(at(bodies.velocity, i), at(bodies.velocity, j))
        touch = bodies.radius[i] + bodies.radius[j] - 2 * PAD
        c = -2 * dot(v, v) - 2 * damping * dot(r, v) - stiffness * (dot(r, r) - touch**2)
        n = unit_or(r, apart(i, j))
        put(rows.guide, row, n)
        put(rows.normal, row, n)
        rows.offset[row] = c / (2 * max(norm(r), 1e-6))
        rows.floor[row, 0] = rows.floor[row, 1] = rows.budget[row] = 0.0
        rows.gap[row] = norm(r) - touch
    return rows
