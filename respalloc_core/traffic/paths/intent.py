"""What the marshal is told of each robot in a period, and what it answers."""

from __future__ import annotations

import math
from typing import NamedTuple

from respalloc_core.arrays import Floats
from respalloc_core.traffic.paths.line import Line


class Intent(NamedTuple):
    """What a robot's planner wants, at one moment.

    Attributes:
        goal: where it is going, if it has no planner.
        plan: its planner's path, if that is known.
        velocity: (2,) the one that it asks for.
        busy: whether it asks for any motion.
        running: whether it says that its trip goes on, even if it asks for none just now.
        able: whether it may move.
        pressed: whether the filter is changing that.
        swerve, back_out: as in the fleet file.
    """

    goal: Floats | None
    plan: Line | None
    velocity: Floats
    busy: bool
    running: bool
    able: bool
    pressed: bool
    swerve: bool
    back_out: float


class Guidance(NamedTuple):
    """For one robot, for one period.

    Attributes:
        aim, beyond: its lead, if the filter steers. Otherwise the aim is None.
        release: how far it may go on under its planner.
        backs: whether it backs out.
        returns: whether it goes back to where it was parked.
        guesses: whether the lead only rests on a presumed path.
        awaited: the body that it is waiting for.
    """

    aim: Floats | None = None
    beyond: float = 0.0
    release: float = math.inf
    backs: bool = False
    returns: bool = False
    guesses: bool = False
    awaited: str = ""
