"""One agent's reduced QP, through OSQP:

minimise |u - target|^2   subject to   normal u >= bound,   lower <= u <= upper.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import osqp
from scipy import sparse

from respalloc_core.arrays import Floats, clip
from respalloc_core.kernels.vectors import Vec, dot, into_box, shift, vec
from respalloc_core.thresholds import ROW_TOLERANCE

_LEAST_ROWS = 12
_NO_NORMAL = 1e-26  # as its squared length
_SETTINGS = {
    "eps_abs": 1e-9,
    "eps_rel": 1e-12,
    "eps_prim_inf": 1e-7,
    "max_iter": 600,
    "check_termination": 10,
    "adaptive_rho_interval": 10,
    "adaptive_rho_tolerance": 2.0,
    "check_dualgap": False,
    "scaling": 0,
    "rho": 1.0,
    "polishing": False,  # OSQP's own prints even when it is not verbose.
    "warm_starting": True,
    "verbose": False,
}


class LocalQp:
    """A solver that is set up when it is first needed, and warm-started from its last answer.

    The matrix has a fixed size with unused rows switched off. It is set up again only when an
    agent gets more rows than it has ever had.
    """

    def __init__(self) -> None:
        self._matrix = np.zeros((0, 3))

    def solve(
        self,
        target: Floats,
        normal: Sequence[Vec],
        bound: Sequence[float],
        lower: Floats,
        upper: Floats,
    ) -> Floats | None:
        """The answer, checked against every row and limit, or None if there is none."""
        plain = _at_once(vec(target), normal, bound, vec(lower), vec(upper))
        if plain is not None:
            return np.array(plain)
        return self._by_osqp(target, np.reshape(normal, (-1, 3)), np.array(bound), lower, upper)

    def _by_osqp(
        self, target: Floats, normal: Floats, bound: Floats, lower: Floats, upper: Floats
    ) -> Floats | None:
        numbers = [*normal.ravel().tolist(), *bound.tolist(), *target.tolist()]
        if not math.isfinite(sum(numbers) + sum(clip(target, lower, upper).tolist())):
            return None
        if len(bound) > len(self._matrix) - 3:
            self._set_up(max(2 * len(bound), _LEAST_ROWS))

        used = slice(3, 3 + len(bound))
        self._matrix[3:], self._lower[3:] = 0.0, -np.inf
        self._matrix[used], self._lower[used] = normal, bound
        self._lower[:3], self._upper[:3] = lower, upper
        self._solver.update(q=-target, l=self._lower, u=self._upper, Ax=self._matrix.ravel("F"))
        result = self._solver.solve(raise_error=False)
        answer = clip(result.x, lower, upper)
        solved = result.info.status_val == osqp.SolverStatus.OSQP_SOLVED
        if solved and _satisfies(answer, normal, bound):
            return answer

        self._solver.warm_start(x=np.zeros(3), y=np.zeros(len(self._lower)))
        rows = np.vstack([normal, np.eye(3), -np.eye(3)])
        bounds = np.concatenate([bound, lower, -upper])
        tightest = np.argsort(rows @ answer - bounds)
        answer = clip(_polish(target, rows[tightest], bounds[tightest]), lower, upper)
        return answer if _satisfies(answer, normal, bound) else None

    def least_violation(
        self,
        target: Floats,
        normal: Sequence[Vec],
        bound: Sequence[float],
        lower: Floats,
        upper: Floats,
    ) -> Floats | None:
        """Solve with all rows loosened by the least common amount that makes them feasible."""
        from scipy.optimize import linprog  # Few runs get here, and the import is slow.

        loosened = linprog(
            c=[0.0, 0.0, 0.0, 1.0],
            A_ub=-np.column_stack([normal, np.ones(len(bound))]),
            b_ub=-np.array(bound),
            bounds=[*zip(lower, upper, strict=True), (0.0, None)],
        )
        if not loosened.success:
            return None
        loose = [least - loosened.x[3] - 1e-6 for least in bound]
        answer = self.solve(target, normal, loose, lower, upper)
        return clip(loosened.x[:3], lower, upper) if answer is None else answer

    def _set_up(self, rows: int) -> None:
        self._matrix = np.vstack([np.eye(3), np.zeros((rows, 3))])
        self._lower, self._upper = np.full(rows + 3, -np.inf), np.full(rows + 3, np.inf)
        # OSQP updates values but not the pattern, so every entry is stored, zeros too.
        dense = sparse.csc_matrix(np.ones_like(self._matrix))
        dense.data = self._matrix.ravel("F")
        self._solver = osqp.OSQP()
        identity = sparse.identity(3, format="csc")
        self._solver.setup(identity, np.zeros(3), dense, self._lower, self._upper, **_SETTINGS)


def _at_once(
    target: Vec, normal: Sequence[Vec], bound: Sequence[float], lower: Vec, upper: Vec
) -> Vec | None:
    """The answer, where the limits alone decide it, or a single row. Most periods need no more."""
    u = into_box(target, lower, upper)
    missing = _shortfalls(u, normal, bound)
    if (most := max(missing, default=0.0)) > ROW_TOLERANCE:
        n = normal[row := missing.index(most)]
        if (size := dot(n, n)) < _NO_NORMAL or (step := bound[row] - dot(n, target)) <= 0:
            return None
        u = shift(target, step / size, n)
        missing = _shortfalls(u, normal, bound)
        if u != into_box(u, lower, upper) or max(missing) > ROW_TOLERANCE:
            return None
    return u if math.isfinite(sum(u)) and not math.isnan(sum(missing)) else None


def _shortfalls(u: Vec, normal: Sequence[Vec], bound: Sequence[float]) -> list[float]:
    x, y, z = u
    return [least - a * x - b * y - c * z for (a, b, c), least in zip(normal, bound, strict=True)]


def _polish(point: Floats, normal: Floats, bound: Floats, freedom: int = 3) -> Floats:
    """Finish a solve that OSQP has left rough, as it does in a thin wedge between two rows.

    A row that the answer so far breaks must hold with equality, which leaves a problem of one
    dimension less in that plane. With the rows that OSQP found tightest first, few are broken.
    """
    u = point
    for row, n in enumerate(normal if freedom else ()):
        if n @ u < bound[row] - ROW_TOLERANCE / 100 and (size := n @ n) > _NO_NORMAL:
            foot = point + (bound[row] - n @ point) / size * n
            off_plane = np.outer(normal[:row] @ n / size, n)
            u = _polish(foot, normal[:row] - off_plane, bound[:row] - off_plane @ foot, freedom - 1)
    return u


def _satisfies(u: Floats, normal: Floats, bound: Floats) -> bool:
    return bool((normal @ u >= bound - ROW_TOLERANCE).all() and np.isfinite(u.sum()))
