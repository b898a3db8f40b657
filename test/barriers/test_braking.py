"""The guarantee of the braking barrier, whatever the allocation and whoever brakes."""

from dataclasses import replace

import numpy as np
import pytest
from crowds import arc, examples, fleet_of, least_gap, mixed_fleet, scatter, seeds, world_distance
from hypothesis import given
from hypothesis import strategies as st

from respalloc_core.arrays import in_3d
from respalloc_core.dynamics import advance
from respalloc_core.method import Method
from respalloc_core.pipeline import Pipeline
from respalloc_core.stages.allocation.allocator import ALLOCATIONS
from respalloc_core.stages.allocation.shares import gather, hard_bounds
from respalloc_core.stages.filters import filter_exactly
from respalloc_core.stages.tuning import Tuning
from respalloc_core.thresholds import PAD
from respalloc_core.world.movers import Movers
from respalloc_core.world.shapes import Bounds, Box, Sphere

axes = st.sampled_from([2, 3])
periods = st.sampled_from([0.02, 0.1, 0.5, 2.0])
ROUNDING = 1e-6


def furnished(random, fleet):
    def vector(low, high):
        return tuple(random.uniform(low, high, fleet.axes))

    things = (
        Box(center=vector(-1, 1), size=vector(0.01, 1)),
        Sphere(center=vector(-1, 1), radius=0.3),
    )
    return replace(fleet, obstacles=things, bounds=Bounds(min=vector(-3, -2), max=vector(2, 3)))


def hold(fleet, p, v, u):
    """The next state, once the interval is seen to keep the limits and the whole pad."""
    path = arc(p, v, u, fleet.timing.dt)
    assert least_gap(path, fleet.radius + PAD) > -ROUNDING
    assert (world_distance(fleet, path) - fleet.radius - PAD).min() > -ROUNDING
    p, v = advance(p, v, u, fleet.timing.dt)
    assert (abs(u) <= fleet.max_accel[:, None] + 1e-12).all()
    assert (abs(v) <= fleet.max_speed[:, None] + 1e-12).all()
    return p, v


@examples(80)
@given(seeds, axes, periods, st.booleans(), st.booleans(), st.sampled_from([0.0, 0.1, 0.5]))
def test_any_shares_and_any_braking_keep_separation(seed, axes, dt, hard_stops, world, lost):
    random, count = np.random.default_rng(seed), 8
    fleet = mixed_fleet(random, count, axes, dt=dt, hard_stops=hard_stops)
    fleet = furnished(random, fleet) if world else fleet
    pipeline, p = Pipeline(fleet, Method()), scatter(random, fleet, 2.5)
    v, prey = 0 * p, random.permutation(count)
    for _ in range(100):
        ram = 30 * (p[prey] - p) + in_3d(random.normal(0, 5, (count, axes)))
        step = pipeline.step(p, v, ram)
        bodies, rows = step.bodies, step.rows
        share = rows.budget * random.choice([-1, 0, 0.3, 1, 2, np.nan], len(rows.budget))
        local = gather(bodies, rows, hard_bounds(rows, share))
        u, failed = filter_exactly(bodies, ram, local, False)
        assert not failed.any()
        silent = random.random(count) < lost
        u[silent] = -v[silent] / fleet.timing.k
        if hard_stops:
            dead = random.random(count) < lost / 5
            v[dead] = u[dead] = 0.0
        p, v = hold(fleet, p, v, u)


@examples(30)
@given(seeds, axes, periods, st.booleans(), st.integers(0, 1), st.sampled_from(ALLOCATIONS))
def test_stopping_the_sweeps_early_is_safe(seed, axes, dt, hard_stops, sweeps, allocation):
    random = np.random.default_rng(seed)
    fleet = furnished(random, mixed_fleet(random, 10, axes, dt=dt, hard_stops=hard_stops))
    pipeline = Pipeline(fleet, Method(allocation=allocation), tuning=Tuning(sweeps=sweeps))
    p = scatter(random, fleet, 2.5)
    v = 0 * p
    for _ in range(100):
        step = pipeline.step(p, v, -20 * p, pinned=random.random(10) < 0.1)
        assert not step.failed.any()
        p, v = hold(fleet, p, v, step.applied)


@pytest.mark.parametrize("hard_stops", [False, True])
@pytest.mark.parametrize("origin", [0.0, 1e6])
@pytest.mark.parametrize("allocation", ALLOCATIONS)
def test_agents_that_press_and_slide_for_long_keep_the_pad(allocation, origin, hard_stops):
    fleet = fleet_of(5, 3, dt=0.1, hard_stops=hard_stops)
    pipeline = Pipeline(fleet, Method(allocation=allocation))
    p = origin + np.outer(np.arange(5), (0.3 + 2 * PAD) * np.array([0.6, 0.8, 0.0]))
    v = 0 * p
    for now in range(600):
        drift = np.array([-0.8, 0.6, 1e-7]) * np.cos(now / 50)
        step = pipeline.step(p, v, 20 * (p.mean(axis=0) - p) + drift - v)
        assert not step.failed.any()
        p, v = hold(fleet, p, v, step.applied)


@pytest.mark.parametrize("gap", [1e-13, 0.0, -1e-13])
def test_under_hard_stops_a_follower_never_counts_on_its_leader_moving_on(gap):
    fleet = fleet_of(2, hard_stops=True)
    p = np.array([[0.0, 0.0, 0.0], [1.3 + 2 * PAD + gap, 0.0, 0.0]])
    v = np.array([[1.0, 0.0, 0.0], [1.0, 0.0, 0.0]])
    u = Pipeline(fleet, Method()).step(p, v, 5 * v).applied
    stop = fleet.timing.stop_point(*advance(p, v, u, 0.02))
    assert p[1, 0] - stop[0, 0] > 0.3 + 2 * PAD - ROUNDING


@pytest.mark.parametrize("allocation", ["milp", "joint"])
@pytest.mark.parametrize("hard_stops", [False, True])
@pytest.mark.parametrize(("count", "spacing"), [(2, 0.0), (7, 0.0), (2, 0.1), (5, 0.2), (4, 0.3)])
def test_agents_that_start_too_close_part_gently(count, spacing, hard_stops, allocation):
    fleet = fleet_of(count, hard_stops=hard_stops)
    pipeline = Pipeline(fleet, Method(allocation=allocation))
    p = np.outer(np.arange(count), [spacing, 0.0, 0.0])
    v, gap = 0 * p, spacing - 0.3
    for _ in range(600):
        step = pipeline.step(p, v, -2 * v)
        p, v = advance(p, v, step.applied, 0.02)
        before, gap = gap, least_gap(p[None], fleet.radius)
        assert not step.failed.any()
        assert gap >= min(before, 0.0) - ROUNDING
        assert abs(v).max() < 1.0
    assert gap >= 0


@pytest.mark.parametrize("start", [(0.0, 0.1), (0.55, 0.0), (2.0, 0.0), (3.5, 0.0)])
def test_an_agent_that_starts_in_an_obstacle_leaves_it(start):
    things = Box(center=(0, 0), size=(1, 1)), Sphere(center=(2, 0), radius=0.3)
    fleet = fleet_of(1, obstacles=things, bounds=Bounds(min=(-3, -3), max=(3, 3)))
    pipeline, p, v = Pipeline(fleet, Method()), in_3d(np.array([start])), np.zeros((1, 3))
    for _ in range(500):
        p, v = advance(p, v, pipeline.step(p, v, -2 * v).applied, 0.02)
        assert abs(v).max() < 1.0
    assert world_distance(fleet, p) >= 0.15


@pytest.mark.parametrize("qp", ["exact", "osqp"])
@pytest.mark.parametrize("allocation", ALLOCATIONS)
def test_an_agent_with_no_conflict_gets_its_nominal_input_exactly(allocation, qp):
    """Two agents swap, while two more travel side by side, close enough to have a row."""
    pipeline = Pipeline(fleet_of(4), Method(allocation=allocation, qp=qp))
    p = np.array([[-1.0, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 5.0, 0.0], [0.0, 5.45, 0.0]])
    goal, v, yielded = p[[1, 0, 2, 3]] + np.outer([0, 0, 3, 3], [1, 0, 0]), 0 * p, False
    for _ in range(150):
        nominal = goal - p - 2 * v
        step = pipeline.step(p, v, nominal)
        assert [2, 3] in step.rows.pair.tolist()
        np.testing.assert_array_equal(step.applied[2:], nominal[2:])
        yielded |= len(step.yields()) > 0
        p, v = advance(p, v, step.applied, 0.02)
    assert yielded


@pytest.mark.parametrize("allocation", ALLOCATIONS)
def test_an_agent_whose_nominal_input_is_not_a_number_brakes_and_is_avoided(allocation):
    fleet = fleet_of(3)
    pipeline = Pipeline(fleet, Method(allocation=allocation))
    p = np.array([[-1.0, 0.0, 0.0], [0.0, 0.0, 0.0], [1.0, 0.0, 0.0]])
    v = 0 * p
    for _ in range(100):
        step = pipeline.step(p, v, -5 * p * [[1], [np.nan], [1]])
        assert step.failed[1]
        p, v = hold(fleet, p, v, step.applied)
    assert not p[1].any()


@pytest.mark.parametrize("dt", [0.02, 0.2])
@pytest.mark.parametrize("axes", [2, 3])
def test_an_agent_is_braking_whenever_a_mover_touches_it(axes, dt):
    random, contacts = np.random.default_rng(axes), 0
    fleet = fleet_of(6, axes, dt=dt, max_speed=0.6, max_accel=1.0)
    pipeline, p = Pipeline(fleet, Method()), scatter(random, fleet, 2.0)
    v, there, seen = 0 * p, in_3d(random.uniform(-4, 4, (3, axes))), np.zeros((3, 3))
    for _ in range(300):
        movers = Movers(there, seen, np.full(3, 0.25), np.full(3, 2.5))
        u = pipeline.step(p, v, in_3d(random.normal(0, 2, (6, axes))) - p, movers).applied[:6]
        chase = p[:3] - there + in_3d(random.normal(0, 0.5, (3, axes)))
        seen = 2.5 * chase / np.linalg.norm(chase, axis=1, keepdims=True)
        between = arc(p, v, u, dt)[:, :, None] - arc(there, seen, 0, dt)[:, None]
        touched = (np.linalg.norm(between, axis=3) < 0.4).any(axis=(0, 2))
        np.testing.assert_allclose(u[touched], -v[touched] / fleet.timing.k, atol=1e-12)
        contacts += touched.sum()
        (p, v), there = hold(fleet, p, v, u), there + dt * seen
    assert contacts > 20
