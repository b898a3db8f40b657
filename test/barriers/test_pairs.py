"""Each barrier's pairs against brute force."""

from dataclasses import replace
from itertools import combinations

import numpy as np
from crowds import any_state, as_set, examples, mixed_fleet, seeds
from hypothesis import given
from hypothesis import strategies as st

from respalloc_core.barriers.hocbf import ESTIMATES, OFFSETS, Hocbf
from respalloc_core.method import Method
from respalloc_core.pipeline import Pipeline

axes = st.sampled_from([2, 3])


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
