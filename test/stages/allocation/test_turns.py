"""Agents that want one spot, and tell the filter nothing but their nominal inputs."""

import numpy as np
import pytest

from respalloc_core import Box, Method, SafetyFilter

DEFAULTS = {"dt": 0.05, "radius": 0.15, "max_speed": 2.0, "max_accel": 3.0}
each_allocation = pytest.mark.parametrize("allocation", ["milp", "joint"])


def ring(count, axes=2):
    angle = 2 * np.pi * np.arange(count) / count
    return 3 * np.c_[np.cos(angle), np.sin(angle), 0 * angle][:, :axes]


def visit(home, *, dwell=0.0, gains=(1, 2), duration=90, allocation="milp", **settings):
    """Each agent goes to the origin, stays for `dwell` without a break, and goes home.

    Returns when each was served, and the positions. No two may touch.
    """
    settings = DEFAULTS | settings
    safe, dt = SafetyFilter(**settings, method=Method(allocation=allocation)), settings["dt"]
    p, v, path = home.copy(), 0 * home, []
    stayed, served = np.zeros(len(home)), np.full(len(home), np.inf)
    for step in range(round(duration / dt)):
        goal = np.where(np.isinf(served)[:, None], 0, home)
        u = safe(p, v, gains[0] * (goal - p) - gains[1] * v)
        p, v = p + dt * v + dt**2 / 2 * u, v + dt * u
        path.append(p)
        stayed = (stayed + dt) * (np.linalg.norm(p, axis=1) < 0.1)
        served[np.isinf(served) & (stayed > dwell)] = step * dt
        if np.isfinite(served).all():
            break
    path, (i, j) = np.array(path), np.triu_indices(len(home), 1)
    radius = np.broadcast_to(settings["radius"], len(home))
    assert (np.linalg.norm(path[:, i] - path[:, j], axis=2) > radius[i] + radius[j]).all()
    return served, path


@each_allocation
@pytest.mark.parametrize("axes", [2, 3])
@pytest.mark.parametrize("count", [2, 3, 6, 10])
def test_agents_from_symmetric_starts_are_all_served(count, axes, allocation):
    served, _ = visit(ring(count, axes), allocation=allocation)
    assert served.max() < 12 + 4 * count


@each_allocation
@pytest.mark.parametrize(
    "settings",
    [
        {"gains": (0.25, 1)},
        {"gains": (9, 6), "dt": 0.01},
        {"gains": (2, 1), "radius": 0.3},
        {"max_speed": 1.0, "max_accel": 5.0, "dt": 0.1},
        {"max_speed": 0.5, "max_accel": 0.4, "hard_stops": True, "margin": 0.1},
        {"radius": [0.1, 0.5, 0.2, 0.3], "max_speed": [2, 0.5, 1, 2]},
        {"priority": [1, 1000, 1, 30]},
    ],
    ids=str,
)
def test_agents_of_any_kind_are_all_served(settings, allocation):
    served, _ = visit(ring(4), allocation=allocation, **settings)
    assert served.max() < 70


@each_allocation
def test_a_station_against_a_wall_serves_all(allocation):
    home, wall = np.array([[3, -1.0], [3, 0], [3, 1]]), Box(center=(-0.7, 0), size=(1, 8))
    served, _ = visit(home, allocation=allocation, obstacles=[wall])
    assert served.max() < 30


@each_allocation
@pytest.mark.parametrize("priority", [[1, 10, 100], [2, 4, 1]])
def test_higher_priority_is_served_first(priority, allocation):
    served, _ = visit(ring(3), allocation=allocation, priority=priority)
    assert served.max() < 30
    assert list(np.argsort(-served)) == list(np.argsort(priority))


@each_allocation
def test_agents_that_each_need_the_spot_for_long_are_all_served(allocation):
    served, _ = visit(ring(3), dwell=15, duration=100, allocation=allocation)
    assert np.isfinite(served).all()


@each_allocation
@pytest.mark.parametrize("count", [2, 5])
def test_an_agent_that_stays_on_the_spot_is_left_in_peace(count, allocation):
    _, path = visit(ring(count), dwell=np.inf, duration=130, allocation=allocation)
    late = path[len(path) // 2 :]
    assert np.linalg.norm(late, axis=2).max(axis=0).min() < 0.01


@each_allocation
def test_of_agents_that_would_stay_the_highest_priority_keeps_the_spot(allocation):
    _, path = visit(ring(3), dwell=np.inf, duration=100, allocation=allocation, priority=[1, 5, 1])
    assert np.linalg.norm(path[-len(path) // 3 :, 1], axis=1).max() < 0.01


def test_turns_repeat_exactly():
    np.testing.assert_array_equal(visit(ring(4))[1], visit(ring(4))[1])
