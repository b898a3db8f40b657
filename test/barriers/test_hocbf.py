"""The paper's equations, against finite differences and an independent solver."""

import numpy as np
import pytest
from crowds import any_state, arc, examples, fleet_of, mixed_fleet, nearest_point, seeds
from hypothesis import given
from hypothesis import strategies as st

from respalloc_core.barriers.hocbf import ESTIMATES, Hocbf
from respalloc_core.dynamics import advance
from respalloc_core.method import Method
from respalloc_core.pipeline import Pipeline
from respalloc_core.stages.allocation.bids import make_bids

axes = st.sampled_from([2, 3])


def pipeline(fleet, allocation="milp", **settings):
    hocbf = Hocbf(neighbour_radius=1e3, **settings)
    return Pipeline(fleet, Method(barrier="hocbf", allocation=allocation, hocbf=hocbf))


@examples(40)
@given(seeds, axes, st.floats(0.5, 8), st.floats(0.5, 8), st.booleans())
def test_a_row_is_psi_2(seed, axes, first, second, printed):
    random = np.random.default_rng(seed)
    fleet = mixed_fleet(random, 2, axes)
    p, v, u = any_state(random, fleet, 2.0)
    offset = "printed" if printed else "derived"
    rows = pipeline(fleet, gains=(first, second), offset=offset).step(p, v, u).rows

    def h(t):
        r = np.subtract(*advance(p, v, u, t)[0])
        return r @ r - fleet.radius.sum() ** 2

    def next_psi(psi, gain):
        return lambda t: (psi(t + 1e-4) - psi(t - 1e-4)) / 2e-4 + gain * psi(t)

    psi_2 = next_psi(next_psi(h, first), second)(0.0)
    slip = (second - first * second) * h(0.0) if printed else 0.0
    slack = rows.guide[0] @ (u[0] - u[1]) - rows.offset[0]
    assert 2 * np.linalg.norm(p[0] - p[1]) * slack == pytest.approx(psi_2 + slip, abs=1e-4)


@examples(40)
@given(seeds, axes)
def test_a_bid_is_the_weighted_cost_of_meeting_a_row_alone(seed, axes):
    random = np.random.default_rng(seed)
    fleet = mixed_fleet(random, 8, axes)
    step = pipeline(fleet).step(*any_state(random, fleet, 1.5))
    bodies, rows, estimate = step.bodies, step.rows, random.normal(size=(8, 3))
    cost = make_bids(bodies, rows, fleet.priority, estimate, False).cost
    wide = np.full(3, 1e5)
    for (row, end), bid in np.ndenumerate(cost):
        me, other = rows.pair[row, end], rows.pair[row, 1 - end]
        n = rows.guide[row] * (1 - 2 * end)
        bound = rows.offset[row] + n @ estimate[other]
        if n @ np.where(n > 0, bodies.upper[me], bodies.lower[me]) < bound:
            assert bid == np.inf
        else:
            change = nearest_point(bodies.nominal[me], n, [bound], -wide, wide) - bodies.nominal[me]
            assert bid == pytest.approx(fleet.priority[me] * change @ change, abs=1e-6)


@pytest.mark.parametrize("estimate", ESTIMATES)
def test_a_decentralized_agent_solves_the_papers_local_qp(estimate):
    random, count, corrected = np.random.default_rng(1), 6, 0
    fleet = fleet_of(count, 3, max_speed=2.0, max_accel=30.0)
    filters, last = pipeline(fleet, "decentralized", estimate=estimate), np.zeros((count, 3))
    for _ in range(30):
        p, v, u = any_state(random, fleet, 1.5)
        step = filters.step(p, v, u)
        guess = {"nominal": step.wanted, "last": last}.get(estimate, 0 * u)
        for i in np.flatnonzero(~step.failed):
            others = np.arange(count) != i
            r, w = p[i] - p[others], v[i] - v[others]
            c = -2 * (w * w).sum(1) - 14 * (r * w).sum(1) - 10 * ((r * r).sum(1) - 0.09)
            normal = 4 * r if estimate == "reciprocal" else 2 * r
            bound = c + 2 * (r * guess[others]).sum(1)
            box = step.bodies.lower[i], step.bodies.upper[i]
            expected = nearest_point(step.wanted[i], normal, bound, *box)
            np.testing.assert_allclose(step.applied[i], expected, atol=1e-6)
            corrected += not np.allclose(expected, step.wanted[i])
        last = step.applied
    assert corrected > 20


@examples(20)
@given(seeds, axes)
def test_the_milp_covers_every_pair_at_its_cheaper_end(seed, axes):
    random = np.random.default_rng(seed)
    fleet = mixed_fleet(random, 10, axes)
    step = pipeline(fleet).step(*any_state(random, fleet, 2.0))
    cost = make_bids(step.bodies, step.rows, fleet.priority, np.zeros((10, 3)), False).cost
    takes, served = step.allocation.bound > -np.inf, np.isfinite(cost).any(axis=1)
    assert takes[~served].all()
    assert step.allocation.unserved == (~served).sum()
    np.testing.assert_array_equal(cost[served][takes[served]], cost[served].min(axis=1))


@pytest.mark.parametrize(("estimate", "touches"), [("zero", True), ("nominal", False)])
def test_the_milp_is_only_as_safe_as_its_estimate(estimate, touches):
    filters = pipeline(fleet_of(2, max_speed=50.0), estimate=estimate, input_limits=False)
    p = np.array([[-2.0, 0.0, 0.0], [2.0, 0.02, 0.0]])
    v, goal, least = 0 * p, p[::-1], np.inf
    for _ in range(400):
        u = filters.step(p, v, goal - p - 2 * v).applied
        path = arc(p, v, u, 0.02)
        least = min(least, np.linalg.norm(path[:, 0] - path[:, 1], axis=1).min())
        p, v = advance(p, v, u, 0.02)
    assert (least < 0.29) == touches
