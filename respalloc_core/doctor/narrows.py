"""Find the gaps of a flat world that a robot's body fits through, but its margin does not."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from respalloc_core.arrays import Bools, Floats, Ints
from respalloc_core.world.free_space import norm
from respalloc_core.world.skeleton import Skeleton

_ROOMY = 1.15  # of the needed radius. A place that is nowhere wider is part of a gap.
_SAME_GAP = 3.0  # needed radii between two gaps that are told as one


class Gap(NamedTuple):
    width: float
    place: Floats


class Room(NamedTuple):
    area: float
    place: Floats


class Narrows(Skeleton):
    def survey(
        self, start: Floats | None, body: float, needed: float
    ) -> tuple[list[Gap], list[Room]]:
        """The gaps, widest first, and the rooms that they shut off from `start`, largest first.

        With no `start`, the robot is taken to be on the largest floor.
        """
        free = np.flatnonzero(self._room >= body)
        free = free[self._world.is_free(self._center[free], body / 2)]
        floors, rooms, areas = self._parts(body), self._parts(needed), self._areas()
        peak = np.zeros(rooms.max() + 1)
        np.maximum.at(peak, rooms, self._room)
        roomy = peak[rooms] >= _ROOMY * needed
        if not len(free):
            return [], []
        if start is None:
            nearness = np.bincount(rooms, areas)[rooms].astype(float)
        else:
            nearness = self._room - norm(self._center - start)
        floor = floors == floors[free[nearness[free].argmax()]]
        if not len(places := np.flatnonzero(floor & roomy)):
            return [], []
        own, shut = rooms[places[nearness[places].argmax()]], []
        for room in set(rooms[places].tolist()) - {own}:
            inside = places[rooms[places] == room]
            middle = self._center[inside[self._room[inside].argmax()]]
            shut.append(Room(float(areas[inside].sum()), middle))
        shut.sort(key=lambda room: -room.area)
        return self._gaps(floor, roomy, body, needed), shut

    def _gaps(self, floor: Bools, roomy: Bools, body: float, needed: float) -> list[Gap]:
        """Join the axis up from its widest links down. A gap is one that joins two roomy parts."""
        a, b = self._sides.T
        inner = roomy[a] & roomy[b] & (self._width >= needed)
        links = np.flatnonzero(floor[a] & (self._width >= body) & ~inner)
        parts = DisjointSet(np.unique(self._sides[links]).tolist())
        opens = {part for part in parts if roomy[part]}
        gaps: list[Gap] = []
        for link in links[np.argsort(-self._width[links], kind="stable")]:
            ends = {parts[end] for end in self._sides[link].tolist()}
            if len(ends) < 2:
                continue
            parts.merge(*ends)
            if ends <= opens:
                gap = Gap(2 * float(self._width[link]), self._gate[link])
                if all(norm(gap.place - other.place) > _SAME_GAP * needed for other in gaps):
                    gaps.append(gap)
            elif ends & opens:
                opens.add(parts[ends.pop()])
        return gaps

    def _parts(self, radius: float) -> Ints:
        """For each point of the axis, the number of the part that such a disc can roam."""
        (a, b), count = self._sides[self._width >= radius].T, len(self._room)
        links = csr_matrix((np.ones(len(a)), (a, b)), shape=(count, count))
        return np.asarray(connected_components(links, directed=False)[1], np.int64)

    def _areas(self) -> Floats:
        b, c = (self._corners[:, k] - self._corners[:, 0] for k in (1, 2))
        return abs(b[:, 0] * c[:, 1] - b[:, 1] * c[:, 0]) / 2
