"""Bases that do not do as they are told. Every rehearsal also checks the invariant."""

import math

import numpy as np
import pytest
from rehearsals import (
    FAR_APART,
    fleet,
    losing,
    nav2,
    planners,
    rehearse,
    robot,
    run_for,
    travel,
)

from respalloc_core.models.interface import Command


@pytest.mark.parametrize("model", ["unicycle", "holonomic", "double_integrator"])
@pytest.mark.parametrize("error", [0, 0.15])
@pytest.mark.parametrize(("seconds", "wall"), [(1, 50), (5, 50), (25, 50), (8, 1.5)])
def test_a_base_goes_on_by_itself_after_its_emergency_stop(model, error, seconds, wall):
    agent = robot("a", [0, 0], model=model, driver="planner")
    bounds = {"min": [-50, -50], "max": [wall, 50]}
    rehearsal, network = rehearse(fleet(agent, position_error=error, bounds=bounds))
    plan = planners(rehearsal, 0.3)
    run_for(rehearsal, 1.5, plan)
    network.lost = losing("command")
    run_for(rehearsal, seconds, plan)
    network.lost = losing()
    # With its reckoned place at the wall, it can only creep until that is ruled out.
    seconds, least = (10, 1.5) if wall > 9 else (14, 0.3)
    assert travel(rehearsal, 0, seconds, plan) > least


def test_a_base_with_a_dead_band_goes_on_after_its_emergency_stop():
    rehearsal, network = nav2(*FAR_APART)
    network.command = lambda _, sent, time: Command(sent.linear * (abs(sent.linear) > 0.08))
    network.lost, plan = losing("command"), planners(rehearsal, 0.3)
    run_for(rehearsal, 6, plan)
    network.lost = losing()
    assert travel(rehearsal, 0, 20, plan) > 2


@pytest.mark.parametrize("part", [0.3, 0.5, 0.9])
def test_a_base_that_a_monitor_slows_goes_on(part):
    rehearsal, network = nav2(*FAR_APART)
    network.command = lambda _, sent, time: Command(part * sent.linear, part * sent.turn_rate)
    assert travel(rehearsal, 0, 20, planners(rehearsal, 0.3)) > 0.6 * part * 0.3 * 20


@pytest.mark.parametrize("model", ["unicycle", "holonomic", "double_integrator"])
@pytest.mark.parametrize("blind", [False, True])
def test_a_base_that_misses_its_braking_commands_stays_in_its_room(model, blind):
    agent = robot("a", [0, 0], model=model, driver="planner")
    rehearsal, network = rehearse(fleet(agent, max_speed=2, max_accel=8))
    run_for(rehearsal, 2, planners(rehearsal, 2))
    network.lost = losing("command", *["odometry"] * blind)
    rehearsal.coordinators[1].stop()
    assert travel(rehearsal, 0, 4, planners(rehearsal, 2)) > 1


def test_a_robot_that_is_pushed_out_of_its_room_is_held_where_it_now_is():
    rehearsal, _ = rehearse(fleet(robot("a", [0, 0], hold_still=True), robot("b", [3, 0])))
    rehearsal.pilots[0].driver.set_goal(np.array([0.3, 0, 0]))
    run_for(rehearsal, 6)

    def push():
        rehearsal.bases.position[0, 1] += 0.005

    rehearsal.watch.excused[0] = math.inf
    rehearsal.coordinators[1].stop()
    run_for(rehearsal, 6, push)
    run_for(rehearsal, 0.5)
    rehearsal.watch.excused[0] = 0.0
    run_for(rehearsal, 1)
    assert rehearsal.bases.position[0, 1] > 1


def test_no_acceleration_is_sent_that_would_overspeed_a_base_which_keeps_it():
    agent = robot("a", [0, 0], [30, 0], model="double_integrator")
    rehearsal, network = rehearse(fleet(agent, rate=10, max_speed=1.5, max_accel=4))
    kept = []

    def note(_, sent, time):
        kept.append(rehearsal.bases.velocity[0, 0] + 0.2 * sent.linear[0])
        return sent

    network.command = note
    run_for(rehearsal, 3)
    assert 1.45 < max(kept) < 1.55
