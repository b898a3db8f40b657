"""What stays fixed about a fleet from step to step."""

from __future__ import annotations

from dataclasses import dataclass

from respalloc_core.arrays import Floats
from respalloc_core.dynamics import Timing
from respalloc_core.world.shapes import Bounds, Box, Sphere


@dataclass(frozen=True, kw_only=True)
class Fleet:
    """N agents and their surroundings.

    Attributes:
        radius, max_speed, max_accel, priority: (N,) each. The limits hold per axis.
        margin: the distance kept between two agents beyond their radii, and half of it to
            an obstacle.
        hard_stops: whether an agent may stop anywhere on its braking path.
    """

    axes: int
    radius: Floats
    max_speed: Floats
    max_accel: Floats
    priority: Floats
    timing: Timing
    margin: float = 0.0
    hard_stops: bool = False
    obstacles: tuple[Box | Sphere, ...] = ()
    bounds: Bounds | None = None
