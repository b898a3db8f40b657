"""Odometry that is wrong, or only imperfect. Every rehearsal also checks the invariant."""

import math
from random import Random

import numpy as np
import pytest
from rehearsals import (
    FAR_APART,
    facing,
    fleet,
    frozen_at_rest,
    losing,
    nav2,
    of_first,
    planners,
    rehearse,
    robot,
    run_for,
    shifted,
    travel,
    twisted,
)

from respalloc_core import simulate
from respalloc_core.arrays import turned
from respalloc_core.models.interface import Command

TOUCH = 0.3


def stuck(rehearsal, noise, *, yaw_noise=0.0, speed=None):
    """The position stays, but for noise. So does the speed, if one is given."""
    (x, y, z), random = rehearsal.bases.position[0].tolist(), Random(0)
    return of_first(
        lambda truth: truth._replace(
            position=(x + random.uniform(-noise, noise), y, z),
            orientation=facing(random.gauss(0, yaw_noise)),
            linear=truth.linear if speed is None else (speed, 0.0, 0.0),
        )
    )


@pytest.mark.parametrize("speed", [0.0, 0.3, None], ids=["at rest", "frozen", "true speed"])
@pytest.mark.parametrize(("noise", "yaw_noise"), [(0, 0), (0, 1e-4), (1e-6, 0), (0.14, 0.003)])
def test_a_position_that_sticks_while_noise_goes_on(noise, yaw_noise, speed):
    rehearsal, network = nav2((0, 0, 0), (9, 0, math.pi))
    plan = planners(rehearsal, 0.3, 0)
    run_for(rehearsal, 2, plan)
    network.spoil = stuck(rehearsal, noise, yaw_noise=yaw_noise, speed=speed)
    assert travel(rehearsal, 0, 10, plan) < 1.4
    assert abs(travel(rehearsal, 0, 20, plan)) < 0.1
    assert "odometry" in rehearsal.pilots[0].braking


@pytest.mark.parametrize("stuck_at", [2.0, 2.2, 2.4, 2.6, 2.8, 3.0, 3.2])
def test_noise_on_a_stuck_position_is_no_evidence_for_the_travel_since(stuck_at):
    rehearsal, network = nav2((0, 0, 0), (9, 0, math.pi))
    plan = planners(rehearsal, 0.3, 0)
    run_for(rehearsal, stuck_at, plan)
    network.spoil = stuck(rehearsal, 0.0, speed=0.0)
    run_for(rehearsal, 1.5, plan)
    frozen = network.spoil
    network.spoil = lambda index, truth: shifted(0.14, 0)(index, frozen(index, truth))
    assert travel(rehearsal, 0, 6, plan) < 0.9


def test_a_stuck_robot_stops_short_of_a_wall():
    wall = {"type": "box", "center": [1.5, 0], "size": [0.2, 9]}
    rehearsal, network = rehearse(fleet(robot("a", [0, 0], driver="planner"), obstacles=[wall]))
    while rehearsal.bases.position[0, 0] < 0.7:
        run_for(rehearsal, 0.01, planners(rehearsal, 0.5))
    network.spoil, network.lost = frozen_at_rest(rehearsal), losing("grant")
    run_for(rehearsal, 5, planners(rehearsal, 0.5))
    assert 0.9 < rehearsal.bases.position[0, 0] < 1.2


def test_a_robot_does_not_spin_for_ever_on_a_frozen_heading():
    rehearsal, network = nav2(*FAR_APART)
    run_for(rehearsal, 1, planners(rehearsal, 0, turn_rate=1.0))
    network.spoil = frozen_at_rest(rehearsal)
    run_for(rehearsal, 15, planners(rehearsal, 0, turn_rate=1.0))
    assert rehearsal.bases.yaw[0] < 5
    assert "does not follow its commands" in rehearsal.pilots[0].braking


def test_a_robot_that_turns_on_frozen_odometry_is_covered_where_it_goes():
    agent = robot("a", [0, 0], model="unicycle", driver="planner")
    rehearsal, network = rehearse(fleet(agent, max_speed=1.5, max_accel=1.5, plant={"lag": 1e-3}))
    run_for(rehearsal, 1, planners(rehearsal, 0))
    network.spoil = frozen_at_rest(rehearsal)
    run_for(rehearsal, 0.8, planners(rehearsal, 0, turn_rate=2.0))
    run_for(rehearsal, 4, planners(rehearsal, 1.5))
    assert rehearsal.bases.position[0, 1] > 0.5


def test_a_base_that_slips_is_covered_on_frozen_odometry():
    rehearsal, network = nav2(*FAR_APART, position_error=0.0)
    network.command = lambda _, sent, time: Command(
        sent.linear, sent.turn_rate + 0.08 * (time > 2 and sent.linear[0] > 0.1)
    )
    run_for(rehearsal, 2, planners(rehearsal, 0.3))
    network.spoil = frozen_at_rest(rehearsal)
    run_for(rehearsal, 4, planners(rehearsal, 0.3))
    assert rehearsal.bases.position[0, 1] > 0.025


@pytest.mark.parametrize(
    ("speed", "jump"), [(0.6, 0.07), (0.6, 0.21), (1.2, 0.33), (1.5, 0.39), (2, 0.49), (3, 0.69)]
)
@pytest.mark.parametrize("aside", [0.28, 0.0])
def test_a_sideways_jump_of_any_size(speed, jump, aside):
    parked = robot("b", [4 * speed + 1, aside], hold_still=True)
    agents = robot("a", [0, 0], driver="planner"), parked
    rehearsal, network = rehearse(fleet(*agents, max_speed=speed, max_accel=2 * speed))
    plan = planners(rehearsal, speed)
    run_for(rehearsal, 1.5, plan)
    network.spoil = shifted(0, -jump)
    assert run_for(rehearsal, 8, plan) >= TOUCH
    assert ("jumped by" in rehearsal.pilots[0].braking) == (jump > 0.1) or speed > 1


@pytest.mark.parametrize("degrees", [-10, 18, -30, 45, -52, 90, 180])
@pytest.mark.parametrize("model", ["unicycle", "holonomic", "double_integrator"])
def test_a_jump_of_the_heading_alone(degrees, model):
    agents = robot("a", [0, 0], [8, 0], model=model), robot("b", [4, 0.1], hold_still=True)
    rehearsal, network = rehearse(fleet(*agents, max_speed=1.2, max_accel=2.4))
    run_for(rehearsal, 1.5)
    network.spoil = twisted(math.radians(degrees))
    assert run_for(rehearsal, 7) >= TOUCH
    stopped = abs(degrees) > 20 and model != "double_integrator"
    assert ("degrees" in rehearsal.pilots[0].braking) == stopped


def test_a_heading_that_drifts_off_widens_the_braking_path():
    agent = robot("a", [0, 0], model="unicycle", driver="planner")
    rehearsal, network = rehearse(fleet(agent, max_speed=1.2, max_accel=2.4))
    network.spoil = lambda index, truth: twisted(0.03 * truth.stamp)(index, truth)
    assert travel(rehearsal, 0, 10, planners(rehearsal, 1.2)) > 10


def test_the_others_keep_clear_of_both_places_after_a_jump():
    agents = robot("a", [0, 0]), robot("b", [-2, 2.02], [2, 2.02]), robot("c", [-2, 0.02], [2, 0])
    rehearsal, network = rehearse(fleet(*agents))
    rehearsal.coordinators[1].stop()
    run_for(rehearsal, 1)
    rehearsal.coordinators[1].resume()
    run_for(rehearsal, 0.5)
    network.spoil, least = shifted(0, 2), [math.inf] * 2

    def note():
        for k, place in enumerate(([0, 2, 0], [0, 0, 0])):
            least[k] = min(least[k], math.dist(rehearsal.bases.position[k + 1], place))

    run_for(rehearsal, 20, note)
    assert min(least) > TOUCH
    assert rehearsal.bases.position[1:, 0].min() > 1.8


@pytest.mark.parametrize("jump", [0.11, 0.29, 1.0])
@pytest.mark.parametrize("then_ended", [False, True])
def test_one_robots_localisation_never_stops_another_far_away(jump, then_ended):
    rehearsal, network = nav2(*FAR_APART)
    plan = planners(rehearsal, 0.3, 0.3)
    run_for(rehearsal, 2, plan)
    network.spoil, rehearsal.watch.excused[0] = shifted(0, jump), jump
    before = rehearsal.bases.position[:, 0]
    run_for(rehearsal, 2, plan)
    assert (rehearsal.bases.position[0, 0] - before[0] > 0.59) == (jump < 0.3)
    if then_ended:
        del rehearsal.pilots[0]
    assert travel(rehearsal, 1, 8, plan) + 0.6 == pytest.approx(3.0, abs=0.02)


def test_one_outlier_is_soon_forgotten():
    rehearsal, network = nav2(*FAR_APART)
    plan = planners(rehearsal, 0.3)
    run_for(rehearsal, 2, plan)
    network.spoil = lambda i, truth: shifted(1, 0)(i, truth) if truth.stamp < 2.04 else truth
    assert travel(rehearsal, 0, 5, plan) > 1.4


@pytest.mark.parametrize("model", ["unicycle", "holonomic", "double_integrator"])
def test_robots_keep_apart_by_their_error_and_never_stop_for_a_correction(model):
    agents = (
        robot(n, [x, 0], [-x, 0], model=model, heading=math.pi * (x > 0))
        for n, x in (("a", -2), ("b", 2))
    )
    rehearsal, network = rehearse(fleet(*agents, position_error=0.15))

    def wrong(index, truth):
        """Each second, both go from one extreme to the other."""
        y = 0.149 * (-1) ** (index + int(truth.stamp))
        return truth._replace(position=(truth.position[0], truth.position[1] + y, 0.0))

    network.spoil, reasons = wrong, set()
    run_for(rehearsal, 0.5)
    assert (
        run_for(rehearsal, 15, lambda: reasons.update(p.braking for p in rehearsal.pilots.values()))
        > TOUCH
    )
    assert reasons == {""}
    np.testing.assert_allclose(rehearsal.bases.position[:, :2], [[2, 0], [-2, 0]], atol=0.25)


def test_a_correction_does_not_turn_the_plane_between_two_robots():
    """Afterwards they seem to overlap, from another side."""
    agents = robot("a", [-2, 0], driver="planner"), robot("b", [0, 0], hold_still=True)
    rehearsal, network = rehearse(fleet(*agents, position_error=0.15))
    network.spoil, rounds = shifted(-0.14, 0), []
    run_for(rehearsal, 2.6, planners(rehearsal, 0.5))
    network.spoil = shifted(0.14, 0.05)
    run_for(rehearsal, 2, lambda: (planners(rehearsal, 0.5)(), rounds.extend(rehearsal.rounds)))
    assert min(result.step.rows.gap.min(initial=1) for result in rounds) < -0.15
    assert not any(result.overlaps for result in rounds)


@pytest.mark.parametrize(("own", "gap"), [(None, 0.4), (0.0, 0.2), (0.5, 0.7)])
def test_one_robot_may_declare_its_own_error(own, gap):
    agents = robot("a", [-3, 0], [3, 0], position_error=own), robot("b", [0, 0], hold_still=True)
    run = simulate(fleet(*agents, position_error=0.2, margin=0.1))
    assert run.summary["outcome"] == "arrived"
    assert gap + 0.1 < run.summary["min_gap"] < gap + 0.25


@pytest.mark.parametrize("model", ["unicycle", "holonomic"])
@pytest.mark.parametrize("degrees", [15, 30, 42])
def test_a_heading_that_slips_in_a_turn_on_the_spot(model, degrees):
    """The robot then drives along what it takes for the line of a wall."""
    bounds = {"min": [-9, -9], "max": [99, 0.32]}
    agent = robot("a", [0, 0], model=model, driver="planner")
    rehearsal, network = rehearse(fleet(agent, bounds=bounds, position_error=0.05))
    yaw = lambda: rehearsal.bases.yaw[0]  # noqa: E731
    error = lambda: -math.radians(degrees) * min(yaw() / (2 * math.tau), 1)  # noqa: E731
    network.spoil = lambda index, truth: twisted(error())(index, truth)
    while yaw() + error() < 2 * math.tau - 0.2:
        run_for(rehearsal, 0.01, planners(rehearsal, 0, turn_rate=2.0))
    rehearsal.watch.excused[0], sides = 0.1, []
    run_for(
        rehearsal,
        8,
        lambda: (planners(rehearsal, 0.5)(), sides.append(rehearsal.bases.position[0, 1])),
    )
    assert max(sides) < 0.32 - 0.15


@pytest.mark.parametrize("seed", range(3))
def test_corrections_do_not_close_a_door_that_is_wide_enough(seed):
    jambs = [{"type": "box", "center": [0, y], "size": [0.2, 3]} for y in (1.92, -1.92)]
    agent = robot("a", [-1.5, 0], [1.5, 0], model="unicycle", radius=0.18)
    rehearsal, network = rehearse(fleet(agent, obstacles=jambs, max_speed=0.5, position_error=0.1))

    def corrected(index, truth):
        random = Random(100 * seed + int(truth.stamp))
        size, angle = random.uniform(0, 0.095), random.uniform(0, math.tau)
        return shifted(size * math.cos(angle), size * math.sin(angle))(index, truth)

    network.spoil = corrected
    assert travel(rehearsal, 0, 15) > 2.5


def test_odometry_that_sticks_after_a_bend_is_not_taken_for_a_correction():
    rehearsal, network = nav2(*FAR_APART)
    run_for(rehearsal, 2.4, planners(rehearsal, 0.3))
    run_for(rehearsal, 1.05, planners(rehearsal, 0, turn_rate=1.5))
    run_for(rehearsal, 0.5, planners(rehearsal, 0))
    network.spoil = frozen_at_rest(rehearsal)
    run_for(rehearsal, 3, planners(rehearsal, 0.3))
    assert rehearsal.bases.position[0, 1] > 0.5


@pytest.mark.parametrize("degrees", [100, 140, 180])
def test_a_reversed_velocity_does_not_take_a_robot_into_a_wall(degrees):
    agent = robot("a", [0, 0], model="double_integrator", driver="planner")
    bounds = {"min": [-0.3, -0.3], "max": [0.6, 0.3]}
    rehearsal, network = rehearse(fleet(agent, bounds=bounds, max_speed=1.7, max_accel=5, rate=10))
    run_for(rehearsal, 0.5, planners(rehearsal, 0.2))
    network.spoil = lambda _, truth: truth._replace(
        linear=turned(np.array(truth.linear), math.radians(degrees)).tolist()
    )
    assert travel(rehearsal, 0, 10, planners(rehearsal, 0.2)) < 0.45


def test_a_gap_in_stuck_odometry_does_not_make_it_pass_for_a_held_base():
    """Its velocity was never seen to fall short, so it cannot vouch for a probe."""
    scenario = fleet(robot("a", [0, 0], [9, 0]), max_speed=2, max_accel=2, position_error=0.08)
    (rehearsal, network), random = rehearse(scenario), Random(0)
    run_for(rehearsal, 2)
    x, pilot = rehearsal.bases.position[0, 0], rehearsal.pilots.pop(0)
    network.spoil = of_first(lambda o: o._replace(position=(x + random.uniform(-0.02, 0.02), 0, 0)))
    run_for(rehearsal, 3)
    rehearsal.pilots[0] = pilot
    assert travel(rehearsal, 0, 15) < 0.1


@pytest.mark.parametrize("restarts", [False, True])
def test_a_coasting_base_is_not_kept_going_by_commands_to_stay_at_rest(restarts):
    """It takes accelerations, and its odometry freezes and claims rest while it slows."""
    scenario = fleet(
        robot("a", [0, 0], [30, 0], model="double_integrator"), max_speed=2, max_accel=3, rate=10
    )
    rehearsal, network = rehearse(scenario)
    run_for(rehearsal, 2)
    rehearsal.coordinators.clear()
    while rehearsal.bases.velocity[0, 0] > 0.2:
        rehearsal.step()
    network.spoil = frozen_at_rest(rehearsal)
    if restarts:
        rehearsal.start_pilot(0)
    assert travel(rehearsal, 0, 3) < 0.15
    assert rehearsal.bases.velocity[0, 0] < 0.02
