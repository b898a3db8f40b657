"""A test drive: straight ahead, a stop by a zero, ahead again, a stop by silence, and a nudge.

The commands follow a fixed timetable. Odometry can end the drive, but never lengthen it, so its
bounds hold whatever the odometry says, and on a base that never times out.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Floats, length
from respalloc_core.models.agent import Agent
from respalloc_core.models.interface import Command, Sighting
from respalloc_core.models.registry import model_of
from respalloc_core.protocol.odometry import BadOdometry, Odometry, locate
from respalloc_core.thresholds import (
    DEFAULT_TOLERANCES,
    EVIDENCE_SHARE,
    MAX_YAW_JUMP,
    OVERSPEED_FACTOR,
    STEP_FLOOR,
)

PERIOD = 0.05
"""s. Between two commands."""
FAST, SLOW = 0.3, 0.12
"""m/s, or max_speed if that is less. The slow one is for the silence, which may have no effect."""
SILENCE = 4.0
"""s. The longest time-out that can be found. ArduCopter's is 3 s."""
REACH = 1.7
"""m. The commands add up to 1.36 m. The rest is for a base that brakes worse than it starts."""
ASIDE = 0.15
"""m. The robot may stray this far from its line, beyond its noise."""
OVERRUN = 0.15
"""m. And it may be this far ahead of its commands."""
RESPONSE = 1.0
"""s. A base gets this long to show that it follows a command."""
LONGEST_PAUSE = 0.5
"""s. If the doctor itself is held up for longer, its timetable and its measures are void."""
STOP = Command(np.zeros(3))


class Leg(NamedTuple):
    """For `seconds`, the command is `speed` ahead. A silent leg leaves the one before standing."""

    seconds: float
    speed: float
    silent: bool = False


class Stop(NamedTuple):
    """The odometry round one stop, with the times counted from the zero, or the last command."""

    commanded: float
    times: Floats
    travel: Floats
    speeds: Floats


class Drive:
    """Call `hear` with all odometry and `command` every PERIOD, both with the time on one clock.

    Attributes:
        fault: why it was cut short, if it was. Then the only command is STOP.
    """

    def __init__(self, agent: Agent, axes: int, at_rest: list[Odometry], now: float) -> None:
        """`at_rest` is its latest odometry. Raises BadOdometry if that is unusable."""
        self._agent, self._model = agent, model_of(agent, axes)
        seen = [locate(odometry, None, agent.twist_frame, axes) for odometry in at_rest]
        places = np.array([one.position for one in seen])
        self._start, self._yaw = np.median(places, axis=0), seen[-1].yaw
        self._noise = 2 * float(np.linalg.norm(places - self._start, axis=1).max())
        self._ahead = np.array([math.cos(self._yaw), math.sin(self._yaw), 0.0])
        fast, slow = min(FAST, agent.max_speed), min(SLOW, agent.max_speed)
        self._legs = (
            *(Leg(0.5, 0.0), Leg(2.0, fast), Leg(3.0, 0.0)),
            *(Leg(1.5, slow), Leg(SILENCE, slow, silent=True), Leg(1.5, 0.0)),
            *(Leg(0.8, slow), Leg(1.5, 0.0)),
        )
        self._ends = now + np.cumsum([0.0, *(leg.seconds for leg in self._legs)])
        self._owed = np.cumsum([0.0, *(leg.seconds * leg.speed for leg in self._legs)])
        self._first: dict[int, float] = {}
        self._last: dict[int, float] = {}
        self._heard: list[tuple[float, float, float, float]] = []
        self._heard_at = self._asked_at = now
        self.fault = ""

    @property
    def seconds(self) -> float:
        return float(self._ends[-1] - self._ends[0])

    def is_over(self, now: float) -> bool:
        return bool(self.fault) or now >= self._ends[-1]

    def abort(self, why: str) -> None:
        self.fault = self.fault or why

    def command(self, now: float) -> Command | None:
        """None is silence."""
        if not 0 <= now - self._asked_at <= LONGEST_PAUSE:
            self.abort("this computer paused, or its clock jumped")
        if now - self._heard_at > DEFAULT_TOLERANCES.odom_timeout:
            self.abort("its odometry fell silent")
        self._asked_at = now
        if self.is_over(now):
            return STOP
        leg = self._legs[index := self._leg_at(now)]
        if leg.silent:
            return None
        self._first.setdefault(index, now)
        self._last[index] = now
        if not leg.speed:
            return STOP
        return self._model.twist_for(leg.speed * self._ahead, self._yaw, 0.0, 0.0)

    def hear(self, odometry: Odometry, now: float) -> None:
        try:
            seen = locate(odometry, None, self._agent.twist_frame, self._model.axes)
        except BadOdometry as error:
            return self.abort(f"its odometry {error}")
        if self._heard and seen.stamp <= self._heard[-1][1]:
            return None
        travel = float((seen.position - self._start) @ self._ahead)
        self._heard_at = now
        self._heard.append((now, seen.stamp, travel, float(seen.velocity @ self._ahead)))
        return self.abort(self._astray(seen, travel, now))

    def stops(self) -> tuple[Stop, Stop]:
        """The one by a zero, and the one by silence. Only a drive with no fault has them."""
        times, travel, speeds = self._record()

        def stop(leg: int, moment: float, before: float, until: float) -> Stop:
            kept = (moment - before <= times) & (times <= until)
            return Stop(self._legs[leg].speed, times[kept] - moment, travel[kept], speeds[kept])

        by_zero = stop(1, self._first[2], 0.7, self._ends[3])
        return by_zero, stop(3, self._last[3], 0.5, self._ends[6])

    def showed_the_nudge(self) -> bool:
        """Otherwise odometry that froze during the silence would pass for a time-out."""
        times, travel, _ = self._record()
        before, after = (travel[(end - 0.7 <= times) & (times <= end)] for end in self._ends[6::2])
        least = EVIDENCE_SHARE * (self._owed[8] - self._owed[6])
        return bool(len(before) and len(after) and after.mean() - before.mean() > least)

    def _record(self) -> tuple[Floats, Floats, Floats]:
        """Times, travel and speeds. The odometry's least delay counts as the base's own."""
        arrivals, stamps, travel, speeds = np.array(self._heard).T
        return stamps + (arrivals - stamps).min(), travel, speeds

    def _leg_at(self, now: float) -> int:
        return min(int(np.searchsorted(self._ends[1:], now, "right")), len(self._legs) - 1)

    def _astray(self, seen: Sighting, travel: float, now: float) -> str:
        owed, long_owed = np.interp([now, now - RESPONSE], self._ends, self._owed)
        if travel < -self._noise - 2 * STEP_FLOOR:
            return "its odometry goes backwards"
        if length(seen.position - self._start - travel * self._ahead) > ASIDE + self._noise:
            return "its odometry goes sideways"
        if abs(math.remainder(seen.yaw - self._yaw, math.tau)) > MAX_YAW_JUMP:
            return "its odometry turns"
        if travel > min(OVERSPEED_FACTOR * owed, REACH - 2 * OVERRUN) + OVERRUN + self._noise:
            return "its odometry goes further than it was told to"
        least = EVIDENCE_SHARE * min(long_owed, self._owed[2]) - STEP_FLOOR / 2
        if least > 0 and travel + self._noise < least:
            return "its odometry does not follow the commands"
        return ""
