"""The filter works with a planner, and not against it."""

import math

import numpy as np
import pytest
from navigated import OPEN, Navigated, box, floor, trip
from rehearsals import fleet, planners, rehearse, robot, run_for

from respalloc_core.models.interface import Command
from respalloc_core.protocol.robot.condition import BLOCKED, condition
from respalloc_core.protocol.robot.driver import IDLE
from respalloc_core.sim.rehearsal import Rehearsal

PAST = trip("a", (-2.5, 0), (2.5, 0))


@pytest.fixture(scope="module")
def alone():
    return Navigated(OPEN, PAST).run(60)


def changes_of_sign(values, least):
    return np.count_nonzero(np.diff(np.sign(values[abs(values) > least])))


@pytest.mark.parametrize("publishes", [True, False], ids=["plan", "no plan"])
@pytest.mark.parametrize(("replans", "aside"), [(True, 0), (False, 0), (True, 0.3)])
def test_it_passes_a_parked_robot_briskly_and_without_dithering(alone, publishes, replans, aside):
    agents = PAST | {"planner": {"replans": replans}}, trip("b", (0, aside))
    robots = Navigated(OPEN, *agents, publishes=publishes)
    assert robots.run(60) < 1.2 * alone
    speed, turn_rate = np.array(robots.commands)[:, 0].T
    assert speed.min() >= 0
    assert changes_of_sign(turn_rate, 0.3) <= 4
    assert robots.position[1] == pytest.approx([0, aside])


def test_it_passes_a_parked_robot_on_the_side_where_there_is_room(alone):
    robots = Navigated(floor(5, 3, box(-5, 5, -3, -0.7)), PAST, trip("b", (0, 0.1)))
    assert robots.run(60) < 1.25 * alone
    assert robots.track(0)[:, 1].max() > 0.8


@pytest.mark.parametrize("publishes", [True, False], ids=["plan", "no plan"])
def test_two_robots_swap_on_open_floor(alone, publishes):
    robots = Navigated(OPEN, PAST, trip("b", (2.5, 0), (-2.5, 0)), publishes=publishes)
    assert robots.run(60) < 1.25 * alone


@pytest.mark.parametrize("model", ["unicycle", "holonomic"])
@pytest.mark.parametrize("heading", [0, 0.3, -0.8, 1.2])
def test_a_robot_that_is_sent_at_a_wall_stops_there(model, heading):
    agent = robot("a", [0, 0], model=model, driver="planner", heading=heading)
    rehearsal, _ = rehearse(fleet(agent, rate=10, obstacles=[box(1, 1.1, -30, 30)]))
    run_for(rehearsal, 14, planners(rehearsal, 0.4))
    x, y, _ = rehearsal.bases.position[0]
    assert x > 0.7
    assert y == pytest.approx(x * math.tan(heading), abs=0.03)
    assert rehearsal.bases.yaw[0] == pytest.approx(heading, abs=0.01)
    assert condition(rehearsal.pilots[0], rehearsal.time) == ("waiting", BLOCKED, "")


def test_it_stops_there_too_if_its_plan_leads_through_the_wall():
    robots = Navigated(floor(9, 9, box(1, 1.1, -9, 9)), trip("a", (0, 0), heading=0.8))
    rehearsal, way = robots.rehearsal, np.array([math.cos(0.8), math.sin(0.8)])
    rehearsal.coordinators[1].leading.plans.take("a", np.outer([0, 6], way), 0)
    run_for(rehearsal, 10, planners(rehearsal, 0.3))
    x, y = robots.position[0]
    assert x > 0.5 and y == pytest.approx(x * math.tan(0.8), abs=0.05)


def test_an_ideal_robot_that_only_slows_stops_at_a_wall():
    agent = robot("a", [0, 0], model="double_integrator", driver="planner", heading=0.6)
    scenario = fleet(agent, rate=10, plant={}, obstacles=[box(1, 1.1, -30, 30)])
    rehearsal = Rehearsal(scenario, stepped=True)
    run_for(rehearsal, 8, planners(rehearsal, 0.4))
    assert rehearsal.bases.position[0, :2] == pytest.approx([0.85, 0.85 * math.tan(0.6)], abs=0.01)


def test_a_drone_that_is_sent_at_a_wall_stops_there():
    bounds = {"min": [-9, -9, -9], "max": [1, 9, 9]}
    agent = robot("a", [0, 0, 0], driver="planner", heading=0.6)
    rehearsal, _ = rehearse(fleet(agent, rate=10, bounds=bounds))
    run_for(rehearsal, 8, planners(rehearsal, 0.4))
    x, y, z = rehearsal.bases.position[0]
    assert (y, z) == pytest.approx((x * math.tan(0.6), 0), abs=0.03)


@pytest.mark.parametrize("publishes", [True, False], ids=["plan", "no plan"])
def test_it_gets_round_a_jamb_that_its_planner_cuts_too_fine(publishes):
    world = floor(3, 3, box(-0.1, 0.1, 0.45, 3), box(-0.1, 0.1, -3, -0.45))
    robots = Navigated(world, trip("a", (-0.7, 2), (0.7, 2)), publishes=publishes)
    assert robots.run(60) < 25


@pytest.mark.parametrize("publishes", [True, False], ids=["plan", "no plan"])
@pytest.mark.parametrize("slope", [0.4, 0.55])
def test_it_leaves_a_wall_steeply_where_its_heading_is_in_doubt(slope, publishes):
    """Its planner's way leads off the wall, but not for every heading that it may have."""
    world = floor(5, 5, box(-5, 5, -5, 0))
    robots = Navigated(world, trip("a", (-2, 1.6), (-2, 0.2)), publishes=publishes)
    robots.mislocalise(0, -0.14)
    robots.run(8)
    robots.mislocalise(0, 0.14, 0.3)
    robots.planners.clear()
    robots.run(1, until_arrival=False)
    run_for(robots.rehearsal, 7.15 + slope, planners(robots.rehearsal, 0, turn_rate=1))
    robots.run(4, until_arrival=False)
    robots.send(0, (2, 0.7 + 4 * math.tan(slope)))
    robots.run(25)
    assert robots.arrived


def test_without_swerve_it_keeps_to_its_planners_curve_and_only_slows():
    agents = (
        robot("a", [0, -2], model="unicycle", driver="planner", swerve=False),
        robot("b", [2, 0], driver="planner", hold_still=True),
    )
    rehearsal, _ = rehearse(fleet(*agents, rate=10))
    off, circle = [], planners(rehearsal, 0.4, turn_rate=0.2)

    def plan():
        circle()
        off.append(abs(math.hypot(*rehearsal.bases.position[0]) - 2))

    assert run_for(rehearsal, 15, plan) < 1
    assert max(off) < 0.03
    assert not rehearsal.bases.velocity[0].round(3).any()


@pytest.mark.parametrize("swerve", [True, False])
def test_without_swerve_it_is_not_slid_round_another_where_nothing_holds_it_back(swerve):
    """In 3D there are no courses, so only the filter keeps it to its line."""
    agents = (
        robot("a", [-2, 0, 1], driver="planner", swerve=swerve),
        robot("b", [0, 0.15, 1], driver="planner", hold_still=True),
    )
    rehearsal, _ = rehearse(fleet(*agents, rate=10))
    run_for(rehearsal, 15, planners(rehearsal, 0.4))
    x, y, _ = rehearsal.bases.position[0]
    assert (x > 0, abs(y) > 0.01) == (swerve, swerve)


def test_robots_that_may_not_swerve_cross_in_turn():
    crossing = trip("b", (0, -2.5), (0, 2.5), swerve=False)
    robots = Navigated(OPEN, PAST | {"swerve": False}, crossing)
    assert robots.run(60) < 26
    assert abs(robots.track(0)[:, 1]).max() < 0.02 > abs(robots.track(1)[:, 0]).max()
    assert len(robots.waits) == 1


@pytest.mark.parametrize("twist", [(0, 0), (-0.2, 0), (0, "away")], ids=["zero", "back", "turn"])
def test_a_driver_with_no_plan_takes_over_in_the_middle_of_a_swerve(twist):
    robots = Navigated(OPEN, trip("a", (-2.5, 0)), trip("b", (0, 0)))
    rehearsal = robots.rehearsal
    while abs(robots.position[0, 1]) < 0.3:
        assert rehearsal.time < 20
        run_for(rehearsal, 0.1, planners(rehearsal, 0.3))
    speed, turn = twist[0], math.copysign(0.5, robots.position[0, 1]) * (twist[1] == "away")
    run_for(rehearsal, 0.6, planners(rehearsal, speed, turn_rate=turn))
    assert rehearsal.pilots[0]._drive.linear[0] == pytest.approx(speed, abs=1e-6)
    assert rehearsal.pilots[0]._drive.turn_rate == pytest.approx(turn, abs=0.05)


def test_the_filter_steers_no_faster_than_the_planner_drives():
    robots = Navigated(OPEN, PAST | {"planner": {"speed": 0.15}}, trip("b", (0, 0)))
    robots.run(60)
    assert robots.arrived
    assert np.array(robots.commands)[:, 0, 0].max() < 0.16


def test_a_planner_that_ramps_down_to_turn_back_does_not_slow_the_swerve():
    robots = Navigated(OPEN, trip("a", (-2.5, 0)), trip("b", (0, 0)))
    rehearsal = robots.rehearsal
    while abs(robots.position[0, 1]) < 0.3:
        assert rehearsal.time < 20
        run_for(rehearsal, 0.1, planners(rehearsal, 0.3))
    back = -math.copysign(0.2, robots.position[0, 1])
    for speed, seconds in (0.15, 0.1), (0.02, 0.1), (0, 1):
        run_for(rehearsal, seconds, planners(rehearsal, speed, turn_rate=back))
    assert math.hypot(*rehearsal.bases.velocity[0]) > 0.15


def test_a_parked_robot_that_was_moved_aside_goes_back():
    robots = Navigated(
        floor(6, 0.9), trip("a", (-3, 0), (4, 0)), trip("b", (0, 0), hold_still=False)
    )
    furthest, said = 0.0, set()
    while robots.rehearsal.time < 45:
        robots.rehearsal.pilots[1].on_twist(Command(np.zeros(3)), robots.rehearsal.time)
        robots.run(0.05, until_arrival=False)
        furthest = max(furthest, math.hypot(*robots.position[1]))
        said.add(condition(robots.rehearsal.pilots[1], robots.rehearsal.time).message)
    assert robots.arrived
    assert math.hypot(*robots.position[1]) < 0.1 < furthest
    assert {"making way", "going back to where it was parked"} < said
    assert condition(robots.rehearsal.pilots[1], robots.rehearsal.time).message == IDLE


@pytest.mark.parametrize("goal", [(0, 0), (0.3, 0.2), (-0.2, -0.3)])
def test_a_parked_robot_does_not_fight_for_a_place_that_another_has_taken(goal):
    agents = trip("a", (-2, 0), goal, hold_still=False), trip("b", (0, 0), hold_still=False)
    robots = Navigated(OPEN, *agents)
    while robots.rehearsal.time < 30:
        for index in (0, 1) if robots.arrived else (1,):
            robots.rehearsal.pilots[index].on_twist(Command(np.zeros(3)), robots.rehearsal.time)
        robots.run(0.05, until_arrival=False)
    since = round(10 * robots.planners[0].arrived_at) + 20
    assert np.ptp(np.array(robots.poses)[since:, :, :2], axis=0).max() < 0.05
