"""What is unknown about a robot, in the form that outlasts its filter."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Floats
from respalloc_core.kernels.vectors import Vec

_NO_PLACE = (math.nan,) * 3


class Doubt(NamedTuple):
    """A filter reports this, and the coordinator hands it to the filter that replaces it.

    Attributes:
        seen: the last position that was believed, or NaN to believe the next.
        reckoned: where its commands will have taken the robot.
        heading: the reckoned one, or NaN to believe the next.
        spread: how far from those places it may be, beyond its position error.
        step, turn_step: the largest recent steps in position and heading that were believed.
        claimed: how far the velocity in its odometry has run from the position.
        unsure: 1 if its position has jumped, or has parted from its commands; else 0.
        play, swing: how far it may have moved and turned since, unreported.
    """

    seen: Vec = _NO_PLACE
    reckoned: Vec = _NO_PLACE
    heading: float = math.nan
    spread: float = 0.0
    step: float = 0.0
    turn_step: float = 0.0
    claimed: float = 0.0
    unsure: float = 0.0
    play: float = 0.0
    swing: float = 0.0

    @property
    def is_sound(self) -> bool:
        placed = math.isfinite(sum(self.seen) + sum(self.reckoned)) or math.isnan(self.seen[0])
        sizes = all(0 <= size < math.inf for size in self[3:])
        return placed and sizes and not math.isinf(self.heading)

    def packed(self) -> Floats:
        return np.array([*self.seen, *self.reckoned, *self[2:]])

    @classmethod
    def unpack(cls, numbers: Floats) -> Doubt:
        """Numbers of any other length stand for no doubt."""
        if len(numbers) != _PACKED:
            return cls()
        x, y, z, u, v, w, *rest = numbers.tolist()
        return cls((x, y, z), (u, v, w), *rest)


_PACKED = len(Doubt().packed())
