"""Robots on their planners' paths take turns. Every rehearsal also checks the invariant."""

import math

import numpy as np
import pytest
from navigated import DOOR, Navigated, box, corridor_with_bay, floor, passage, trip
from planners import mission

from respalloc_core.models.interface import Command
from respalloc_core.traffic.paths.conduct import Conduct
from respalloc_core.traffic.paths.refuge import rest_of


def swap(x, **more):
    return trip("a", (-x, 0), (x, 0), **more), trip("b", (x, 0), (-x, 0), **more)


def met_in_an_aisle(**more):
    """Both are deep in it when they get goals beyond each other."""
    agents = trip("a", (-4, 0), (0, 0), **more), trip("b", (4, 0), (1.3, 0), **more)
    robots = Navigated(passage(5), *agents)
    robots.run(40)
    robots.run(8, until_arrival=False)
    robots.send(0, (4.5, 1))
    robots.send(1, (-4.5, 1))
    return robots


@pytest.mark.parametrize("seed", range(10))
def test_two_robots_swap_through_a_door_of_one_metre(seed):
    random = np.random.default_rng(seed)
    ends = np.array([[-2.5, 0], [2.5, 0]]) + random.uniform(-1, 1, (2, 2)) * (0.5, 1.5) * (seed > 0)
    a, b = map(tuple, ends.tolist())
    late = {"begins": random.uniform(0, 3) * (seed > 0)}
    plant = {"lag": 0.1, "noise": 0.01 * (seed % 2), "seed": seed}
    robots = Navigated(DOOR, trip("a", a, b), trip("b", b, a, planner=late), plant=plant)
    assert robots.run(80) < 38
    assert robots.waits and not robots.backed and not robots.said


def test_one_waits_clear_of_an_aisle_until_the_other_is_through():
    robots = Navigated(passage(4), *swap(4))
    assert robots.run(90) < 55
    inside = abs(np.array(robots.poses)[:, :, 0]) < 2
    assert not inside.all(axis=1).any()
    assert len(robots.waits) == 1 and not robots.backed


def test_a_parked_robot_makes_one_lane_of_two():
    robots = Navigated(floor(6, 1.1), *swap(3), trip("c", (0, -0.5)))
    assert robots.run(90) < 45
    assert robots.waits and not robots.said


def test_two_that_block_each_others_way_round_a_parked_robot_take_turns():
    _, robots = mission(1031)
    robots.run(120)
    assert robots.arrived and not robots.said


def test_a_refuge_that_shuts_the_way_together_with_a_parked_robot_is_given_up():
    _, robots = mission(2040)
    robots.run(120)
    assert robots.arrived


def test_a_robot_that_stands_on_the_goal_of_the_one_in_its_way_takes_turns_with_it():
    _, robots = mission(2029)
    robots.run(120)
    assert robots.arrived


def test_four_that_stand_in_a_ring_at_a_crossing_get_out():
    racks = box(-2.2, -0.9, -2.2, -0.8), box(0.75, 2, -2.2, -0.8)
    posts = (box(x, x + 0.1, 0.8, 0.9) for x in (-0.35, 0.8, 3.5))
    starts = (-0.76, 0.134), (-0.752, 1.208), (-1.717, 0.274), (0.098, -0.344)
    goals = (0.2, 4.5), (-0.1, -4.5), (5.3, 0), (-5.3, 0)
    robots = Navigated(
        floor(6, 5, *racks, *posts), *map(trip, "abcd", starts, goals), plant={"lag": 0.1}
    )
    robots.run(90)
    assert robots.arrived


def test_a_jam_is_called_a_stand_off_only_once_it_has_lasted():
    conduct = Conduct(np.zeros(2), 0.0)
    assert [conduct.stays_stuck(now) for now in (7.0, 9.0, 10.5)] == [False, False, True]
    conduct.move(np.array([0.2, 0.0]), 0.4, 6.0, 11.0)
    assert not conduct.stays_stuck(20.0)


def test_a_robot_that_has_cut_a_corner_to_its_refuge_is_not_led_back():
    way = np.array([(0.4, -0.6), (0, 0), (0.5, 0), (0.5, -0.5), (0.5, -1)])
    assert rest_of(way, np.array([0.4, -0.6])).tolist() == [[0.4, -0.6], [0.5, -1]]
    assert rest_of(way[1:], way[1]).tolist() == way[1:].tolist()


def test_the_higher_priority_goes_first():
    for first, other in ("ab", "ba"):
        agents = (one | {"priority": 3 if one["name"] == first else 1} for one in swap(2.5))
        robots = Navigated(DOOR, *agents)
        robots.run(12)
        assert robots.waits == {(other, first)}


def test_four_robots_cross_a_depot_of_racks():
    racks = [box(-2, 2, y, y + 0.8) for y in (0.55, -1.35)]
    ends = [(-4, 0.8), (4, -0.8), (-4, -1.9), (4, 1.9)]
    agents = (trip(f"r{k}", (x, y), (-x * 1.2, -y)) for k, (x, y) in enumerate(ends))
    robots = Navigated(floor(6, 2.45, *racks), *agents)
    robots.run(150)
    assert robots.arrived and robots.waits


@pytest.mark.parametrize(
    ("bay", "replans", "publishes"), [(0, True, True), (-2, False, True), (-1, False, False)]
)
def test_a_robot_gives_way_in_a_bay_and_comes_out_again(bay, replans, publishes):
    agents = swap(4, planner={"replans": replans})
    robots = Navigated(corridor_with_bay(bay), *agents, publishes=publishes)
    assert robots.run(90) < 55
    assert np.array(robots.poses)[:, :, 1].max() > 0.6


def test_one_lets_the_other_out_of_a_dead_end():
    world = floor(4, 2.5, box(0, 4, 0.5, 2.5), box(0, 4, -2.5, -0.5))
    leaving = trip("b", (3.2, 0), (-3, 1), planner={"begins": 8})
    robots = Navigated(world, trip("a", (-2, 0), (3.4, 0)), leaving)
    assert robots.run(90) < 50
    assert robots.waits == {("a", "b")} and not robots.backed


def test_the_one_that_would_park_in_the_aisle_goes_second():
    robots = Navigated(passage(4), trip("a", (-3, 0), (0, 0)), trip("b", (5, 0), (-5, 1)))
    robots.run(90)
    assert robots.arrived and robots.waits == {("a", "b")}


@pytest.mark.parametrize("ahead", [0, 1.5])
def test_a_robot_with_a_goal_takes_turns_with_one_that_a_planner_drives(ahead):
    routed = trip("b", (4 - ahead, 0), goal=[-4, 0])
    robots = Navigated(passage(3), trip("a", (-3.2, 0), (4, 0)), routed)
    assert robots.run(90) < 55
    assert robots.waits and not robots.backed


def test_where_waiting_cannot_help_the_one_nearer_to_an_end_backs_out():
    robots = met_in_an_aisle()
    began = len(robots.poses)
    robots.run(90)
    assert robots.arrived and robots.backed == {"b"} and not robots.said
    assert abs(np.cos(robots.track(1)[began : began + 30, 2]) + 1).max() < 0.05  # in reverse


@pytest.mark.parametrize("back_out", [0, 1])
def test_no_robot_backs_further_than_it_may_and_the_stand_off_is_named(back_out):
    robots = met_in_an_aisle(back_out=back_out)
    began = robots.position.copy()
    robots.run(12)
    assert began[0, 0] - 0.05 < robots.position[0, 0] < robots.position[1, 0] < began[1, 0] + 0.05
    assert not robots.backed
    assert all("'a' and 'b': a stand-off near [" in text for text in robots.said) and robots.said


@pytest.mark.parametrize(("back_out", "passes"), [(2.0, False), (3.4, True)])
def test_the_way_aside_counts_toward_the_bound(back_out, passes):
    robots = met_in_an_aisle(back_out=back_out)
    began = len(robots.commands)
    robots.run(18)
    speed = np.array(robots.commands)[began:, 1, 0]
    assert -0.1 * speed.clip(max=0).sum() <= back_out
    assert bool(robots.backed) == passes


def test_a_parked_robot_is_not_herded_out_of_an_aisle():
    parked = trip("b", (-1, 0), hold_still=False, back_out=0)
    robots = Navigated(passage(8), trip("a", (-3, 0), (6, 0)), parked)
    while robots.rehearsal.time < 25:
        robots.rehearsal.pilots[1].on_twist(Command(np.zeros(3)), robots.rehearsal.time)
        robots.run(0.05)
    assert robots.position[1, 0] < 1
    assert any("no room to get past 'b'" in text for text in robots.said)


def test_a_robot_waits_outside_an_aisle_that_a_parked_one_blocks_and_names_it():
    robots = Navigated(passage(4), trip("a", (-4, 0), (4, 0)), trip("b", (0, 0)))
    robots.run(14)
    assert robots.position[0, 0] < -2.5
    assert robots.said == {
        "no solution for 'a': it is blocked near [0.0, 0.0] by 'b', which cannot be moved"
    }
    robots.send(1, (-4, 1.5))
    robots.run(80)
    assert robots.arrived


def test_a_plan_through_a_gap_that_is_too_narrow_is_named():
    robots = Navigated(passage(0.2, 0.7), trip("a", (-2, 0), (2, 0)))
    robots.run(14)
    assert robots.said == {"no solution for 'a': no way to [2.0, 0.0] is wide enough"}


@pytest.mark.parametrize("fault", ["dies", "cancels", "is held"])
def test_the_waiting_robot_goes_when_the_other_does_not_come(fault):
    agents = trip("a", (-3.5, 1), (3, 1), priority=3), trip("b", (2.5, -1), (-3, -1))
    robots = Navigated(DOOR, *agents, status=fault != "cancels")
    robots.run(3)
    if fault == "dies":
        del robots.rehearsal.pilots[0]
    elif fault == "cancels":
        del robots.planners[0]
    else:
        robots.network.lost = lambda kind, index, _: (kind, index) == ("command", 0)
    robots.run(45)
    assert math.dist(robots.position[1], (-3, -1)) < 0.3


def test_a_new_coordinator_takes_up_the_order():
    robots = Navigated(passage(3), *swap(3.5))
    robots.run(12)
    del robots.rehearsal.coordinators[1]
    robots.rehearsal.start_coordinator()
    robots.run(70)
    assert robots.arrived and not robots.backed


@pytest.mark.parametrize("replans", [True, False])
def test_a_stand_off_is_named_however_far_a_robot_has_backed_from_its_plan(replans):
    robots = met_in_an_aisle()
    for planner in robots.planners.values():
        planner.replans = replans
    began = robots.position[1, 0]
    while robots.position[1, 0] < began + 0.8:
        assert robots.run(0.1) < 60
    del robots.rehearsal.coordinators[1]
    coordinator = robots.rehearsal.start_coordinator()
    for index, planner in robots.planners.items():
        coordinator.leading.plans.take("ab"[index], planner.plan.points, robots.rehearsal.time)
    robots.run(14)
    assert any("'a' and 'b': a stand-off" in text for text in robots.said)


def test_without_traffic_nobody_waits_a_turn():
    robots = Navigated(passage(4), *swap(3), method={"traffic": False})
    robots.run(10)
    assert (abs(robots.position[:, 0]) < 2).all() and not robots.backed
