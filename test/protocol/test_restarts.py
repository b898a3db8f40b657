"""What is known of a robot outlasts the processes that knew it."""

import math
from random import Random

import numpy as np
import pytest
from rehearsals import (
    CUT_OFF,
    FAR_APART,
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

from respalloc_core.protocol.coordinator.store import Store
from respalloc_core.protocol.messages import Verdict

TOUCH = 0.3


def restart(rehearsal, *robots, coordinator=True, store=None):
    if coordinator:
        rehearsal.coordinators.clear()
        rehearsal.start_coordinator(store)
    for index in robots:
        rehearsal.start_pilot(index)
    return rehearsal.coordinators[max(rehearsal.coordinators)]


ACTIONS = {
    "nothing": lambda rehearsal: None,
    "resume": lambda rehearsal: rehearsal.coordinators[1].resume(),
    "filter": lambda rehearsal: restart(rehearsal, 0, coordinator=False),
    "coordinator": restart,
    "everything": lambda rehearsal: restart(rehearsal, *range(len(rehearsal.bases.yaw))),
}


@pytest.mark.parametrize("action", ACTIONS)
@pytest.mark.parametrize("frozen_for", [1.5, 7])
def test_a_robot_that_was_driven_on_frozen_odometry_stays_large(action, frozen_for):
    rehearsal, network = nav2((0, 0, 0), (1.1, -3, math.pi / 2))
    run_for(rehearsal, 1, planners(rehearsal, 0.3, 0))
    network.spoil = frozen_at_rest(rehearsal)
    run_for(rehearsal, frozen_for, planners(rehearsal, 0.3, 0))
    ACTIONS[action](rehearsal)
    assert run_for(rehearsal, 14, planners(rehearsal, 0, 0.3)) >= 0.36


@pytest.mark.parametrize("action", ["filter", "everything"])
@pytest.mark.parametrize(
    "spoil", [shifted(0, 0.08), shifted(0.7, 0), twisted(1.0)], ids=["step", "jump", "heading"]
)
def test_a_restart_does_not_clear_a_jump(action, spoil):
    rehearsal, network = rehearse(fleet(robot("a", [0, 0], [9, 0]), robot("b", [0, 9])))
    run_for(rehearsal, 2)
    network.spoil = spoil
    run_for(rehearsal, 2)
    before = rehearsal.pilots[0].braking[:30]
    ACTIONS[action](rehearsal)
    run_for(rehearsal, 4)
    assert rehearsal.pilots[0].braking[:30] == before
    assert before or rehearsal.pilots[0].spread > 0.07


@pytest.mark.parametrize("restarts", [False, True], ids=["while it watched", "while it was down"])
def test_resume_fleet_accepts_a_jump(restarts):
    rehearsal, _network = rehearse(fleet(robot("a", [0, 0], [0, 9]), robot("b", [5, 0], [5, 9])))
    run_for(rehearsal, 2)
    rehearsal.bases.position[0, 0] -= 3
    rehearsal.watch.excused[0] = math.inf
    if restarts:
        rehearsal.start_pilot(0)
    run_for(rehearsal, 5)
    assert rehearsal.bases.velocity[:, 1].tolist() == pytest.approx([0, 0.6], abs=1e-6)
    assert rehearsal.pilots[0].braking.endswith("call resume_fleet")
    rehearsal.watch.excused[0] = 0.0
    assert rehearsal.coordinators[1].resume() == ["a"]
    run_for(rehearsal, 2)
    assert rehearsal.bases.velocity[0, 1] > 0.5


@pytest.mark.parametrize("ending", ["everything", "filters in good order"])
def test_robots_that_are_carried_back_need_no_extra_step(ending):
    rehearsal, _ = rehearse(fleet(robot("a", [-2, 0], [2, 0]), robot("b", [2, 0.1], [-2, 0])))
    starts = rehearsal.bases.position.copy()
    for lasts in (12, 4, 12):
        run_for(rehearsal, lasts)
        ends = rehearsal.bases.position.copy()
        if ending == "everything":
            rehearsal.coordinators.clear()
        else:
            for pilot in rehearsal.pilots.values():
                pilot.halt(rehearsal.time)
        rehearsal.pilots.clear()
        run_for(rehearsal, 3)
        rehearsal.bases.position, rehearsal.watch.excused[:] = starts.copy(), math.inf
        restart(rehearsal, 0, 1, coordinator=ending == "everything")
        run_for(rehearsal, 0.3)
        rehearsal.watch.excused[:] = 0.0
    np.testing.assert_allclose(ends[:, :2], [[2, 0], [-2, 0]], atol=0.1)


def cut_off_in_the_way(*, after=12.0, **options):
    """Robot b drives into a's way, and falls silent."""
    agents = robot("a", [-3, 0], driver="planner"), robot("b", [0, 3], [0, 0])
    rehearsal, network = rehearse(fleet(*agents), **options)
    run_for(rehearsal, after)
    network.lost = losing(*CUT_OFF, robot=1)
    return rehearsal


@pytest.mark.parametrize("filters", [(), (0,)], ids=["coordinator", "everything"])
@pytest.mark.parametrize(("after", "silent_for"), [(12, 2), (4.4, 0), (4.65, 0), (4.9, 0.3)])
def test_after_a_restart_the_others_go_round_a_dead_robot(filters, after, silent_for):
    rehearsal = cut_off_in_the_way(after=after)
    run_for(rehearsal, silent_for)
    restart(rehearsal, *filters)
    assert run_for(rehearsal, 25, planners(rehearsal, 0.6)) >= TOUCH
    assert rehearsal.bases.position[0, 0] > 1


@pytest.mark.parametrize("action", ["place", "remove"])
def test_without_a_memory_the_fleet_waits_for_an_operator(action):
    rehearsal = cut_off_in_the_way(remembers=False)
    coordinator, plan = restart(rehearsal), planners(rehearsal, 0.6)
    assert travel(rehearsal, 0, 6, plan) == 0
    assert rehearsal.pilots[0].braking.endswith("or removal of b")
    assert "still reporting" in coordinator.remove("a", rehearsal.time)
    if action == "place":
        assert coordinator.place("b", [0, 0], rehearsal.time) == ""
    else:
        rehearsal.bases.position[1, 1], rehearsal.watch.excused[1] = 9, math.inf
        assert coordinator.remove("b", rehearsal.time) == ""
    assert TOUCH < run_for(rehearsal, 12, plan) < (0.6 if action == "place" else 9.1)
    assert rehearsal.bases.position[0, 0] > 1


def test_an_operators_word_frees_a_stuck_robots_floor_and_outlasts_a_restart():
    rehearsal, network = nav2(*FAR_APART)
    run_for(rehearsal, 1, planners(rehearsal, 0.3))
    network.spoil = frozen_at_rest(rehearsal)
    coordinator = rehearsal.coordinators[1]
    run_for(rehearsal, 1, planners(rehearsal, 0.3))
    assert "is moving" in coordinator.place("tb1", [0, 0], rehearsal.time)
    run_for(rehearsal, 6, planners(rehearsal, 0.3))
    network.lost, truth = losing(*CUT_OFF), rehearsal.bases.position[0]
    run_for(rehearsal, 2)
    assert coordinator.place("tb1", truth[:2], rehearsal.time) == ""
    run_for(rehearsal, 0.2)
    (room,) = restart(rehearsal, 1).roster["tb1"].holding.rooms
    assert (room.points.tolist(), room.radius) == ([truth.tolist()], pytest.approx(0.355))


@pytest.mark.parametrize(
    ("name", "position", "refusal"),
    [("c", [0, 0], "no robot named 'c'"), ("b", [0], "2 finite"), ("b", [0, math.nan], "2 finite")],
)
def test_a_place_that_makes_no_sense_is_refused(name, position, refusal):
    rehearsal = cut_off_in_the_way(after=1)
    assert refusal in rehearsal.coordinators[1].place(name, position, rehearsal.time)


def test_starting_afresh_forgets_the_silent_and_believes_the_rest():
    rehearsal = cut_off_in_the_way()
    rehearsal.watch.excused[:] = math.inf
    rehearsal.bases.position += (0, 3, 0)
    plan = planners(rehearsal, 0.0)
    run_for(rehearsal, 2, plan)
    assert "jumped" in rehearsal.pilots[0].braking
    assert rehearsal.coordinators[1].forget(rehearsal.time) == ""
    run_for(rehearsal, 1, plan)
    assert rehearsal.pilots[0].braking == ""
    assert restart(rehearsal, 0).roster["b"].assumed


@pytest.mark.parametrize("shared", [True, False], ids=["one computer", "two"])
@pytest.mark.parametrize(("restarts", "phase"), [(False, 0), (True, 0), (True, 1)])
def test_a_coordinator_that_slept_through_a_takeover_does_not_rule_on_old_places(
    shared, restarts, phase
):
    rehearsal, network = rehearse(fleet(robot("a", [-3, 0]), robot("b", [0, 2])))
    run_for(rehearsal, 1)
    rehearsal.start_coordinator(None if shared else Store())
    run_for(rehearsal, 1)
    sleeper = rehearsal.coordinators.pop(1)
    rehearsal.pilots[1].driver.set_goal(np.zeros(3))
    run_for(rehearsal, 9)
    network.lost = losing(*CUT_OFF, robot=1)
    run_for(rehearsal, 1)
    if restarts:
        del rehearsal.pilots[0]
    run_for(rehearsal, 2)
    for _ in range(phase):
        rehearsal.step()
    rehearsal.coordinators = {1: sleeper, **rehearsal.coordinators}
    prompt = network.delays  # The robots hear from the newer one only later.
    network.delays = lambda kind, *to: [d + 0.5 * (to[1] == 2) for d in prompt(kind, *to)]
    if restarts:
        rehearsal.start_pilot(0)
    assert run_for(rehearsal, 14, planners(rehearsal, 0.6)) >= TOUCH
    assert (rehearsal.bases.position[0, 0] > 0) == shared


def test_a_coordinator_that_was_cut_off_through_a_takeover_steps_down():
    rehearsal, network = rehearse(fleet(robot("a", [-3, 0]), robot("b", [0, 2])))
    run_for(rehearsal, 1)
    rehearsal.start_coordinator(Store())
    network.lost = lambda kind, index, coordinator: coordinator == 1
    rehearsal.pilots[1].driver.set_goal(np.zeros(3))
    run_for(rehearsal, 9)
    assert [c.reign.ruling for c in rehearsal.coordinators.values()] == [False, True]


def test_two_coordinators_that_each_hear_half_of_a_fleet_never_both_grant():
    rehearsal, network = rehearse(fleet(robot("a", [-2, 0]), robot("b", [2, 0])))
    run_for(rehearsal, 1)
    rehearsal.start_coordinator()
    network.lost = lambda kind, index, coordinator: coordinator and (index + coordinator) % 2 == 0
    run_for(rehearsal, 6)
    for pilot in rehearsal.pilots.values():
        pilot.driver.set_goal(np.zeros(3))
    assert run_for(rehearsal, 20) > TOUCH
    assert abs(rehearsal.bases.position[:, 0]).min() < 1


def test_a_robot_that_is_driven_without_its_filter_is_avoided_where_it_is_seen():
    rehearsal, _ = rehearse(fleet(robot("a", [-2, 0.02]), robot("b", [0, 3])))
    run_for(rehearsal, 1)
    del rehearsal.pilots[1]
    run_for(rehearsal, 1)
    rehearsal.bases.position[1] = 0.0
    rehearsal.watch.excused[1] = math.inf
    rehearsal.pilots[0].driver.set_goal(np.array([2.0, 0, 0]))
    assert run_for(rehearsal, 15) > TOUCH
    assert rehearsal.bases.position[0, 0] > 1.8


@pytest.mark.parametrize("action", ["filter", "everything"])
def test_a_restart_does_not_make_a_stuck_position_pass_for_a_held_base(action):
    """Its velocity has been right all along, and would vouch for a probe."""
    scenario = fleet(robot("a", [0, 0], [9, 0]), max_speed=1, position_error=0.03)
    (rehearsal, network), random = rehearse(scenario), Random(0)
    run_for(rehearsal, 2)
    x = rehearsal.bases.position[0, 0]
    network.spoil = of_first(lambda o: o._replace(position=(x + random.uniform(-0.02, 0.02), 0, 0)))
    run_for(rehearsal, 0.4)
    ACTIONS[action](rehearsal)
    assert travel(rehearsal, 0, 20) < 0.5


@pytest.mark.parametrize("action", ["filter", "everything"])
def test_odometry_that_reboots_under_an_emergency_stop_is_a_jump(action):
    agents = robot("a", [0, 0], model="unicycle", driver="planner"), robot("b", [4.2, 0])
    rehearsal, network = rehearse(fleet(*agents, position_error=0.05))
    plan = planners(rehearsal, 0.4)
    run_for(rehearsal, 3.5, plan)
    network.lost = losing("command")
    run_for(rehearsal, 4, plan)
    del rehearsal.pilots[0]
    run_for(rehearsal, 2)
    network.spoil, network.lost = shifted(-rehearsal.bases.position[0, 0], 0), losing()
    ACTIONS[action](rehearsal)
    assert abs(travel(rehearsal, 0, 8, plan)) < 0.01
    assert "jumped by" in rehearsal.pilots[0].braking


@pytest.mark.parametrize("right", [True, False], ids=["held", "stuck"])
def test_an_operators_word_clears_a_doubt_only_if_the_odometry_agrees(right):
    rehearsal, network = nav2(*FAR_APART, position_error=0.05)
    run_for(rehearsal, 1, planners(rehearsal, 0.3))
    if right:
        network.lost = losing("command")
    else:
        network.spoil = frozen_at_rest(rehearsal)
    run_for(rehearsal, 5, planners(rehearsal, 0.3))
    run_for(rehearsal, 1, planners(rehearsal, 0))
    assert rehearsal.coordinators[1].place("tb1", rehearsal.bases.position[0], rehearsal.time) == ""
    run_for(rehearsal, 1, planners(rehearsal, 0))
    assert rehearsal.coordinators[1].resume() == []
    assert (rehearsal.pilots[0].spread < 0.01) == right


def test_reports_that_queued_up_while_a_coordinator_slept_do_not_keep_it_ruling():
    rehearsal, _ = rehearse(fleet(robot("a", [0, 0], [9, 0])))
    run_for(rehearsal, 1)
    sleeper, queued = rehearsal.coordinators[1], []
    receive, sleeper.receive = sleeper.receive, lambda report, now: queued.append(report)
    run_for(rehearsal, 0.1)
    receive(queued[-1], 60.0)
    assert sleeper.round(60.0, 60.0, lambda _: None).grants["a"].verdict == Verdict.WAIT


def test_a_new_filter_does_not_drive_on_a_lease_that_was_meant_for_the_last():
    rehearsal, network = nav2(*FAR_APART)
    plan = planners(rehearsal, 0.3)
    run_for(rehearsal, 1, plan)
    network.spoil = frozen_at_rest(rehearsal)
    network.delays = lambda kind, *_: (0.3 * (kind == "grant"),)
    run_for(rehearsal, 3, plan)
    rehearsal.start_pilot(0)
    run_for(rehearsal, 0.3, plan)
    assert not rehearsal.pilots[0].has_moved


def test_a_standby_waits_for_a_robot_that_it_heard_driving_under_another():
    rehearsal, network = rehearse(fleet(robot("a", [-3, 0]), robot("b", [0, 3], [0, -9])))
    run_for(rehearsal, 1)
    rehearsal.start_coordinator(Store())
    run_for(rehearsal, 1)
    network.lost = losing(*CUT_OFF, robot=1)
    del rehearsal.coordinators[1]
    rehearsal.start_pilot(0)
    run_for(rehearsal, 6)
    assert rehearsal.pilots[0].braking.endswith("or removal of b")


def test_a_coordinator_steps_down_as_soon_as_a_robot_turns_to_an_older_one():
    rehearsal, _ = rehearse(fleet(robot("a", [0, 0], [9, 0])), remembers=False)
    older, younger = rehearsal.coordinators.pop(1), rehearsal.start_coordinator()
    run_for(rehearsal, 1)
    assert younger.reign.ruling
    rehearsal.coordinators[1] = older
    while rehearsal.pilots[0].link.coordinator != 1:
        rehearsal.step()
    del rehearsal.coordinators[1]
    run_for(rehearsal, 0.1)
    assert not younger.reign.ruling
