"""When a planner's plan holds, and how its trip stands."""

from types import SimpleNamespace

import numpy as np
import pytest

from respalloc_core.protocol.coordinator.plans import Plans
from respalloc_core.protocol.messages import Planner, Trip

PLAN = np.array([[0.0, 0.0], [4.0, 0.0]])


def ask(plans, now, x, planner=Planner.IDLE):
    report = SimpleNamespace(name="a", position=[x, 0, 0], position_error=0.1, planner=planner)
    plan, trip, goal = plans.of(report, now)
    return plan is not None, trip, None if np.isnan(goal[0]) else goal[0]


def under_way(*, status):
    plans = Plans()
    if status:
        plans.hear("a", Trip.UNDER_WAY, 0)
    plans.take("a", PLAN, 0)
    assert ask(plans, 1, 0.3, Planner.BUSY) == (True, Trip.UNDER_WAY, 4)
    return plans


def test_a_plan_lasts_as_long_as_the_status_says():
    assert ask(under_way(status=True), 500, 3.9) == (True, Trip.UNDER_WAY, 4)


@pytest.mark.parametrize(("end", "x"), [(Trip.SUCCEEDED, 3.8), (Trip.FAILED, 1)])
def test_the_status_ends_it_though_a_last_plan_is_overtaken(end, x):
    plans = under_way(status=True)
    plans.hear("a", end, 2)
    plans.take("a", PLAN, 2.1)
    assert ask(plans, 9, x) == (False, end, 4)
    assert ask(plans, 10, 2, Planner.BUSY) == (False, Trip.UNDER_WAY, None)  # driven by hand


def test_with_no_status_it_ends_at_rest_near_its_goal_or_after_a_long_pause():
    assert ask(under_way(status=False), 2, 3.7) == (False, Trip.SUCCEEDED, 4)
    assert ask(under_way(status=False), 17, 1) == (True, Trip.UNDER_WAY, 4)
    assert ask(under_way(status=False), 22, 1) == (False, Trip.FAILED, 4)


def test_an_old_success_and_a_mere_preview_are_no_trip():
    plans = Plans()
    plans.hear("a", Trip.SUCCEEDED, 0)
    plans.take("a", PLAN, 5)
    assert ask(plans, 6, 0) == (False, Trip.IDLE, None)


@pytest.mark.parametrize("points", [PLAN[:0], PLAN * np.nan, PLAN * 1e12])
def test_a_plan_that_is_empty_or_corrupt_ends_the_last(points):
    plans = under_way(status=True)
    plans.take("a", points, 2)
    assert ask(plans, 2, 0.6, Planner.BUSY) == (False, Trip.UNDER_WAY, 4)
