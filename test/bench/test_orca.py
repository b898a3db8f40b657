"""ORCA is driven fairly: the same nominal input, the same limits, and all of a mover's share."""

from itertools import pairwise

import numpy as np
import pytest

from respalloc_core.bench.orca import Orca, OrcaSettings, run_orca
from respalloc_core.bench.orca_search import FIRST_SEED, rank, tune_orca
from respalloc_core.bench.trials import crowd, run_with, score
from respalloc_core.method import Method
from respalloc_core.models.agent import Agent
from respalloc_core.scenario.definition import Scenario
from respalloc_core.scenario.sizing import make_fleet
from respalloc_core.world.movers import Movers

pytest.importorskip("pyrvo")

FREE = OrcaSettings(limited=False, horizon=1.0, margin=0.02, sight=10.0)
LIMITED = FREE._replace(limited=True)
SWAP = Scenario(
    agents=(
        Agent(name="a", start=(-3.0, 0.0), goal=(3.0, 0.0)),
        Agent(name="b", start=(3.0, 0.05), goal=(-3.0, 0.05)),
    ),
    rate=20.0,
    duration=15.0,
)


def orca_for(count, settings=FREE, **limits):
    agents = tuple(Agent(name=f"a{i}", **limits) for i in range(count))
    return Orca(make_fleet(Scenario(agents=agents), real=False), settings)


def mover(position, velocity):
    return Movers(np.array([position]), np.array([velocity]), np.array([0.15]), np.array([2.5]))


@pytest.mark.parametrize("settings", [FREE, LIMITED])
def test_alone_it_moves_as_the_unfiltered_agent_does_at_full_speed_on_both_axes(settings):
    alone = Scenario(agents=(Agent(name="a", start=(0.0, 0.0), goal=(30.0, 30.0)),), rate=20.0)
    run, unfiltered = run_orca(alone, settings), run_with(Method(barrier="none"), alone)
    assert run.velocity.max(axis=(0, 1)) == pytest.approx([5, 5])
    assert run.position == pytest.approx(unfiltered.position, abs=1e-4)
    assert run.summary["deviation_cost"] < 1e-6


def test_it_keeps_a_swap_apart_by_its_margin():
    summary = run_orca(SWAP, FREE).summary
    assert summary["outcome"] == "arrived"
    assert summary["min_distance"] == pytest.approx(0.32, abs=0.005)


def test_only_the_limited_one_keeps_max_accel_and_both_are_charged_alike():
    scenario = crowd(20, 0, 2.0)
    goal = np.array([agent.goal for agent in scenario.agents])
    free, limited = run_orca(scenario, FREE), run_orca(scenario, LIMITED)
    assert abs(limited.acceleration).max() <= 5 < abs(free.acceleration).max()
    for run in (free, limited):
        nominal = np.clip(goal - run.position[:-1] - 2 * run.velocity[:-1], -5, 5)
        cost = ((run.acceleration - nominal) ** 2).sum() * scenario.dt
        assert run.summary["deviation_cost"] == pytest.approx(cost)


def test_against_a_mover_it_makes_twice_the_correction_that_it_makes_against_an_agent():
    position = np.array([[0.0, 0, 0], [1.5, 0.2, 0]])
    velocity = np.array([[1.0, 0.1, 0], [-1.2, 0, 0]])
    shared, _ = orca_for(2).filter(position, velocity, np.zeros((2, 3)))
    whole, _ = orca_for(1).filter(
        position[:1], velocity[:1], np.zeros((1, 3)), mover(position[1], velocity[1])
    )
    assert np.linalg.norm(shared[0]) > 1
    assert whole[0] == pytest.approx(2 * shared[0], abs=1e-3)


def test_at_its_speed_limit_it_dodges_in_a_way_that_the_limit_allows():
    """Speeding up would be the least change, and clipping that would end in contact."""
    position, velocity = np.zeros((1, 3)), np.array([[1.0, 0, 0]])
    person = mover([0.6, -1.5, 0], [0.0, 2.0, 0])
    held, _ = orca_for(1, max_speed=1.0).filter(position, velocity, 0 * velocity, person)
    after = velocity[0] + 0.02 * held[0]
    gaps = person.position + np.linspace(0, 1, 201)[:, None] * (person.velocity - after)
    assert abs(after).max() <= 1
    assert np.linalg.norm(gaps, axis=1).min() > 0.3


def test_tuning_keeps_to_its_own_seeds_and_rejects_a_margin_that_collides():
    seeds = []

    def scenario_of(seed):
        seeds.append(seed)
        return SWAP

    assert tune_orca(FREE, [1.0], [-0.2, 0.02], scenario_of, score, 1) == FREE
    assert seeds == list(range(FIRST_SEED, FIRST_SEED + 9))


def test_tuning_puts_safety_and_arrival_before_time():
    def run(collisions, time):
        return [{"collisions": collisions, "mission_time": time, "duration": time or 30.0}]

    best_first = [run(0, 9.0), run(0, 20.0), run(0, None), run(1, 8.0), run(5, 7.0), run(1, None)]
    assert all(rank(better) < rank(worse) for better, worse in pairwise(best_first))
