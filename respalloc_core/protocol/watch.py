"""The movers as the coordinator sees them: from recorded tracks, and from topics."""

from __future__ import annotations

import numpy as np

from respalloc_core.arrays import Ints
from respalloc_core.movers import NO_MOVERS, Movers, Tracks
from respalloc_core.protocol.odometry import Sighting
from respalloc_core.scenario.model import Scenario

SILENT_AFTER = 0.6
"""A mover that has not been seen for this long, in s, holds the fleet."""
PARKED_AFTER = 3.0
"""After this long it is taken to stand where it was last seen, and the fleet goes on."""


class MoverWatch:
    def __init__(self, scenario: Scenario) -> None:
        self._movers, self._tracks = scenario.movers, Tracks(scenario)
        self._seen: dict[int, tuple[Sighting, float]] = {}

    def see(self, index: int, sighting: Sighting, now: float) -> None:
        """Take a sighting of the scenario's mover `index`."""
        self._seen[index] = sighting, now

    def forget(self, name: str) -> bool:
        known = [index for index in self._seen if self._movers[index].name == name]
        for index in known:
            del self._seen[index]
        return bool(known)

    def unseen(self, now: float, *, within: float = np.inf) -> list[str]:
        """The names of the movers whose topics have been silent, for at most `within`."""
        ages = (
            (mover.name, now - self._seen[index][1] if index in self._seen else np.inf)
            for index, mover in enumerate(self._movers)
            if mover.topic is not None
        )
        return [name for name, age in ages if SILENT_AFTER < age <= within]

    def live(self, now: float) -> tuple[Movers, Ints]:
        """The movers that were seen on topics, and their indices in the scenario."""
        position, velocity = np.zeros((2, len(self._seen), 3))
        for row, (sighting, when) in enumerate(self._seen.values()):
            age = max(now - when, 0.0)
            velocity[row] = sighting.velocity if age <= SILENT_AFTER else 0.0
            position[row] = sighting.position + age * velocity[row]
        radius = np.array([self._movers[index].radius for index in self._seen], float)
        max_speed = np.array([self._movers[index].max_speed for index in self._seen], float)
        return Movers(position, velocity, radius, max_speed), np.array(list(self._seen), np.int64)

    def all(self, now: float, mission_time: float) -> Movers:
        if not self._movers:
            return NO_MOVERS
        both = self._tracks.at(mission_time), self.live(now)[0]
        return Movers._make(map(np.concatenate, zip(*both, strict=True)))
