"""Leases over a poor network, and what a base does when its filter stops."""

import math
from dataclasses import replace
from random import Random

import numpy as np
import pytest
from rehearsals import (
    FAR_APART,
    commands_of,
    fleet,
    losing,
    nav2,
    planners,
    rehearse,
    robot,
    run_for,
    travel,
)

from respalloc_core.models.interface import Command, Sighting
from respalloc_core.protocol.coordinator.mover_watch import MoverSighting
from respalloc_core.protocol.messages import Grant, Verdict


def over_wifi(network, delay, loss):
    random = Random(0)

    def delays(kind, *_):
        if kind not in ("grant", "report"):
            return (0.0,)
        return () if random.random() < loss else (delay,)

    network.delays = delays


@pytest.mark.parametrize(
    ("delay", "loss"), [(0, 0), (0.03, 0), (0.06, 0.1), (0.11, 0), (0, 0.3), (0.06, 0.3)]
)
def test_with_nobody_near_commands_pass_unchanged_over_wifi(delay, loss):
    rehearsal, network = nav2(*FAR_APART)
    over_wifi(network, delay, loss)

    def plan():
        twist = Command(
            np.array([0.25 + 0.05 * math.sin(rehearsal.time), 0, 0]),
            1.5 * math.sin(0.7 * rehearsal.time),
        )
        planned.append(twist)
        rehearsal.pilots[0].on_twist(twist, rehearsal.time)

    planned = []
    run_for(rehearsal, 4, plan)
    sent = commands_of(rehearsal)
    run_for(rehearsal, 30, plan)
    unchanged = set(map(id, planned))
    assert np.mean([id(command) in unchanged for index, command in sent if index == 0]) >= 0.99


@pytest.mark.parametrize("model", ["unicycle", "holonomic", "double_integrator"])
@pytest.mark.parametrize(("rate", "speed"), [(10, 0.3), (20, 3.0)])
def test_with_nobody_near_a_robot_keeps_its_speed_at_heavy_loss(model, rate, speed):
    agent = robot("a", [0, 0], model=model, driver="planner")
    rehearsal, network = rehearse(fleet(agent, rate=rate, max_speed=speed))
    over_wifi(network, 0.0, 0.3)
    run_for(rehearsal, 4, planners(rehearsal, speed))
    assert travel(rehearsal, 0, 30, planners(rehearsal, speed)) > 0.95 * 30 * speed


@pytest.mark.parametrize("rate", [5, 10, 20])
@pytest.mark.parametrize("delay", [0, 0.2])
def test_a_robot_that_never_hears_of_stop_fleet_is_braking_within_a_second(rate, delay):
    rehearsal, network = nav2(*FAR_APART, rate=rate)
    over_wifi(network, delay, 0.0)
    run_for(rehearsal, 4, planners(rehearsal, 0.3))
    rehearsal.coordinators[1].stop()
    network.delays = lambda kind, *_: () if kind == "grant" else (0.0,)
    sent = commands_of(rehearsal)
    run_for(rehearsal, 0.99, planners(rehearsal, 0.3))
    assert [command for index, command in sent if index == 0][-1].linear[0] < 0.29


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("model", ["holonomic", "unicycle"])
def test_rooms_stay_disjoint_however_late_the_messages(seed, model):
    starts = [
        [1.6 * math.cos(k * math.tau / 3), 1.6 * math.sin(k * math.tau / 3)] for k in range(3)
    ]
    agents = (
        robot(f"r{k}", p, [-x for x in p], model=model, heading=k * math.tau / 3 + 3)
        for k, p in enumerate(starts)
    )
    stiff = {"nominal": {"kp": 9, "kd": 5}, "max_speed": 1.5, "max_accel": 5}
    (rehearsal, network), random = rehearse(fleet(*agents, rate=10, **stiff)), Random(seed)

    def delays(kind, *_):
        if kind not in ("grant", "report"):
            return (0.0,)
        return [random.uniform(0, 0.45) for _ in range(random.randrange(3))]

    network.delays = delays
    assert run_for(rehearsal, 25) > 0.3
    np.testing.assert_allclose(rehearsal.bases.position[:, :2], np.negative(starts), atol=0.15)


@pytest.mark.parametrize("model", ["unicycle", "holonomic"])
@pytest.mark.parametrize(
    ("speed", "turn_rate", "accel"),
    [(0.3, 1.8, 1.5), (1.0, 0.9, 1.0), (1.2, 1.0, 2.4), (2.0, -0.5, 2.0)],
)
def test_a_turning_base_keeps_to_its_room_while_its_filter_is_paused(
    model, speed, turn_rate, accel
):
    turning = robot("a", [0, 0], model=model, driver="planner", radius=0.2)
    rehearsal, _ = rehearse(fleet(turning, max_speed=speed, max_accel=accel))
    plan = planners(rehearsal, speed, turn_rate=turn_rate)
    run_for(rehearsal, 4, plan)
    pilot, yaw = rehearsal.pilots.pop(0), rehearsal.bases.yaw[0]
    run_for(rehearsal, 2)
    assert (rehearsal.bases.yaw[0] - yaw) / turn_rate > 0.4
    rehearsal.pilots[0] = pilot
    run_for(rehearsal, 2, plan)
    assert pilot.braking == ""


@pytest.mark.parametrize("model", ["unicycle", "holonomic"])
def test_a_robot_beside_a_wall_turns_toward_it_only_as_far_as_it_could_run_on(model):
    agent = robot("a", [0, 0], model=model, driver="planner")
    limits = {"max_speed": 1.5, "max_accel": 4}
    rehearsal, _ = rehearse(fleet(agent, bounds={"min": [-9, -9], "max": [99, 0.4]}, **limits))
    run_for(rehearsal, 2, planners(rehearsal, 1.5))
    run_for(rehearsal, 2, planners(rehearsal, 1.5, turn_rate=2.0))
    assert rehearsal.watch.worst < 0


@pytest.mark.parametrize("pause", [0.3, 0.4, 0.45])
def test_a_late_braking_command_does_not_put_off_the_stop(pause):
    rehearsal, _network = rehearse(
        fleet(robot("a", [0, 0], driver="planner"), max_speed=2, max_accel=4)
    )
    run_for(rehearsal, 2, planners(rehearsal, 2))
    rehearsal.coordinators[1].stop()
    pilot = rehearsal.pilots[0]
    while not pilot.braking:
        planners(rehearsal, 2)()
        rehearsal.step()
    for _ in range(3):
        del rehearsal.pilots[0]
        run_for(rehearsal, pause)
        rehearsal.pilots[0] = pilot
        rehearsal.step()
    assert abs(rehearsal.bases.velocity).max() < 0.1


def test_a_base_may_lag_as_much_as_is_declared():
    agents = robot("a", [-3, 0], [3, 0]), robot("b", [3, 0], [-3, 0], model="unicycle", heading=3)
    limits, breaches = {"max_speed": 1.5, "max_accel": 4, "plant": {"lag": 0.4}}, []
    assert run_for(rehearse(fleet(*agents, base_lag=0.4, **limits))[0], 10) > 0.3
    run_for(rehearse(fleet(*agents, base_lag=0.05, **limits), on_breach=breaches.append)[0], 10)
    assert "could leave its" in breaches[0]


def test_a_lease_near_a_mover_ends_before_they_could_touch():
    person = {"name": "p", "max_speed": 3, "track": [[0, 0, 1.4], [99, 0, 1.4]]}
    rehearsal, network = rehearse(fleet(robot("a", [0, 0]), movers=[person]))
    run_for(rehearsal, 1)
    network.lost = losing("grant")
    assert rehearsal.pilots[0].braking == ""
    run_for(rehearsal, (1.4 - 0.15 - 0.25) / (3 + 0.6))
    assert rehearsal.pilots[0].braking == "it has no fresh grant"


@pytest.mark.parametrize(("apart", "moves"), [(0.5, True), (0.32, False)])
def test_robots_that_begin_within_their_errors_only_move_apart(apart, moves):
    """The true b is to a's left of where it seems, and that is the way that a wants to go."""
    agents = (
        robot("a", [0, 0], [0, 3]),
        robot("b", [apart - 0.19, 0.2] if moves else [0.3, 0.1], hold_still=True),
    )
    rehearsal, network = rehearse(fleet(*agents, position_error=0.15 if moves else 0.2))
    x, y, _ = rehearsal.bases.position[1].tolist()
    errors = np.array([[x - apart, y], [apart - x, -y]]) / 2

    def spoil(index, truth):
        return truth._replace(position=(*(truth.position[:2] + errors[index]), 0.0))

    network.spoil = spoil
    assert run_for(rehearsal, 12) >= math.hypot(x, y) - 1e-3
    assert (rehearsal.bases.position[0, 1] > 2.5) == moves
    assert moves or "may be touching b" in rehearsal.pilots[0].braking


def test_a_silent_mover_holds_only_the_robots_near_it():
    agents = robot("a", [0, 0], [9, 0]), robot("b", [0, 50], [9, 50])
    rehearsal, _ = rehearse(fleet(*agents, movers=[{"name": "p", "topic": "/p"}]))
    seen = Sighting(0.0, np.array([0.0, 3, 0]), np.zeros(3), 0.0, 0.0)
    rehearsal.coordinators[1].movers.see(MoverSighting(0, seen, 0.0, 0.0), 0.0)
    run_for(rehearsal, 2)
    assert [p.braking for p in rehearsal.pilots.values()] == [
        "the odometry of the mover p has stopped",
        "",
    ]


def test_an_old_report_does_not_undo_a_newer_one():
    rehearsal, network = rehearse(fleet(robot("a", [0, 0], [30, 0]), max_speed=3, max_accel=6))
    network.delays = lambda kind, *_: (0.0, 0.375) if kind == "report" else (0.0,)
    known = []
    run_for(rehearsal, 3, lambda: known.append(rehearsal.coordinators[1].roster["a"].position[0]))
    assert known == sorted(known)
    assert known[-1] > 6


def test_a_robot_that_changes_coordinator_gives_up_its_lease():
    """The older one is heard late, and never answers again."""
    rehearsal, _ = rehearse(fleet(robot("a", [0, 0], [9, 0])))
    older = rehearsal.coordinators.pop(1)
    rehearsal.start_coordinator()
    run_for(rehearsal, 2)
    pilot = rehearsal.pilots[0]
    rehearsal.coordinators.clear()
    pilot.on_grant(
        Grant(coordinator=older.identity, slot=1, answers=rehearsal.time), rehearsal.time
    )
    run_for(rehearsal, 0.1)
    assert rehearsal.bases.velocity[0, 0] < 0.59
    assert pilot.braking


def test_a_report_or_a_grant_without_a_room_still_counts():
    """Such as a program would send that knows only the fields for one slot."""
    rehearsal, _ = rehearse(fleet(robot("a", [-2, 0], [2, 0]), robot("b", [0, 0], hold_still=True)))
    coordinator = rehearsal.coordinators[1]
    receive = coordinator.receive
    bare = {"hull": np.zeros(0), "hull_radius": 0.0, "elsewhere": np.zeros(3), "doubt": np.zeros(0)}
    coordinator.receive = lambda r, now: receive(replace(r, **bare) if r.name == "b" else r, now)
    assert run_for(rehearsal, 12) > 0.3
    assert rehearsal.bases.position[0, 0] > 1.8

    rehearsal.coordinators.clear()
    rehearsal.watch.excused[0], pilot = math.inf, rehearsal.pilots[0]

    def push():
        grant = Grant(
            coordinator=1, slot=pilot.link.heard + 1, answers=rehearsal.time, duration=0.0
        )
        grant.verdict, grant.correction = Verdict.GO, np.array([1.0, 0, 0])
        pilot.on_grant(grant, rehearsal.time)

    assert travel(rehearsal, 0, 2, push) > 0.3
