"""CP-SAT, SCIP, the closed form and the min-cost flow against brute force."""

from itertools import combinations, product

import numpy as np
import pytest
from crowds import examples, seeds
from hypothesis import given
from hypothesis import strategies as st

from respalloc_core.method import SOLVERS
from respalloc_core.stages.allocation.assignment import assign


def problem(seed, agents, pairs):
    """Costs that are often equal, zero or infinite."""
    random = np.random.default_rng(seed)
    pair = random.permutation(list(combinations(range(agents), 2)))[:pairs]
    cost = random.choice([0, 1, 1, 2, 3.5, 7.25, 40, np.inf], pair.shape)
    return pair, cost, random.choice([1.0, 2.0], agents)


def score(takes, pair, cost, cap):
    """The pairs over the cap, and then the cost. A pair that costs nobody anything is no load."""
    loads = (cost.min(axis=1) > 0) | ((cost.max(axis=1) > 0) & np.isfinite(cost).all(axis=1))
    load = np.bincount(pair[takes & loads[:, None]], minlength=1)
    excess = 0 if cap is None else np.maximum(load - cap, 0).sum()
    return excess, cost[takes & np.isfinite(cost)].sum()


def covers(cost):
    """Every choice of ends that are able, or of both where neither is."""
    able = np.isfinite(cost)
    ends = [np.eye(2, dtype=bool)[row] if row.any() else [(True, True)] for row in able]
    return map(np.array, product(*ends))


@pytest.mark.parametrize("solver", SOLVERS)
@examples(60)
@given(seeds, st.integers(2, 6), st.sampled_from([None, 1, 1, 2]))
def test_every_solver_finds_the_optimum(solver, seed, agents, cap):
    pair, cost, weight = problem(seed, agents, 9)
    found = assign(pair, cost, weight, solver=solver, max_pairs=cap, deadline=60.0)
    assert not found.late
    np.testing.assert_array_equal(found.unserved, np.isinf(cost).all(axis=1))
    np.testing.assert_array_equal(found.takes.sum(axis=1), 1 + found.unserved)
    assert np.isfinite(cost[found.takes & ~found.unserved[:, None]]).all()
    best = min(score(takes, pair, cost, cap) for takes in covers(cost))
    assert score(found.takes, pair, cost, cap) == best


@pytest.mark.parametrize("cap", [1, 3, 5])
def test_the_solvers_agree_on_a_large_problem(cap):
    pair, cost, weight = problem(cap, 40, 150)
    found = [assign(pair, cost, weight, solver=s, max_pairs=cap, deadline=60.0) for s in SOLVERS]
    assert len({score(one.takes, pair, cost, cap) for one in found}) == 1


@pytest.mark.parametrize("solver", SOLVERS)
def test_in_a_tie_the_lighter_end_yields_and_then_the_later(solver):
    pair, cost = np.array([[0, 1], [1, 2], [2, 3]]), np.array([[1, 1 + 1e-13]] * 3)
    takes = assign(pair, cost, np.array([1.0, 2.0, 1.0, 1.0]), solver=solver, deadline=60.0).takes
    assert pair[takes].tolist() == [0, 2, 3]


@pytest.mark.parametrize("solver", ["cpsat", "scip"])
def test_a_missed_deadline_is_reported_and_leaves_every_pair_covered(solver):
    pair, cost, weight = problem(0, 120, 3000)
    found = assign(pair, cost, weight, solver=solver, max_pairs=20, deadline=0.0)
    assert found.late
    np.testing.assert_array_equal(found.takes, assign(pair, cost, weight).takes)
