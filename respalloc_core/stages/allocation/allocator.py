"""Stage 3: decide who yields, and give each agent a target and its own rows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Bools, Floats, Ints
from respalloc_core.dynamics import Timing
from respalloc_core.kernels.jit import kernel
from respalloc_core.kernels.vectors import at, dot
from respalloc_core.method import Method
from respalloc_core.stages.allocation import sweeps
from respalloc_core.stages.allocation.assignment import Assignment, assign
from respalloc_core.stages.allocation.bids import Bids, make_bids
from respalloc_core.stages.allocation.shares import hard_bounds, needed_shares
from respalloc_core.stages.allocation.steering import sidestep, weigh
from respalloc_core.stages.bodies import Bodies
from respalloc_core.stages.history import History, note_step
from respalloc_core.stages.rows import Rows
from respalloc_core.stages.tuning import Tuning

_HOCBF_EFFORT = 30
"""Under `hocbf` no hard row follows the sweeps, so they get this many times the passes."""


class Allocation(NamedTuple):
    """The outcome for N bodies and P rows.

    Attributes:
        target: (N, 3) what each agent is asked to do. Without a conflict, its nominal input.
        bound: (P, 2) what each end must do: normal.u_i >= bound_i, -normal.u_j >= bound_j.
        yielding: (P, 2) whether that end is giving way.
        unserved: how many pairs neither end could serve alone within its limits.
        late: whether the assignment's solver missed its deadline.
    """

    target: Floats
    bound: Floats
    yielding: Bools
    unserved: int = 0
    late: bool = False


class Allocator:
    """Allocates step after step. What it remembers bears only on efficiency."""

    def __init__(
        self, method: Method, priority: Floats, timing: Timing, tuning: Tuning, deadline: float
    ) -> None:
        self._method, self._priority, self._deadline = method, priority, deadline
        self._timing, self._tuning = timing, tuning
        self._last_pair: Ints = np.zeros((0, 2), np.int64)
        self._last_correction = np.zeros(0)
        self._last_input = np.zeros((len(priority), 3))
        self.history = History.blank(len(priority))

    def allocate(self, bodies: Bodies, rows: Rows) -> Allocation:
        if self._method.barrier == "hocbf":
            return self._for_hocbf(bodies, rows)
        return self._for_braking(bodies, rows)

    def observe(self, bodies: Bodies, applied: Floats) -> None:
        """Learn from the inputs that the filters chose."""
        self._last_input = applied[: len(self._priority)]
        forgiveness = self._tuning.forgiveness
        note_step(self.history, bodies.course, bodies.brake, applied, self._timing, forgiveness)

    def estimate(self, bodies: Bodies) -> Floats:
        """(N, 3) the input that `hocbf` expects of each body."""
        kind, estimate = self._method.hocbf.estimate, bodies.nominal.copy()
        if kind != "nominal":
            estimate[: len(self._priority)] = self._last_input if kind == "last" else 0.0
        return estimate

    def _for_braking(self, bodies: Bodies, rows: Rows) -> Allocation:
        tuning, allocation = self._tuning, self._method.allocation
        if allocation == "decentralized":
            return _halves(bodies, rows)
        weight = weigh(bodies, self._priority, self.history.blocked, self._timing, tuning)
        if allocation == "milp":
            bids = make_bids(bodies, rows, weight, bodies.course, False)
            takes, unserved, late = self._assign(bodies, rows, bids, weight)
        else:
            takes, unserved, late = _both_ends(rows)

        part = sweeps.split(bodies, rows.pair, takes, weight, tuning)
        correction = self._recall(bodies, rows)
        rough = sweeps.sweep(bodies, rows, part, bodies.course, correction, 1)
        bent = sidestep(bodies, rough, self.history.blocked, tuning)
        target = sweeps.sweep(bodies, rows, part, bent, correction, tuning.sweeps)
        bound = hard_bounds(rows, needed_shares(bodies, rows, target, part))
        return Allocation(target, bound, _yielding(part, correction), int(unserved.sum()), late)

    def _for_hocbf(self, bodies: Bodies, rows: Rows) -> Allocation:
        """The paper's three schemes, with nothing added but the priorities."""
        method, weight = self._method, np.ones(len(bodies.radius))
        weight[: len(self._priority)] = self._priority
        takes, unserved, late = _both_ends(rows)
        if method.allocation == "joint":
            part = sweeps.split(bodies, rows.pair, takes, weight, self._tuning)
            correction, passes = self._recall(bodies, rows), _HOCBF_EFFORT * self._tuning.sweeps
            target = sweeps.sweep(bodies, rows, part, bodies.nominal, correction, passes)
            return Allocation(target, _around(rows, target, part), _yielding(part, correction))
        reciprocal = method.hocbf.estimate == "reciprocal"
        bids = make_bids(bodies, rows, weight, self.estimate(bodies), reciprocal)
        if method.allocation == "milp":
            takes, unserved, late = self._assign(bodies, rows, bids, weight)
        bound = np.where(takes, bids.bound, -np.inf)
        yielding = (bound > -np.inf) & (bids.cost > 0)
        return Allocation(bodies.nominal, bound, yielding, int(unserved.sum()), late)

    def _assign(self, bodies: Bodies, rows: Rows, bids: Bids, weight: Floats) -> Assignment:
        assignment = assign(
            rows.pair,
            bids.cost,
            weight,
            solver=self._method.solver or "direct",
            max_pairs=self._method.max_pairs,
            deadline=self._deadline,
        )
        # A row between two things that cannot be steered is nobody's to serve.
        unserved = np.flatnonzero(assignment.unserved)
        assignment.unserved[unserved] = (bids.bound[unserved] > -np.inf).any(axis=1)
        return assignment

    def _recall(self, bodies: Bodies, rows: Rows) -> Floats:
        """The corrections to start from, which are remembered as the sweeps improve them."""
        count = len(bodies.radius)
        correction = sweeps.recall(rows.pair, self._last_pair, self._last_correction, count)
        # Where the guides cannot all be met, the corrections would otherwise grow without end.
        correction *= self._tuning.memory
        self._last_pair, self._last_correction = rows.pair, correction
        return correction


def _both_ends(rows: Rows) -> Assignment:
    return Assignment(np.ones(rows.pair.shape, bool), np.zeros(0, bool), False)


def _halves(bodies: Bodies, rows: Rows) -> Allocation:
    """The baseline: every agent aims for its nominal input and gets half of each budget."""
    alone = (rows.pair[:, 1] < 0) | bodies.pinned[np.maximum(rows.pair, 0)].any(axis=1)
    needed = needed_shares(bodies, rows, bodies.nominal, np.ones(len(alone)))
    bound = hard_bounds(rows, np.where(alone, needed, rows.budget / 2))
    wanted = np.einsum("pd,ped->pe", rows.normal, bodies.nominal[np.maximum(rows.pair, 0)])
    return Allocation(bodies.nominal, bound, wanted * (1, -1) < bound)


@kernel
def _yielding(part: Floats, correction: Floats) -> Bools:
    """The end that absorbs more of a correction is the one that yields."""
    yielding = np.empty((len(part), 2), np.bool_)
    for row in range(len(part)):
        yielding[row, 0] = correction[row] > 0.0 and part[row] > 0.5
        yielding[row, 1] = correction[row] > 0.0 and part[row] <= 0.5
    return yielding


@kernel
def responsibility_graph(pair: Ints, yielding: Bools, agents: int) -> Ints:
    """(K, 2) rows of an agent and the agent that it yields to."""
    edges, count = np.empty((2 * len(pair) + 1, 2), np.int64), 0
    for row in range(len(pair)):
        for end in range(2):
            edges[count, 0], edges[count, 1] = pair[row, end], pair[row, 1 - end]
            count += yielding[row, end] & (0 <= pair[row, 1] < agents)
    return edges[:count].copy()


@kernel
def _around(rows: Rows, target: Floats, part: Floats) -> Floats:
    """Bounds that add up to each row, and that the targets meet if they meet the row."""
    bound = np.empty((len(part), 2))
    for row in range(len(part)):
        i, j, n = rows.pair[row, 0], rows.pair[row, 1], at(rows.guide, row)
        first, second = dot(n, at(target, i)), -dot(n, at(target, j)) if j >= 0 else 0.0
        missing = rows.offset[row] - first - second
        bound[row, 0] = first + part[row] * missing
        bound[row, 1] = second + (1 - part[row]) * missing
    return bound
