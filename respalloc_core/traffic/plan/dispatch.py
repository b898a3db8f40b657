"""Bring every robot to its destination, one at a time, and move aside those that stand in the way.

This reasons only about where routes end. Each step is a new route for one robot, which the
search fits among the others in time, so that in the timetable they all move at once.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Floats
from respalloc_core.traffic.lanes.ways import clear_of, touched
from respalloc_core.traffic.plan.board import Board
from respalloc_core.traffic.plan.puzzle import solve_puzzle

# Tolls and allowances are in the time that a robot takes to go its own width.
_LEAVING_TOLL = 0.5  # for passing a robot that has yet to leave
_SETTLED_TOLL = 2.0  # and one that must step out and come back
_CHAIN_TOLL = 8.0  # and one that must make room for another that steps out
_LAST_RESORT = 300.0
_NARROW_REFUGE = 4.0
_PROMPT = 3.0  # A route this much later than the robot's own best needs nobody moved.
_SAME_PASSAGE = 20.0  # widths between two destinations that may shut each other in
_MOST_PUSHES = 120  # for one robot's way
_MOST_CLASHES = 6  # of one pair, before it is taken for a puzzle
_GRUDGE = 3.0  # by which each clash multiplies a toll


class Failure(NamedTuple):
    """Why a robot has no route.

    Attributes:
        others: those in its way. There are none where the walls alone are.
        place: where they, or else its destination, are.
    """

    others: tuple[int, ...]
    place: Floats


class Dispatcher:
    def __init__(self, board: Board, destinations: Mapping[int, Floats], priority: Floats) -> None:
        self._board, self._table, self._priority = board, board.table, priority
        self._destinations, self._pushes = destinations, 0
        self._width = board.width_times()
        self._bound = np.array(list(destinations))
        girth = self._table.girth[self._bound]
        self._at_destinations = np.column_stack([list(destinations.values()), girth, 0 * girth])
        self._clashes = defaultdict[int, Counter[int]](Counter)
        self.put_off = False
        self._served = set(destinations).difference(self._pending())

    def run(self, work: float = math.inf) -> dict[int, Failure]:
        """Returns the robots that could not be brought to their destinations.

        Once the board's work passes `work`, robots that have not had their turn are put off.
        """
        board, begun = self._board, list(self._table.routes)
        queue = {robot: self._rank(robot) for robot in self._pending()}
        failures: dict[int, Failure] = {}
        while queue:
            robot = min(queue, key=queue.__getitem__)
            del queue[robot]
            if not self._is_due(robot):
                continue
            if board.work > work and robot not in self._served:
                self.put_off = True
                continue
            before = list(self._table.routes)
            clashes = max(self._clashes[robot].values(), default=0)
            if clashes > _MOST_CLASHES or not self._bring(robot):
                self._table.restore(before)
                if failure := self._puzzle_out(robot, begun, hopeless=clashes > 2 * _MOST_CLASHES):
                    failures[robot] = failure
            self._served.add(robot)
            for other, route in enumerate(before):
                moved = route is not self._table.routes[other]
                if moved and self._is_due(other) and other not in queue and other not in failures:
                    queue[other] = self._rank(other)
                    self._clashes[robot][other] += 1
                    self._clashes[other][robot] += 1
        return {robot: why for robot, why in failures.items() if self._is_due(robot)}

    def _is_due(self, robot: int) -> bool:
        goal = self._destinations.get(robot)
        return goal is not None and not self._board.is_at(robot, goal)

    def _pending(self) -> list[int]:
        return [robot for robot in self._destinations if self._is_due(robot)]

    def _rank(self, robot: int) -> tuple[int, float]:
        """The deepest in a dead end goes first, and otherwise the one with most at stake."""
        board, goal = self._board, self._destinations[robot]
        gait, depth = board.gaits[robot], 0
        if board.floor.widths(goal[None], 4 * gait.girth)[0] < math.inf:
            bodies = self._arrived(robot, np.full(len(self._width), _LAST_RESORT))
            way = board.lanes(robot).way(self._table.ends[robot], goal, gait, bodies)
            if way is not None:
                depth = int((touched(way, bodies, bodies[:, 2] + gait.girth) >= 0).sum())
        return -depth, -self._priority[robot] * board.alone(robot, goal)

    def _arrived(self, robot: int, toll: Floats) -> Floats:
        """The others as bodies at their destinations."""
        self._at_destinations[:, 3] = toll[self._bound] * self._width[robot]
        return self._at_destinations[self._bound != robot]

    def _settled_tolls(self, robot: int) -> Floats:
        """Two robots that have moved each other from their destinations should not do so again."""
        toll, clashes = np.full(len(self._width), _SETTLED_TOLL), self._clashes[robot]
        toll[list(clashes)] *= _GRUDGE ** np.array(list(clashes.values()))
        return toll

    def _bring(self, robot: int) -> bool:
        board, goal = self._board, self._destinations[robot]
        if board.reroute(robot, goal, board.alone(robot, goal) + _PROMPT * self._width[robot]):
            return True
        cleared: list[Floats] = []
        self._pushes = 0
        while (way := self._way(robot)) is not None:
            if not len(blockers := board.in_the_way(robot, way)):
                return board.send(robot, goal)
            cleared.append(way)
            here = self._table.ends[robot].copy()
            for blocker in blockers.tolist():
                if not self._step_aside(blocker, [(robot, way) for way in cleared], robot, ()):
                    return False
                if not board.is_at(robot, here):  # It had to back out, so its way has changed.
                    break
        return False

    def _way(self, robot: int) -> Floats | None:
        board, goal = self._board, self._destinations[robot]
        bodies = board.bodies(robot, self._tolls(robot))
        return board.lanes(robot).way(self._table.ends[robot], goal, board.gaits[robot], bodies)

    def _tolls(self, robot: int) -> Floats:
        toll = self._settled_tolls(robot)
        away = (self._table.ends[self._bound] != self._at_destinations[:, :2]).any(axis=1)
        toll[self._bound[away]] = _LEAVING_TOLL
        return toll * self._width[robot]

    def _step_aside(
        self, robot: int, ways: list[tuple[int, Floats]], asker: int, waiting: tuple[int, ...]
    ) -> bool:
        """Move a robot off some others' ways. Those `waiting` for it to do so stay put."""
        board, table, gait = self._board, self._table, self._board.gaits[robot]
        lanes, width = board.lanes(robot), self._width[robot]
        ways = [(owner, way) for owner, way in ways if owner != robot]
        touch = [(way, gait.girth + table.girth[owner]) for owner, way in ways]
        if all(clear_of(way, table.ends[robot : robot + 1], far)[0] for way, far in touch):
            return True
        home = self._way_home(robot, asker)
        finish = home + _NARROW_REFUGE * width * lanes.narrow
        for way, far in touch:
            finish[~clear_of(way, lanes.points, far)] = math.inf
        toll = np.full(len(table.girth), _CHAIN_TOLL * width)
        toll[asker], toll[list(waiting)] = 3 * toll[asker], math.inf
        while self._pushes < _MOST_PUSHES:
            self._pushes += 1
            bodies = board.bodies(robot, toll)
            escape = lanes.way_out(table.ends[robot], gait, bodies, finish, home)
            if escape is None:
                return False
            if not len(blockers := board.in_the_way(robot, escape)):
                return board.send(robot, escape[-1])
            if asker in blockers and robot != asker:  # Both must leave, so go right out.
                roomy = np.where(lanes.narrow, math.inf, finish)
                wide = lanes.way_out(table.ends[robot], gait, bodies, roomy, home)
                escape = escape if wide is None else wide
            ways = [*ways, (robot, escape)]
            for other in board.in_the_way(robot, escape)[::-1].tolist():
                if not self._step_aside(other, ways, asker, (*waiting, robot)):
                    toll[other] = math.inf
                    break
            else:
                if board.send(robot, escape[-1]):
                    return True
        return False

    def _way_home(self, robot: int, asker: int) -> Floats:
        """What a refuge costs a robot later. It should not be shut in as others arrive."""
        board, gait = self._board, self._board.gaits[robot]
        lanes, goal = board.lanes(robot), self._destinations.get(robot)
        if goal is None or robot == asker:
            return np.zeros(len(lanes.points))
        home, width = lanes.costs_to(goal, gait), self._width[robot]
        close = home[lanes.nearest(self._destinations[asker])] < _SAME_PASSAGE * width
        if close or robot in self._served:
            toll = self._settled_tolls(robot)
            toll[asker] *= _LAST_RESORT / _SETTLED_TOLL
            home = lanes.costs_to(goal, gait, self._arrived(robot, toll))
        return np.where(np.isfinite(home), home / 2, home[np.isfinite(home)].max())

    def _puzzle_out(self, robot: int, begun: list[Floats], *, hopeless: bool) -> Failure | None:
        """Where stepping aside does not do, try every way to move the robots round there."""
        board, table, goal = self._board, self._table, self._destinations[robot]
        way = self._way(robot)
        if way is None:
            return self._cut_off(robot)
        if not len(blockers := board.in_the_way(robot, way)):
            return None if board.send(robot, goal) else Failure((), goal)
        failure = Failure(tuple(blockers.tolist()), table.ends[blockers[0]].copy())
        if hopeless or not solve_puzzle(board, robot, blockers, self._destinations, begun):
            return failure
        return None

    def _cut_off(self, robot: int) -> Failure:
        """Name the fewest fixed bodies that would open a way."""
        board, goal = self._board, self._destinations[robot]
        bodies = board.bodies(robot, np.zeros(len(self._width)))
        bodies[:, 3] = bodies[:, 3].clip(max=_LAST_RESORT * self._width[robot])
        way = board.lanes(robot).way(self._table.ends[robot], goal, board.gaits[robot], bodies)
        fixed = [] if way is None else [r for r in board.in_the_way(robot, way) if board.fixed[r]]
        return Failure(tuple(map(int, fixed)), self._table.ends[fixed[0]].copy() if fixed else goal)
