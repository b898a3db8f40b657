"""Agents make up for the time that conflicts cost them, and for nothing else."""

from dataclasses import replace

import numpy as np
import pytest
from crowds import fleet_of

from respalloc_core.dynamics import advance
from respalloc_core.method import Method
from respalloc_core.pipeline import Pipeline
from respalloc_core.scenario.builtin import builtin_scenario
from respalloc_core.sim.simulator import run_scenario
from respalloc_core.stages.tuning import TO_GOALS

START = np.array([[-1.0, 0, 0], [1.0, 0, 0], [0.0, 9, 0]])
GOAL = np.array([[3.0, 0, 0], [-3.0, 0, 0], [5.0, 9, 0]])


def changes(tuning):
    """(steps, 3) how far the inputs are changed, of two that meet head on and of one far off."""
    pipeline = Pipeline(fleet_of(3, dt=0.05, radius=0.9), Method(), tuning=tuning)
    p, v, change = START, 0 * START, []
    for _ in range(240):
        step = pipeline.step(p, v, GOAL - p - 2 * v)
        change.append(abs(step.applied - step.wanted).max(axis=1) * (not len(step.rows.pair)))
        p, v = advance(p, v, step.applied, 0.05)
    return np.array(change)


def test_a_crowd_wins_back_much_of_its_delay_for_little_deviation():
    def totals(method, tuning):
        crowds = (replace(builtin_scenario("paper", 50, seed), method=method) for seed in range(6))
        runs = [run_scenario(crowd, tuning=tuning).summary for crowd in crowds]
        return np.median([(run["mission_time"], run["deviation_cost"]) for run in runs], axis=0)

    unfiltered, _ = totals(Method(barrier="none"), None)
    slow, cheap = totals(Method(), TO_GOALS._replace(catch_up=0.0))
    quick, dear = totals(Method(), None)
    assert quick - unfiltered < 0.7 * (slow - unfiltered)
    assert dear < 1.2 * cheap


def test_only_agents_that_were_held_up_hurry_and_not_for_ever():
    change = changes(TO_GOALS)
    assert change[:, :2].max() > 0.01
    assert change.max() <= 5.0 * TO_GOALS.catch_up_share
    assert not change[:, 2].any()
    assert not change[-20:].any()


def test_by_default_an_agent_is_left_alone_once_it_is_clear():
    assert not changes(None).any()


@pytest.mark.parametrize(("barrier", "hurries"), [("braking", True), ("hocbf", False)])
def test_a_late_agent_hurries_only_under_braking_and_only_if_it_wants_to_move(barrier, hurries):
    fleet = fleet_of(3)
    pipeline = Pipeline(fleet, Method(barrier=barrier), tuning=TO_GOALS)
    pipeline.context.history.late[:] = 1.0
    velocity = np.array([[0.0, 0, 0], [1.0, 0, 0], [0.0, 0, 0]])
    nominal = fleet.timing.brake(velocity)
    nominal[2, 0] = 1.0
    course = pipeline.step(10 * START, velocity, nominal).bodies.course
    np.testing.assert_allclose(course[:2], nominal[:2], atol=1e-12)
    assert (course[2, 0] > 1.0) == hurries
