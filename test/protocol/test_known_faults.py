"""Faults that the protocol does not survive yet. Each test asserts the right result.

A case marked `not_yet` must fail on an assertion, so mending its fault means removing the mark.
The unmarked cases beside them are the nearest that already work.
"""

import math
from dataclasses import replace
from random import Random

import numpy as np
import pytest
from checkout import ROOT
from rehearsals import Rules, commands_of, fleet, robot, run_for

from respalloc_core import load_scenario
from respalloc_core.models.interface import Command
from respalloc_core.sim.rehearsal import Rehearsal

NAV2 = ROOT / "config" / "fleets" / "nav2.yaml"
NAV2_TOUCH, TOUCH = 0.36, 0.3
FAR_APART = (0, 0, 0), (0, 50, 0)


def rehearse(scenario):
    network = Rules()
    return Rehearsal(scenario, stepped=False, network=network), network


def nav2(*poses):
    """The example fleet, with its robots at (x, y, yaw)."""
    scenario = load_scenario(NAV2)
    agents = (
        replace(agent, start=pose[:2], heading=pose[2])
        for agent, pose in zip(scenario.agents, poses, strict=True)
    )
    return rehearse(replace(scenario, agents=tuple(agents)))


def planners(rehearsal, *speeds, turn_rate=0.0):
    """For `run_for`: the planners of the first robots each ask for a forward speed."""

    def plan():
        for index, speed in enumerate(speeds):
            if index in rehearsal.pilots:
                twist = Command(np.array([speed, 0.0, 0.0]), turn_rate)
                rehearsal.pilots[index].on_twist(twist, rehearsal.time)

    return plan


def of_first(spoil):
    return lambda index, truth: truth if index else spoil(truth)


def shifted(x, y):
    return of_first(lambda o: o._replace(position=(o.position[0] + x, o.position[1] + y, 0.0)))


def facing(yaw):
    return 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2)


def travel(rehearsal, index, seconds, each):
    began = rehearsal.bases.position[index, 0]
    run_for(rehearsal, seconds, each)
    return rehearsal.bases.position[index, 0] - began


@pytest.mark.parametrize(
    ("yaw_noise", "position_noise", "claimed_speed"),
    [(0, 0, 0.0), (1e-4, 0, 0.0), (0, 1e-6, 0.0), (0, 1e-6, 0.3)],
)
def test_a_position_that_sticks_while_noise_goes_on(yaw_noise, position_noise, claimed_speed):
    rehearsal, network = nav2((0, 0, 0), (2.5, 0, math.pi))
    plan, random = planners(rehearsal, 0.3, 0), Random(0)
    run_for(rehearsal, 2, plan)
    x, y, z = rehearsal.bases.position[0].tolist()
    network.spoil = of_first(
        lambda truth: truth._replace(
            position=(random.gauss(x, position_noise), y, z),
            orientation=facing(random.gauss(0, yaw_noise)),
            linear=(claimed_speed, 0.0, 0.0),
        )
    )
    assert run_for(rehearsal, 12, plan) >= NAV2_TOUCH
    assert "odometry" in rehearsal.pilots[0].braking


@pytest.mark.parametrize(
    ("speed", "jump"), [(0.6, 0.21), (1.2, 0.33), (1.5, 0.39), (2, 0.49), (3, 0.69)]
)
def test_a_sideways_jump_of_twice_max_jump_or_more(speed, jump):
    for aside in (0.28, 0.2, 0.1, 0.0):
        parked = robot("b", [4 * speed + 1, aside], hold_still=True)
        agents = robot("a", [0, 0], driver="planner"), parked
        rehearsal, network = rehearse(fleet(*agents, max_speed=speed, max_accel=2 * speed))
        plan = planners(rehearsal, speed)
        run_for(rehearsal, 1.5, plan)
        network.spoil = shifted(0, -jump)
        assert run_for(rehearsal, 8, plan) >= TOUCH


@pytest.mark.parametrize("degrees", [20, 30, 45, 52, 90])
def test_a_jump_of_the_heading_alone(degrees):
    for turn, aside in [(sign * math.radians(degrees), y) for sign in (1, -1) for y in (0, 0.3)]:
        parked = robot("b", [4, aside], hold_still=True)
        agents = robot("a", [0, 0], [8, 0], model="unicycle"), parked
        rehearsal, network = rehearse(fleet(*agents, max_speed=1.2, max_accel=2.4))
        run_for(rehearsal, 1.5)
        network.spoil = of_first(
            lambda o, turn=turn: o._replace(
                orientation=facing(2 * math.atan2(*o.orientation[2:]) + turn)
            )
        )
        assert run_for(rehearsal, 10) >= TOUCH


@pytest.mark.parametrize("action", ["nothing", "restart", "resume"])
def test_a_robot_that_was_driven_on_frozen_odometry_stays_large(action):
    rehearsal, network = nav2((0, 0, 0), (1.1, -4, math.pi / 2))
    run_for(rehearsal, 1, planners(rehearsal, 0.3, 0))
    frozen = rehearsal.bases.odometry(0)[0]._replace(linear=(0.0, 0.0, 0.0))
    network.spoil = of_first(lambda truth: frozen._replace(stamp=truth.stamp))
    run_for(rehearsal, 7, planners(rehearsal, 0.3, 0))
    if action == "restart":
        rehearsal.start_pilot(0)
    elif action == "resume":
        rehearsal.coordinators[1].resume()
    assert run_for(rehearsal, 20, planners(rehearsal, 0, 0.3)) >= NAV2_TOUCH


def cut_off_in_the_way(*, restart_filter):
    """Robot b drives into a's way and falls silent, and then the coordinator restarts."""
    agents = robot("a", [-3, 0], driver="planner"), robot("b", [0, 3], [0, 0])
    rehearsal, network = rehearse(fleet(*agents))
    run_for(rehearsal, 12)
    network.lost = lambda kind, index, coordinator: index == 1 and coordinator
    run_for(rehearsal, 1)
    rehearsal.coordinators.clear()
    rehearsal.start_coordinator()
    if restart_filter:
        rehearsal.start_pilot(0)
    return rehearsal


@pytest.mark.parametrize("restart_filter", [False, True])
def test_a_cut_off_robot_outlasts_a_restart_of_everything(restart_filter):
    rehearsal = cut_off_in_the_way(restart_filter=restart_filter)
    assert run_for(rehearsal, 15, planners(rehearsal, 0.6)) >= TOUCH


def test_after_a_restart_the_others_go_round_a_dead_robot():
    rehearsal = cut_off_in_the_way(restart_filter=False)
    assert run_for(rehearsal, 30, planners(rehearsal, 0.6)) >= TOUCH
    assert rehearsal.bases.position[0, 0] > 1


@pytest.mark.parametrize(("restart", "phase"), [(False, 0), (True, 0), (True, 1)])
def test_a_coordinator_that_slept_through_a_takeover_does_not_rule_again(restart, phase):
    rehearsal, network = rehearse(fleet(robot("a", [-3, 0]), robot("b", [0, 2])))
    run_for(rehearsal, 4)
    rehearsal.start_coordinator()
    run_for(rehearsal, 1)
    sleeper = rehearsal.coordinators.pop(1)
    rehearsal.pilots[1].driver.set_goal(np.zeros(3))
    run_for(rehearsal, 12)
    network.lost = lambda kind, index, coordinator: index == 1 and coordinator
    run_for(rehearsal, 1)
    if restart:
        del rehearsal.pilots[0]
    run_for(rehearsal, 2)
    for _ in range(phase):
        rehearsal.step()
    rehearsal.coordinators = {1: sleeper, **rehearsal.coordinators}
    if restart:
        rehearsal.start_pilot(0)
    assert run_for(rehearsal, 12, planners(rehearsal, 0.6)) >= TOUCH


@pytest.mark.parametrize("model", ["unicycle", "holonomic"])
@pytest.mark.parametrize(
    ("speed", "turn_rate", "accel"),
    [(0.3, 1.0, 1.5), (1.0, 0.9, 1.0), (1.2, 1.0, 2.4), (2.0, 0.5, 2.0)],
)
def test_a_turning_base_keeps_to_its_braking_path_while_its_filter_is_paused(
    model, speed, turn_rate, accel
):
    """The rehearsal checks the curve against the room. This shows that there is one to check."""
    turning = robot("a", [0, 0], model=model, driver="planner", radius=0.2)
    scenario = fleet(turning, robot("b", [50, 0], [90, 0]), max_speed=speed, max_accel=accel)
    rehearsal, _ = rehearse(scenario)
    run_for(rehearsal, 5, planners(rehearsal, speed, turn_rate=turn_rate))
    del rehearsal.pilots[0]
    yaw = rehearsal.bases.yaw[0]
    run_for(rehearsal, 2)
    assert rehearsal.bases.yaw[0] - yaw > 0.4 * turn_rate
    assert rehearsal.watch.worst < 0


def test_a_base_goes_on_by_itself_after_its_emergency_stop():
    rehearsal, network = nav2(*FAR_APART)
    plan = planners(rehearsal, 0.3, 0.3)
    run_for(rehearsal, 2, plan)
    network.lost = lambda kind, index, _: kind == "command" and index == 0
    run_for(rehearsal, 5, plan)
    network.lost = lambda *_: False
    assert travel(rehearsal, 0, 20, plan) > 3


@pytest.mark.parametrize(
    ("jump", "seconds", "then_ended"),
    [(1.0, 0.01, False), (0.11, math.inf, False), (0.11, math.inf, True)],
    ids=["one outlier", "a correction", "then its filter ends"],
)
def test_one_robots_localisation_does_not_stop_another_far_away(jump, seconds, then_ended):
    rehearsal, network = nav2(*FAR_APART)
    plan = planners(rehearsal, 0, 0.3)
    run_for(rehearsal, 2, plan)
    until, shift = rehearsal.time + seconds, shifted(jump, 0)
    network.spoil = lambda index, truth: shift(index, truth) if truth.stamp < until else truth
    run_for(rehearsal, 2, plan)
    if then_ended:
        del rehearsal.pilots[0]
        run_for(rehearsal, 2, plan)
        rehearsal.coordinators[1].resume()
    assert travel(rehearsal, 1, 10, plan) > 2.8


def over_wifi(delay, loss):
    """With nobody near: the share of its speed that a robot keeps, and of unchanged commands."""
    (rehearsal, network), random = nav2(*FAR_APART), Random(0)

    def delays(kind, *_):
        if kind not in ("grant", "report"):
            return (0.0,)
        return () if random.random() < loss else (delay,)

    network.delays, plan = delays, planners(rehearsal, 0.3, 0)
    run_for(rehearsal, 4, plan)
    sent = commands_of(rehearsal)
    speed = travel(rehearsal, 0, 15, plan) / 15
    return speed / 0.3, np.mean([command.linear[0] == 0.3 for index, command in sent if index == 0])


@pytest.mark.parametrize(
    ("delay", "loss"),
    [(0, 0), (0.02, 0), (0, 0.05), (0.03, 0), (0.06, 0), (0.06, 0.1)],
)
def test_with_nobody_near_commands_pass_unchanged_over_wifi(delay, loss):
    assert over_wifi(delay, loss)[1] >= 0.99


@pytest.mark.parametrize(("delay", "loss"), [(0, 0.05), (0, 0.3), (0.11, 0)])
def test_with_nobody_near_a_robot_keeps_its_speed_over_wifi(delay, loss):
    assert over_wifi(delay, loss)[0] >= 0.95
