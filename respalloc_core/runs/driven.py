"""Routes for a replay. A run records no plans, so these are the ways that were then driven."""

from __future__ import annotations

import itertools

import numpy as np

from respalloc_core.arrays import Floats, Ints
from respalloc_core.runs.run import Run
from respalloc_core.runs.stops import served_at

MOST_CORNERS = 40
TOLERANCE = 0.5
"""How far a route may lie from the path that was driven, in radii of its agent."""


class DrivenRoutes:
    """A run with neither waits nor stops shows no sign of routing, and gets empty routes."""

    def __init__(self, run: Run) -> None:
        agents = run.scenario.agents
        self._paths = run.position[..., :2]
        self._ends = [np.append(served, len(run.time) - 1) for served in served_at(run)]
        self._corners = [np.zeros(0, np.int64)] * len(agents)
        if len(run.waits) or any(agent.stops for agent in agents):
            self._corners = [
                _corners(self._paths[:, index], self._ends[index], TOLERANCE * agent.radius)
                for index, agent in enumerate(agents)
            ]

    def ahead(self, sample: int) -> list[Floats]:
        """For each agent, the (C, 2) corners after a sample, as far as its next stop."""
        routes = []
        for index, (corners, ends) in enumerate(zip(self._corners, self._ends, strict=True)):
            end = ends[ends[:-1].searchsorted(sample, "right")]
            first, after = corners.searchsorted([sample, end], "right")
            routes.append(self._paths[corners[first:after][:MOST_CORNERS], index])
        return routes


def _corners(path: Floats, ends: Ints, tolerance: float) -> Ints:
    """The samples that outline a path, by Douglas and Peucker's splitting of each leg."""
    seen = np.flatnonzero(np.isfinite(path).all(axis=1))
    if len(seen) == 0:
        return seen
    # The route ends where the agent has come to stay, not where the recording does.
    away = np.flatnonzero(np.linalg.norm(path[seen] - path[seen[-1]], axis=1) > tolerance / 2)
    seen = seen[: away[-1] + 2 if len(away) else 1]
    points = path[seen]
    kept = set(seen.searchsorted(ends).clip(max=len(seen) - 1).tolist())
    legs = list(itertools.pairwise(sorted({0, *kept})))
    while legs:  # Each split keeps another sample.
        first, last = legs.pop()
        offset, chord = points[first + 1 : last] - points[first], points[last] - points[first]
        along = np.clip(offset @ chord / max(chord @ chord, 1e-18), 0, 1)
        miss = np.linalg.norm(offset - along[:, None] * chord, axis=1)
        if len(miss) and miss.max() > tolerance:
            kept.add(corner := first + 1 + int(miss.argmax()))
            legs += [(first, corner), (corner, last)]
    return seen[sorted(kept)]
