"""Robots that want the same place take turns, and wait where they block nobody."""

from __future__ import annotations

import math
from collections.abc import Container, Sequence

import numpy as np

from respalloc_core.arrays import Floats
from respalloc_core.traffic.lanes.ways import NO_BODIES, clear_of
from respalloc_core.traffic.plan.board import Board
from respalloc_core.traffic.plan.travellers import Traveller
from respalloc_core.world.box_index import BoxIndex

_NEAR = 12.0  # s from a place, within which robots are served in the order that they came
_STAND_BACK = 2.0  # widths from the place
_IN_A_LANE, _BY_A_LANE = 200.0, 20.0  # the cost of waiting there, in widths of travel


def rivals(travellers: Sequence[Traveller], tolerance: float) -> list[tuple[int, int]]:
    """The pairs whose targets are too close for both to be there, once in each order."""
    bound = [i for i, traveller in enumerate(travellers) if traveller.target is not None]
    if len(bound) < 2:
        return []
    points = np.array([travellers[i].target for i in bound])
    # Each may stay off its goal by the tolerance, but a stop is served exactly.
    radius = np.array([travellers[i].radius - tolerance * (not travellers[i].calls) for i in bound])
    radius = radius.clip(min=1e-3 * tolerance)
    low, high = points - radius[:, None], points + radius[:, None]
    a, b = BoxIndex(low, high).meet(np.arange(len(bound)), low, high)
    close = (a != b) & (np.linalg.norm(points[a] - points[b], axis=1) < radius[a] + radius[b])
    return [(bound[i], bound[j]) for i, j in zip(a[close].tolist(), b[close].tolist(), strict=True)]


class Queues:
    """Remembers who has waited longest."""

    def __init__(self, tolerance: float) -> None:
        self._tolerance, self._round = tolerance, 0
        self._came: dict[tuple[str, bytes], int] = {}
        self._spots: dict[tuple[str, bytes], Floats] = {}

    def queue(
        self, board: Board, travellers: Sequence[Traveller], stuck: Container[str]
    ) -> dict[int, int]:
        """The robots whose turn it is not, each with the one whose it is. The `stuck` get none."""
        others: dict[int, list[int]] = {}
        for robot, rival in rivals(travellers, self._tolerance):
            if travellers[robot].name not in stuck:
                others.setdefault(robot, []).append(rival)
        came, self._came, self._round, ranks = self._came, {}, self._round + 1, {}
        for robot in others:
            one = travellers[robot]
            assert one.target is not None
            key, away = (one.name, one.target.tobytes()), board.alone(robot, one.target)
            near = away < _NEAR or key in came or self._has_spot(board, robot, key)
            if near:
                self._came[key] = came.get(key, self._round)
            has_turn = near and board.is_at(robot, one.target)
            order = self._came.get(key, math.inf), away
            ranks[robot] = (
                away == math.inf,
                not one.calls,
                not has_turn,
                not near,
                -one.priority,
                order,
            )
        waiting: dict[int, int] = {}
        served: set[int] = set()
        for robot in sorted(ranks, key=ranks.__getitem__):
            if ahead := served.intersection(others[robot]):
                waiting[robot] = min(ahead)
            else:
                served.add(robot)
        return waiting

    def waiting_places(
        self, board: Board, travellers: Sequence[Traveller], waiting: Sequence[int]
    ) -> dict[int, Floats]:
        """Where to send those that have no place to wait yet. The others stay, or are pushed."""
        known, self._spots, places = self._spots, {}, dict[int, Floats]()
        wanted = [(one.target, one.radius) for one in travellers if one.target is not None]
        widths = board.width_times()
        for robot in waiting:
            one, lanes, gait = travellers[robot], board.lanes(robot), board.gaits[robot]
            assert one.target is not None
            key, width = (one.name, one.target.tobytes()), widths[robot]
            to_go = lanes.costs_to(one.target, gait)
            end = lanes.nearest(board.table.ends[robot])
            if key in known and to_go[end] <= to_go[lanes.nearest(known[key])] + 4 * width:
                self._spots[key] = known[key]
                continue
            lane = lanes.narrow[lanes.graph.to] & (lanes.graph.room > 0)
            finish = to_go + width * (_IN_A_LANE * lanes.narrow + _BY_A_LANE * lane.any(axis=1))
            finish[~(to_go > _STAND_BACK * width)] = math.inf
            near = np.argsort(finish, kind="stable")[: 30 * (len(waiting) + 10)]
            taken = [*wanted, *((spot, 2 * gait.girth) for spot in (known | self._spots).values())]
            taken += [
                (board.table.ends[r], board.table.girth[r]) for r in np.flatnonzero(board.fixed)
            ]
            points, radii = np.array([point for point, _ in taken]), np.array([r for _, r in taken])
            gap = np.linalg.norm(lanes.points[near, None] - points, axis=2) - radii
            free = near[gap.min(axis=1) > 1.5 * gait.girth]
            # Nor on the way by which the robot itself would go in, and so others come out.
            way = lanes.way(board.table.ends[robot], one.target, gait, NO_BODIES)
            if way is not None:
                finish[~clear_of(way, lanes.points, 2 * gait.girth)] += 2 * width
            if len(free) and finish[best := free[finish[free].argmin()]] < math.inf:
                self._spots[key] = places[robot] = lanes.points[best].copy()
        return places

    def _has_spot(self, board: Board, robot: int, key: tuple[str, bytes]) -> bool:
        """Whether it stands in the queue, however far back."""
        return key in self._spots and len(board.table.routes[robot]) == 1
