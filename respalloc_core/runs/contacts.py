"""Measure separation from the motion alone, trusting nothing that the controller says."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from respalloc_core.arrays import Floats, Ints
from respalloc_core.dynamics import advance
from respalloc_core.kernels.search import overlapping
from respalloc_core.scenario.definition import Scenario
from respalloc_core.world.clearance import pair_distances, solid_distances
from respalloc_core.world.movers import Movers
from respalloc_core.world.solids import near_solids, solids_of

TOUCH = -1e-9
"""A gap below this, in m, is a contact."""
CREEP = 0.05
"""An agent slower than this, in m/s, does not count as moving toward a mover."""


class Contacts:
    """The least gaps so far, and everything that has touched."""

    def __init__(self, scenario: Scenario, warn: Callable[[str], None]) -> None:
        self._scenario, self._warn = scenario, warn
        self._names = [agent.name for agent in scenario.agents]
        self._radius = np.array([agent.radius for agent in scenario.agents])
        self._solids = solids_of(scenario.walls, scenario.arena)
        self.min_distance = self.min_gap = self.min_obstacle_gap = math.inf
        self._agents: set[tuple[int, int]] = set()
        self._obstacles: set[tuple[int, str]] = set()
        self._movers: dict[tuple[int, int], bool] = {}

    @property
    def count(self) -> int:
        return len(self._agents) + len(self._obstacles) + len(self._movers)

    def measure(self, position: Floats, velocity: Floats, held: Floats, dt: float) -> None:
        """Take in one interval of the agents, as (N, 3) arrays."""
        travel = dt * (_lengths(velocity) + dt / 2 * _lengths(held))
        if len(position) > 1:
            self._between_agents(position, velocity, held, dt, travel)
        if len(self._solids.radius):
            self._with_obstacles(position, velocity, held, dt)

    def measure_movers(
        self, position: Floats, velocity: Floats, held: Floats, dt: float, movers: Movers, ids: Ints
    ) -> None:
        """The same against the movers, which are numbered `ids` in the scenario."""
        count = len(position)
        p = np.concatenate([position, movers.position])
        v = np.concatenate([velocity, movers.velocity])
        a = np.concatenate([held, np.zeros_like(movers.position)])
        radius = np.concatenate([self._radius, movers.radius])
        pairs = overlapping(p, radius + dt * (_lengths(v) + dt / 2 * _lengths(a)))
        pairs = pairs[(pairs[:, 0] < count) & (pairs[:, 1] >= count)]
        touch = radius[pairs].sum(axis=1)
        for i, j in pairs[pair_distances(pairs, p, v, a, dt, touch) - touch < TOUCH].tolist():
            toward = v[i] @ (p[j] - p[i]) > CREEP * np.linalg.norm(p[j] - p[i])
            key = i, int(ids[j - count])
            if key not in self._movers:
                self._announce(i, self._scenario.movers[key[1]].name)
            self._movers[key] = self._movers.get(key, False) or bool(toward)

    def neighbours(self, position: Floats, within: float) -> dict[int, list[str]]:
        """For each agent that has any, the names of what lies within a gap of it."""
        found: dict[int, list[str]] = {}
        for i, j in overlapping(position, self._radius + within / 2).tolist():
            found.setdefault(i, []).append(self._names[j])
            found.setdefault(j, []).append(self._names[i])
        for i, j in near_solids(position, position, self._radius + within, self._solids).tolist():
            if (name := self._solid_name(j)) not in found.setdefault(i, []):
                found[i].append(name)
        return found

    def summary(self) -> dict[str, Any]:
        names, movers = self._names, self._scenario.movers
        touched = [[names[i], names[j]] for i, j in sorted(self._agents)]
        touched += [[names[i], solid] for i, solid in sorted(self._obstacles)]
        touched += [[names[i], movers[j].name] for i, j in sorted(self._movers)]
        least = {
            "min_distance": self.min_distance,
            "min_gap": self.min_gap,
            "min_obstacle_gap": self.min_obstacle_gap,
        }
        return {
            **{key: value if math.isfinite(value) else None for key, value in least.items()},
            "collisions": self.count,
            "colliding_pairs": touched,
            "mover_contacts": len(self._movers),
            "mover_contacts_approaching": sum(self._movers.values()),
        }

    def _between_agents(
        self, position: Floats, velocity: Floats, held: Floats, dt: float, travel: Floats
    ) -> None:
        """Only pairs that could touch or set a record are looked at."""
        if math.isinf(self.min_gap):
            extra = _enough(lambda room: overlapping(position, self._radius + room))
            bound = self._radius.max() + extra
        else:
            bound = np.maximum(self._radius + max(self.min_gap, 0) / 2, self.min_distance / 2)
        pairs = overlapping(position, bound + travel)
        if not len(pairs):
            return
        touch = self._radius[pairs[:, 0]] + self._radius[pairs[:, 1]]
        matter = np.maximum(touch + max(self.min_gap, 0), self.min_distance)
        distance = pair_distances(pairs, position, velocity, held, dt, matter)
        self.min_distance = min(self.min_distance, float(distance.min()))
        self.min_gap = min(self.min_gap, float((distance - touch).min()))
        if self.min_gap < TOUCH:
            for i, j in pairs[distance - touch < TOUCH].tolist():
                if (i, j) not in self._agents:
                    self._announce(i, self._names[j])
                    self._agents.add((i, j))

    def _with_obstacles(self, position: Floats, velocity: Floats, held: Floats, dt: float) -> None:
        end, _ = advance(position, velocity, held, dt)
        bound = self._radius + _lengths(held) * dt * dt / 8

        def near(room: float) -> Ints:
            return near_solids(position, end, bound + room, self._solids)

        least = self.min_obstacle_gap
        pairs = near(_enough(near) if math.isinf(least) else max(least, 0.0))
        gap = solid_distances(pairs, position, velocity, held, dt, self._solids)
        gap -= self._radius[pairs[:, 0]]
        self.min_obstacle_gap = min(least, float(gap.min(initial=math.inf)))
        for i, j in pairs[gap < TOUCH].tolist():
            if (key := (i, self._solid_name(j))) not in self._obstacles:
                self._announce(*key)
                self._obstacles.add(key)

    def _announce(self, agent: int, other: str) -> None:
        if self.count < 5:
            self._warn(f"CONTACT between {self._names[agent]} and {other}")
        elif self.count == 5:
            self._warn("more contacts follow; the summary lists them all")

    def _solid_name(self, code: int) -> str:
        name = self._scenario.wall_name(-1 - code)
        return "bounds" if name == "the bounds" else name


def _lengths(vectors: Floats) -> Floats:
    lengths: Floats = np.sqrt(np.einsum("ij,ij->i", vectors, vectors))
    return lengths


def _enough(search: Callable[[float], Ints]) -> float:
    """A room, in m, within which the search finds something."""
    return next(room for room in (0.01 * 2.0**k for k in range(60)) if len(search(room)))
