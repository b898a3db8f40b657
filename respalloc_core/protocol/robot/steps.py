"""Steps in odometry: changes of pose that neither the commands nor the velocities explain."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

from respalloc_core.kernels.geometry import nearest_on_segment
from respalloc_core.kernels.vectors import Vec, norm, scale, shift, sub
from respalloc_core.protocol.doubt import Doubt
from respalloc_core.protocol.robot.drive import Pose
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
    """None if it is within the floors.

    `unreported` says how far the robot may have gone from `last` and `anchor` under another filter.
    """
    z, turn = fix.position, wrapped(fix.heading - last.heading)
    turns = [fix.then.heading - last.then.heading]
    if since is None:
        start, play, swing = last.position_at(fix.then), unreported.play, unreported.swing
    else:
        # A clock that is set changes the time between two stamps, but not between two arrivals.
        turns += [since.stamped * since.turn_rate, since.waited * since.turn_rate]
        start, play, swing = shift(last.position, since.stamped, since.velocity), 0.0, 0.0
    turned = _outside(turn, turns) - swing
    if turned <= YAW_STEP_FLOOR and math.dist(z, start) <= floor:
        return None
    if since is None:
        # The last filter, if there was one, left the robot on its way to the anchor.
        ends = [start if math.isnan(unreported.seen[0]) else anchor.position_at(now)]
    else:
        ends = [shift(last.position, since.waited, since.velocity), last.position_at(fix.then)]
    if (off := _off_segments(z, start, ends) - play) <= floor and turned <= YAW_STEP_FLOOR:
        return None
    size = off if off <= floor else max(math.dist(z, end) for end in (start, *ends)) - play

    # Odometry that comes unstuck steps to where the commands have led.
    reckoned = math.dist(z, anchor.position_at(fix.then)) - unreported.play
    turn_reckoned = abs(wrapped(fix.heading - anchor.heading_at(fix.then))) - unreported.swing
    # The base may have been held or have slipped, and the pose may be newer than its stamp.
    possible = _off_segments(z, last.position, [*ends, last.position_at(now)])
    possible_turn = _outside(turn, [0.0, *turns, now.heading - last.then.heading])
    return Step(
        size=min(size, reckoned),
        turn=min(turned, turn_reckoned),
        beyond=min(off, possible, reckoned - (fix.then.play - anchor.then.play)),
        turn_beyond=min(
            turned, possible_turn, turn_reckoned - (fix.then.swing - anchor.then.swing)
        ),
        moved=math.dist(z, last.position) > floor and reckoned < size,
    )


class RecentMaximum:
    """The largest value of the last STEP_MEMORY seconds."""

    def __init__(self) -> None:
        self._values: deque[tuple[float, float]] = deque()

    def note(self, value: float, now: float) -> None:
        while self._values and self._values[-1][0] <= value:
            self._values.pop()
        if value:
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
