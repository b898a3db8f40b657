"""What a real robot's filter believes of its odometry and its base, and does about it."""

import math

import numpy as np
import pytest
from rehearsals import Rules, commands_of, fleet, robot, run_for

from respalloc_core.models.agent import Origin
from respalloc_core.protocol.odometry import BadOdometry, Odometry, Placement, locate, require_fresh
from respalloc_core.sim.rehearsal import Rehearsal


def test_odometry_that_jumps_and_then_freezes_does_not_drive_a_robot_backward():
    network = Rules()
    scenario = fleet(robot("a", [0, 0], [9, 0], model="double_integrator"))
    rehearsal = Rehearsal(scenario, stepped=False, network=network)
    run_for(rehearsal, 2)
    frozen = rehearsal.bases.odometry(0.0)[0]._replace(position=(5.0, 5.0, 0.0))
    network.spoil = lambda robot, truth: frozen._replace(stamp=truth.stamp)
    began = rehearsal.bases.position[0, 0]
    run_for(rehearsal, 10)
    assert 0 < rehearsal.bases.position[0, 0] - began < 0.6
    assert abs(rehearsal.bases.velocity).max() < 0.01


def test_a_base_that_is_held_back_is_no_jump():
    network = Rules()
    network.lost = lambda kind, *_: kind == "command"
    scenario = fleet(robot("a", [0, 0], [-1, 1], model="unicycle"))
    rehearsal = Rehearsal(scenario, stepped=False, network=network)
    run_for(rehearsal, 1.5)
    network.lost = lambda *_: False
    run_for(rehearsal, 12)
    assert math.dist(rehearsal.bases.position[0], (-1, 1, 0)) < 0.1


@pytest.mark.parametrize("rate", [2, 5, 40])
def test_odometry_may_come_at_any_rate(rate):
    network = Rules()
    scenario = fleet(robot("a", [-1, 0], [1, 0]), robot("b", [1, 0], [-1, 0], model="unicycle"))
    rehearsal = Rehearsal(scenario, stepped=False, network=network)
    network.lost = lambda kind, *_: kind == "odometry" and round(40 * rehearsal.time) % (40 // rate)
    assert run_for(rehearsal, 20) > 0.3
    np.testing.assert_allclose(rehearsal.bases.position[:, :2], [[1, 0], [-1, 0]], atol=0.1)


@pytest.mark.parametrize(("frame", "velocity"), [("body", [-1, 0, 0]), ("world", [0, 1, 0])])
def test_odometry_is_placed_in_the_world(frame, velocity):
    quarter = (0, 0, math.sqrt(0.5), math.sqrt(0.5))
    placement = Placement.of(Origin(position=(10, 20), yaw=math.pi / 2))
    seen = locate(Odometry(0, "odom", (1, 0, 0.3), quarter, (1, 0, 0), 0), placement, frame, 2)
    np.testing.assert_allclose([seen.position, seen.velocity], [[10, 21, 0], velocity], atol=1e-12)
    assert abs(seen.yaw) == pytest.approx(math.pi)


@pytest.mark.parametrize("turn_rate", [math.nan, math.inf, 1e300])
def test_odometry_with_an_impossible_number_is_refused(turn_rate):
    with pytest.raises(BadOdometry, match="NaN, infinity or an absurd number"):
        locate(Odometry(0, "", (0, 0, 0), (0, 0, 0, 1), (0, 0, 0), turn_rate), None, "body", 3)


@pytest.mark.parametrize("model", ["holonomic", "unicycle"])
@pytest.mark.parametrize(
    ("claimed", "complaint"), [(0.9, "faster than its max_speed"), (0.4, "stopped or frozen")]
)
def test_odometry_that_claims_a_speed_never_sets_a_standing_robot_moving(model, claimed, complaint):
    network = Rules()
    network.spoil = lambda robot, truth: truth._replace(linear=(claimed, 0.0, 0.0))
    rehearsal = Rehearsal(fleet(robot("a", [0, 0], model=model)), stepped=False, network=network)
    rehearsal.coordinators.clear()
    sent = commands_of(rehearsal)
    run_for(rehearsal, 20)
    assert {(*command.linear, command.turn_rate) for _, command in sent} == {(0, 0, 0, 0)}
    assert complaint in rehearsal.pilots[0].braking


def test_a_resumed_robot_is_not_set_moving_by_its_odometry_alone():
    network = Rules()
    rehearsal = Rehearsal(fleet(robot("a", [0, 0], [9, 0])), stepped=False, network=network)
    run_for(rehearsal, 2)
    network.spoil = lambda robot, truth: truth._replace(position=(7, 7, 0), linear=(0.9, 0, 0))
    run_for(rehearsal, 3)
    sent = commands_of(rehearsal)
    rehearsal.watch.excused[0] = math.inf  # The operator is wrong.
    rehearsal.coordinators[1].resume()
    run_for(rehearsal, 3)
    assert {tuple(command.linear) for _, command in sent} == {(0, 0, 0)}
    assert "faster than its max_speed" in rehearsal.pilots[0].braking


@pytest.mark.parametrize("model", ["double_integrator", "holonomic", "unicycle"])
@pytest.mark.parametrize("pause", [0.4, 1.0, 5.0])
@pytest.mark.parametrize("driven", [0.3, 2.0], ids=["speeding up", "cruising"])
def test_a_filter_that_was_paused_knows_that_its_base_has_timed_out(model, pause, driven):
    network, limits = Rules(), {"rate": 10, "max_speed": 1.5, "max_accel": 3}
    scenario = fleet(robot("a", [0, 0], [30, 0], model=model), **limits)
    rehearsal = Rehearsal(scenario, stepped=False, network=network)
    bases, (coordinator,) = rehearsal.bases, rehearsal.coordinators.values()
    while not bases.velocity.any():
        rehearsal.step()
    run_for(rehearsal, driven)
    pilot = rehearsal.pilots.pop(0)
    run_for(rehearsal, pause)

    # It wakes before any odometry or grant reaches it.
    rehearsal.pilots[0], network.lost = pilot, lambda kind, *_: kind in ("odometry", "grant")
    speeds = []
    run_for(rehearsal, 1.5, lambda: speeds.append(bases.velocity[0, 0]))
    assert max(speeds) < speeds[0] + 0.05 or pause < 0.6  # Its lease and odometry still hold.
    assert min(speeds) > -0.15
    assert math.dist(pilot.center, bases.position[0]) < 0.15

    network.lost = lambda *_: False
    run_for(rehearsal, 3)
    assert (coordinator.roster.hold_reason(), pilot.braking) == ("", "")


@pytest.mark.parametrize("model", ["double_integrator", "holonomic", "unicycle"])
def test_a_filter_that_restarts_without_odometry_lets_its_robot_stop(model):
    network = Rules()
    scenario = fleet(robot("a", [0, 0], [9, 0], model=model))
    rehearsal = Rehearsal(scenario, stepped=False, network=network)
    run_for(rehearsal, 2)
    network.lost, began = lambda kind, *_: kind == "odometry", rehearsal.bases.position[0, 0]
    rehearsal.start_pilot(0)
    run_for(rehearsal, 10)
    assert rehearsal.bases.position[0, 0] - began < 0.6
    assert abs(rehearsal.bases.velocity).max() < 1e-3


@pytest.mark.parametrize("model", ["double_integrator", "holonomic", "unicycle"])
@pytest.mark.parametrize("age", [0.15, 0.3, 0.45])
@pytest.mark.parametrize("late", [True, False], ids=["late", "skewed"])
def test_a_robot_settles_at_its_goal_on_odometry_with_old_stamps(model, age, late):
    network = Rules()
    if late:
        network.delays = lambda kind, *_: (age * (kind == "odometry"),)
    else:
        network.spoil = lambda robot, truth: truth._replace(stamp=truth.stamp - age)
    scenario = fleet(robot("a", [0, 0], [2, 1], model=model), rate=10)
    rehearsal, speeds = Rehearsal(scenario, stepped=False, network=network), []
    run_for(rehearsal, 15)
    rehearsal.coordinators[1].stop()
    run_for(rehearsal, 2)
    run_for(rehearsal, 3, lambda: speeds.append(abs(rehearsal.bases.velocity).max()))
    assert math.dist(rehearsal.bases.position[0], (2, 1, 0)) < 0.1
    assert max(speeds) < 0.01


@pytest.mark.parametrize("blinded_at", [0.5, 0.7, 0.9])
def test_a_velocity_that_a_skewed_stamp_put_in_doubt_is_not_braked_from_blindly(blinded_at):
    network = Rules()
    network.spoil = lambda robot, truth: truth._replace(stamp=truth.stamp - 0.45)
    scenario = fleet(robot("a", [0, 0], [9, 0], model="double_integrator"), max_speed=2)
    rehearsal, speeds = Rehearsal(scenario, stepped=False, network=network), []
    run_for(rehearsal, blinded_at)
    network.spoil = lambda robot, truth: truth._replace(position=(math.nan, 0, 0))
    run_for(rehearsal, 10, lambda: speeds.append(rehearsal.bases.velocity[0, 0]))
    assert min(speeds) >= 0
    assert speeds[-1] < 1e-3 < 0.2 < speeds[0]


@pytest.mark.parametrize("start", [[0.1, 0.7], [0.4, 0.6], [0.8, 0.6]])
def test_a_neighbour_does_not_slide_round_into_a_robot_whose_place_is_in_doubt(start):
    """The base is held back while its filter is blind, so the reckoning runs past a neighbour."""
    agents = robot("a", [0, 0], [9, 0]), robot("b", start)
    scenario, network = fleet(*agents, rate=10, max_speed=1.5, max_accel=3), Rules()
    rehearsal = Rehearsal(scenario, stepped=False, network=network)
    network.lost = lambda kind, robot, _: robot == 0 and kind == "command"
    while not rehearsal.pilots[0].has_moved:
        rehearsal.step()
    network.lost = lambda kind, robot, _: robot == 0 and kind in ("command", "odometry")
    rehearsal.pilots[1].driver.set_goal(np.array([-0.5, -2, 0]))
    assert run_for(rehearsal, 10) > 0.3 + rehearsal.coordinators[1].fleet.margin / 2
    assert rehearsal.pilots[0].center[0] > 0.5


@pytest.mark.parametrize("killed_at", np.arange(0.2, 1.3, 0.1).round(1).tolist())
def test_the_last_acceleration_of_a_killed_filter_stays_within_its_grant(killed_at):
    kind = {"model": "double_integrator"}
    agents = robot("a", [0, 0], [5, 0], **kind), robot("b", [1, 0], hold_still=True, **kind)
    stiff = {"nominal": {"kp": 20, "kd": 5}, "plant": {"lag": 0.001}, "margin": 0.05}
    scenario = fleet(*agents, rate=10, max_speed=1.5, max_accel=3, **stiff)
    rehearsal = Rehearsal(scenario, stepped=False)
    run_for(rehearsal, killed_at)
    del rehearsal.pilots[0]
    assert run_for(rehearsal, 6) > 0.3


@pytest.mark.parametrize(("stamp", "complaint"), [(97, "3 s old"), (109, "9 s ahead of the clock")])
def test_a_transform_places_odometry_only_while_it_is_fresh(stamp, complaint):
    for fine in (0, 98.5, 101):
        require_fresh("the transform", fine, 100, 2.0)
    with pytest.raises(BadOdometry, match=f"the transform, which is {complaint}"):
        require_fresh("the transform", stamp, 100, 2.0)


@pytest.mark.parametrize(("skew", "words"), [(-0.6, "0.6 s behind"), (9, "9 s ahead")])
def test_stamps_far_from_the_clock_stop_the_robot(skew, words):
    network = Rules()
    network.spoil = lambda robot, truth: truth._replace(stamp=truth.stamp + skew)
    rehearsal = Rehearsal(fleet(robot("a", [0, 0], [9, 0])), stepped=False, network=network)
    run_for(rehearsal, 2)
    assert words in rehearsal.pilots[0].braking
    assert not rehearsal.bases.position.any()


@pytest.mark.parametrize("delay", [0.1, 0.3, 0.45])
def test_late_odometry_is_moved_on_by_all_the_commands_since(delay):
    network = Rules()
    network.delays = lambda kind, *_: (delay * (kind == "odometry"),)
    rehearsal = Rehearsal(fleet(robot("a", [0, 0], [9, 0])), stepped=False, network=network)
    run_for(rehearsal, 6)
    estimator = rehearsal.pilots[0].estimator
    estimator.run_to(rehearsal.time)
    assert rehearsal.bases.velocity[0, 0] > 0.4
    assert math.dist(estimator.position, rehearsal.bases.position[0]) < 0.005
