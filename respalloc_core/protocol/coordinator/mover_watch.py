"""The movers as the coordinator sees them: from recorded tracks, and from topics."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Ints
from respalloc_core.models.interface import Sighting
from respalloc_core.protocol.odometry import skewed
from respalloc_core.protocol.robot.estimator import Tolerances
from respalloc_core.scenario.definition import Scenario
from respalloc_core.world.movers import NO_MOVERS, Movers, Tracks

SILENT_AFTER = 0.6
"""A mover that has not been seen for this long, in s, holds the fleet."""
PARKED_AFTER = 3.0
"""After this long it is taken to stand where it was last seen, and the fleet goes on."""


class Glimpse(NamedTuple):
    """A sighting of the scenario's mover of that index.

    Attributes:
        delay: from its stamp to its arrival, in s.
        waited: since its arrival, in s.
    """

    mover: int
    sighting: Sighting
    delay: float
    waited: float


class MoverWatch:
    def __init__(self, scenario: Scenario) -> None:
        self._movers, self._tracks = scenario.movers, Tracks(scenario.movers)
        self._seen: dict[int, tuple[Glimpse, float]] = {}

    def see(self, glimpse: Glimpse, now: float) -> None:
        self._seen[glimpse.mover] = glimpse, now - glimpse.waited

    def forget(self, name: str) -> bool:
        known = [index for index in self._seen if self._movers[index].name == name]
        for index in known:
            del self._seen[index]
        return bool(known)

    def unseen(self, now: float) -> list[str]:
        """The names of the movers whose topics are silent."""
        return [
            mover.name
            for index, mover in enumerate(self._movers)
            if mover.topic is not None
            and (index not in self._seen or now - self._seen[index][1] > SILENT_AFTER)
        ]

    def doubt(self, now: float) -> str:
        """Why no robot may move for a mover's sake, if none may."""
        for index, (glimpse, arrival) in self._seen.items():
            whose = f"the odometry of the mover {self._movers[index].name}"
            if SILENT_AFTER < now - arrival <= PARKED_AFTER:
                return f"{whose} has stopped"
            if now - arrival <= SILENT_AFTER and abs(glimpse.delay) > Tolerances.max_clock_skew:
                return f"{whose} {skewed(glimpse.delay)}"
        return ""

    def live(self, now: float) -> tuple[Movers, Ints]:
        """The movers that were seen on topics, and their indices in the scenario."""
        position, velocity = np.zeros((2, len(self._seen), 3))
        for row, ((_, sighting, delay, _), arrival) in enumerate(self._seen.values()):
            silence = max(now - arrival, 0.0)
            age = silence + (delay if 0 < delay <= Tolerances.max_clock_skew else 0.0)
            velocity[row] = sighting.velocity if silence <= SILENT_AFTER else 0.0
            position[row] = sighting.position + age * velocity[row]
        radius = np.array([self._movers[index].radius for index in self._seen], float)
        max_speed = np.array([self._movers[index].max_speed for index in self._seen], float)
        return Movers(position, velocity, radius, max_speed), np.array(list(self._seen), np.int64)

    def all(self, now: float, mission_time: float) -> Movers:
        if not self._movers:
            return NO_MOVERS
        both = self._tracks.at(mission_time), self.live(now)[0]
        return Movers._make(map(np.concatenate, zip(*both, strict=True)))
