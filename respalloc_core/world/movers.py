"""People and foreign robots: bodies that make no promise."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Floats, Ints, in_3d
from respalloc_core.world.shapes import Mover


class Movers(NamedTuple):
    """M bodies that do not cooperate, as they are now.

    Attributes:
        position, velocity: (M, 3).
        radius, max_speed: (M,).
        age: (M,) for how long, in s, each position has been carried on at its velocity since it
            was seen. Empty if all are exact.
    """

    position: Floats
    velocity: Floats
    radius: Floats
    max_speed: Floats
    age: Floats = np.zeros(0)


NO_MOVERS = Movers(np.zeros((0, 3)), np.zeros((0, 3)), np.zeros(0), np.zeros(0))


class Tracks:
    """Plays back recorded movers, as a sensor would see them."""

    def __init__(self, movers: Sequence[Mover]) -> None:
        self._movers = movers
        self._tracks = [np.array(mover.track) for mover in movers]
        spans = [(t[0, 0], t[-1, 0]) if len(t) else (np.inf, -np.inf) for t in self._tracks]
        self._first, self._last = np.reshape(spans, (-1, 2)).T

    def present(self, time: float) -> Ints:
        """The indices of the movers that exist at a time."""
        return np.flatnonzero((self._first <= time) & (time <= self._last))

    def at(self, time: float) -> Movers:
        """Those movers, each with the velocity of the leg that it is on."""
        if not self._movers:
            return NO_MOVERS
        present = self.present(time)
        position, velocity = np.zeros((2, len(present), 3))
        for row, index in enumerate(present):
            track = self._tracks[index]
            leg = max(min(int(track[:, 0].searchsorted(time, "right")), len(track) - 1) - 1, 0)
            if len(track) > 1:
                change = track[leg + 1] - track[leg]
                velocity[row] = in_3d(change[1:] / change[0])
            position[row] = in_3d(track[leg, 1:]) + (time - track[leg, 0]) * velocity[row]
        radius = np.array([self._movers[index].radius for index in present], float)
        max_speed = np.array([self._movers[index].max_speed for index in present], float)
        return Movers(position, velocity, radius, max_speed, np.zeros(len(present)))


def top_speed(movers: Movers) -> Floats:
    return np.maximum(movers.max_speed, np.linalg.norm(movers.velocity, axis=1))


def whereabouts(movers: Movers) -> Floats:
    """(M, 6) all that is sure of each mover: the x, y and z at which it was seen, its radius, its
    top speed, and how long ago that was."""
    age = movers.age if len(movers.age) else np.zeros(len(movers.radius))
    seen = movers.position - age[:, None] * movers.velocity
    return np.column_stack([seen, movers.radius, top_speed(movers), age])
