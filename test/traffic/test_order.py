"""The order at shared places: CP-SAT's against brute force, and that no delay can deadlock it."""

import itertools
import math
from functools import partial

import numpy as np
import pytest
from buildings import CORRIDOR, drawn, run

from respalloc_core.bench.delays import LateNavigator
from respalloc_core.bench.layouts import building
from respalloc_core.sim.navigator import Navigator
from respalloc_core.traffic.follow import follow, following_from
from respalloc_core.traffic.plan.order import Deadline, reorder
from respalloc_core.traffic.plan.planner import Effort, Planner
from respalloc_core.traffic.plan.retime import make_firm, retime
from respalloc_core.traffic.plan.timetable import ALONG, ARRIVE, DEPART, Timetable, parked
from respalloc_core.traffic.plan.travellers import Traveller
from respalloc_core.world.free_space import FreeSpace

GIRTH, AREA = 0.3, np.array([[-9.0, -9.0], [9.0, 9.0]])
AMPLE = Deadline(work=30.0)


def one_after_another(corners, durations):
    routes, clock = [], 0.0
    for points, lasts in zip(corners, durations, strict=True):
        times = clock + np.append(0, np.cumsum(lasts))
        along = np.append(0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1)))
        route = np.column_stack([points, times, times, along])
        route[0, ARRIVE], route[-1, DEPART], clock = 0.0, math.inf, times[-1]
        routes.append(route)
    return Timetable(routes, np.full(len(routes), GIRTH), AREA)


def tangle(seed):
    """Three robots cross a small yard. Their first and last moves are far from all others."""
    random, corners = np.random.default_rng(seed), []
    for angles in random.permutation(6).reshape(3, 2) * math.pi / 3:
        way_in, way_out = np.column_stack([np.cos(angles), np.sin(angles)])
        yard = random.uniform(-1, 1, (2, 2))
        corners.append(np.vstack([6 * way_in, 3 * way_in, yard, 3 * way_out, 6 * way_out]))
    return corners, random.integers(1, 20, (3, 5)) / 4, random.choice([1.0, 2.0, 5.0], 3)


def touch(one, other):
    a, b = np.linspace(*one, 300), np.linspace(*other, 300)
    return np.linalg.norm(a[:, None] - b, axis=2).min() < 2 * GIRTH


def by_brute_force(corners, durations, priority):
    """The best of all the orders in which the moves through the yard can be made one at a time."""
    moves = list(itertools.product(range(3), range(1, 4)))
    clash = {
        (i, a, j, b): i != j and touch(corners[i][a : a + 2], corners[j][b : b + 2])
        for (i, a), (j, b) in itertools.product(moves, moves)
    }
    hits = {
        (i, a, j, b): i != j and touch(corners[i][a : a + 2], corners[j][[b, b]])
        for (i, a), (j, b) in itertools.product(moves, itertools.product(range(3), range(1, 5)))
    }

    def best(at, clock, ended):
        if at == [4, 4, 4]:
            return priority @ (np.array(clock) + durations[:, 4])
        costs = [math.inf]
        for i in range(3):
            if at[i] < 4 and not any(hits[i, at[i], j, at[j]] for j in range(3)):
                leave = max([clock[i], *(t for m, t in ended.items() if clash[(i, at[i], *m)])])
                after, times = at.copy(), clock.copy()
                after[i], times[i] = at[i] + 1, leave + durations[i, at[i]]
                costs.append(best(after, times, ended | {(i, at[i]): times[i]}))
        return min(costs)

    return best([1, 1, 1], durations[:, 0].tolist(), {})


@pytest.mark.parametrize("seed", range(12))
def test_the_solver_finds_the_best_order(seed):
    corners, durations, priority = tangle(seed)
    table = one_after_another(corners, durations)
    assert reorder(table, [0, 1, 2], priority, AMPLE)
    retime(table)
    assert priority @ table.arrivals() == by_brute_force(corners, durations, priority)


def crossing(first_is_late_by):
    """The first robot is to cross first."""
    along = np.array([[-6.0, 0], [-2, 0], [2, 0], [6, 0]])
    table = one_after_another([along, along[:, ::-1]], [[1 + first_is_late_by, 1, 1], [1, 1, 1]])
    retime(table)
    return table


@pytest.mark.parametrize(("priority", "arrivals"), [((5, 1), [3.5, 4.5]), ((1, 1), [4, 3])])
def test_a_late_robot_loses_its_turn_unless_its_priority_is_high(priority, arrivals):
    table = crossing(0.5)
    reorder(table, [0, 1], np.array(priority, float), AMPLE)
    retime(table)
    assert table.arrivals().tolist() == arrivals


def test_a_robot_that_may_be_in_a_stretch_keeps_its_turn():
    table = crossing(5)
    make_firm(table, np.array([5.5, 0.0]))
    assert reorder(table, [0, 1], np.ones(2), AMPLE) is False
    make_firm(table, np.array([5.0, 0.0]))
    assert reorder(table, [0, 1], np.ones(2), AMPLE)


@pytest.mark.parametrize("deadline", [Deadline(seconds=0.0), Deadline(work=0.0)])
def test_a_late_solve_leaves_the_standing_order(deadline):
    table = one_after_another(*tangle(0)[:2])
    before = [route.copy() for route in table.routes]
    assert not reorder(table, [0, 1, 2], np.ones(3), deadline)
    assert all(np.array_equal(*both) for both in zip(before, table.routes, strict=True))


def test_robots_outside_the_group_keep_their_times_and_their_turns():
    corners, durations, priority = tangle(3)
    table = one_after_another(corners, durations)
    retime(table)
    third = table.routes[2].copy()
    reorder(table, [0, 1], priority, AMPLE)
    retime(table)
    assert (table.routes[2][:, ARRIVE] <= third[:, ARRIVE]).all()


@pytest.mark.parametrize("seed", [1, 2, 3, 4, 9, 16])
def test_under_any_delays_robots_that_keep_the_order_never_overlap_and_all_arrive(seed):
    """With no filter: at each turn some robots jump to their aims, and the others stand."""
    scenario, random = building(seed), np.random.default_rng(seed)
    robots = [
        Traveller(a.name, a.radius, a.max_speed, False, 1.0, np.array(a.start), np.array(a.goal))
        for a in scenario.agents
    ]
    plan = Planner(FreeSpace(2, scenario.walls, scenario.arena), 0.1, Effort()).plan(
        robots, retry=True
    )
    radius, routes = np.array([one.radius for one in robots]), plan.table.routes
    state = following_from(np.zeros(len(radius)), radius, np.ones(len(radius)))
    i, j = np.triu_indices(len(radius), 1)
    eager, length = random.uniform(0.05, 1, len(radius)), [route[-1, ALONG] for route in routes]
    for _ in range(20_000):
        corners = zip(routes, state.progress, strict=True)
        at = np.array([[np.interp(s, r[:, ALONG], r[:, k]) for k in (0, 1, 1)] for r, s in corners])
        assert (np.linalg.norm(at[i, :2] - at[j, :2], axis=1) > radius[i] + radius[j] - 1e-5).all()
        if (state.progress >= length).all():
            break
        follow(plan.table.rows, plan.walls, state, at, np.full_like(at, np.inf))
        assert (state.released > state.progress).any()
        state.progress[:] = np.where(random.random(len(at)) < eager, state.released, state.progress)
    np.testing.assert_allclose(at[:, :2], [one.target for one in robots], atol=1e-6)


def test_a_new_order_lets_a_punctual_robot_pass_a_late_one():
    data = drawn(CORRIDOR)
    data["agents"] = [
        {"name": "late", "start": [0.5, 2.5], "goal": [11.5, 2.5]},
        {"name": "punctual", "start": [11.5, 0.5], "goal": [0.5, 0.5], "priority": 0.9},
    ]

    class Crawling(Navigator):
        def __call__(self, position, velocity, recorder):
            nominal, parked = super().__call__(position, velocity, recorder)
            return nominal, np.array(
                [recorder.time < 15 and recorder.time % 2 > 0.3, False]
            ) | parked

    def arrival(effort):
        return run(data, navigate=partial(Crawling, effort=effort))[0].summary["arrival_times"]

    assert (
        arrival(Effort(idle=0))["punctual"] < arrival(Effort(idle=0, deadline=None))["punctual"] - 5
    )


def test_a_fleet_arrives_although_some_robots_keep_stopping():
    late = partial(LateNavigator, effort=Effort(), chance=0.6, seed=0)
    assert run(building(4), navigate=late)[0].summary["outcome"] == "arrived"


def test_what_must_come_before_a_firm_move_is_firm_too():
    table = crossing(5)
    make_firm(table, np.array([0.0, 5.0]))
    assert table.firm[0] == 0  # The second robot is still short of the crossing.
    make_firm(table, np.array([0.0, 5.5]))
    assert table.routes[0][table.firm[0], 0] == 2


def test_routes_end_short_of_a_body_that_is_put_down_and_of_each_other():
    lane = np.column_stack([np.arange(9.0), np.zeros(9)])
    table = one_after_another([lane[1:], lane[:-1]], np.ones((2, 7)))
    table = Timetable([*table.routes, parked(np.array([5.0, 0.0]))], np.full(3, GIRTH), AREA)
    retime(table, np.array([False, False, True]))
    assert table.ends[:, 0].tolist() == [4, 3, 5]
