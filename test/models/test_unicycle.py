"""A unicycle needs its true body and the margin, no more."""

import math

import numpy as np
import pytest
from rehearsals import (
    commands_of,
    fleet,
    planners,
    rehearse,
    robot,
    run_for,
    travel,
)

from respalloc_core import simulate

WALL = {"type": "box", "center": [0, -0.5], "size": [10, 1]}


def drive(*agents, **settings):
    run = simulate(fleet(*agents, **{"max_speed": 0.5, "duration": 30, **settings}))
    assert (run.summary["outcome"], run.summary["collisions"]) == ("arrived", 0)
    return run


def unicycle(name, start, goal=None, **more):
    return robot(name, start, goal, model="unicycle", **more)


@pytest.mark.parametrize(("aside", "heading"), [(0, 0), (0.8, -1), (-1, 3)])
def test_a_robot_044_wide_passes_a_door_of_08(aside, heading):
    jambs = [{"type": "box", "center": [0, y], "size": [0.2, 3]} for y in (1.9, -1.9)]
    agent = unicycle("a", [-1.5, aside], [1.5, aside], radius=0.22, heading=heading)
    run = drive(agent, obstacles=jambs, bounds={"min": [-3, -3], "max": [3, 3]})
    assert run.summary["min_obstacle_gap"] > 0.05


def test_it_reaches_a_goal_03_from_the_wall_that_it_faces():
    drive(unicycle("a", [0, 2.5], [0, 0.7], radius=0.4, heading=-1.57), obstacles=[WALL])


@pytest.mark.parametrize("aside", [0, 0.05])
def test_two_robots_021_wide_pass_in_07(aside):
    agents = (
        unicycle("a", [-1.5, aside], [1.5, 0]),
        unicycle("b", [1.5, 0], [-1.5, 0], heading=math.pi),
    )
    bounds = {"min": [-2.5, -0.35], "max": [2.5, 0.35]}
    run = drive(*agents, safety_radius=0.21, max_speed=0.22, max_accel=1.5, bounds=bounds)
    assert np.diff(run.position[:, 0, 0]).clip(max=0).sum() > -0.05


@pytest.mark.parametrize("gap", [0.01, 0.05])
@pytest.mark.parametrize("heading", [-2.0, -1.57, -0.2, 1.0])
def test_from_rest_beside_a_wall_it_comes_no_nearer(gap, heading):
    run = drive(
        unicycle("a", [0, 0.4 + gap], [-3, 1.5], radius=0.4, heading=heading), obstacles=[WALL]
    )
    assert run.summary["min_obstacle_gap"] > gap - 0.003


@pytest.mark.parametrize("gap", [0.01, 0.1])
@pytest.mark.parametrize("headings", [(0.3, 2.84), (0, math.pi), (1.5, 1.7)])
def test_from_rest_beside_each_other_they_come_no_nearer(gap, headings):
    a = unicycle("a", [0, 0], [0, 4], radius=0.4, heading=headings[0])
    b = unicycle("b", [0.8 + gap, 0], [2, 4], radius=0.4, heading=headings[1])
    assert drive(a, b).summary["min_gap"] > gap - 0.003


@pytest.mark.parametrize("gap", [0.01, 0.3])
@pytest.mark.parametrize("turn_rate", [-1.5, 0.4])
def test_a_turn_on_the_spot_is_never_changed(gap, turn_rate):
    """It stands by a wall, and another robot wants its place."""
    agents = (
        unicycle("a", [0, 0.15 + gap], driver="planner"),
        unicycle("b", [-0.32, 0.15 + gap], [0.1, 0.2 + gap]),
    )
    rehearsal, _ = rehearse(fleet(*agents, obstacles=[WALL]))
    plan = planners(rehearsal, 0, turn_rate=turn_rate)
    run_for(rehearsal, 0.5, plan)
    sent = commands_of(rehearsal)
    run_for(rehearsal, 8, plan)
    assert {(*c.linear, c.turn_rate) for index, c in sent if index == 0} == {(0, 0, 0, turn_rate)}


@pytest.mark.parametrize("limit", [0.785, 1.0])
def test_it_passes_a_parked_robot_though_its_planner_turns_it_back_on_the_spot(limit):
    agents = unicycle("a", [-1.2, 0], driver="planner"), unicycle("b", [0, 0], hold_still=True)
    rehearsal, _ = rehearse(fleet(*agents, safety_radius=0.21, max_speed=0.22, max_accel=1.5))

    def pursue_the_x_axis():
        off = math.atan2(-rehearsal.bases.position[0, 1], 0.4) - rehearsal.bases.yaw[0]
        twist = (0.0, math.copysign(1, off)) if abs(off) > limit else (0.22, 1.1 * math.sin(off))
        planners(rehearsal, twist[0], turn_rate=twist[1])()

    assert travel(rehearsal, 0, 20, pursue_the_x_axis) > 2


@pytest.mark.parametrize("aside", [0, 0.15])
@pytest.mark.parametrize("dead", [False, True])
def test_it_passes_a_parked_robot_though_its_planner_slows_and_turns_back(aside, dead):
    agents = unicycle("a", [0, 0], driver="planner"), unicycle("b", [2, aside], hold_still=True)
    rehearsal, _ = rehearse(fleet(*agents, safety_radius=0.36, rate=10, position_error=0.05))
    run_for(rehearsal, 1)
    if dead:
        del rehearsal.pilots[1]

    def head_for_the_goal():
        x, y, _ = rehearsal.bases.position[0]
        off = math.atan2(-y, 4 - x) - rehearsal.bases.yaw[0]
        planners(rehearsal, 0.4 * max(math.cos(off), 0), turn_rate=np.clip(2 * off, -1.5, 1.5))()

    assert travel(rehearsal, 0, 15, head_for_the_goal) > 3
