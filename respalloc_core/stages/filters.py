"""Stage 4: each agent's input, the nearest to its target that meets its own rows."""

from __future__ import annotations

import numpy as np

from respalloc_core.arrays import Bools, Floats, clip
from respalloc_core.kernels.jit import inline, kernel
from respalloc_core.kernels.projection import project
from respalloc_core.kernels.vectors import Vec, at, dot, into_box, put
from respalloc_core.stages.bodies import Bodies
from respalloc_core.stages.rows import LocalRows
from respalloc_core.thresholds import ROW_TOLERANCE

_BOX_ROWS = 6


@kernel
def filter_exactly(
    bodies: Bodies, target: Floats, local: LocalRows, least_violation: bool
) -> tuple[Floats, Bools]:
    """The (N, 3) inputs, and for whom the QP failed.

    Every answer is checked against its rows. Where that fails, the agent brakes, or else takes
    the least violation.
    """
    start, lower, upper = local.start, bodies.lower, bodies.upper
    applied, failed = np.empty_like(target), np.zeros(len(target), np.bool_)
    most = _BOX_ROWS
    for i in range(len(target)):
        most = max(most, _BOX_ROWS + start[i + 1] - start[i])
    normal, bound = np.zeros((most, 3)), np.empty(most)
    for axis in range(3):
        normal[2 * axis, axis], normal[2 * axis + 1, axis] = 1.0, -1.0

    for i in range(len(target)):
        first, last, low, high = start[i], start[i + 1], at(lower, i), at(upper, i)
        u = into_box(at(target, i), low, high)
        worst = _violation(u, local.normal, local.bound, first, last)
        if not worst <= ROW_TOLERANCE:
            count = _BOX_ROWS + last - first
            for axis in range(3):
                bound[2 * axis], bound[2 * axis + 1] = low[axis], -high[axis]
            for row in range(first, last):
                put(normal, _BOX_ROWS + row - first, at(local.normal, row))
                bound[_BOX_ROWS + row - first] = local.bound[row]
            answer = into_box(project(at(target, i), normal, bound, count), low, high)
            if _violation(answer, normal, bound, 0, count) <= ROW_TOLERANCE:
                u = answer
            elif least_violation and np.isfinite(worst):
                failed[i] = True
                u = into_box(_loosened(at(target, i), u, worst, normal, bound, count), low, high)
            else:
                failed[i], u = True, into_box(at(bodies.brake, i), low, high)
        put(applied, i, u)
    return applied, failed


@inline
def _violation(u: Vec, normal: Floats, bound: Floats, first: int, last: int) -> float:
    """By how much u misses its worst row. Infinite if anything is not a number."""
    worst = 0.0 if np.isfinite(dot(u, u)) else np.inf
    for row in range(first, last):
        missing = bound[row] - dot(at(normal, row), u)
        worst = np.inf if np.isnan(missing) else max(worst, missing)
    return worst


@inline
def _loosened(target: Vec, u: Vec, enough: float, normal: Floats, bound: Floats, count: int) -> Vec:
    """Bisect for the least common loosening of the rows. `u` meets them loosened by `enough`."""
    too_little, loose = 0.0, bound[:count].copy()
    for _ in range(40):
        middle = (too_little + enough) / 2
        for row in range(_BOX_ROWS, count):
            loose[row] = bound[row] - middle
        answer = project(target, normal, loose, count)
        if _violation(answer, normal, loose, 0, count) <= ROW_TOLERANCE:
            u, enough = answer, middle
        else:
            too_little = middle
    return u


class OsqpFilters:
    """The same stage through one OSQP solver an agent, as the filter nodes run it."""

    def __init__(self, agents: int) -> None:
        from respalloc_core.stages.local_qp import LocalQp  # The default path never loads OSQP.

        self._solvers = [LocalQp() for _ in range(agents)]

    def __call__(
        self, bodies: Bodies, target: Floats, local: LocalRows, least_violation: bool
    ) -> tuple[Floats, Bools]:
        applied = clip(bodies.brake, bodies.lower, bodies.upper)
        failed = np.zeros(len(target), bool)
        for i, solver in enumerate(self._solvers):
            own = slice(local.start[i], local.start[i + 1])
            rows = local.normal[own].tolist(), local.bound[own].tolist()
            qp = target[i], *rows, bodies.lower[i], bodies.upper[i]
            answer = solver.solve(*qp)
            failed[i] = answer is None
            if answer is None and least_violation:
                answer = solver.least_violation(*qp)
            if answer is not None:
                applied[i] = answer
        return applied, failed
