"""Each robot's stops, in order, and then its goal."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from respalloc_core.arrays import Bools, Floats, Ints, in_3d
from respalloc_core.models.agent import Agent


class Itineraries:
    """A stop is served when the robot comes within the tolerance of it.

    Attributes:
        goal: (N, 3), NaN where there is none.
        served, stops: (N,) how many stops each has served, and has in all.
    """

    def __init__(self, agents: Sequence[Agent], tolerance: float) -> None:
        self._tolerance, nowhere = tolerance, np.full(3, np.nan)
        self.goal: Floats = np.array(
            [in_3d(np.array(a.goal)) if a.goal else nowhere for a in agents]
        )
        self.stops: Ints = np.array([len(agent.stops) for agent in agents])
        self.served: Ints = np.zeros_like(self.stops)
        self._first = np.cumsum(self.stops) - self.stops
        self._points = np.array([in_3d(np.array(s)) for a in agents for s in a.stops] + [nowhere])

    @property
    def calling(self) -> Bools:
        """Who has a stop still to serve."""
        return self.served < self.stops

    @property
    def targets(self) -> Floats:
        if len(self._points) == 1:
            return self.goal
        return np.where(self.calling[:, None], self._points[self._first + self.served], self.goal)

    def send(self, robot: int, goal: Floats) -> None:
        """A new goal takes the place of the stops that are left."""
        self.goal[robot], self.stops[robot] = goal, self.served[robot]

    def advance(self, position: Floats, share: float = 1.0) -> Ints:
        """Returns the robots that have now served a stop, within this share of the tolerance."""
        if len(self._points) == 1:
            return self.served[:0]
        miss = np.linalg.norm(self.targets - position, axis=1)
        there = self.calling & (miss <= share * self._tolerance)
        self.served += there
        return np.flatnonzero(there)
