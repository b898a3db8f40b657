"""From the standing plan and what has changed, to the next plan. Start at `Planner.plan`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Floats
from respalloc_core.traffic.lanes.floor import Floor
from respalloc_core.traffic.lanes.gait import Gait
from respalloc_core.traffic.plan.board import Board
from respalloc_core.traffic.plan.dispatch import Dispatcher, Failure
from respalloc_core.traffic.plan.girths import fit_destinations, plant
from respalloc_core.traffic.plan.improve import improve
from respalloc_core.traffic.plan.last import too_early
from respalloc_core.traffic.plan.need import needs_routing
from respalloc_core.traffic.plan.order import MOST_ROBOTS, Deadline, reorder, waiting_group
from respalloc_core.traffic.plan.retime import make_firm, retime
from respalloc_core.traffic.plan.stations import Queues
from respalloc_core.traffic.plan.timetable import ALONG, Timetable, parked
from respalloc_core.traffic.plan.travellers import GivenUp, Impasse, Plan, Traveller
from respalloc_core.world.free_space import FreeSpace

_GROUPS = 3  # whose order is decided again for one plan
_PAYS = 1e-7  # the part of a plan's cost that each state searched should save
_PER_AXIS = 0.85  # Not quite 1, so that of two equally quick ways the straighter wins.


class Effort(NamedTuple):
    """How hard to work on a plan.

    Attributes:
        per_route: states to search for improvements, for each robot with a new route.
        idle: the same for a plan in which nothing is new. It grows while that pays.
        most: states for one plan in all. What is not done by then is left to the next.
        deadline: for CP-SAT. With None, the order stays as the routes were planned.
    """

    per_route: int = 4000
    idle: int = 20_000
    most: int = 300_000
    deadline: Deadline | None = Deadline()


class Planner:
    """Equal calls give equal plans, unless a deadline in seconds is missed.

    Attributes:
        reorders, failures: the solves that changed the order, and those that gave no answer.
    """

    def __init__(
        self, world: FreeSpace, tolerance: float, effort: Effort, slack: float = 0.0
    ) -> None:
        """`slack` is the part of its radius that each robot gets on top, while that works."""
        self._slack = slack
        self._world, self._tolerance, self._effort = world, tolerance, effort
        self._floor: Floor | None = None
        self._queues, self._random = Queues(tolerance), np.random.default_rng(0)
        self._given_up = GivenUp([], [])
        self._appetite = 1.0
        self.reorders = self.failures = 0

    def is_needed(self, travellers: Sequence[Traveller], *, stalled: bool) -> bool:
        """`stalled` is whether the filter alone has already failed."""
        floor = self._floor_for(travellers)
        if not floor.can_serve(min(one.radius for one in travellers if one.target is not None)):
            return False
        return stalled or needs_routing(floor, travellers, self._tolerance)

    def plan(self, travellers: Sequence[Traveller], *, retry: bool) -> Plan:
        """With `retry`, robots that have no route are tried again even if nothing has changed."""
        board, names = self._board(travellers), [one.name for one in travellers]
        table, priority = board.table, np.array([one.priority for one in travellers])
        kept = np.array([board.fork(robot)[ALONG] for robot in range(len(travellers))])

        given_up = {} if retry else self._given_up.still(travellers)
        early = too_early(board.floor, travellers)
        early = {robot: other for robot, other in early.items() if names[other] not in given_up}
        waiting = self._queues.queue(board, travellers, {*given_up, *(names[r] for r in early)})
        waiting |= early
        destinations = self._queues.waiting_places(board, travellers, list(waiting))
        for robot, one in enumerate(travellers):
            if one.target is not None and robot not in waiting and one.name not in given_up:
                destinations[robot] = one.target
        fit_destinations(board, destinations, self._tolerance)
        new = sum(not board.is_at(robot, goal) for robot, goal in destinations.items())
        failures, put_off = self._dispatch(board, destinations, priority) if new else ({}, False)
        impasses = [*given_up.values()]
        impasses += [_named(r, why, travellers) for r, why in failures.items() if r not in waiting]
        self._given_up = GivenUp(impasses, travellers)
        put_off |= any(ahead in failures for ahead in waiting.values())  # It loses its turn.
        self._polish(board, priority, new, put_off=put_off)

        queued = {names[robot]: names[ahead] for robot, ahead in waiting.items()}
        return Plan(names, table, board.floor.walls, kept, impasses, queued, put_off)

    def _floor_for(self, travellers: Sequence[Traveller]) -> Floor:
        led = [one for one in travellers if one.target is not None]
        points = np.array([point for one in led for point in (one.stop, one.target)])
        if self._floor is None or not self._floor.covers(points):
            radii = np.array([one.radius for one in led])
            wider = Floor(self._world, points, radii)
            # One goal that is much too far away must not cost the others their lanes.
            self._floor = (
                wider if self._floor is None or wider.can_serve(radii.min()) else self._floor
            )
        return self._floor

    def _board(self, travellers: Sequence[Traveller]) -> Board:
        """The standing plan from now on, with the newcomers put down in it."""
        floor = self._floor_for(travellers)
        planted, girth = plant(travellers, self._tolerance, self._slack)
        routes = [
            parked(one.stop) if fresh or one.route is None else one.route
            for one, fresh in zip(travellers, planted, strict=True)
        ]
        table = Timetable(routes, girth, floor.area)
        retime(table, planted)
        make_firm(table, np.array([one.committed for one in travellers]))
        gaits = [
            Gait(one.radius, own, one.pace * one.speed, 0.0 if one.turns else _PER_AXIS)
            for one, own in zip(travellers, girth.tolist(), strict=True)
        ]
        return Board(floor, table, gaits, np.array([one.target is None for one in travellers]))

    def _dispatch(
        self, board: Board, destinations: dict[int, Floats], priority: Floats
    ) -> tuple[dict[int, Failure], bool]:
        """The robots that got no route even on the fine lanes, and whether others were put off."""
        begun, dispatcher = list(board.table.routes), Dispatcher(board, destinations, priority)
        if not (failures := dispatcher.run(self._effort.most / 2)):
            return failures, dispatcher.put_off
        tried = {
            r: goal for r, goal in destinations.items() if r in failures or board.is_at(r, goal)
        }
        board.shrink(range(len(board.gaits)), np.array([gait.radius for gait in board.gaits]))
        board.fine = True
        failures = Dispatcher(board, tried, priority).run()
        board.fine = False
        if failures:  # Nobody should be moved about for their sake.
            with_them = list(board.table.routes)
            board.table.restore(begun)
            rest = {r: goal for r, goal in tried.items() if r not in failures}
            if rest and Dispatcher(board, rest, priority).run():
                board.table.restore(with_them)
        return failures, dispatcher.put_off

    def _polish(self, board: Board, priority: Floats, new: int, *, put_off: bool) -> None:
        """Work on while it pays. Each fruitless round halves the next."""
        effort, table = self._effort, board.table
        work = min(effort.per_route * new + self._appetite * effort.idle, effort.most - board.work)
        if work > 0 and not put_off:
            pays = improve(board, priority, int(work), self._random) > _PAYS * work
            self._appetite = 16.0 if pays else max(self._appetite / 2, 1 / 16)
        retime(table)
        if effort.deadline is not None:
            self._reorder(table, priority, effort.deadline)

    def _reorder(self, table: Timetable, priority: Floats, deadline: Deadline) -> None:
        """A small fleet is one group. Of a large one, a few groups get their turn each time."""
        moving = sum(len(route) > 1 for route in table.routes)
        for _ in range(1 if moving <= MOST_ROBOTS else _GROUPS):
            if len(group := waiting_group(table, priority, self._random)) > 1:
                changed = reorder(table, group, priority, deadline)
                self.reorders += bool(changed)
                self.failures += changed is None
                if changed:
                    retime(table)


def _named(robot: int, failure: Failure, travellers: Sequence[Traveller]) -> Impasse:
    others = [travellers[other] for other in failure.others]
    immovable = any(one.target is None and not one.shovable for one in others)
    place = tuple((failure.place.round(1) + 0.0).tolist())
    return Impasse(travellers[robot].name, tuple(one.name for one in others), place, immovable)
