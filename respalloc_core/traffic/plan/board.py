"""A timetable on its lanes, and the one way to change it: give a robot a new route."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from respalloc_core.arrays import Bools, Floats, Ints
from respalloc_core.traffic.lanes.floor import Floor, Lanes
from respalloc_core.traffic.lanes.gait import Gait
from respalloc_core.traffic.lanes.ways import touched
from respalloc_core.traffic.plan.search import quickest_route
from respalloc_core.traffic.plan.timetable import ALONG, ARRIVE, DEPART, Timetable, ending_at

_SAME = 1e-9  # m


class Board:
    """Every change leaves the timetable valid, so planning can stop at any point.

    Attributes:
        fixed: (N,) the bodies that cannot be moved.
        fine: whether routes use the fine lanes.
        work: the states that searches have tried. It stands in for time, to be repeatable.
    """

    def __init__(self, floor: Floor, table: Timetable, gaits: Sequence[Gait], fixed: Bools) -> None:
        self.floor, self.table, self.gaits, self.fixed = floor, table, list(gaits), fixed
        self.fine, self.work = False, 0

    def lanes(self, robot: int) -> Lanes:
        return self.floor.lanes(self.gaits[robot].radius, fine=self.fine)

    def width_times(self) -> Floats:
        """(N,) how long each robot takes to go its own width."""
        return np.array([2 * gait.girth / gait.speed for gait in self.gaits])

    def fork(self, robot: int) -> Floats:
        """The first row of its route from which a robot may go another way."""
        row: Floats = self.table.routes[robot][self.table.firm[robot]]
        return row

    def is_at(self, robot: int, point: Floats) -> bool:
        """Whether its route ends there."""
        return math.dist(self.table.ends[robot], point) < _SAME

    def alone(self, robot: int, goal: Floats) -> float:
        """When the robot would be at a goal if there were no others."""
        lanes, gait, fork = self.lanes(robot), self.gaits[robot], self.fork(robot)
        to_go = lanes.costs_to(goal, gait)
        with lanes.joined([goal, fork[:2]], gait) as (_, start):
            near = lanes.graph.to[start, : lanes.graph.degree[start]]
            first = abs(lanes.points[near] - fork[:2]).max(axis=1) / gait.speed
        return float(fork[ARRIVE] + (first + to_go[near]).min(initial=math.inf))

    def reroute(self, robot: int, goal: Floats, latest: float = math.inf) -> bool:
        """Replace all but the firm part of its route with the quickest to a goal, if it can."""
        to_go = self.lanes(robot).costs_to(goal, self.gaits[robot])
        return self._route(robot, int(self.table.firm[robot]), goal, to_go, latest)

    def send(self, robot: int, goal: Floats) -> bool:
        """The same, or else go on from its end. That works if no other's end is in the way."""
        lanes, route = self.lanes(robot), self.table.routes[robot]
        for corner in (int(self.table.firm[robot]), len(route) - 1):
            to_go = lanes.costs_near(goal, self.gaits[robot], route[corner, :2])
            if self._route(robot, corner, goal, to_go, math.inf):
                return True
        return False

    def bodies(self, robot: int, toll: Floats) -> Floats:
        """The others at their ends, as `spread` takes them."""
        toll = np.where(self.fixed, math.inf, toll)
        return np.delete(np.column_stack([self.table.ends, self.table.girth, toll]), robot, axis=0)

    def in_the_way(self, robot: int, way: Floats) -> Ints:
        """The others whose ends lie on a way, in its order."""
        table = self.table
        leg = touched(way, table.ends, table.girth + table.girth[robot])
        leg[robot] = -1
        blockers = np.flatnonzero(leg >= 0)
        return blockers[np.argsort(leg[blockers], kind="stable")]

    def _route(self, robot: int, corner: int, goal: Floats, to_go: Floats, latest: float) -> bool:
        lanes, gait, old = self.lanes(robot), self.gaits[robot], self.table.routes[robot]
        fork = old[corner]
        with lanes.joined([goal, fork[:2]], gait):
            route, work = quickest_route(
                lanes.graph, gait, self.table.rows, robot, to_go, fork[ARRIVE], latest
            )
        self.work += work + 20
        if not len(route):
            return False
        route[:, ALONG] += fork[ALONG]
        self.table.set(robot, _without_standstills(np.concatenate([old[:corner], route])))
        return True

    def shrink(self, robots: Sequence[int], girth: Floats) -> None:
        """Smaller girths cannot make a timetable invalid."""
        for robot, own in zip(robots, girth.tolist(), strict=True):
            if own < self.table.girth[robot]:
                self.table.girth[robot] = own
                self.gaits[robot] = self.gaits[robot]._replace(girth=own)

    def withdraw(self, robot: int, patience: float) -> None:
        """Take a robot off the board, a little after its firm moves. It must be rerouted."""
        until = self.fork(robot)[ARRIVE] + patience
        self.table.set(robot, ending_at(self.table.routes[robot], self.table.firm[robot], until))


def _without_standstills(route: Floats) -> Floats:
    """A move of no length becomes part of the wait before it."""
    for k in np.flatnonzero(np.diff(route[:, ALONG]) < _SAME)[::-1]:
        route[k, DEPART] = route[k + 1, DEPART]
        route = np.delete(route, k + 1, axis=0)
    return route
