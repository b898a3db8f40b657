"""The movers as the coordinator sees them: from recorded tracks, and from topics."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Ints, length
from respalloc_core.models.interface import Sighting
from respalloc_core.protocol.messages import Report
from respalloc_core.protocol.odometry import skewed
from respalloc_core.thresholds import MOVER_PARKED_AFTER, MOVER_TIMEOUT
from respalloc_core.world.movers import NO_MOVERS, Movers, Tracks
from respalloc_core.world.shapes import Mover


class MoverSighting(NamedTuple):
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
    def __init__(self, movers: Sequence[Mover], max_clock_skew: float) -> None:
        self._movers, self._tracks, self._max_skew = movers, Tracks(movers), max_clock_skew
        self._seen: dict[int, tuple[MoverSighting, float]] = {}

    def see(self, seen: MoverSighting, now: float) -> None:
        self._seen[seen.mover] = seen, now - seen.waited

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
            and (index not in self._seen or now - self._seen[index][1] > MOVER_TIMEOUT)
        ]

    def troubles(self, now: float) -> Iterator[tuple[int, str]]:
        """The movers that may be far from where they are taken to be, by index, and why."""
        for index, (seen, arrival) in self._seen.items():
            whose = f"the odometry of the mover {self._movers[index].name}"
            if MOVER_TIMEOUT < now - arrival <= MOVER_PARKED_AFTER:
                yield index, f"{whose} has stopped"
            elif now - arrival <= MOVER_TIMEOUT and abs(seen.delay) > self._max_skew:
                yield index, f"{whose} {skewed(seen.delay)}"

    def hold_reason(self, now: float, robot: Report) -> str:
        """Why this robot may not move, if such a mover and it could meet."""
        for index, trouble in self.troubles(now):
            mover, seen = self._movers[index], self._seen[index][0].sighting
            reach = (mover.max_speed + robot.max_speed) * MOVER_PARKED_AFTER
            if length(seen.position - robot.position) < reach + mover.radius + robot.radius:
                return trouble
        return ""

    def live(self, now: float) -> tuple[Movers, Ints]:
        """The movers that were seen on topics, and their indices in the scenario."""
        position, velocity = np.zeros((2, len(self._seen), 3))
        ages = np.zeros(len(self._seen))
        for row, ((_, sighting, delay, _), arrival) in enumerate(self._seen.values()):
            silence = max(now - arrival, 0.0)
            age = silence + (delay if 0 < delay <= self._max_skew else 0.0)
            velocity[row] = sighting.velocity if silence <= MOVER_TIMEOUT else 0.0
            position[row] = sighting.position + age * velocity[row]
            ages[row] = age if silence <= MOVER_PARKED_AFTER else 0.0
        radius = np.array([self._movers[index].radius for index in self._seen], float)
        max_speed = np.array([self._movers[index].max_speed for index in self._seen], float)
        movers = Movers(position, velocity, radius, max_speed, ages)
        return movers, np.array(list(self._seen), np.int64)

    def names(self, mission_time: float) -> list[str]:
        """Of the movers that `all` gives."""
        present = self._tracks.present(mission_time).tolist() if self._movers else []
        return [self._movers[index].name for index in (*present, *self._seen)]

    def all(self, now: float, mission_time: float) -> Movers:
        if not self._movers:
            return NO_MOVERS
        both = self._tracks.at(mission_time), self.live(now)[0]
        return Movers._make(map(np.concatenate, zip(*both, strict=True)))
