"""The pair searches against brute force."""

from dataclasses import replace
from itertools import combinations

import numpy as np
from crowds import any_state, examples, mixed_fleet, seeds
from hypothesis import given
from hypothesis import strategies as st

from respalloc_core.barriers.hocbf import ESTIMATES, OFFSETS, Hocbf
from respalloc_core.kernels.search import meeting
from respalloc_core.method import Method
from respalloc_core.pipeline import Pipeline

axes = st.sampled_from([2, 3])


def as_set(pairs):
    found = set(map(tuple, pairs.tolist()))
    assert len(found) == len(pairs)
    assert all(i < j for i, j in found)
    return found


@examples(120)
@given(seeds, st.integers(1, 250), st.integers(0, 3), st.sampled_from([0, 1e3, 1e9]), st.booleans())
def test_the_search_finds_exactly_the_balls_that_meet(seed, count, axes, outlier, mixed):
    random, used = np.random.default_rng(seed), np.arange(3) < axes
    start = random.uniform(-5, 5, (count, 3)) * used
    start[: count // 3, seed % 3] += outlier * random.choice([-1, 1], count // 3)
    end = start + random.choice([0.0, 0.3, 3.0]) * random.normal(size=(count, 3)) * used
    radius = random.lognormal(-1.5, 1.5 * mixed, count)
    i, j = np.triu_indices(count, 1)
    r, change = start[i] - start[j], (end[i] - end[j]) - (start[i] - start[j])
    when = np.clip(-(r * change).sum(1) / ((change**2).sum(1) + 1e-99), 0, 1)
    close = np.linalg.norm(r + when[:, None] * change, axis=1) <= radius[i] + radius[j]
    assert as_set(meeting(start, end, radius)) == as_set(np.column_stack([i, j])[close])


@examples(60)
@given(seeds, axes, st.booleans(), st.sampled_from([0.02, 0.2]), st.booleans())
def test_braking_keeps_every_pair_whose_paths_are_within_reach(seed, axes, hard_stops, dt, far):
    random, count = np.random.default_rng(seed), 40
    fleet = mixed_fleet(random, count, axes, dt=dt, hard_stops=hard_stops)
    position, velocity, nominal = any_state(random, fleet, 6.0)
    position[:10, 0] += 1e6 * far
    pinned = random.random(count) < 0.2
    fleet = replace(fleet, radius=fleet.radius + random.exponential(0.1, count))
    step = Pipeline(fleet, Method()).step(position, velocity, nominal, pinned=pinned)

    bodies, (i, j) = step.bodies, np.triu_indices(count, 1)
    path = np.linspace(bodies.position, bodies.stop, 9)
    between = path[:, None, i] - path[None, :, j] if hard_stops else path[:, i] - path[:, j]
    distance = np.linalg.norm(between, axis=-1).reshape(-1, len(i)).min(axis=0)
    extent = fleet.radius + bodies.reach
    needed = np.column_stack([i, j])[distance <= extent[i] + extent[j]]
    assert as_set(needed) <= as_set(step.rows.pair)
    assert 0 < len(needed) < len(i)


@examples(30)
@given(seeds, axes)
def test_no_input_moves_a_stop_point_beyond_its_reach(seed, axes):
    random = np.random.default_rng(seed)
    fleet = mixed_fleet(random, 20, axes, dt=0.1)
    bodies = Pipeline(fleet, Method()).step(*any_state(random, fleet, 6.0)).bodies
    for corner in np.ndindex(2, 2, 2):
        u = np.where(corner, bodies.upper, bodies.lower)
        position = bodies.position + 0.1 * bodies.velocity + 0.005 * u
        stop = position + fleet.timing.tau * (bodies.velocity + 0.1 * u)
        assert (np.linalg.norm(stop - bodies.stop, axis=1) <= bodies.reach + 1e-12).all()


@examples(40)
@given(seeds, axes, st.sampled_from(OFFSETS), st.sampled_from(ESTIMATES))
def test_hocbf_leaves_out_only_rows_that_cannot_bind(seed, axes, offset, estimate):
    random = np.random.default_rng(seed)
    fleet = mixed_fleet(random, 30, axes)
    state = any_state(random, fleet, 25.0)
    hocbf = Hocbf(offset=offset, estimate=estimate)
    method = Method(barrier="hocbf", allocation="decentralized", hocbf=hocbf)
    searched = Pipeline(fleet, method).step(*state)
    everyone = replace(method, hocbf=replace(hocbf, neighbour_radius=1e3))
    complete = Pipeline(fleet, everyone).step(*state)

    assert as_set(complete.rows.pair) == set(combinations(range(30), 2))
    assert len(searched.local.bound) == len(complete.local.bound)
    np.testing.assert_allclose(searched.applied, complete.applied, atol=1e-5)
