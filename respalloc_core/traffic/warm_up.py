"""Load or compile the traffic layer's kernels ahead of time."""

from __future__ import annotations

import numpy as np

from respalloc_core.fleet import Fleet
from respalloc_core.traffic.lanes.walls import walls_of
from respalloc_core.traffic.paths.line import Line
from respalloc_core.traffic.paths.order import order
from respalloc_core.traffic.paths.walker import Walker
from respalloc_core.traffic.plan.order import MOST_ROBOTS
from respalloc_core.traffic.plan.planner import Effort, Planner
from respalloc_core.traffic.plan.travellers import Traveller
from respalloc_core.traffic.standing import StandingPlan
from respalloc_core.world.free_space import FreeSpace
from respalloc_core.world.shapes import Bounds, Box


def warm_up_traffic(fleet: Fleet) -> None:
    """Plan for robots that can only pass by way of a bay, which takes every kind of search."""
    sides = tuple(Box(center=(x, 1.5), size=(3.0, 1.0)) for x in (1.5, 5.5))
    world = FreeSpace(2, sides, Bounds(min=(0.0, 0.0), max=(7.0, 2.0)))
    ends = np.array([[0.5, 0.5], [6.5, 0.5], [1.5, 0.5], [5.5, 0.5]])
    robots = [
        Traveller(str(k), 0.3, 1.0, False, 1.0, ends[k], ends[k ^ 1]) for k in range(len(ends))
    ]
    for count in (2, 4):
        planner = Planner(world, 0.1, Effort())
        planner.is_needed(robots[:count], stalled=False)
        plan = planner.plan(robots[:count], retry=True)
        StandingPlan(plan, {one.name: one for one in robots}, fleet)
    # A large fleet is ordered in groups. Here a file of robots waits for the first to leave.
    lane = FreeSpace(2, (), Bounds(min=(0.0, 0.0), max=(MOST_ROBOTS + 3.0, 1.0)))
    places = [np.array([k + 0.5, 0.5]) for k in range(MOST_ROBOTS + 3)]
    file = [
        Traveller(str(k), 0.3, 1.0 / (k + 1), False, 1.0, places[k], places[k + 2])
        for k in range(MOST_ROBOTS + 1)
    ]
    Planner(lane, 0.1, Effort(per_route=0, idle=0)).plan(file, retry=True)
    _warm_up_paths()


def _warm_up_paths() -> None:
    """Order two robots with planners that meet head on."""
    ends = np.array([[0.0, 0.0], [3.0, 0.0]])
    walls, trail = walls_of(FreeSpace(2, (), None), ends[0], ends[1], 1.0), Line(ends[:1])
    paths = Line(ends), Line(ends[::-1])
    walkers = [
        Walker(str(k), ends[k], 0.3, 1.0, 1.0, 0.0, paths[k], 0.0, False, True, trail, 0.0, walls)
        for k in range(2)
    ]
    order(walkers, [], [], [])
