"""Real robots under a coordinator, while the mission and the fleet change."""

from concurrent.futures import Executor, Future

import numpy as np
import pytest
from buildings import CORRIDOR, TWO_WAYS, drawn
from rehearsals import CUT_OFF, losing, rehearse, run_for

from respalloc_core.models.interface import Command
from respalloc_core.scenario.reader import scenario_from_dict
from respalloc_core.traffic.control import Traffic

REAL = {"model": "holonomic", "radius": 0.2}


def start(picture, *more, **options):
    scenario = scenario_from_dict(drawn(picture, *(REAL | one for one in more), each=REAL, rate=10))
    rehearsal, network = rehearse(scenario, **options)
    return rehearsal, network, rehearsal.coordinators[1]


def reaches(rehearsal, goals, within, each=lambda: None):
    """`goals` is by index."""
    end = rehearsal.time + within
    while (
        np.linalg.norm(
            rehearsal.bases.position[list(goals), :2] - list(goals.values()), axis=1
        ).max()
        > 0.1
    ):
        assert rehearsal.time < end, rehearsal.bases.position
        run_for(rehearsal, 0.5, each)


class Slow(Executor):
    """Each job is worked out at once, and handed over some simulated time later."""

    def __init__(self, rehearsal, delay, error=None):
        self.rehearsal, self.delay, self.error, self.jobs = rehearsal, delay, error, []

    def submit(self, job):
        self.jobs.append((self.rehearsal.time + self.delay, Future(), job()))
        return self.jobs[-1][1]

    def tick(self):
        while self.jobs and self.jobs[0][0] <= self.rehearsal.time:
            _, future, answer = self.jobs.pop(0)
            future.set_exception(self.error) if self.error else future.set_result(answer)


def in_background(rehearsal, coordinator, delay, error=None):
    slow = Slow(rehearsal, delay, error)
    scenario = rehearsal.pilots[0].driver.scenario
    coordinator.leading.traffic = Traffic(scenario, coordinator.fleet, executor=slow)
    return slow


HEAD_ON = {"start": [11.5, 1.5], "goal": [0.5, 1.5]}


@pytest.mark.parametrize("delay", [0.3, 3.0])
def test_plans_that_come_late_still_work(delay):
    rehearsal, _, coordinator = start(CORRIDOR, HEAD_ON)
    slow = in_background(rehearsal, coordinator, delay)
    reaches(rehearsal, {0: [11.5, 0.5], 1: [11.5, 2.5], 2: [0.5, 1.5]}, 70, slow.tick)


def test_a_failed_plan_is_told_and_robots_find_their_own_ways():
    rehearsal, _, coordinator = start("a.####.A ........")
    slow = in_background(rehearsal, coordinator, 0.1, MemoryError("none left"))
    reaches(rehearsal, {0: [7.5, 1.5]}, 18, slow.tick)
    assert coordinator.traffic.failure == "MemoryError: none left"


def test_a_new_goal_is_planned_in_while_another_drives_on():
    rehearsal, _, coordinator = start("b.######.. .......... a.######.A")
    slow, speeds = in_background(rehearsal, coordinator, 0.3), []
    while rehearsal.bases.position[0, 0] < 3.5:
        run_for(rehearsal, 0.1, slow.tick)
    rehearsal.pilots[1].driver.set_goal(np.array([9.5, 2.5, 0.0]))
    run_for(rehearsal, 3, lambda: (slow.tick(), speeds.append(rehearsal.bases.velocity[0, 0])))
    assert min(speeds) > 0.9
    reaches(rehearsal, {0: [9.5, 0.5], 1: [9.5, 2.5]}, 20, slow.tick)


def test_a_robot_that_joins_waits_for_those_in_the_corridor():
    rehearsal, _, _ = start(CORRIDOR, HEAD_ON, guests=[2])
    run_for(rehearsal, 5)
    rehearsal.start_pilot(2)
    awaited = set()
    run_for(rehearsal, 6, lambda: awaited.add(getattr(rehearsal.pilots[2].grant, "awaited", "")))
    assert awaited & {"a", "b"}
    reaches(rehearsal, {0: [11.5, 0.5], 1: [11.5, 2.5], 2: [0.5, 1.5]}, 40)


@pytest.mark.parametrize("fault", ["dies", "is held"])
def test_the_others_go_round_a_robot_that_stops_in_a_passage(fault):
    trips = {"start": [2.5, 0.5], "goal": [9.5, 2.5]}, {"start": [0.5, 0.5], "goal": [9.5, 0.5]}
    rehearsal, network, _ = start(TWO_WAYS, *trips)
    while rehearsal.bases.position[0, 0] < 5:
        run_for(rehearsal, 0.1)
    if fault == "dies":
        network.lost = losing(*CUT_OFF)
    else:
        network.command = lambda robot, sent, time: sent if robot else Command(np.zeros(3))
    reaches(rehearsal, {1: [9.5, 0.5]}, 50)
    assert rehearsal.bases.position[0, 0] < 8
    network.lost, network.command = losing(), lambda robot, sent, time: sent
    reaches(rehearsal, {0: [9.5, 2.5], 1: [9.5, 0.5]}, 40)


def test_a_new_coordinator_takes_over_in_the_corridor():
    rehearsal, _, _ = start(CORRIDOR, HEAD_ON)
    run_for(rehearsal, 7)
    del rehearsal.coordinators[1]
    rehearsal.start_coordinator()
    reaches(rehearsal, {0: [11.5, 0.5], 1: [11.5, 2.5], 2: [0.5, 1.5]}, 50)


def test_a_new_goal_takes_the_place_of_the_stops():
    rehearsal, _, _ = start("......", {"start": [2.5, 0.5], "stops": [[3.5, 0.5], [0.5, 0.5]]})
    reaches(rehearsal, {0: [3.5, 0.5]}, 10)
    rehearsal.pilots[0].driver.set_goal(np.array([5.5, 0.5, 0.0]))
    run_for(rehearsal, 12)
    assert rehearsal.bases.position[0, 0] == pytest.approx(5.5, abs=0.1)


@pytest.mark.parametrize("aim", [[11.5, 1.5, 0], [5, -9, 0], [np.inf, 0, 0]])
def test_no_lead_can_make_robots_touch(aim):
    rehearsal, _, coordinator = start("...######... aB........bA ...######...")
    step = coordinator.traffic.step

    def mislead(now, seen):
        leads = step(now, seen)
        leads.aim[0], leads.aim[1], leads.beyond[:] = aim, (0.5, 1.5, 0), 100.0
        return leads

    coordinator.traffic.step = mislead
    assert 0.4 <= run_for(rehearsal, 12) < 2  # The rehearsal itself fails on a breach.
