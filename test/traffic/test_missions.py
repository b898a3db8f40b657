"""Missions that no local rule can finish."""

import math
from dataclasses import replace

import numpy as np
import pytest
from buildings import CORRIDOR, SETTINGS, TWO_WAYS, arrives, drawn, run

from respalloc_core import load_scenario
from respalloc_core.bench.layouts import FINISHES, KINDS, building
from respalloc_core.errors import InputError
from respalloc_core.preflight import preflight
from respalloc_core.scenario.reader import scenario_from_dict
from respalloc_core.traffic.mission import check_mission
from respalloc_core.world.shapes import Bounds

UNICYCLE = {"model": "unicycle", "radius": 0.2}
FOUR_A_SIDE = """
    aE.########.eA
    bF..........fB
    cG.########.gC
    dH.########.hD
"""
DEAD_END = """
    ...######
    .........
    ...######
"""


def robot(start, goal=None, **more):
    return {"start": start, "goal": goal or start, **more}


@pytest.mark.parametrize(
    ("picture", "within"),
    [
        (FOUR_A_SIDE, 36),
        ("#####.##### aB.......bA", 14),
        ("...######## .a...b...A. ...########", 22),
        ("a..##### b...ABCD c.d#####", 20),
        ("A..##### B...dcba C.D#####", 20),
        ("aB#Cc ..#.. ..... ..#.. bD#Ad", 18),
    ],
    ids=["corridor", "bay", "parked", "filled in order", "emptied in order", "door"],
)
def test_all_arrive(picture, within):
    arrives(drawn(picture), within)


def test_without_the_traffic_layer_the_corridor_jams():
    done, _ = run(drawn(FOUR_A_SIDE, method={"traffic": False}, duration=40))
    assert done.summary["arrived"] < 1
    assert not len(done.waits)


def test_one_side_passes_and_then_the_other():
    done = arrives(drawn(FOUR_A_SIDE), 36)
    through = ((done.position[..., 0] > 7) != (done.position[0, :, 0] > 7)).argmax(axis=0)
    assert through[:4].max() < through[4:].min() or through[4:].max() < through[:4].min()
    assert any((waiter < 4) != (passer < 4) for _, waiter, passer in done.waits)
    assert set(map(tuple, done.waits.tolist())) <= set(map(tuple, done.yields.tolist()))


def test_a_full_dead_end_is_turned_round():
    arrives(drawn(DEAD_END, *(robot([8.5 - k, 1.5], [4.5 + k, 1.5]) for k in range(5))), 30)


def test_a_packed_ring_with_one_pocket_is_solved_as_a_puzzle():
    ring = [[0.5, 0.5], [1.5, 0.5], [2.5, 0.5], [2.5, 1.5], [2.5, 2.5], [1.5, 2.5]]
    order = 2, 1, 0, 5, 4, 3
    arrives(drawn("...# .#.. ...#", *(robot(ring[k], ring[order[k]]) for k in range(6))), 45)


@pytest.mark.parametrize("picture", [CORRIDOR, "#####.##### aB.......bA"], ids=["corridor", "bay"])
def test_unicycles_arrive_too(picture):
    arrives(drawn(picture, each=UNICYCLE), 36)


@pytest.mark.parametrize("seed", range(0, len(KINDS) * len(FINISHES), 5))
def test_buildings_off_the_grid(seed):
    arrives(building(seed), 150)


def test_a_large_robot_takes_the_wide_way_and_a_small_one_the_short_way():
    large = robot([1, 1], [11, 1], radius=0.7, max_speed=0.5)
    small = robot([11, 2.5], [1, 0.5], radius=0.2)
    floor = "............ ............ ..########.. ............ ..########.."
    done = arrives(drawn(floor, large, small), 36)
    halfway = abs(done.position[..., 0] - 6).argmin(axis=0)
    assert done.position[halfway[0], 0, 1] > 3 > done.position[halfway[1], 1, 1]


def test_a_door_that_only_just_fits_is_found():
    jambs = [{"type": "box", "center": [0, y], "size": [0.1, 4]} for y in (2.437, -2.178)]
    robots = [robot([x, y], [-x * 1.3, -y]) for x in (-3, 3) for y in (-1, 1)]
    world = {"obstacles": jambs, "bounds": {"min": [-5, -3], "max": [5, 3]}}
    assert len(arrives(SETTINGS | world | {"agents": robots}, 25).waits)


def test_a_lone_robot_drives_at_its_speed_limit():
    arrives(drawn("#" * 22 + " a" + "." * 20 + "A " + "#" * 22), 21 + 1.5)


@pytest.mark.parametrize("first", [0, 1])
def test_the_higher_priority_passes_first(first):
    data = drawn(CORRIDOR)
    data["agents"][1] = robot([11.5, 2.5], [0.5, 0.5], name="b")
    data["agents"][first]["priority"] = 10
    times = list(arrives(data, 30).summary["arrival_times"].values())
    assert times[first] < 14 < times[1 - first]


def test_a_robot_that_holds_still_is_passed_by_the_other_way():
    done = arrives(
        drawn(TWO_WAYS, robot([0.5, 0.5], [9.5, 0.5]), robot([5, 0.5], hold_still=True)), 20
    )
    assert np.ptp(done.position[:, 1], axis=0).max() == 0


def test_a_robot_that_will_hold_still_in_the_corridor_goes_last():
    arrives(drawn(CORRIDOR, robot([2.5, 1.5], [6, 1.5], hold_still=True)), 30)


def test_on_open_floor_a_cup_of_standing_robots_is_gone_round():
    cup = [[2 * math.cos(angle), 2 * math.sin(angle)] for angle in np.linspace(-1.9, 1.9, 12)]
    robots = [robot([-4, 0], [4, 0]), *(robot(place, hold_still=True) for place in cup)]
    arrives(SETTINGS | {"agents": robots}, 11)


def test_a_person_who_stays_in_a_passage_is_gone_round():
    person = {"name": "p", "track": [[0, 9.5, 0.5], [3, 6, 0.5], [200, 6, 0.5]]}
    done = arrives(drawn(TWO_WAYS, robot([0.5, 0.5], [9.5, 1.5]), movers=[person]), 30)
    assert done.position[:, 0, 1].max() > 3


def test_open_floor_is_left_to_the_filter():
    crowd = load_scenario("paper:20")
    on = replace(crowd, bounds=Bounds(min=(-9, -9), max=(9, 9)))
    off = replace(on, method=replace(on.method, traffic=False))
    np.testing.assert_array_equal(run(on)[0].position, run(off)[0].position)


def test_a_run_is_repeatable():
    first, second = (run(load_scenario("warehouse:6"))[0] for _ in range(2))
    assert first.summary["stops_served"] == {f"agent_{k}": 2 for k in range(6)}
    np.testing.assert_array_equal(first.position, second.position)


@pytest.mark.parametrize(
    ("data", "why"),
    [
        (drawn("aB......bA"), "it finds no room to get past 'b' near ["),
        (
            drawn("a..####..A .......... ...####...", robot([5, 1.5], name="b", hold_still=True)),
            "it is blocked near [5.0, 1.5] by 'b', which cannot be moved",
        ),
    ],
    ids=["closed corridor", "robot in the only door"],
)
def test_a_mission_with_no_solution_is_named_at_once(data, why):
    at_once, warnings = run(data | {"duration": 0.1})
    assert warnings[0].startswith(f"no solution for 'a': {why}")
    assert at_once.summary["no_solution"] == warnings
    late, _ = run(data | {"duration": 45})
    assert late.summary["stalled"][0]["agent"] == "a"
    assert late.summary["stalled"][0]["blocked_by"][0] == "b"
    assert late.summary["arrival_times"]["a"] is None
    assert abs(late.velocity[-1]).max() < 0.01


@pytest.mark.parametrize("traffic", [True, False])
@pytest.mark.parametrize("axes", [2, 3])
def test_stops_are_served_in_order(traffic, axes):
    stops = [[2, 0, 1][:axes], [0, 2, 0][:axes], [2, 0, 1][:axes]]
    agents = [robot([0] * axes, name="a", stops=stops)]
    done = arrives(SETTINGS | {"agents": agents, "method": {"traffic": traffic}}, 30)
    sample = 0
    for stop in stops:
        there = np.linalg.norm(done.position[sample:, 0] - stop, axis=1) <= 0.1
        assert there.any()
        sample += there.argmax()
    assert done.summary["stops_served"] == {"a": 3}
    assert done.summary["arrival_times"] == {"a": done.summary["mission_time"]}


def test_robots_take_turns_at_a_station_in_a_dead_end_and_wait_outside():
    station = [8.5, 1.5]
    robots = [robot([0.5, y], stops=[station]) for y in (0.5, 1.5, 2.5)]
    done = arrives(drawn(DEAD_END, *robots), 60)
    assert (done.position[..., 0] > 4).sum(axis=1).max() == 1


def test_a_robot_that_is_parked_on_a_station_makes_way_and_comes_back():
    robots = [robot([0, 0]), robot([4, 0], stops=[[0, 0], [2, 2], [0, 0]])]
    arrives(SETTINGS | {"agents": robots}, 20)


def test_a_stop_in_a_wall_is_refused():
    data = drawn(CORRIDOR, robot([1.5, 1.5], name="c", stops=[[1, 1], [5, 0.5]]))
    with pytest.raises(InputError, match=r"at its stop \[5.0, 0.5\], 'c'.* into obstacles"):
        check_mission(scenario_from_dict(data))


def test_a_robot_that_cannot_get_to_a_station_does_not_keep_the_others_from_it():
    robots = (
        robot([5.5, 1.5], name="shut in", stops=[[2.5, 1.5]], priority=9),
        robot([4.5, 1.5], name="plug", hold_still=True),
        robot([0.5, 0.5], name="free", stops=[[2.5, 1.5]]),
    )
    done, _ = run(drawn(DEAD_END, *robots, duration=12))
    assert done.summary["stops_served"] == {"shut in": 0, "plug": 0, "free": 1}


def test_a_bay_that_only_just_holds_a_robot_is_used():
    sides = [{"type": "box", "center": [x, 1.25], "size": [5, 2]} for x in (-1.7, 3.8)]
    world = {"obstacles": sides, "bounds": {"min": [-4, -0.25], "max": [4, 0.75]}}
    robots = [robot([x, 0], [-x, 0], radius=0.2) for x in (-3, 3)]
    arrives(SETTINGS | world | {"agents": robots}, 16)


def test_a_robot_leaves_a_dock_that_has_less_than_its_margin():
    dock = [{"type": "box", "center": [0.3, y], "size": [0.6, 0.2]} for y in (1.19, 1.85)]
    data = drawn(CORRIDOR, robot([0.25, 1.52], [10.5, 1.5], **UNICYCLE), each=UNICYCLE)
    data["agents"] = [data["agents"][-1], robot([9.5, 1.5], [2.5, 0.5], **UNICYCLE)]
    data["obstacles"] += dock
    arrives(data, 35)


@pytest.mark.parametrize(
    ("goal", "stops"),
    [([6, 1.5], [[10.5, 1.5]]), ([1.5, 2.5], [[10.5, 1.5], [1.5, 2.5]])],
    ids=["in the way back", "on a later stop"],
)
def test_a_robot_that_will_hold_still_waits_until_nobody_needs_to_come_by(goal, stops):
    robots = robot([0.5, 2.5], goal, hold_still=True), robot([0.5, 0.5], stops=stops)
    arrives(drawn(CORRIDOR) | {"agents": robots}, 40)


def test_a_robot_with_weak_brakes_does_not_creep_to_its_goal():
    data = drawn("######...... a..........A ######......", max_speed=3, max_accel=0.5)
    data["bounds"]["max"][0] = 30
    arrives(data, 1.4 * 2 * math.sqrt(11 / 0.5) + 2)


@pytest.mark.parametrize(("y", "served"), [(0.25, 1), (0.21, 0)])
def test_a_stop_by_a_wall_is_served_only_if_the_robot_can_come_close_enough(y, served):
    data = drawn("..... .....", robot([1, 1], name="a", stops=[[3, y]], **UNICYCLE), duration=20)
    done, _ = run(data)
    assert done.summary["stops_served"] == {"a": served}
    assert done.summary["arrived"] == served
    warnings = preflight(done.scenario, simulated=True)
    assert ["cannot reach its stop" in warning for warning in warnings] == [True] * (1 - served)
