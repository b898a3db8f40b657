"""A quick share of benchmarks/stress.py: everyone arrives, and nothing touches."""

from dataclasses import replace

import numpy as np
import pytest
import stress

from respalloc_core.models.agent import Agent
from respalloc_core.scenario.builtin import builtin_scenario
from respalloc_core.scenario.definition import Gains, Scenario
from respalloc_core.sim.simulator import run_scenario
from respalloc_core.world.shapes import Mover

each_allocation = pytest.mark.parametrize("allocation", stress.ALLOCATIONS)


@each_allocation
@pytest.mark.parametrize(("rate", "robots"), [(20.0, False), (10.0, True)])
@pytest.mark.parametrize(
    ("family", "size"),
    [
        ("head_on", 2),
        ("vertical_swap", 2),
        ("circle", 4),
        ("circle", 20),
        ("sphere", 30),
        ("line", 10),
        ("grid", 36),
        ("tight_grid", 25),
        ("walled", 9),
        ("door", 8),
    ],
)
def test_a_crowd_that_tends_to_jam_arrives(family, size, rate, robots, allocation):
    summary = stress.outcome(stress.jam(family, size, rate, robots=robots), allocation)
    assert stress.passed(summary), summary


@each_allocation
@pytest.mark.parametrize("seed", range(10))
def test_a_random_crowd_arrives(seed, allocation):
    summary = stress.outcome(stress.crowd(seed), allocation)
    assert stress.passed(summary), summary


@each_allocation
def test_the_papers_crowd_arrives_soon_and_at_little_cost(allocation):
    summary = stress.outcome(builtin_scenario("paper"), allocation)
    assert stress.passed(summary), summary
    assert summary["mission_time"] <= 8.0
    assert summary["deviation_cost"] <= 700


@each_allocation
@pytest.mark.parametrize("offset", np.linspace(-0.15, 0.15, 7))
def test_a_slow_robot_gets_round_a_parked_one(offset, allocation):
    """Near head-on, the sidestep and the swirl can cancel."""
    slow = {"max_speed": 0.33, "max_accel": 0.65}
    agents = (
        Agent(name="parked", start=(0.0, 0.0), goal=(0.0, 0.0), **slow),
        Agent(name="passing", start=(-0.7, offset), goal=(2.0, 0.03), **slow),
    )
    scenario = Scenario(
        agents=agents, margin=0.23, hard_stops=True, rate=10.0, nominal=Gains(kp=4.0, kd=4.0)
    )
    summary = stress.outcome(scenario, allocation)
    assert stress.passed(summary), summary


def test_agents_cross_a_stream_of_people_untouched():
    summary = run_scenario(replace(builtin_scenario("crossing"), rate=20.0)).summary
    assert stress.passed(summary), summary


def test_a_run_repeats_exactly():
    first, second = (run_scenario(stress.jam("grid", 16, 10.0)) for _ in range(2))
    np.testing.assert_array_equal(first.acceleration, second.acceleration)
    np.testing.assert_array_equal(first.yields, second.yields)


def test_an_agent_passes_behind_people_who_walk_abreast_and_outrun_it():
    robot = Agent(name="a", start=(0.0, -4.0), goal=(0.0, 4.0), max_speed=1.5, max_accel=2.0)
    people = tuple(
        Mover(name=str(y), track=((0.0, -7.0, y), (10.0, 16.0, y))) for y in (-0.7, 0.0, 0.7)
    )
    summary = run_scenario(Scenario(agents=(robot,), movers=people, rate=20.0)).summary
    assert stress.passed(summary), summary


def test_an_agent_reaches_a_goal_behind_a_person_who_stands_in_its_way():
    robot = Agent(name="a", start=(-4.0, 0.0), goal=(0.7, 0.0))
    person = Mover(name="p", track=((0.0, 0.0, 0.0), (60.0, 0.0, 0.0)))
    summary = run_scenario(Scenario(agents=(robot,), movers=(person,), rate=20.0)).summary
    assert stress.passed(summary), summary
