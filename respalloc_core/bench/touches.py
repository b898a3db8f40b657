"""The people whom a robot moved toward while they touched it, and whether it could have known."""

from __future__ import annotations

import math
from collections import Counter

import numpy as np

from respalloc_core.arrays import Floats
from respalloc_core.runs.run import Run
from respalloc_core.world.shapes import Mover

CAUSES = ("seen_late", "too_fast", "in_time")
TOWARD = 1e-6
"""A robot that closes in faster than this, in m/s, moves toward a person."""
_SAMPLES = 10  # in each period


def notice_needed(max_speed: float, max_accel: float, dt: float) -> float:
    """For how long, in s, an ideal agent must have seen a mover: a period, and its longest stop."""
    return dt * (1 + math.ceil(max_speed / (max_accel * dt) - 1e-9))


def count_toward(run: Run) -> dict[str, int]:
    """For a run of one ideal robot, how many such people there were for each of CAUSES.

    A person is excused only if, at each such moment, their track had begun within the robot's
    notice, or had been above their max_speed within it.
    """
    scenario, (robot,) = run.scenario, run.scenario.agents
    into = np.arange(_SAMPLES)[:, None, None] * scenario.dt / _SAMPLES
    p, v, u = run.position[:-1, 0], run.velocity[:-1, 0], run.acceleration[:, 0]
    time = (run.time[:-1] + into[..., 0]).ravel()
    position = (p + into * (v + into / 2 * u)).reshape(-1, scenario.axes)
    velocity = (v + into * u).reshape(-1, scenario.axes)
    notice = notice_needed(robot.max_speed, robot.max_accel, scenario.dt)
    found: Counter[str] = Counter()
    for person in scenario.movers:
        when, *where = np.array(person.track).T
        offset = np.column_stack([np.interp(time, when, axis) for axis in where]) - position
        apart = np.linalg.norm(offset, axis=1)
        touching = (apart < robot.radius + person.radius) & (when[0] <= time) & (time <= when[-1])
        toward = touching & ((offset * velocity).sum(axis=1) > TOWARD * apart)
        if toward.any():
            found[max((_cause(person, t, notice) for t in time[toward]), key=CAUSES.index)] += 1
    return {cause: found[cause] for cause in CAUSES}


def _cause(person: Mover, time: float, notice: float) -> str:
    track: Floats = np.array(person.track)
    if track[0, 0] > max(time - notice, 0.0):
        return "seen_late"
    legs = np.diff(track, axis=0)[(track[1:, 0] > time - notice) & (track[:-1, 0] < time)]
    fast = np.linalg.norm(legs[:, 1:], axis=1) > person.max_speed * legs[:, 0]
    return "too_fast" if fast.any() else "in_time"
