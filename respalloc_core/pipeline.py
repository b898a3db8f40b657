"""One control step for a whole fleet. The simulator and the coordinator both run this."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Bools, Floats, Ints
from respalloc_core.barriers.braking import braking_rows
from respalloc_core.barriers.hocbf import hocbf_pairs, hocbf_rows
from respalloc_core.fleet import Fleet
from respalloc_core.method import Method
from respalloc_core.stages.allocation.allocator import Allocation, Allocator, responsibility_graph
from respalloc_core.stages.allocation.shares import Duties, gather
from respalloc_core.stages.bodies import Bodies, BodyMaker
from respalloc_core.stages.filters import OsqpFilters, filter_exactly
from respalloc_core.stages.obstacles import obstacle_rows
from respalloc_core.stages.pairs import braking_pairs
from respalloc_core.stages.rows import Rows, join
from respalloc_core.stages.tuning import Tuning
from respalloc_core.world.movers import NO_MOVERS, Movers
from respalloc_core.world.solids import solids_of

STAGES = ("pairs", "rows", "allocate", "filter")


class Step(NamedTuple):
    """Everything that one step worked out.

    Attributes:
        wanted: the agents' nominal inputs, within their limits.
        applied: the bodies' safe inputs.
        failed: for each body, whether its QP failed.
        seconds: the time of each of STAGES.
    """

    bodies: Bodies
    rows: Rows
    allocation: Allocation
    duties: Duties
    wanted: Floats
    applied: Floats
    failed: Bools
    seconds: tuple[float, float, float, float]

    def yields(self) -> Ints:
        """The responsibility graph: (K, 2) rows of an agent and the agent that it yields to."""
        return responsibility_graph(self.rows.pair, self.allocation.yielding, len(self.wanted))

    def deviation(self) -> float:
        """The sum over the agents of |u - u_nominal|^2."""
        change = self.applied[: len(self.wanted)] - self.wanted
        return float(np.einsum("ij,ij->", change, change))


class Pipeline:
    """The four stages, with the little that they carry from step to step."""

    def __init__(
        self, fleet: Fleet, method: Method, *, deadline: float = 1.0, tuning: Tuning | None = None
    ) -> None:
        """`deadline` is the time, in s, that the assignment's solver gets in each step."""
        self.fleet, self._method, self._tuning = fleet, method, tuning or Tuning()
        self._hocbf = method.barrier == "hocbf"
        self._maker = BodyMaker(fleet, method, self._tuning)
        self.allocator = Allocator(method, fleet.priority, fleet.timing, self._tuning, deadline)
        self.solids = solids_of(fleet.obstacles, fleet.bounds)
        self._filter = OsqpFilters(len(fleet.radius)) if method.qp == "osqp" else filter_exactly

    def step(
        self,
        position: Floats,
        velocity: Floats,
        nominal: Floats,
        movers: Movers = NO_MOVERS,
        *,
        held: Bools | None = None,
        spread: Floats | None = None,
        periods: Floats | None = None,
        amend: Callable[[Bodies, Rows], None] | None = None,
    ) -> Step:
        """Run the stages on the agents' (N, 3) states and nominal inputs.

        Args:
            held: (N,) agents that will brake whatever they are told.
            spread: (N,) how far each agent may be from its stated braking path.
            periods: (N,) for how many periods each agent may hold its input, if not one.
            amend: may change the rows before they are allocated.
        """
        start = time.perf_counter()
        past = self.allocator.history
        bodies, wanted = self._maker.make(position, velocity, nominal, movers, held, spread, past)
        if periods is not None:
            bodies.reach[: len(periods)] *= periods
        pairs = self._pairs(bodies)
        paired = time.perf_counter()
        rows = self._rows(bodies, pairs)
        if amend is not None:
            amend(bodies, rows)
        built = time.perf_counter()
        allocation = self.allocator.allocate(bodies, rows)
        duties = gather(_stretched(bodies, periods), rows, allocation.bound)
        allocated = time.perf_counter()
        applied, failed = self._filter(bodies, allocation.target, duties, self._hocbf)
        self.allocator.observe(bodies, applied)
        filtered = time.perf_counter()
        seconds = paired - start, built - paired, allocated - built, filtered - allocated
        return Step(bodies, rows, allocation, duties, wanted, applied, failed, seconds)

    def _pairs(self, bodies: Bodies) -> Ints:
        if self._method.barrier == "none":
            return np.zeros((0, 2), np.int64)
        if self._hocbf:
            return hocbf_pairs(bodies, self._method.hocbf, self.allocator.estimate(bodies))
        return braking_pairs(bodies, self.fleet.hard_stops)

    def _rows(self, bodies: Bodies, pairs: Ints) -> Rows:
        timing = self.fleet.timing
        if self._hocbf:
            rows = hocbf_rows(bodies, pairs, self._method.hocbf)
        else:
            rows = braking_rows(bodies, pairs, timing, self.fleet.hard_stops, self._tuning)
        if len(self.solids.radius) and self._method.barrier != "none":
            rows = join(rows, obstacle_rows(bodies, self.solids, timing, self._tuning))
        return rows


def _stretched(bodies: Bodies, periods: Floats | None) -> Bodies:
    """With limits under which a stop point moves as far in one period as it can in `periods`."""
    if periods is None:
        return bodies
    factor = np.ones((len(bodies.radius), 1))
    factor[: len(periods), 0] = periods
    lower, upper = (
        bodies.brake + factor * (u - bodies.brake) for u in (bodies.lower, bodies.upper)
    )
    return bodies._replace(lower=lower, upper=upper)
