"""Measure the narrow places of a scenario's static world, and name their walls."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Bools, Floats
from respalloc_core.scenario.definition import GRIDS, Scenario
from respalloc_core.traffic.routes import Router, Routes
from respalloc_core.world.free_space import norm, unit
from respalloc_core.world.solids import solids_of

_BATCH = 64  # robots searched for at once, which bounds the memory
_FEW_OBSTACLES = 200  # Among more, a roadmap for each halving takes too long.
_HALVINGS = 7
_MOST_SAMPLES = 200  # on one leg of a way
_FACING = -0.9  # the cosine between the directions from two walls that form a passage


class Pinch(NamedTuple):
    """The narrowest place of a way."""

    width: float
    place: str


class Passages:
    """A robot has a `body` radius, and a larger one that it `needed` to keep free."""

    def __init__(self, scenario: Scenario) -> None:
        self._router, self._obstacles = Router(scenario), len(scenario.walls)
        self._name = scenario.wall_name
        self.world = self._router.world
        lower, upper, self._rounding, *_ = solids_of(scenario.walls, scenario.arena)
        self._low, self._high = lower[:, : scenario.axes], upper[:, : scenario.axes]

    def nearest_wall(self, point: Floats) -> tuple[float, str]:
        distance, _ = self._from_walls(point)
        return float(distance.min()), self._name(int(distance.argmin()))

    def blocked(self, starts: Floats, goals: Floats, body: Floats, needed: Floats) -> Bools:
        """Which robots have no way to their goals that is wide enough."""
        blocked = np.zeros(len(starts), bool)
        for first in range(0, len(starts), _BATCH):
            some = slice(first, first + _BATCH)
            clear = self._into_the_open(starts[some], goals[some], body[some], needed[some])
            blocked[some] = ~Routes(self._router, needed[some], goals[some]).reachable(clear)
        return blocked

    def pinch(self, start: Floats, goal: Floats, body: float, needed: float) -> Pinch | None:
        """Where the widest way of a blocked robot is narrowest, if that is cheap to find."""
        many = self._obstacles > _FEW_OBSTACLES
        if many and not self._router.scenario.grids:
            return None
        [start] = self._into_the_open(start[None], goal[None], np.array([body]), np.array([needed]))
        if many:
            point, half = self._router.atlas.skeleton.narrowest(start, goal)
            across = self._across(point)
            return across and Pinch(round(2 * half, 3), across.place)
        fits, too_wide, widest = 0.0, needed, None
        for _ in range(_HALVINGS):
            radius = (fits + too_wide) / 2
            if len(way := self._way(start, goal, radius)):
                fits, widest = radius, way
            else:
                too_wide = radius
        pinches = [] if widest is None else [self._across(point) for point in widest]
        return min(filter(None, pinches), key=lambda pinch: round(pinch.width, 6), default=None)

    def corridor(self, point: Floats, widest: float) -> tuple[Floats, Floats] | None:
        """The corners of the closed box round a point, if it is below `widest` on all axes but one.

        Each of its sides is the face of one wall, so nothing inside can leave it.
        """
        low, high = self._low[self._rounding == 0], self._high[self._rounding == 0]
        other_axes = ~np.eye(len(point), dtype=bool)
        while True:
            level = (low <= point) & (point <= high)
            in_line = (level[:, None] | ~other_axes).all(axis=2)
            floor = np.where(in_line & (high < point), high, -np.inf).max(axis=0, initial=-np.inf)
            ceiling = np.where(in_line & (low > point), low, np.inf).min(axis=0, initial=np.inf)
            if (ceiling - floor >= widest).sum() > 1:
                return None
            sides = in_line & ((high == floor) | (low == ceiling))
            spans = (low <= floor + 1e-9) & (ceiling - 1e-9 <= high)
            leaky = (sides & ~(spans[:, None] | ~other_axes).all(axis=2)).any(axis=1)
            if not leaky.any():
                return floor, ceiling
            low, high = low[~leaky], high[~leaky]

    def _into_the_open(self, starts: Floats, goals: Floats, body: Floats, needed: Floats) -> Floats:
        """The first place with room on each robot's way. It may leave a tight start, as a dock."""
        clear, found = self._with_room(starts, body, needed)
        for i in np.flatnonzero(~found):
            way = self._way(starts[i], goals[i], body[i])
            places, roomy = self._with_room(way, *np.outer([body[i], needed[i]], np.ones(len(way))))
            clear[i] = places[roomy][0] if roomy.any() else starts[i]
        return clear

    def _with_room(self, points: Floats, body: Floats, needed: Floats) -> tuple[Floats, Bools]:
        """Places close by, and whether each has room and can be reached in a straight line."""
        world = self.world
        places = world.push_out(points, needed)
        return places, world.is_free(places, needed) & world.is_clear(points, places, body)

    def _way(self, start: Floats, goal: Floats, radius: float) -> Floats:
        """Points along a way for this radius. There are none where no way is found."""
        world = self.world
        ends = world.push_out(np.array([start, goal]), np.full(2, radius))
        if not world.is_free(ends, radius).all():
            return ends[:0]
        if not world.is_clear(ends[:1], ends[1:], radius)[0]:
            roadmap = self._router.roadmap(float(radius))
            [corners] = roadmap.paths(ends[:1], [roadmap.tree(ends[1])])
            if corners is None:
                return ends[:0]
            ends = np.vstack([ends[0], corners])
        counts = np.minimum(2 + 8 * norm(np.diff(ends, axis=0)) / radius, _MOST_SAMPLES)
        return np.vstack(list(map(np.linspace, ends[:-1], ends[1:], counts.astype(int))))

    def _across(self, point: Floats) -> Pinch | None:
        """The gap between the wall nearest to a point and the nearest that faces it."""
        distance, away = self._from_walls(point)
        a = int(distance.argmin())
        facing = np.flatnonzero(away @ away[a] < _FACING)
        if not len(facing):
            return None
        a, b = sorted((a, int(facing[distance[facing].argmin()])))
        between = np.maximum(self._low[a] - self._high[b], self._low[b] - self._high[a])
        width = norm(np.maximum(between, 0.0)) - self._rounding[a] - self._rounding[b]
        walls = " and ".join(dict.fromkeys(map(self._name, (a, b))))
        where = "in" if walls in GRIDS.values() else "between"
        return Pinch(float(width), f"{where} {walls} near {(point.round(1) + 0.0).tolist()}")

    def _from_walls(self, point: Floats) -> tuple[Floats, Floats]:
        """The distance and the direction from each wall to a point."""
        offset = point - np.clip(point, self._low, self._high)
        return norm(offset) - self._rounding, unit(offset)
