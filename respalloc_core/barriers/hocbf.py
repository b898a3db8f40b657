"""The paper's barrier: a high-order control barrier function on h = |r|^2 - R^2.

For r = p_i - p_j, v = v_i - v_j and the sum of the radii R, the condition psi_2 >= 0 is the row

    2 r.(u_i - u_j) >= c = -2 |v|^2 - 2 a r.v - b h.

The damping is a = gamma_1 + gamma_2. The stiffness is b = gamma_1 gamma_2 as derived from psi_2,
or gamma_2 as the paper prints it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from respalloc_core.arrays import Floats, Ints
from respalloc_core.barriers.interface import Barrier, Context
from respalloc_core.errors import InputError, require_choice, require_positive
from respalloc_core.kernels.geometry import apart, unit_or
from respalloc_core.kernels.jit import kernel
from respalloc_core.kernels.search import overlapping
from respalloc_core.kernels.vectors import at, dot, norm, put, sub
from respalloc_core.stages.allocation.allocator import Allocation
from respalloc_core.stages.bodies import Bodies
from respalloc_core.stages.history import History
from respalloc_core.stages.rows import Rows, plain_rows
from respalloc_core.thresholds import PAD

OFFSETS = ("derived", "printed")
ESTIMATES = ("zero", "reciprocal", "nominal", "last")


@dataclass(frozen=True, kw_only=True)
class Hocbf:
    """The settings of the paper's barrier.

    Attributes:
        gains: gamma_1 and gamma_2, in 1/s.
        offset: c_ij as `derived` from psi_2 (gamma_1 gamma_2 h) or as `printed` (gamma_2 h).
        neighbour_radius: ignore pairs further apart than this, in m. None ignores none.
        input_limits: whether max_accel binds. The paper's experiment neglects it.
        estimate: what an agent takes its neighbour's input to be.
    """

    gains: tuple[float, float] = (5.0, 2.0)
    offset: str = "derived"
    neighbour_radius: float | None = None
    input_limits: bool = True
    estimate: str = "zero"

    def __post_init__(self) -> None:
        if len(self.gains) != 2:
            raise InputError(f"gains: needs 2 numbers, got {len(self.gains)}")
        for gain in self.gains:
            require_positive("gains", gain)
        if self.neighbour_radius is not None:
            require_positive("neighbour_radius", self.neighbour_radius)
        require_choice("offset", self.offset, OFFSETS)
        require_choice("estimate", self.estimate, ESTIMATES)


class HighOrderBarrier(Barrier):
    """Nothing holds a neighbour to the input that is expected of it, so pairs can collide."""

    takes_least_violation = True

    def __init__(self, settings: Hocbf) -> None:
        self._settings, self.limits_input = settings, settings.input_limits
        first, second = map(float, settings.gains)
        self._damping = first + second
        self._stiffness = first * second if settings.offset == "derived" else second
        self._reciprocal = settings.estimate == "reciprocal"

    def pairs(self, bodies: Bodies, context: Context) -> Ints:
        """The pairs within the neighbour radius, or else all whose row could bind.

        At the distance d, with summed speeds V and summed input sizes U, a row is slack if
        b (d^2 - R^2) >= 2 d (a V + U). That holds from d = R + 2 (a V + U) / b on, and each body
        brings its own part of that distance.
        """
        if (within := self._settings.neighbour_radius) is not None:
            return overlapping(bodies.position, np.full(len(bodies.radius), within / 2))
        limit = np.maximum(abs(bodies.lower), abs(bodies.upper))
        largest = np.maximum(limit, abs(self._estimate(bodies, context.history)))
        push = np.linalg.norm(largest, axis=1) * (2 if self._reciprocal else 1)
        speed = np.linalg.norm(bodies.velocity, axis=1)
        extent = bodies.radius + 2 * (self._damping * speed + push) / self._stiffness
        return overlapping(bodies.position, extent)

    def rows(self, bodies: Bodies, pairs: Ints, context: Context) -> Rows:
        return plain_rows(pairs, *_psi_2(bodies, pairs, self._damping, self._stiffness))

    def allocate(self, bodies: Bodies, rows: Rows, context: Context) -> Allocation:
        estimate = self._estimate(bodies, context.history)
        return context.allocator.as_in_paper(bodies, rows, estimate, reciprocal=self._reciprocal)

    def _estimate(self, bodies: Bodies, history: History) -> Floats:
        """(N, 3) the paper's u-bar: the input that is expected of each body."""
        kind, estimate = self._settings.estimate, bodies.nominal.copy()
        if kind != "nominal":
            estimate[: len(history.applied)] = history.applied if kind == "last" else 0.0
        return estimate


@kernel
def _psi_2(
    bodies: Bodies, pairs: Ints, damping: float, stiffness: float
) -> tuple[Floats, Floats, Floats]:
    """Each pair's row divided by |2 r|, as its normal and offset, and the gap between the two."""
    normal, offset, gap = np.empty((len(pairs), 3)), np.empty(len(pairs)), np.empty(len(pairs))
    for row in range(len(pairs)):
        i, j = pairs[row, 0], pairs[row, 1]
        r = sub(at(bodies.position, i), at(bodies.position, j))
        v = sub(at(bodies.velocity, i), at(bodies.velocity, j))
        touch = bodies.radius[i] + bodies.radius[j] - 2 * PAD
        c = -2 * dot(v, v) - 2 * damping * dot(r, v) - stiffness * (dot(r, r) - touch**2)
        put(normal, row, unit_or(r, apart(i, j)))
        offset[row], gap[row] = c / (2 * max(norm(r), 1e-6)), norm(r) - touch
    return normal, offset, gap
