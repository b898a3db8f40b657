"""A quick share of benchmarks/stress.py: everyone arrives, and nothing touches."""

from dataclasses import replace

import numpy as np
import pytest
import stress

from respalloc_core.scenario.builtin import builtin_scenario
from respalloc_core.simulator import run_scenario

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
    assert summary["mission_time"] <= 10.0
    assert summary["deviation_cost"] <= 900


def test_agents_cross_a_stream_of_people_untouched():
    summary = run_scenario(replace(builtin_scenario("crossing"), rate=20.0)).summary
    assert stress.passed(summary), summary


def test_a_run_repeats_exactly():
    first, second = (run_scenario(stress.jam("grid", 16, 10.0)) for _ in range(2))
    np.testing.assert_array_equal(first.acceleration, second.acceleration)
    np.testing.assert_array_equal(first.yields, second.yields)
