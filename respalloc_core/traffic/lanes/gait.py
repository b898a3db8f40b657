"""How long a robot takes over an edge."""

from __future__ import annotations

from typing import NamedTuple

from respalloc_core.kernels.jit import inline
from respalloc_core.kernels.vectors import Vec

TICK = 1 / 256
"""Every time in a plan is a whole number of these, in s. Their sums are exact."""
_TIGHT = 1.25  # radii of clearance, below which a robot slows down


class Gait(NamedTuple):
    """A robot as a search sees it.

    Attributes:
        radius: the clearance that it needs from walls.
        girth: the same from other robots, to which theirs is added.
        per_axis: near 1 where `speed` limits each axis, so that a diagonal is quicker; else 0.
    """

    radius: float
    girth: float
    speed: float
    per_axis: float


@inline
def move_time(a: Vec, b: Vec, room: float, gait: Gait) -> float:
    """The time of a straight move with this clearance."""
    x, y = abs(b[0] - a[0]), abs(b[1] - a[1])
    distance = gait.per_axis * max(x, y) + (1 - gait.per_axis) * (x * x + y * y) ** 0.5
    caution = 1.0 + max(_TIGHT - room / gait.radius, 0.0)
    return (int(distance * caution / gait.speed / TICK) + 1) * TICK
