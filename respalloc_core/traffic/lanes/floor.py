"""A world's lanes, for each size of robot, and the questions that planners ask of them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from respalloc_core.arrays import Bools, Floats, Ints
from respalloc_core.traffic.lanes.gait import Gait
from respalloc_core.traffic.lanes.graph import GUESTS, build_graph, join, part
from respalloc_core.traffic.lanes.places import COARSE, FINE, MIDDLE, SAMPLE, Grain, widths
from respalloc_core.traffic.lanes.walls import Walls, walls_of
from respalloc_core.traffic.lanes.ways import NO_BODIES, spread, way_to
from respalloc_core.world.free_space import FreeSpace

_ALIKE = 1.15  # Once many lanes are built, a robot shares those of one up to so much larger.
_BEYOND = 20.0  # radii past its start, up to which a short trip's costs are exact
_APRON = 12.0  # radii of open floor round everything
_MOST_SAMPLES = 6_000_000
_KEPT_COSTS = 10_000_000  # numbers, in the tables of one graph


class Lanes:
    """The lanes for one size of robot.

    Attributes:
        points: (V, 2) the vertices, with the guests last.
        narrow: (V,) whether only one robot fits abreast there.
    """

    def __init__(self, walls: Walls, area: Floats, radius: float, grain: Grain) -> None:
        self.graph = build_graph(walls, area[0], area[1], radius, grain)
        self._walls, self.radius, self.own = walls, radius, len(self.graph.degree) - GUESTS
        self.points = self.graph.point[:, :2]
        self.narrow: Bools = self.graph.point[:, 2] == MIDDLE
        self.narrow[self.own :] = False
        self._nowhere, self._blind = np.full(len(self.points), math.inf), np.zeros(len(self.points))
        self._costs: dict[tuple[float, ...], Floats] = {}

    @contextmanager
    def joined(self, points: Sequence[Floats], gait: Gait) -> Iterator[range]:
        """The vertices of some points, which belong to the graph meanwhile."""
        guests = range(self.own, self.own + len(points))
        for guest, (x, y) in zip(guests, points, strict=True):
            join(self.graph, self._walls, guest, x, y, gait.radius)
        try:
            yield guests
        finally:
            for guest in reversed(guests):
                part(self.graph, guest)

    def nearest(self, point: Floats) -> int:
        offset = self.points[: max(self.own, 1)] - point
        return int(np.einsum("ij,ij->i", offset, offset).argmin())

    def spread_from(self, source: int, gait: Gait, bodies: Floats) -> tuple[Floats, Ints]:
        """The cost of each vertex, and its parent. See `spread` for the bodies."""
        return spread(self.graph, gait, source, bodies, self._nowhere, self._blind)[:2]

    def costs_to(self, goal: Floats, gait: Gait, bodies: Floats = NO_BODIES) -> Floats:
        """(V,) the time from each vertex to a goal, which counts as the first guest."""
        key = (*goal.tolist(), gait.radius, gait.speed, gait.per_axis)
        costs = None if len(bodies) else self._costs.pop(key, None)
        if costs is None:
            with self.joined([goal], gait) as (source,):
                costs, _ = self.spread_from(source, gait, bodies)
        if not len(bodies):
            self._costs[key] = costs
            if len(self._costs) * len(costs) > _KEPT_COSTS:
                del self._costs[next(iter(self._costs))]
        return costs

    def costs_near(self, goal: Floats, gait: Gait, start: Floats) -> Floats:
        """The same for one short trip. Further off than its start, they are only lower bounds."""
        with self.joined([goal, start], gait) as (source, end):
            finish = self._nowhere.copy()
            finish[end] = _BEYOND * gait.radius / gait.speed
            costs, _, _ = spread(self.graph, gait, source, NO_BODIES, finish, self._blind)
        return np.minimum(costs, costs[end] + finish[end])

    def way(self, start: Floats, goal: Floats, gait: Gait, bodies: Floats) -> Floats | None:
        """The corners of the cheapest way."""
        to_go = self.costs_to(goal, gait)
        with self.joined([goal, start], gait) as (end, source):
            finish = self._nowhere.copy()
            finish[end] = 0.0
            return self._way(source, gait, bodies, finish, to_go)

    def way_out(
        self, start: Floats, gait: Gait, bodies: Floats, finish: Floats, to_go: Floats
    ) -> Floats | None:
        """The same to any vertex, with `finish` and `to_go` as in `spread`."""
        with self.joined([start], gait) as (source,):
            finish[self.own :] = math.inf
            return self._way(source, gait, bodies, finish, to_go)

    def _way(
        self, source: int, gait: Gait, bodies: Floats, finish: Floats, to_go: Floats
    ) -> Floats | None:
        _, parent, end = spread(self.graph, gait, source, bodies, finish, to_go)
        return None if end < 0 else self.points[way_to(parent, end)]


class Floor:
    """The part of a 2D world that a mission uses. Its lanes are built when first needed."""

    def __init__(self, world: FreeSpace, points: Floats, radii: Floats) -> None:
        """`points` are where robots of these radii are, and want to be."""
        self.world, self._lanes = world, dict[tuple[Grain, float], Lanes]()
        radius, self._spent = float(radii.min()), 0.0
        apron = np.array([[-1.0], [1.0]]) * (_APRON + math.sqrt(len(points))) * radii.max()
        mission = np.array([points.min(axis=0), points.max(axis=0)]) + apron
        grown = world.rounding[:, None]
        corners = np.vstack([points, world.low - grown, world.high + grown])
        whole = np.array([corners.min(axis=0), corners.max(axis=0)]) + apron
        if np.isfinite(world.floor).all():
            whole = np.array([world.floor, world.ceiling])
        # Of a world too large to sample, as much as can be round the mission.
        for share in (1.0, 0.5, 0.2, 0.05, 0.01, 0.0):
            self.area = (mission + share * (whole - mission)).clip(world.floor, world.ceiling)
            if self.can_serve(radius):
                break
        self._inner = self.area - apron / 2
        self.walls = walls_of(world, self.area[0], self.area[1], 2 * radius)

    def can_serve(self, radius: float) -> bool:
        """Whether lanes for so small a robot are affordable."""
        return radius >= self._least_radius()

    def _least_radius(self) -> float:
        return math.sqrt(np.diff(self.area, axis=0).prod() / _MOST_SAMPLES) / SAMPLE

    def covers(self, points: Floats) -> bool:
        low = np.where(self.area[0] > self.world.floor, self._inner[0], -math.inf)
        high = np.where(self.area[1] < self.world.ceiling, self._inner[1], math.inf)
        return bool(((low <= points) & (points <= high)).all())

    def lanes(self, radius: float, *, fine: bool = False) -> Lanes:
        """A robot that is too small for this floor gets a larger one's."""
        grain, radius = FINE if fine else COARSE, max(radius, self._least_radius())
        if (grain, radius) not in self._lanes:
            self._spent += (self._least_radius() / radius) ** 2
            shares = self._spent > 1 and bool(self._lanes) and not fine
            alike = (
                lanes
                for (built, _), lanes in self._lanes.items()
                if shares and built == grain and radius <= lanes.radius <= _ALIKE * radius
            )
            size = radius * _ALIKE**0.5 if shares else radius
            self._lanes[grain, radius] = next(alike, None) or Lanes(
                self.walls, self.area, size, grain
            )
        return self._lanes[grain, radius]

    def widths(self, points: Floats, most: float) -> Floats:
        """How wide the passage is at each point, or infinity where it is wider than `most`."""
        return widths(self.walls, np.ascontiguousarray(points), most)
