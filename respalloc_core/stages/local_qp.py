"""One agent's reduced QP, through OSQP:

minimise |u - target|^2   subject to   normal u >= bound,   lower <= u <= upper.
"""

from __future__ import annotations

import numpy as np
import osqp
from scipy import sparse

from respalloc_core.arrays import Floats, clip
from respalloc_core.thresholds import ROW_TOLERANCE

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
    """A solver that is set up once and warm-started from its last answer.

    The matrix has a fixed size with unused rows switched off. It is set up again only when an
    agent gets more rows than it has ever had.
    """

    def __init__(self, rows: int = 8) -> None:
        self._set_up(rows)

    def solve(
        self, target: Floats, normal: Floats, bound: Floats, lower: Floats, upper: Floats
    ) -> Floats | None:
        """The answer, checked against every row and limit, or None if there is none."""
        boxed = clip(target, lower, upper)
        if _satisfies(boxed, normal, bound):
            return boxed
        if not np.isfinite(normal.sum() + bound.sum() + boxed.sum() + target.sum()):
            return None
        if len(bound) > len(self._matrix) - 3:
            self._set_up(2 * len(bound))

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
        self, target: Floats, normal: Floats, bound: Floats, lower: Floats, upper: Floats
    ) -> Floats | None:
        """Solve with all rows loosened by the least common amount that makes them feasible."""
        from scipy.optimize import linprog  # Few runs get here, and the import is slow.

        loosened = linprog(
            c=[0.0, 0.0, 0.0, 1.0],
            A_ub=-np.column_stack([normal, np.ones(len(bound))]),
            b_ub=-bound,
            bounds=[*zip(lower, upper, strict=True), (0.0, None)],
        )
        if not loosened.success:
            return None
        answer = self.solve(target, normal, bound - loosened.x[3] - 1e-6, lower, upper)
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


def _polish(point: Floats, normal: Floats, bound: Floats, freedom: int = 3) -> Floats:
    """Finish a solve that OSQP has left rough, as it does in a thin wedge between two rows.

    A row that the answer so far breaks must hold with equality, which leaves a problem of one
    dimension less in that plane. With the rows that OSQP found tightest first, few are broken.
    """
    u = point
    for row, n in enumerate(normal if freedom else ()):
        if n @ u < bound[row] - ROW_TOLERANCE / 100 and (size := n @ n) > 1e-26:
            foot = point + (bound[row] - n @ point) / size * n
            off_plane = np.outer(normal[:row] @ n / size, n)
            u = _polish(foot, normal[:row] - off_plane, bound[:row] - off_plane @ foot, freedom - 1)
    return u


def _satisfies(u: Floats, normal: Floats, bound: Floats) -> bool:
    return bool((normal @ u >= bound - ROW_TOLERANCE).all() and np.isfinite(u.sum()))
