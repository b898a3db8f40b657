"""What stays fixed about a fleet from step to step."""

from __future__ import annotations

from dataclasses import dataclass

from respalloc_core.arrays import Floats
from respalloc_core.dynamics import Timing
from respalloc_core.thresholds import HULL_SLACK, PAD
from respalloc_core.world.shapes import Bounds, Box, Sphere


@dataclass(frozen=True, kw_only=True)
class Fleet:
    """N agents and their surroundings.

    Attributes:
        radius, max_speed, max_accel, priority: (N,) each. The radius includes the position error,
            and the limits hold per axis.
        margin: the distance kept between two agents beyond their radii, and half of it to
            an obstacle.
        hard_stops: whether an agent may stop anywhere on its braking path.
        reaction, settling: about how much later than an ideal agent a robot begins to brake, and
            the time constant with which its speed then dies away, in s. They only steer it round
            movers.
    """

    axes: int
    radius: Floats
    max_speed: Floats
    max_accel: Floats
    priority: Floats
    timing: Timing
    margin: float = 0.0
    hard_stops: bool = False
    reaction: float = 0.0
    settling: float = 0.0
    obstacles: tuple[Box | Sphere, ...] = ()
    bounds: Bounds | None = None

    @property
    def slack(self) -> float:
        """The part of a real robot's half of the margin that lies within its hull."""
        return min(HULL_SLACK, self.margin / 2)

    @property
    def standoff(self) -> float:
        """The rest, which it keeps between its hull and the faces of its room."""
        return self.margin / 2 - self.slack + PAD
