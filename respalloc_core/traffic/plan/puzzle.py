"""Solve a tight spot as a sliding-block puzzle: search all the ways to move a few robots."""

from __future__ import annotations

import heapq
import math
from collections.abc import Mapping

import numpy as np

from respalloc_core.arrays import Floats, Ints
from respalloc_core.kernels.geometry import nearest_on_segment
from respalloc_core.kernels.jit import kernel
from respalloc_core.kernels.vectors import norm, sub
from respalloc_core.traffic.lanes.cells import flat
from respalloc_core.traffic.lanes.ways import OVERLAP
from respalloc_core.traffic.plan.board import Board

_MOST_ROBOTS, _MOST_SPOTS = 10, 62  # so that a position is one number, and a set of spots another
_BITS = 6
_MOST_TRIED = 1_000_000  # positions put on the heap
_GREEDS = (1.0, 4.0)


def solve_puzzle(
    board: Board,
    robot: int,
    blockers: Ints,
    destinations: Mapping[int, Floats],
    begun: list[Floats],
) -> bool:
    """Bring a robot past its blockers, with the help of ever more of their neighbours.

    `begun` is the routes before this dispatch. A puzzle starts from there if it has all that moved.
    """
    table, gait = board.table, board.gaits[robot]
    lanes = board.lanes(robot)
    to_go = lanes.costs_to(table.ends[blockers[0]], gait)
    distance = np.where(board.fixed, math.inf, to_go[[lanes.nearest(end) for end in table.ends]])
    distance[blockers], distance[robot] = -1.0, -2.0
    ranked = [int(r) for r in np.argsort(distance, kind="stable") if distance[r] < math.inf]
    sizes = {min(len(blockers) + more, len(ranked), _MOST_ROBOTS) for more in (1, 3, _MOST_ROBOTS)}
    before = list(table.routes)
    for size in [len(ranked)] if len(ranked) <= _MOST_ROBOTS else sorted(sizes):
        group = ranked[:size]
        settled = [r for r in group if r in destinations and board.is_at(r, destinations[r])]
        if all(r in group for r, route in enumerate(begun) if route is not before[r]):
            table.restore(begun)
        puzzle = _Puzzle(board, group, destinations, to_go)
        for wanted in ([r for r in group if r in destinations], [robot, *settled]):
            moves = puzzle.solve(wanted)
            if moves is not None and all(board.send(*move) for move in moves):
                return board.is_at(robot, destinations[robot])
            if moves is not None or len(ranked) == size:  # Nobody else could help.
                break
        table.restore(before)
    return False


class _Puzzle:
    """The robots of a group rest only on spots. All others stay at their ends."""

    def __init__(
        self, board: Board, group: list[int], destinations: Mapping[int, Floats], distance: Floats
    ) -> None:
        self._board, self._group, table = board, group, board.table
        self._destinations = destinations
        outside = np.setdiff1d(np.arange(len(table.ends)), group)
        walls = np.column_stack([table.ends, table.girth, np.full(len(table.ends), math.inf)])
        self._outsiders = walls[outside]
        given = [*table.ends[group], *(destinations[r] for r in group if r in destinations)]
        self._spots = self._spread_out(np.unique(given, axis=0), distance)
        shape = len(group), len(self._spots), len(self._spots)
        self._time, self._touches = np.empty(shape), np.zeros((*shape, len(group)), np.int64)
        known: dict[object, int] = {}
        for index, robot in enumerate(group):
            twin = known.setdefault(board.gaits[robot], index)
            if twin == index:
                self._survey(index)
            self._time[index], self._touches[index] = self._time[twin], self._touches[twin]

    def solve(self, wanted: list[int]) -> list[tuple[int, Floats]] | None:
        """The moves that bring these robots to their destinations."""
        group, spots = self._group, self._spots
        start = np.array([self._spot(self._board.table.ends[r]) for r in group])
        goal = np.array([self._spot(self._destinations[r]) if r in wanted else -1 for r in group])
        for greed in _GREEDS:
            moves, tried = _search(self._time, self._touches, start, goal, greed)
            self._board.work += tried // 20
            if len(moves):
                return [(group[robot], spots[spot]) for robot, spot in moves[1:].tolist()]
            if tried < _MOST_TRIED:
                break
        return None

    def _spot(self, point: Floats) -> int:
        return int(np.linalg.norm(self._spots - point, axis=1).argmin())

    def _spread_out(self, spots: Floats, distance: Floats) -> Floats:
        """Add vertices from the outside in, so that dead ends are used to their last corner."""
        board, girth = self._board, self._board.table.girth[self._group].min()
        lanes = board.lanes(self._group[0])
        apart = girth * (1.0 if board.fine else 2.0)
        near = np.argsort(distance[: lanes.own], kind="stable")[: 4 * _MOST_SPOTS]
        near = near[np.isfinite(distance[near])]
        for most in (len(near), *range(len(near) * 3 // 4, 0, -_MOST_SPOTS // 4)):
            chosen = spots
            for point in lanes.points[near[:most][::-1]]:
                gap = np.linalg.norm(self._outsiders[:, :2] - point, axis=1) - self._outsiders[:, 2]
                if (gap >= girth).all() and np.linalg.norm(chosen - point, axis=1).min() >= apart:
                    chosen = np.vstack([chosen, point])
            if len(chosen) <= _MOST_SPOTS:
                return chosen
        return spots

    def _survey(self, index: int) -> None:
        """For one robot, the time between any two spots, and the spots that it touches."""
        board, robot, spots = self._board, self._group[index], self._spots
        lanes, gait, girths = board.lanes(robot), board.gaits[robot], board.table.girth[self._group]
        touch = girths + gait.girth
        # A slight toll keeps a way off the spots that it need not touch.
        toll = np.full((len(spots), 2), [girths.max(), 0.2 * gait.girth / gait.speed])
        bodies = np.vstack([self._outsiders, np.column_stack([spots, toll])])
        with lanes.joined(list(spots), gait) as guests:
            for a, guest in enumerate(guests):
                cost, parent = lanes.spread_from(guest, gait, bodies)
                self._time[index, a] = cost[guests]
                _note_touches(lanes.graph.point, parent, guests[0], touch, self._touches[index, a])


@kernel
def _note_touches(point: Floats, parent: Ints, first: int, touch: Floats, touches: Ints) -> None:
    """Set a bit for each spot that the way to each spot touches, if each robot stands there.

    The spots are the vertices from `first` on.
    """
    for end in range(len(touches)):
        vertex = first + end
        while parent[vertex] >= 0:
            a, b = flat(point, vertex), flat(point, parent[vertex])
            for spot in range(len(touches)):
                center = flat(point, first + spot)
                distance = norm(nearest_on_segment(sub(a, center), sub(b, center)))
                for robot in range(len(touch)):
                    touches[end, robot] |= (distance < touch[robot] - OVERLAP) << spot
            vertex = parent[vertex]


@kernel
def _search(time: Floats, touches: Ints, start: Ints, goal: Ints, greed: float) -> tuple[Ints, int]:
    """A* over positions. Returns rows of a robot and a spot after a blank one, or none at all."""
    count, spots, mask = len(start), time.shape[1], (1 << _BITS) - 1
    first, at = 0, start.copy()
    for robot in range(count):
        first |= start[robot] << (_BITS * robot)
    before, heap = {first: first}, [(0.0, 0.0, first, first)]
    before.pop(first)
    tried = 0
    while len(heap) and tried < _MOST_TRIED:
        _, cost, position, parent = heapq.heappop(heap)
        if position in before:
            continue
        before[position], to_go = parent, 0.0
        for robot in range(count):
            at[robot] = (position >> (_BITS * robot)) & mask
            to_go += time[robot, at[robot], goal[robot]] if goal[robot] >= 0 else 0.0
        if to_go == math.inf:
            break
        if to_go == 0.0:
            trail = [position]
            while trail[-1] != first:
                trail.append(before[trail[-1]])
            moves = np.zeros((len(trail), 2), np.int64)
            for k in range(1, len(trail)):
                for robot in range(count):
                    spot = (trail[-1 - k] >> (_BITS * robot)) & mask
                    if spot != (trail[-k] >> (_BITS * robot)) & mask:
                        moves[k, 0], moves[k, 1] = robot, spot
            return moves, tried
        for robot in range(count):
            here, end = at[robot], goal[robot]
            for spot in range(spots):
                free, other = spot != here and time[robot, here, spot] < math.inf, 0
                while free and other < count:
                    free = (
                        other == robot or not (touches[robot, here, spot, other] >> at[other]) & 1
                    )
                    other += 1
                after = position ^ ((here ^ spot) << (_BITS * robot))
                if free and after not in before:
                    rest = to_go + (time[robot, spot, end] - time[robot, here, end]) * (end >= 0)
                    total = cost + time[robot, here, spot] + 1e-3
                    heapq.heappush(heap, (total + greed * rest, total, after, position))
                    tried += 1
    return np.zeros((0, 2), np.int64), tried
