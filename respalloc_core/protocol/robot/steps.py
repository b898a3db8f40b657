"""Steps in odometry: changes of pose that neither the commands nor the velocities explain."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

from respalloc_core.kernels.geometry import nearest_on_segment
from respalloc_core.kernels.vectors import Vec, norm, scale, shift, sub
from respalloc_core.protocol.doubt import Doubt
from respalloc_core.protocol.robot.drives import Pose
from respalloc_core.protocol.robot.reckoning import Fix, wrapped
from respalloc_core.thresholds import STEP_MEMORY, YAW_STEP_FLOOR


class Twist(NamedTuple):
    """The velocity and turn rate in one message, with its stamp and the time of its arrival."""

    stamp: float
    arrival: float
    velocity: Vec
    turn_rate: float


class Bridge(NamedTuple):
    """The mean twist between two messages, and the time between them by stamp and by arrival."""

    velocity: Vec
    turn_rate: float
    stamped: float
    waited: float


class Step(NamedTuple):
    """In m and rad.

    Attributes:
        size, turn: from the nearest pose that was expected.
        beyond, turn_beyond: from the nearest that is possible, if the base was held or slipped.
        moved: whether the position left that of the message before, as it does on coming unstuck.
    """

    size: float
    turn: float
    beyond: float
    turn_beyond: float
    moved: bool


def bridge(before: Twist | None, after: Twist, longest: float) -> Bridge | None:
    """None if the two are too far apart for their velocities to tell."""
    if before is None or not 0 <= (waited := after.arrival - before.arrival) <= longest:
        return None
    velocity = scale(shift(before.velocity, 1.0, after.velocity), 0.5)
    stamped = min(max(after.stamp - before.stamp, 0.0), longest)
    return Bridge(velocity, (before.turn_rate + after.turn_rate) / 2, stamped, waited)


def measure_step(
    fix: Fix,
    last: Fix,
    anchor: Fix,
    now: Pose,
    since: Bridge | None,
    floor: float,
    unreported: Doubt,
) -> Step | None:
    """None if it is within the floors. A stamp may be skewed, so the fix may be as new as `now`.

    `unreported` says how far the robot may have gone from `last` and `anchor` under another filter.
    """
    z, turn, poses = fix.position, wrapped(fix.heading - last.heading), (fix.then, now)
    turns = [pose.heading - last.then.heading for pose in poses]
    if since is None:
        start, ends = last.position_at(fix.then), [last.position_at(now)]
        if not math.isnan(unreported.seen[0]):  # The last filter left it on its way there.
            ends.append(anchor.position_at(now))
    else:
        times = sorted((since.stamped, since.waited))
        start, late = (shift(last.position, time, since.velocity) for time in times)
        turns += [time * since.turn_rate for time in times]
        if norm(sub(z, start)) <= floor and _outside(turn, turns) <= YAW_STEP_FLOOR:
            return None
        ends = [late, *map(last.position_at, poses)]
    size = _off_segments(z, start, ends) - unreported.play * (since is None)
    turned = _outside(turn, turns) - unreported.swing * (since is None)
    if size <= floor and turned <= YAW_STEP_FLOOR:
        return None

    # Odometry that comes unstuck steps to where the commands have led.
    reckoned = _off_segments(z, anchor.position_at(fix.then), [anchor.position_at(now)])
    turn_reckoned = _outside(fix.heading, [anchor.heading_at(pose) for pose in poses])
    reckoned, turn_reckoned = reckoned - unreported.play, turn_reckoned - unreported.swing
    play, swing = fix.then.play - anchor.then.play, fix.then.swing - anchor.then.swing
    return Step(
        size=min(size, reckoned),
        turn=min(turned, turn_reckoned),
        beyond=min(size, _off_segments(z, last.position, ends), reckoned - play),
        turn_beyond=min(turned, _outside(turn, [0.0, *turns]), turn_reckoned - swing),
        moved=norm(sub(z, last.position)) > floor and reckoned < size,
    )


class RecentMaximum:
    """The largest value of the last STEP_MEMORY seconds."""

    def __init__(self) -> None:
        self._values: deque[tuple[float, float]] = deque()

    def note(self, value: float, now: float) -> None:
        while self._values and self._values[-1][0] <= value:
            self._values.pop()
        self._values.append((value, now))

    def at(self, now: float) -> float:
        while self._values and abs(now - self._values[0][1]) > STEP_MEMORY:
            self._values.popleft()
        return self._values[0][0] if self._values else 0.0


def _off_segments(point: Vec, start: Vec, ends: list[Vec]) -> float:
    """The distance from a point to the nearest of the segments from `start` to each end."""
    return min(norm(nearest_on_segment(sub(start, point), sub(end, point))) for end in ends)


def _outside(angle: float, angles: list[float]) -> float:
    """How far an angle lies outside the range of the others, whole turns aside."""
    least, most = min(angles), max(angles)
    return max(abs(wrapped(angle - (least + most) / 2)) - (most - least) / 2, 0.0)
