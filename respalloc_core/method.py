"""Which barrier, allocation and solvers a run uses."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from numbers import Integral, Real

from respalloc_core.errors import InputError

BARRIERS = ("braking", "hocbf", "none")
ALLOCATIONS = ("milp", "joint", "decentralized")
SOLVERS = ("cpsat", "scip", "direct")
QP_SOLVERS = ("exact", "osqp")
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
            _require_positive("gains", gain)
        if self.neighbour_radius is not None:
            _require_positive("neighbour_radius", self.neighbour_radius)
        _require_choice("offset", self.offset, OFFSETS)
        _require_choice("estimate", self.estimate, ESTIMATES)


@dataclass(frozen=True, kw_only=True)
class Method:
    """How the fleet is kept apart.

    Attributes:
        barrier: `braking`, the paper's `hocbf`, or `none` for an unfiltered baseline.
        allocation: how the two ends of a pair share its constraint.
        solver: solves the assignment. None is `direct`, or `cpsat` in the coordinator node.
        qp: solves the agents' QPs in the simulator. Filter nodes always use OSQP.
        max_pairs: the most contested pairs that `milp` gives to one agent. None is no cap.
        hocbf: read only when the barrier is `hocbf`.
    """

    barrier: str = "braking"
    allocation: str = "milp"
    solver: str | None = None
    qp: str = "exact"
    max_pairs: int | None = None
    hocbf: Hocbf = field(default_factory=Hocbf)

    def __post_init__(self) -> None:
        _require_choice("barrier", self.barrier, BARRIERS)
        _require_choice("allocation", self.allocation, ALLOCATIONS)
        _require_choice("qp", self.qp, QP_SOLVERS)
        if self.solver is not None:
            _require_choice("solver", self.solver, SOLVERS)
        cap = self.max_pairs
        if cap is not None and not (isinstance(cap, Integral) and cap >= 1):
            raise InputError(f"max_pairs: must be a whole number of at least 1, got {cap!r}")


def _require_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{name}: {value!r} is not one of {', '.join(choices)}")


def _require_positive(name: str, value: object) -> None:
    if not (isinstance(value, Real) and 0 < float(value) < math.inf):
        raise InputError(f"{name}: must be a finite number above 0, got {value!r}")
