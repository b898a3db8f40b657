"""The exact solver and OSQP give one agent the same input."""

from dataclasses import replace

import numpy as np
import pytest
from crowds import examples, fleet_of, nearest_point, seeds
from hypothesis import given
from hypothesis import strategies as st

from respalloc_core.method import Method
from respalloc_core.pipeline import Pipeline
from respalloc_core.scenario.builtin import builtin_scenario
from respalloc_core.sim.simulator import run_scenario
from respalloc_core.stages.filters import OsqpFilters, filter_exactly
from respalloc_core.stages.local_qp import LocalQp
from respalloc_core.stages.rows import LocalRows
from respalloc_core.thresholds import ROW_TOLERANCE

BRAKE = np.array([0.5, -1.0, 0.0])


def solve(solver, target, normal, bound, axes=3, least_violation=False):
    """(input, failed) for an agent with limits of 5 that brakes with BRAKE."""
    fleet, zero = fleet_of(1, axes), np.zeros((1, 3))
    bodies = Pipeline(fleet, Method()).step(zero, -fleet.timing.k * BRAKE[None], zero).bodies
    normal, bound = np.array(normal, float), np.array(bound, float)
    local = LocalRows(np.array([0, len(bound)]), normal, bound, np.zeros(len(bound), np.int64))
    applied, failed = solver(bodies, np.array([target], float), local, least_violation)
    return applied[0], failed[0]


@pytest.fixture(params=["exact", "osqp"])
def solver(request):
    return filter_exactly if request.param == "exact" else OsqpFilters(1)


@examples(600)
@given(seeds, st.sampled_from([2, 3]), st.integers(1, 20), st.sampled_from([1, 1e-2, 1e-4, 0]))
def test_both_solvers_find_the_nearest_input(seed, axes, count, spread):
    """Rows are repeated, nearly parallel or nearly opposite, and many meet at braking."""
    random, used = np.random.default_rng(seed), np.arange(3) < axes
    bundles = random.normal(size=(3, 3))[random.integers(3, size=count)]
    normal = (bundles + spread * random.normal(size=(count, 3))) * used
    normal *= random.choice([1, 1, -1], (count, 1)) / np.linalg.norm(normal, axis=1, keepdims=True)
    bound = normal @ BRAKE - random.choice([0, 0, 1e-6, 0.1, 2], count)
    target = random.normal(0, 4, 3) * used

    exact, failed = solve(filter_exactly, target, normal, bound, axes)
    assert not failed
    expected = nearest_point(target, normal, bound - 1e-11, -5.0 * used - 1e-11, 5.0 * used)
    np.testing.assert_allclose(exact, expected, atol=1e-3)
    by_osqp, failed = solve(OsqpFilters(1), target, normal, bound, axes)
    assert not failed
    np.testing.assert_allclose(by_osqp, exact, atol=1e-3)
    for answer in (exact, by_osqp):
        assert (normal @ answer >= bound - ROW_TOLERANCE).all()
        assert (abs(answer) <= 5 * used).all()


@pytest.mark.parametrize(
    ("target", "normal", "bound"),
    [
        ([0, 0, 0], [[1, 0, 0], [-1, 0, 0]], [1, 1]),
        ([0, 0, 0], [[1, 0, 0]], [5.001]),
        ([0, 0, 0], [[1, 0, 0]], [np.nan]),
        ([0, 0, 0], [[1, 0, 0]], [np.inf]),
        ([0, 0, 0], [[np.nan, 0, 0]], [-1]),
        ([np.nan, 0, 0], [[1, 0, 0]], [-1]),
    ],
)
def test_a_qp_without_an_answer_is_reported_and_the_agent_brakes(
    solver, capfd, target, normal, bound
):
    applied, failed = solve(solver, target, normal, bound)
    assert failed
    np.testing.assert_allclose(applied, BRAKE)
    after, failed = solve(solver, [0, 0, 0], [[1, 0, 0]], [1])
    assert not failed
    np.testing.assert_allclose(after, [1, 0, 0], atol=1e-7)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("normal", "bound", "expected"),
    [([[1, 0, 0], [-1, 0, 0]], [3, 1], [1, 2, 0]), ([[0.6, 0.8, 0]], [9], [5, 5, 0])],
)
def test_the_least_violation_misses_the_worst_row_by_least(solver, normal, bound, expected):
    applied, failed = solve(solver, [4, 2, 0], normal, bound, least_violation=True)
    assert failed
    np.testing.assert_allclose(applied, expected, atol=1e-4)


def test_one_osqp_solver_serves_any_number_of_rows_in_turn():
    random, qp, limit = np.random.default_rng(0), LocalQp(), np.full(3, 5.0)
    for count in (1, 30, 0, 3, 100, 2):
        normal = random.normal(size=(count, 3))
        normal /= np.linalg.norm(normal, axis=1, keepdims=True)
        problem = random.normal(0, 4, 3), normal, -random.random(count), -limit, limit
        np.testing.assert_allclose(qp.solve(*problem), nearest_point(*problem), atol=1e-6)


@pytest.mark.parametrize(("name", "size"), [("paper", 30), ("grid", 25), ("sphere", 20)])
def test_osqp_serves_the_rows_of_real_crowds(name, size, capfd):
    scenario = replace(builtin_scenario(name, size), rate=20.0, method=Method(qp="osqp"))
    summary = run_scenario(scenario).summary
    assert (summary["outcome"], summary["solver_failures"]) == ("arrived", 0)
    assert summary["min_gap"] > 0.00099
    assert capfd.readouterr() == ("", "")
