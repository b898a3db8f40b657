"""Keep a silent robot's neighbours to the last planes granted against it.

A robot that was granted room and not heard from since may or may not have used it. Its body is
grown by that grant's reach to cover both. A close neighbour may lie inside the grown body,
though, and then only the old plane still proves that the two are apart. It is kept until the
neighbour is clear.

A robot that has grown because it is unsure of its place keeps its old normals too. Moving away
from where it is reckoned to be may lead to where it is.
"""

from __future__ import annotations

import numpy as np

from respalloc_core.arrays import Bools, Floats, Ints
from respalloc_core.fleet import Fleet
from respalloc_core.pipeline import Step
from respalloc_core.stages.bodies import Bodies
from respalloc_core.stages.rows import Rows

_SIDES = np.array([1.0, -1.0])


class KeptPlanes:
    """For each pair of the last slot: its normal n, and how far either end may have come.

    An *extent* is the least n.x over where end i may stop, or the least -n.x for end j.
    """

    def __init__(self, fleet: Fleet) -> None:
        self._lever, self._hard_stops = fleet.timing.lever, fleet.hard_stops
        self._last: tuple[Step, Ints, Floats] | None = None
        self._carried: tuple[Ints, Floats] = np.zeros(0, np.int64), np.zeros((0, 2))
        self._carried_last = self._carried

    def amend(
        self, bodies: Bodies, rows: Rows, numbers: Ints, granted_reach: Floats, unsure: Bools
    ) -> None:
        """Put the old plane in the rows that a grown robot has left without room.

        Args:
            numbers: (N,) rising, and the same for a robot in every slot.
            granted_reach: (N,) the part of each agent's radius that covers an unanswered grant.
            unsure: (N,) whether it has grown for that, or by its spread.
        """
        wanted = _between_agents(rows, len(numbers))
        wanted = wanted[(rows.gap[wanted] < 0) & unsure[rows.pair[wanted]].any(axis=1)]
        if self._last is None or not len(wanted):
            self._carried = wanted[:0], np.zeros((0, 2))
            return
        keys, normal, extent = self._planes(*self._last)
        _, new, old = np.intersect1d(_keys(rows.pair[wanted], numbers), keys, return_indices=True)
        row, normal, extent = wanted[new], normal[old], extent[old]
        pair = rows.pair[row]
        self._carried = row, np.where(granted_reach[pair] > 0, extent, np.nan)

        known = _along(normal, bodies.stop[pair])
        if self._hard_stops:
            known = np.minimum(known, _along(normal, bodies.position[pair]))
        extent = np.where(granted_reach[pair] > 0, extent, known)
        room = extent.sum(axis=1) - (bodies.radius[pair] - granted_reach[pair]).sum(axis=1)
        rows.normal[row] = rows.guide[row] = normal
        rows.floor[row] = _along(normal, bodies.brake[pair])
        rows.budget[row] = np.maximum(room, 0.0) / self._lever
        rows.offset[row] = rows.floor[row].sum(axis=1) - rows.budget[row]
        rows.softness[row], rows.gap[row] = 0.0, room

    def keep(self, step: Step, numbers: Ints, granted_reach: Floats) -> None:
        """Remember the slot that has just been granted. The work waits until it is needed."""
        self._last, self._carried_last = (step, numbers, granted_reach), self._carried

    def _planes(
        self, step: Step, numbers: Ints, granted_reach: Floats
    ) -> tuple[Ints, Floats, Floats]:
        bodies, rows = step.bodies, step.rows
        row = _between_agents(rows, len(numbers))
        pair, normal = rows.pair[row], rows.normal[row]
        stop = _along(normal, bodies.stop[pair])
        leeway = self._lever * (_along(normal, bodies.brake[pair]) - step.allocation.bound[row])
        extent = stop - np.clip(leeway, 0.0, bodies.reach[pair])
        if self._hard_stops:
            extent = np.minimum(extent, _along(normal, bodies.position[pair]))
        extent -= granted_reach[pair]
        carried, older = self._carried_last
        place = np.searchsorted(row, carried)
        extent[place] = np.where(np.isnan(older), extent[place], older)
        return _keys(pair, numbers), normal, extent


def _between_agents(rows: Rows, agents: int) -> Ints:
    return np.flatnonzero((rows.pair[:, 1] >= 0) & (rows.pair[:, 1] < agents))


def _keys(pair: Ints, numbers: Ints) -> Ints:
    return numbers[pair[:, 0]] << 32 | numbers[pair[:, 1]]


def _along(normal: Floats, ends: Floats) -> Floats:
    """(P, 2) n.x_i and -n.x_j, from (P, 2, 3) vectors."""
    projected: Floats = np.einsum("pd,ped->pe", normal, ends) * _SIDES
    return projected
