"""How quick real robots are among each other, and how that is counted."""

from dataclasses import replace

import numpy as np
import pytest
from rehearsals import commands_of, fleet, planners, robot, run_for

from respalloc_core import load_scenario, simulate
from respalloc_core.method import Method
from respalloc_core.protocol.coordinator.tally import Ledger, Tallier
from respalloc_core.protocol.robot.twist_drive import TwistDrive
from respalloc_core.sim.rehearsal import Network, Rehearsal


def test_a_crowd_of_unicycles_takes_little_longer_than_with_no_filter():
    crowd = load_scenario("unicycles:20:1")
    ours, free = (simulate(replace(crowd, method=Method(barrier=b))) for b in ("braking", "none"))
    assert (ours.summary["outcome"], ours.summary["solver_failures"]) == ("arrived", 0)
    assert ours.summary["mission_time"] < 1.25 * free.summary["duration"]


@pytest.mark.parametrize("model", ["unicycle", "holonomic"])
def test_a_pair_passes_at_speed_and_is_shown_to_yield(model):
    trips = {"a": ([-5, 0], [5, 0], 0.0), "b": ([0, -5], [0, 5], 1.57)}
    agents = (robot(n, s, g, model=model, heading=h) for n, (s, g, h) in trips.items())
    run = simulate(fleet(*agents, rate=10, max_speed=1))
    crossing = (run.time > 2) & (run.time < 8)
    assert np.linalg.norm(run.velocity[crossing], axis=2).min() > 0.5
    assert run.time[run.yields[0, 0]] < 3, "seconds before any row would bind"


def test_a_robot_with_weak_brakes_does_not_lengthen_the_paths_of_others():
    def hulls_and_speeds(max_accel):
        ahead, behind = (robot(name, [x, 0], [x + 40, 0]) for name, x in (("a", 1.6), ("b", 0)))
        slow = robot("slow", [0, 30], [40, 30], max_accel=max_accel)
        rehearsal = Rehearsal(fleet(ahead, behind, slow, rate=10, max_speed=1), stepped=False)
        run_for(rehearsal, 8)
        reports = (member.latest for member in rehearsal.coordinators[1].roster)
        lengths = [np.ptp(report.hull.reshape(-1, 3)[:, 0]) for report in reports]
        return lengths, rehearsal.bases.position[:2]

    (usual, places), (mixed, places_beside_weak) = hulls_and_speeds(2), hulls_and_speeds(0.25)
    assert mixed[:2] == pytest.approx(usual[:2], abs=0.02)
    assert mixed[2] > 4 * usual[2]
    np.testing.assert_allclose(places_beside_weak, places, atol=0.05)


def test_drones_that_start_one_above_another_over_the_origin_swap():
    run = simulate(
        fleet(robot("a", [0, 0, 1], [0, 0, 3]), robot("b", [0, 0, 3], [0, 0, 1]), rate=10)
    )
    assert run.summary["outcome"] == "arrived"


@pytest.mark.parametrize("model", ["unicycle", "holonomic"])
def test_faces_out_of_reach_change_no_command(model, monkeypatch):
    def drive():
        wall = {"type": "box", "center": [5, 0], "size": [0.2, 9]}
        walker = robot("a", [0, 0], model=model, heading=0.3, max_speed=1.5)
        rehearsal = Rehearsal(fleet(walker, rate=10, obstacles=[wall]), stepped=False)
        sent = commands_of(rehearsal)
        run_for(rehearsal, 6, planners(rehearsal, 1.5, turn_rate=-0.1))
        return [(*command.linear, command.turn_rate) for _, command in sent]

    fewer = drive()
    monkeypatch.setattr(TwistDrive, "longest_tip", lambda *_: np.inf)
    np.testing.assert_allclose(fewer, drive(), atol=1e-6)


class Slow(Network):
    def __init__(self, delay):
        self.delay = delay

    def delays(self, kind, robot, coordinator, time):
        return (self.delay * (kind == "grant" and robot == 0),)


@pytest.mark.parametrize(
    ("delay", "sleeps", "share"), [(0, 0, 1), (0.1, 0, 1), (0.2, 0, 0.5), (0, 0.5, 0.94)]
)
def test_a_period_is_on_time_if_its_grant_answers_one_of_the_last_two_reports(delay, sleeps, share):
    agents = robot("a", [0, 0], [9, 0]), robot("b", [0, 9], [9, 9])
    rehearsal = Rehearsal(fleet(*agents, rate=10), stepped=False, network=Slow(delay))
    ledger, tallier = Ledger(), Tallier(1)
    assert ledger.punctuality() == {}

    def count():
        for result in rehearsal.rounds:
            ledger.add(tallier.add(result, rehearsal.time))

    run_for(rehearsal, 3, count)
    sleeper = rehearsal.pilots.pop(0)
    run_for(rehearsal, sleeps, count)
    rehearsal.pilots[0] = sleeper
    run_for(rehearsal, 3 - sleeps, count)
    assert ledger.punctuality()["grants_on_time"] == pytest.approx(share, abs=0.04 * (share < 1))


@pytest.mark.parametrize(("planned", "hurries"), [(False, True), (True, False)])
def test_an_ideal_robot_makes_up_for_lost_time_unless_a_planner_drives_it(planned, hurries):
    kind = {"model": "double_integrator", "max_speed": 5, "max_accel": 5}
    agents = robot("a", [0, 0], [4, 0], **kind), robot("b", [0.5, 0.01], priority=1000, **kind)
    rehearsal = Rehearsal(fleet(*agents, plant={}), stepped=True)
    plan, extra = planners(rehearsal, *[1.0] * planned), []

    def each():
        plan()
        if rehearsal.bases.position[0, 0] > 1.5:
            extra.append(rehearsal.pilots[0].grant.correction[0])

    run_for(rehearsal, 6, each)
    assert (max(extra) > 0.01) == hurries


@pytest.mark.parametrize("model", ["unicycle", "holonomic"])
def test_on_open_floor_a_robot_passes_a_person_too_widely_to_be_slowed(model):
    person = {"name": "p", "track": [[0, 0, 0], [99, 0, 0]]}
    walker = robot("a", [-4, 0], [4, 0], model=model)
    run = simulate(fleet(walker, rate=10, movers=[person], duration=22))
    assert (run.summary["outcome"], len(run.yields)) == ("arrived", 0)


@pytest.mark.parametrize("model", ["unicycle", "holonomic"])
def test_a_parked_robot_is_sent_exactly_zero_and_still_makes_way(model):
    walls = [{"type": "box", "center": [0, y], "size": [3, 0.2]} for y in (-0.65, 0.65)]
    parked, passer = robot("a", [-1, 0], [0, 0], model=model), robot("b", [-9, 0], [9, 0])
    rehearsal = Rehearsal(fleet(parked, passer, obstacles=walls, rate=10), stepped=False)
    rehearsal.pilots[1].driver.set_goal(np.array([-9.0, 0.0]))
    run_for(rehearsal, 20)
    sent = commands_of(rehearsal)
    run_for(rehearsal, 1)
    assert {(*command.linear, command.turn_rate) for _, command in sent} == {(0, 0, 0, 0)}
    rehearsal.pilots[1].driver.set_goal(np.array([9.0, 0.0]))
    run_for(rehearsal, 70)
    np.testing.assert_allclose(rehearsal.bases.position[:, :2], [[0, 0], [9, 0]], atol=0.1)
