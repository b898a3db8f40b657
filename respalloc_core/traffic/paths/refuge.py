"""The cheapest place for a robot to wait while others go through a stretch."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from respalloc_core.arrays import Bools, Floats, Ints
from respalloc_core.traffic.paths.line import Line
from respalloc_core.traffic.paths.meeting import Meeting
from respalloc_core.traffic.paths.stretch import AMPLE, Stretch, distances
from respalloc_core.traffic.paths.strip import ROWS, Strip
from respalloc_core.traffic.paths.walker import Body, Walker, discs_of
from respalloc_core.world.free_space import norm

_AROUND = 8 * ROWS  # rows before and after a stretch in which a refuge is looked for
_COMMITTED = 6.0  # radii from a refuge beside its path, within which a robot keeps to that
_STILL_FITS = 0.95  # of the distance at which two touch, for a refuge that is kept
# Costs, as the radii that a robot could drive meanwhile.
_STEERING, _BACKING, _SQUEEZE, _OVERTAKING, _SHUT_IN = 1.0, 4.0, 5.0, 60.0, 1000.0
# Costs of each metre off its own path, into another's, and from the stretch.
_ASIDE, _IN_THE_WAY, _AWAY = 1.0, 8.0, 0.05


class RefugeSearch:
    """For the meeting in which a stretch's first robot passes.

    Attributes:
        shared: the meetings in which the yielder waits for others at the same place. One refuge
            must do for them all.
    """

    def __init__(self, stretch: Stretch, bodies: Sequence[Body], made: Sequence[Meeting]) -> None:
        """`made` are the meetings so far."""
        passer, yielder, _, (entry, end) = self._stretch = stretch
        self._passer, self._yielder = passer, yielder
        self.shared = [
            m
            for m in made
            if m.yielder is yielder
            and max(entry, m.stretch.others_rows[0]) <= min(end, m.stretch.others_rows[1]) + _AROUND
        ]
        self._passers = [passer, *(m.passer for m in self.shared)]
        self._entry = min([entry, *(m.stretch.others_rows[0] for m in self.shared)])
        self._fixed = [b for b in bodies if b.is_fixed]
        self._standing = [b for b in bodies if not b.shovable and b.name != yielder.name]
        self._others = [m for m in made if m.yielder is not yielder]
        self._unit = yielder.priority * yielder.radius / yielder.speed

    def best(self, before: Meeting | None) -> Meeting | None:
        """`before` is the meeting for which the yielder waited in the last review."""
        passer, yielder, (_, end), _ = self._stretch
        found = self.kept(self.shared[0], anyway=True) if self.shared else None
        found = found or (self.kept(before) if before else None)
        if found is None:
            waiting = [(*m.way[-1], m.yielder.radius) for m in self._others if m.aside]
            in_the_way = np.vstack([discs_of(self._standing), *waiting])
            found = self._search(yielder.ahead, in_the_way, math.inf)
            if yielder.trail.length and (found is None or self._entry < _AROUND):
                most = found.cost if found else math.inf
                found = self._search(yielder.behind, discs_of(self._fixed), most) or found
        parks_in_it = end == len(passer.ahead.path) - 1 and passer.ahead.is_whole
        if found and parks_in_it and not passer.presumed:
            return found._replace(cost=found.cost + _SHUT_IN * self._unit)
        return found

    def kept(self, before: Meeting, *, anyway: bool = False) -> Meeting | None:
        """A path that is planned afresh moves with its robot. A refuge must not move with it."""
        passer, yielder, _, (entry, _) = self._stretch
        way, spot = rest_of(before.way, yielder.position), before.way[-1:]
        off = Line(before.way).nearest(yielder.position)[1]
        left, abreast = Line(way).length, distances(spot, passer.lane).argmin(axis=1)
        committed = before.row < 0 or (before.aside and left < _COMMITTED * yielder.radius)
        away = math.dist(passer.position, spot[0]) > AMPLE * self._stretch.touch
        if not (anyway or committed) or (away and not abreast[0] and not anyway):
            return None
        if off > yielder.radius or self._is_taken(spot)[0]:
            return None
        if self._first_fit(spot, AMPLE if anyway and not committed else _STILL_FITS) is None:
            return None
        steps = np.array([left / yielder.ahead.step])
        row = -1 - int(steps[0]) if before.row < 0 else int(distances(spot, yielder.lane).argmin())
        delay, passed = self._delays(steps, abreast, np.array([0 <= row < entry]))
        cost = float(delay[0]) + self._unit * 2 * left / yielder.radius * (row < 0)
        return Meeting(self._stretch, row, way, before.aside, int(passed[0]), cost)

    def _search(self, strip: Strip, bodies: Floats, most: float) -> Meeting | None:
        """The cheapest refuge in one of the yielder's strips, if it costs less than `most`."""
        passers = [(*one.position, one.radius) for one in self._passers]
        ways = strip.among(np.vstack([bodies, *passers]))
        (row, column), backward = (
            np.nonzero(np.isfinite(ways.cost)),
            strip is not self._yielder.ahead,
        )
        if backward:
            wanted = row * strip.step + abs(strip.offset[column]) <= self._yielder.back_out
        else:
            wanted = (self._entry - _AROUND <= row) | (row == row.max())
            wanted &= row <= min(self._stretch.others_rows[1] + _AROUND, len(strip.lane) - 1)
        row, column = row[wanted], column[wanted]
        spots, aside = strip.cells[row, column], abs(strip.offset[column])
        aside = aside if backward else aside * (column != strip.lane[row])
        cost, passed = self._costs(strip, row, spots, aside)
        order, found = np.argsort(cost, kind="stable"), None
        for room, extra in ((AMPLE, 0.0), (1.0, _SQUEEZE * self._unit)):
            order = order[cost[order] + extra < most]
            if (first := self._first_fit(spots[order], room)) is not None:
                k = order[first]
                way, most = strip.cells[ways.to(row[k], column[k])], float(cost[k] + extra)
                refuge = -1 - int(row[k]) if backward else int(row[k])
                found = Meeting(self._stretch, refuge, way, float(aside[k]), int(passed[k]), most)
        return found

    def _first_fit(self, spots: Floats, room: float) -> int | None:
        """The first spot that every passer gets by, with those who wait for it already."""
        first, agreed, beside = 0, 0, [self._beside(one) for one in self._passers]
        while agreed < len(self._passers):
            passer = self._passers[agreed]
            berth = room * (passer.radius + self._yielder.radius)
            blocks = passer.ahead.is_blocked_by(
                spots[first:], berth, beside[agreed], first_free=True
            )
            if blocks.all():
                return None
            first += (skipped := int(blocks.argmin()))
            agreed = 0 if skipped and agreed else agreed + 1
        return first

    def _beside(self, passer: Walker) -> Floats:
        waiting = ((*m.way[-1], m.yielder.radius) for m in self._others if m.passer is passer)
        return np.vstack([discs_of(self._fixed), *waiting])

    def _costs(self, strip: Strip, row: Ints, spots: Floats, aside: Floats) -> tuple[Floats, Ints]:
        """Of some cells as refuges, and for each the row at which the passer is by."""
        passer, yielder, _, (entry, end) = self._stretch
        backward, points = strip is not yielder.ahead, strip.path.copy()
        if not backward:
            points[:entry] = yielder.lane[entry]
        abreast = distances(points, passer.lane).argmin(axis=1)[row]
        early = (row < entry) & (not backward)
        delay, passed = self._delays(row + aside / strip.step, abreast, early)
        metres = _ASIDE * aside + strip.step * (2 * row if backward else _AWAY * abs(row - entry))
        for one in self._passers:
            apart = distances(spots, one.lane).min(axis=1)
            metres += _IN_THE_WAY * (AMPLE * (one.radius + yielder.radius) - apart).clip(0)
        radii = metres / yielder.radius + _STEERING * (aside > 0) + _BACKING * backward
        if not backward:
            radii += _OVERTAKING * (row >= entry if self._stretch.is_one_way else row > end)
        return np.where(self._is_taken(spots), np.inf, delay + self._unit * radii), passed

    def _delays(self, steps: Floats, abreast: Ints, early: Bools) -> tuple[Floats, Ints]:
        """For refuges so many steps away, abreast of those rows, and some before the stretch."""
        passer, yielder, (_, end), _ = self._stretch
        length, there = math.ceil(self._stretch.touch / passer.ahead.step), yielder.time_to(steps)
        passed = np.minimum(abreast + length, np.where(early, end, len(passer.lane) - 1))
        own = np.maximum(passer.time_to(passed) - there, 0.0)
        others = np.maximum(there - passer.time_to(abreast - length), 0.0) * ~early
        return yielder.priority * own + passer.priority * others, passed

    def _is_taken(self, spots: Floats) -> Bools:
        """By a passer's goal, by another's refuge or its way back to that, or by bad experience."""
        yielder = self._yielder
        taken: Bools = distances(spots, yielder.shuns).min(axis=1, initial=np.inf) < yielder.radius
        for passer in self._passers:
            if passer.ahead.is_whole and not passer.presumed:
                taken |= norm(spots - passer.lane[-1]) < passer.radius + yielder.radius
        for meeting in self._others:
            if meeting.row < 0 or meeting.aside:
                apart = distances(spots, meeting.way if meeting.row < 0 else meeting.way[-1:])
                taken |= apart.min(axis=1) < meeting.yielder.radius + yielder.radius
        return taken


def rest_of(way: Floats, position: Floats) -> Floats:
    """From a robot on. A way begins where it was, which says nothing of how far it has come."""
    onward = Line(way[1:] if len(way) > 1 else way)
    done = onward.nearest(position)[0]
    return np.vstack([position, onward.points[:-1][onward.along[:-1] >= done], way[-1]])
