"""How a robot drives after a lead: at its speed limit toward the aim, and ready to stop there."""

from __future__ import annotations

import numpy as np

from respalloc_core.arrays import Bools, Floats
from respalloc_core.dynamics import Timing
from respalloc_core.method import barrier_of
from respalloc_core.scenario.definition import Scenario

LARGEST_FLEET = 1000
"""Planning for a larger fleet would take minutes."""
_SETTLE = 1.0  # s; with weak brakes, the braking time would have a robot creep to its target
_RESPONSE = 0.25  # of that time; any slower, and a robot would overshoot where it stops


def has_traffic(scenario: Scenario) -> bool:
    """Whether robots may get leads. The lanes are flat, and robots must be safe while they wait."""
    method = scenario.method
    fits = scenario.axes == 2 and len(scenario.agents) <= LARGEST_FLEET
    return method.traffic and fits and barrier_of(method).guarantees_separation


def toward_lead(
    to_aim: Floats,
    beyond: Floats | float,
    last: Bools | bool,
    velocity: Floats,
    limits: tuple[Floats | float, Floats | float],
    timing: Timing,
    *,
    turns: bool = False,
) -> Floats:
    """The nominal input of one robot, or of a fleet's rows.

    `beyond` is how far it may go on past the aim, and `last` whether the aim is its target. Short
    of that, it keeps its stop point within what is released. `limits` are max_speed and max_accel,
    which hold per axis unless the robot `turns`.
    """
    order = 2 if turns else np.inf

    def within(vector: Floats, limit: Floats | float) -> Floats:
        size = np.linalg.norm(vector, order, axis=-1)
        limited: Floats = vector * (limit / np.maximum(size, limit))[..., None]
        return limited

    distance, settle = np.maximum(np.linalg.norm(to_aim, axis=-1), 1e-9), min(timing.k, _SETTLE)
    arriving = np.minimum(np.sqrt(limits[1] * distance), distance / settle)
    speed = np.maximum((distance + beyond) / timing.k, last * arriving)
    wanted = within(to_aim * (speed / distance)[..., None], limits[0])
    return within((wanted - velocity) / max(_RESPONSE * settle, timing.dt), limits[1])
