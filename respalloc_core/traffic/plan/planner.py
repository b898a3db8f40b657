"""From the standing plan and what has changed, to the next plan. Start at `Planner.plan`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from respalloc_core.arrays import Bools, Floats
from respalloc_core.traffic.lanes.floor import Floor
from respalloc_core.traffic.lanes.gait import Gait
from respalloc_core.traffic.plan.board import Board
from respalloc_core.traffic.plan.dispatch import Dispatcher, Failure
from respalloc_core.traffic.plan.improve import improve
from respalloc_core.traffic.plan.need import needs_routing
from respalloc_core.traffic.plan.order import Deadline, reorder, waiting_group
from respalloc_core.traffic.plan.retime import make_firm, retime
from respalloc_core.traffic.plan.stations import Turns
from respalloc_core.traffic.plan.timetable import ALONG, Timetable, parked
from respalloc_core.traffic.plan.travellers import Impasse, Plan, Traveller
from respalloc_core.world.free_space import FreeSpace

_PER_AXIS = 0.85  # Not quite 1, so that of two equally quick ways the straighter wins.
_CRAMPED = 0.9  # of a robot's radius; a smaller girth is given back as soon as there is room


class Effort(NamedTuple):
    """How hard to work on a plan.

    Attributes:
        per_route: states to search for improvements, for each robot with a new route.
        most: the same for one plan, at most.
        idle: the same for a plan in which nothing is new.
        deadline: for CP-SAT. With None, the order stays as the routes were planned.
    """

    per_route: int = 4000
    most: int = 300_000
    idle: int = 20_000
    deadline: Deadline | None = Deadline()


class Planner:
    """Equal calls give equal plans, unless a deadline in seconds is missed.

    Attributes:
        reorders, failures: the solves that changed the order, and those that gave no answer.
    """

    def __init__(self, world: FreeSpace, tolerance: float, effort: Effort) -> None:
        self._world, self._tolerance, self._effort = world, tolerance, effort
        self._floor: Floor | None = None
        self._turns, self._random = Turns(tolerance), np.random.default_rng(0)
        self._given_up: dict[str, Impasse] = {}
        self._appetite = 1.0
        self.reorders = self.failures = 0

    def is_needed(self, travellers: Sequence[Traveller], *, stalled: bool) -> bool:
        """`stalled` is whether the filter alone has already failed."""
        floor = self._floor_for(travellers)
        if not floor.can_serve(min(one.radius for one in travellers if one.target is not None)):
            return False
        return stalled or needs_routing(floor, travellers, self._tolerance)

    def plan(self, travellers: Sequence[Traveller], *, retry: bool) -> Plan:
        """With `retry`, robots for which no route was found before are tried again."""
        board = self._board(travellers)
        table, priority = board.table, np.array([one.priority for one in travellers])
        kept = np.array([board.fork(robot)[ALONG] for robot in range(len(travellers))])

        waiting = self._turns.queue(board, travellers)
        destinations = self._turns.waiting_places(board, travellers, list(waiting))
        given_up = {} if retry else self._given_up
        for robot, one in enumerate(travellers):
            if one.target is not None and robot not in waiting and one.name not in given_up:
                destinations[robot] = one.target
        self._fit_destinations(board, destinations)
        new = sum(not board.is_at(robot, goal) for robot, goal in destinations.items())
        failures = self._dispatch(board, destinations, priority) if new else {}
        self._given_up = given_up | {
            travellers[robot].name: _named(robot, failure, travellers)
            for robot, failure in failures.items()
            if robot not in waiting
        }
        self._polish(board, priority, new)

        names = [one.name for one in travellers]
        queued = {names[robot]: names[ahead] for robot, ahead in waiting.items()}
        return Plan(names, table, board.floor.walls, kept, list(self._given_up.values()), queued)

    def _floor_for(self, travellers: Sequence[Traveller]) -> Floor:
        led = [one for one in travellers if one.target is not None]
        points = np.array([point for one in led for point in (one.stop, one.target)])
        if self._floor is None or not self._floor.covers(points):
            self._floor = Floor(self._world, points, np.array([one.radius for one in led]))
        return self._floor

    def _board(self, travellers: Sequence[Traveller]) -> Board:
        """The standing plan from now on, with the newcomers put down in it."""
        floor = self._floor_for(travellers)
        planted, girth = _plant(travellers)
        routes = [
            parked(one.stop) if fresh or one.route is None else one.route
            for one, fresh in zip(travellers, planted, strict=True)
        ]
        table = Timetable(routes, girth, floor.area)
        retime(table, planted)
        make_firm(table, np.array([one.committed for one in travellers]))
        gaits = [
            Gait(one.radius, own, one.speed, 0.0 if one.turns else _PER_AXIS)
            for one, own in zip(travellers, girth.tolist(), strict=True)
        ]
        return Board(floor, table, gaits, np.array([one.target is None for one in travellers]))

    def _fit_destinations(self, board: Board, destinations: dict[int, Floats]) -> None:
        """Goals may overlap by their tolerance. Their robots then count as that much smaller."""
        robots = [*destinations, *np.flatnonzero(board.fixed).tolist()]
        if len(robots) > 1:
            points = np.array(
                [destinations.get(robot, board.table.ends[robot]) for robot in robots]
            )
            girth = board.table.girth[robots]
            fitted = _fitted(points, girth, ~board.fixed[robots])
            board.shrink(robots, np.where(fitted >= girth - 2 * self._tolerance, fitted, girth))

    def _dispatch(
        self, board: Board, destinations: dict[int, Floats], priority: Floats
    ) -> dict[int, Failure]:
        failures = Dispatcher(board, destinations, priority).run()
        if failures and board.floor.can_serve(board.table.girth.min() * 2):
            board.fine = True
            failures = Dispatcher(board, destinations, priority).run()
            board.fine = False
        return failures

    def _polish(self, board: Board, priority: Floats, new: int) -> None:
        """Work on while it pays. Each fruitless round halves the next."""
        effort, table = self._effort, board.table
        work = min(effort.per_route * new + self._appetite * effort.idle, effort.most)
        if work:
            gained = improve(board, priority, int(work), self._random) > 0.5
            self._appetite = 1.0 if gained else max(self._appetite / 2, 1 / 16)
        retime(table)
        if effort.deadline and len(group := waiting_group(table, priority, self._random)) > 1:
            changed = reorder(table, group, priority, effort.deadline)
            self.reorders, self.failures = (
                self.reorders + bool(changed),
                self.failures + (changed is None),
            )
            if changed:
                retime(table)


def _plant(travellers: Sequence[Traveller]) -> tuple[Bools, Floats]:
    """Who starts afresh, and everyone's girth.

    A robot is not quite where its plan has it. So those that the plan has too close to a newcomer
    start afresh as well.
    """
    radius, stop = (
        np.array([one.radius for one in travellers]),
        np.array([one.stop for one in travellers]),
    )
    planted = np.array([one.route is None for one in travellers])
    girth = np.where(planted, radius, [one.girth for one in travellers])
    point = np.array([one.stop if one.route is None else one.route[0, :2] for one in travellers])
    if (cramped := girth < _CRAMPED * radius).any():
        ends = np.array([one.stop if one.target is None else one.target for one in travellers])
        roomy = np.minimum(_fitted(stop, radius), _fitted(ends, radius)) >= _CRAMPED * radius
        planted |= cramped & roomy
    while planted.any():
        point[planted], girth[planted] = stop[planted], radius[planted]
        a, b, distance = _close_pairs(point, girth)
        pushed = b[planted[a] & ~planted[b] & (distance < girth[a] + girth[b])]
        if not len(pushed):
            return planted, np.where(planted, _fitted(point, girth), girth)
        planted[pushed] = True
    return planted, girth


def _close_pairs(points: Floats, girth: Floats) -> tuple[Floats, Floats, Floats]:
    """Pairs that may overlap, once in each order, with their distance."""
    pairs = cKDTree(points).query_pairs(2 * girth.max(), output_type="ndarray")
    a, b = np.vstack([pairs, pairs[:, ::-1]]).T
    return a, b, np.linalg.norm(points[a] - points[b], axis=1)


def _fitted(points: Floats, girth: Floats, gives: Bools | None = None) -> Floats:
    """The girths, shrunk until no two overlap at these points. Only those that `give` shrink."""
    a, b, distance = _close_pairs(points, girth)
    gives = np.ones(len(girth), bool) if gives is None else gives
    share = np.where(gives[b], girth[a] / (girth[a] + girth[b]), 1.0) * gives[a]
    fitted = girth.copy()
    np.minimum.at(fitted, a, girth[a] - share * (girth[a] + girth[b] - distance))
    return np.maximum(fitted, 1e-9)


def _named(robot: int, failure: Failure, travellers: Sequence[Traveller]) -> Impasse:
    others = [travellers[other] for other in failure.others]
    immovable = any(one.target is None and not one.shovable for one in others)
    place = tuple((failure.place.round(1) + 0.0).tolist())
    return Impasse(travellers[robot].name, tuple(one.name for one in others), place, immovable)
