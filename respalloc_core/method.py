"""Which barrier, allocation and solvers a run uses."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from numbers import Integral

from respalloc_core.barriers.braking import BrakingBarrier
from respalloc_core.barriers.hocbf import HighOrderBarrier, Hocbf
from respalloc_core.barriers.interface import Barrier
from respalloc_core.barriers.unfiltered import Unfiltered
from respalloc_core.errors import InputError, require_choice
from respalloc_core.stages.allocation.allocator import ALLOCATIONS

BARRIERS: dict[str, Callable[[Method], Barrier]] = {
    "braking": lambda _: BrakingBarrier(),
    "hocbf": lambda method: HighOrderBarrier(method.hocbf),
    "none": lambda _: Unfiltered(),
}
SOLVERS = ("cpsat", "scip", "direct")
QP_SOLVERS = ("exact", "osqp")


@dataclass(frozen=True, kw_only=True)
class Method:
    """How the fleet is kept apart.

    Attributes:
        barrier: the safety condition: `braking`, the paper's `hocbf`, or `none`.
        allocation: how the two ends of a pair share its constraint.
        solver: solves the assignment. None is `direct`, or `cpsat` in the coordinator node.
        qp: solves the agents' QPs in the simulator. Filter nodes always use OSQP.
        max_pairs: the most contested pairs that `milp` gives to one agent. None is no cap.
        hocbf: read only when the barrier is `hocbf`.
        traffic: whether a scenario's robots are routed together, and take turns in narrow places.
    """

    barrier: str = "braking"
    allocation: str = "milp"
    solver: str | None = None
    qp: str = "exact"
    max_pairs: int | None = None
    hocbf: Hocbf = field(default_factory=Hocbf)
    traffic: bool = True

    def __post_init__(self) -> None:
        require_choice("barrier", self.barrier, BARRIERS)
        require_choice("allocation", self.allocation, ALLOCATIONS)
        require_choice("qp", self.qp, QP_SOLVERS)
        if self.solver is not None:
            require_choice("solver", self.solver, SOLVERS)
        if self.traffic not in (True, False):
            raise InputError(f"traffic: must be True or False, got {self.traffic!r}")
        cap = self.max_pairs
        if cap is not None and not (isinstance(cap, Integral) and cap >= 1):
            raise InputError(f"max_pairs: must be a whole number of at least 1, got {cap!r}")


def barrier_of(method: Method) -> Barrier:
    return BARRIERS[method.barrier](method)
