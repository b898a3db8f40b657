"""The sweeps against OSQP on the paper's whole problem."""

import numpy as np
import osqp
import pytest
from crowds import fleet_of, scatter
from scipy import sparse

from respalloc_core.dynamics import advance
from respalloc_core.method import Method
from respalloc_core.pipeline import Pipeline
from respalloc_core.stages.allocation.sweeps import recall
from respalloc_core.stages.tuning import Tuning

PLAIN = Tuning(softness=0.0, max_sidestep=0.0, haste=0.0, insistence=0.0, sweeps=5000)


def whole_problem(bodies, rows, weight):
    """Minimise sum weight |u - nominal|^2 under every guide and limit."""
    count = len(weight)
    coupling = np.zeros((len(rows.pair), count, 3))
    for row, (i, j) in enumerate(rows.pair):
        coupling[row, i], coupling[row, j] = rows.guide[row], -rows.guide[row]
    diagonal, solver = np.repeat(weight, 3), osqp.OSQP()
    solver.setup(
        sparse.diags(diagonal, format="csc"),
        -diagonal * bodies.nominal.ravel(),
        sparse.csc_matrix(np.vstack([coupling.reshape(-1, 3 * count), np.eye(3 * count)])),
        np.append(rows.offset, bodies.lower),
        np.append(np.full(len(rows.pair), np.inf), bodies.upper),
        eps_abs=1e-9,
        eps_rel=1e-9,
        max_iter=100_000,
        verbose=False,
    )
    return solver.solve(raise_error=True).x.reshape(count, 3)


@pytest.mark.parametrize("barrier", ["braking", "hocbf"])
@pytest.mark.parametrize(("axes", "half_side"), [(2, 2.0), (3, 1.0)])
def test_joint_solves_the_whole_problem(barrier, axes, half_side):
    random, count = np.random.default_rng(axes), 20
    fleet = fleet_of(count, axes, max_accel=20.0, priority=random.uniform(0.5, 2, count))
    method = Method(barrier=barrier, allocation="joint")
    driver = Pipeline(fleet, method)
    p, goal = scatter(random, fleet, half_side), scatter(random, fleet, half_side)
    v, corrected = 0 * p, 0
    for now in range(100):
        nominal = 3 * (goal - p) - 2 * v
        if now % 10 == 0:
            step = Pipeline(fleet, method, tuning=PLAIN).step(p, v, nominal)
            expected = whole_problem(step.bodies, step.rows, fleet.priority)
            np.testing.assert_allclose(step.allocation.target, expected, atol=1e-3)
            corrected += (abs(expected - step.wanted).max(axis=1) > 0.01).sum()
        p, v = advance(p, v, driver.step(p, v, nominal).applied, 0.02)
    assert corrected > 30


def test_a_pair_starts_from_its_own_last_correction():
    random = np.random.default_rng(0)
    every = np.array([(i, j) for i in range(40) for j in range(-20, 40) if j < 0 or j > i])
    last, now = (random.permutation(every)[:900] for _ in range(2))
    was = random.choice([0.0, 1.0, np.inf, np.nan], 900) * random.uniform(1, 2, 900)
    known = {tuple(pair): x / 2 for pair, x in zip(last, was, strict=True) if np.isfinite(x)}
    assert recall(now, last, was, 0.5).tolist() == [known.get(tuple(pair), 0) for pair in now]
