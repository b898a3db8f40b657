"""The protocol without ROS: seeded fault schedules, and the rules one by one."""

import copy
import math
from dataclasses import replace

import faults
import numpy as np
import pytest
import safeguards
from checkout import ROOT
from rehearsals import Rules, commands_of, fleet, robot, run_for

from respalloc_core import InputError, load_scenario, simulate
from respalloc_core.models.interface import Command
from respalloc_core.preflight import preflight
from respalloc_core.protocol.messages import Verdict
from respalloc_core.scenario.sizing import make_fleet
from respalloc_core.sim.rehearsal import Rehearsal


@pytest.mark.parametrize("first", range(0, 120, 20))
def test_fault_schedules_end_in_arrival_without_contact(first):
    for seed in range(first, first + 20):
        outcome = faults.run_case(seed)
        assert (outcome.breaches[:1], outcome.least_gap >= 0) == ([], True), f"seed {seed}"
        assert outcome.arrived, f"seed {seed}"


def test_nobody_waits_on_for_a_robot_with_no_plan_that_has_turned_away():
    assert faults.run_case(300693).arrived


@pytest.mark.parametrize("hard_stops", [False, True])
def test_a_dense_ideal_crowd_needs_no_margin_under_loss(hard_stops):
    scenario = replace(load_scenario("circle:12"), rate=10.0, hard_stops=hard_stops)
    random, network = np.random.default_rng(1), Rules()
    network.lost = lambda *_: random.random() < 0.12
    rehearsal, least = Rehearsal(scenario, stepped=True, network=network), math.inf
    pairs = np.column_stack(np.triu_indices(12, 1))
    for _ in range(250):
        before = rehearsal.bases.position, rehearsal.bases.velocity
        distances = faults.pair_distances(pairs, *before, rehearsal.step(), 0.1, np.ones(66))
        least = min(least, distances.min())
    assert 0.3 <= least < 0.4


@pytest.mark.parametrize("model", ["double_integrator", "holonomic", "unicycle"])
@pytest.mark.parametrize(("speed", "accel"), [(0.25, 2.5), (1.0, 1.0), (3.0, 5.0)])
def test_the_default_margin_covers_a_lag_of_a_tenth_of_a_second(model, speed, accel):
    reach, agents = 1.5 + speed, []
    for k in range(4):
        start = [reach * math.cos(k * math.tau / 4), reach * math.sin(k * math.tau / 4)]
        agents.append(robot(f"r{k}", start, [-x for x in start], model=model, heading=k + 2))
    run = simulate(fleet(*agents, max_speed=speed, max_accel=accel, rate=10, duration=90))
    assert run.summary["outcome"] == "arrived"
    assert run.summary["min_gap"] > 0.02


def test_real_robots_default_to_hard_stops_and_a_margin():
    scenario = fleet(robot("a", [0, 0], model="unicycle", radius=0.2))
    real, ideal = make_fleet(scenario, real=True), make_fleet(scenario, real=False)
    assert (real.hard_stops, ideal.hard_stops, ideal.margin) == (True, False, 0)
    assert real.radius.tolist() == pytest.approx([0.2])
    assert real.margin == pytest.approx(0.05 + 0.2 * 0.6)
    assert make_fleet(replace(scenario, margin=0.0, hard_stops=False), real=True).margin == 0


@pytest.mark.parametrize(
    ("keys", "twist"),
    [
        ({"model": "unicycle"}, Command(np.array([0.3, 0, 0]), 0.7)),
        ({"model": "unicycle"}, Command(np.array([-0.2, 0, 0]), 0.0)),
        ({"model": "unicycle"}, Command(np.zeros(3), -1.5)),
        ({"heading": 1.0}, Command(np.array([0.3, -0.1, 0]), 0.4)),
        (
            {"command_frame": "world", "origin": {"position": [2, 1], "yaw": 2}},
            Command(np.array([0.1, 0.3, 0])),
        ),
    ],
)
def test_without_a_conflict_the_planners_command_passes_unchanged(keys, twist):
    rehearsal = Rehearsal(fleet(robot("a", [0, 0], **keys)), stepped=False)
    pilot, sent = rehearsal.pilots[0], commands_of(rehearsal)
    run_for(rehearsal, 3, lambda: pilot.on_twist(twist, rehearsal.time))
    assert all(command is twist for _, command in sent[-30:])

    run_for(rehearsal, 1)
    assert (sent[-1][1].linear.tolist(), sent[-1][1].turn_rate) == ([0, 0, 0], 0)
    assert "stale" in pilot.braking


def test_a_unicycle_keeps_its_speed_and_turn_limits():
    agents = (
        robot(n, [x, 0], [-x, 0], model="unicycle", max_turn_rate=1)
        for n, x in zip("ab", (-3, 3), strict=True)
    )
    rehearsal = Rehearsal(fleet(*agents), stepped=False)
    sent = commands_of(rehearsal)
    assert run_for(rehearsal, 25) > 0.3
    assert max(abs(command.turn_rate) for _, command in sent) == pytest.approx(1)
    assert 0.599 < max(abs(command.linear[0]) for _, command in sent) <= 0.6
    assert not any(command.linear[1] for _, command in sent)
    np.testing.assert_allclose(rehearsal.bases.position[:, :2], [[3, 0], [-3, 0]], atol=0.1)


@pytest.mark.parametrize("lag", [0, 0.1], ids=["ideal", "real"])
@pytest.mark.parametrize("hold_still", [False, True])
def test_a_robot_that_holds_still_is_never_moved_aside(lag, hold_still):
    kind = {"model": "double_integrator"}
    parked = robot("parked", [0, 0], hold_still=hold_still, **kind)
    run = simulate(fleet(parked, robot("passer", [-2, 0.01], [2, 0], **kind), plant={"lag": lag}))
    assert run.summary["outcome"] == "arrived"
    assert (abs(run.position[:, 0]).max() == 0) == hold_still


def test_old_repeated_and_foreign_grants_move_nothing():
    rehearsal = Rehearsal(fleet(robot("a", [0, 0], [9, 0])), stepped=False)
    pilot, sent = rehearsal.pilots[0], commands_of(rehearsal)
    run_for(rehearsal, 1)
    used = copy.copy(pilot.grant)
    assert used.verdict == Verdict.GO
    rehearsal.coordinators.clear()
    run_for(rehearsal, 0.1)

    def offer():
        now = rehearsal.time
        pilot.on_grant(replace(used, answers=now), now)
        pilot.on_grant(replace(used, answers=now, slot=used.slot - 1), now)
        pilot.on_grant(replace(used, slot=used.slot + 1, answers=now - 1), now)
        pilot.on_grant(replace(used, answers=now, slot=used.slot + 1, coordinator=99), now)

    run_for(rehearsal, 1.1, offer)
    assert pilot.link.ignored > 100
    assert pilot.link.has_rival(rehearsal.time)
    assert (pilot.braking, sent[-1][1].linear[0]) == ("it has no fresh grant", 0)


@pytest.mark.parametrize(
    "spoil",
    [
        {"normals": np.array([1.0, 0, 0]), "levels": np.array([math.nan])},
        {"normals": np.array([1.0, 0]), "levels": np.array([0.0])},
        {"correction": np.array([math.nan, 0, 0])},
    ],
)
def test_a_grant_that_cannot_be_solved_is_counted_and_brakes(spoil):
    rehearsal = Rehearsal(fleet(robot("a", [0, 0], [9, 0])), stepped=False)
    pilot, sent = rehearsal.pilots[0], commands_of(rehearsal)
    run_for(rehearsal, 1)
    pilot.on_grant(replace(pilot.grant, slot=pilot.grant.slot + 1, **spoil), rehearsal.time)
    assert (pilot.failures, pilot.fault) == (1, "its QP failed")
    rehearsal.coordinators.clear()
    run_for(rehearsal, 0.05)
    assert 0 < sent[-1][1].linear[0] < 0.6


def test_a_listed_robot_without_odometry_is_taken_to_stand_at_its_start():
    network = Rules()
    network.lost = lambda kind, robot, _: robot == 1 and kind in ("odometry", "sighting")
    rehearsal = Rehearsal(
        fleet(robot("a", [-1, 0], [1, 0]), robot("b", [0, 0])), stepped=False, network=network
    )
    assert run_for(rehearsal, 15) > 0.3
    assert math.dist(rehearsal.bases.position[0], (1, 0, 0)) < 0.1


@pytest.mark.parametrize("name", ["nav2", "mavros"])
def test_the_worked_fleet_files_keep_two_planners_apart(name):
    scenario = load_scenario(ROOT / "config" / "fleets" / f"{name}.yaml")
    axes, agents = scenario.axes, []
    for agent, x, heading in zip(scenario.agents, (0.0, 4.0), (0.0, math.pi), strict=True):
        agents.append(replace(agent, start=(x, 0.0, 1.0)[:axes], heading=heading))
    rehearsal = Rehearsal(replace(scenario, agents=tuple(agents)), stepped=False)

    def plan():
        for pilot, sign in zip(rehearsal.pilots.values(), (1, 1 if axes == 2 else -1), strict=True):
            pilot.on_twist(Command(np.array([0.3 * sign, 0, 0])), rehearsal.time)

    touch = 2 * agents[0].radius
    assert touch < run_for(rehearsal, 10, plan) < touch + 1.5


@pytest.mark.parametrize(
    ("topics", "complaint"),
    [
        ({"odom": "/odom"}, r"agents\[1\].topics.odom: /odom belongs to 'a'"),
        ({"cmd_vel_nominal": "cmd_vel"}, "would bypass the filter"),
    ],
)
def test_crossed_topics_are_refused(topics, complaint):
    scenario = fleet(robot("a", [0, 0], topics=topics), robot("b", [2, 0], topics=topics))
    with pytest.raises(InputError, match=complaint):
        preflight(scenario, simulated=False)


@pytest.mark.parametrize(
    ("model", "rate", "top_speed", "duration"),
    [
        ("ideal", 10, 1.0, 30),
        ("ideal", 10, 4.0, 30),
        ("ideal", 50, 2.5, 30),
        ("holonomic", 10, 1.0, 30),
        ("holonomic", 10, 4.0, 80),
        ("unicycle", 10, 1.0, 30),
        ("unicycle", 20, 2.5, 45),
        ("double_integrator", 10, 1.0, 80),
    ],
)
def test_a_robot_gets_round_a_person_who_stands_in_its_way(model, rate, top_speed, duration):
    """The person might step toward it at any moment, so a real robot is slow."""
    person = {"name": "p", "max_speed": top_speed, "track": [[0, 0, 0], [99, 0, 0]]}
    kind, lag = ("double_integrator", 0) if model == "ideal" else (model, 0.1)
    walker = robot("a", [-1.5, 0], [1.5, 0], model=kind)
    run = simulate(fleet(walker, rate=rate, movers=[person], plant={"lag": lag}, duration=duration))
    assert run.summary["outcome"] == "arrived"


@pytest.mark.parametrize("name", safeguards.safeguards())
def test_the_switch_for_each_safeguard_still_fits_the_code(name):
    file, text, *_ = safeguards.safeguards()[name]
    assert (ROOT / "respalloc_core" / file).read_text("utf-8").count(text) == 1


@pytest.mark.parametrize(("barrier", "swerves"), [("hocbf", True), ("none", False)])
@pytest.mark.parametrize("model", ["holonomic", "unicycle"])
def test_real_robots_run_under_the_other_barriers_too(barrier, swerves, model):
    agents = robot("a", [-2, 0], [2, 0], model=model), robot("b", [2, 0.1], [-2, 0.1])
    run = simulate(fleet(*agents, method={"barrier": barrier}))
    assert run.summary["arrived"] == 1
    assert (run.summary["min_gap"] > 0) == swerves


@pytest.mark.parametrize("model", ["holonomic", "double_integrator"])
def test_a_sluggish_drone_gets_round_one_that_hovers_in_its_way(model):
    agents = robot("a", [1.2, 0, 0], [-1.4, 0, 0], model=model), robot("b", [0, 0, 0], model=model)
    limits = {"rate": 10, "max_accel": 0.7, "nominal": {"kp": 4, "kd": 4}, "goal_tolerance": 0.2}
    run = simulate(
        fleet(*agents, plant={"noise": 0.02}, position_error=0.15, duration=20, **limits)
    )
    assert run.summary["outcome"] == "arrived"
