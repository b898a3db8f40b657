"""Stage 3: decide who yields, and give each agent a target and its own rows."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Bools, Floats, Ints
from respalloc_core.fleet import Fleet
from respalloc_core.kernels.jit import kernel
from respalloc_core.kernels.vectors import at, dot
from respalloc_core.stages.allocation import sweeps
from respalloc_core.stages.allocation.assignment import Assignment
from respalloc_core.stages.allocation.bids import Bids, make_bids
from respalloc_core.stages.allocation.shares import hard_bounds, needed_shares
from respalloc_core.stages.allocation.steering import inertias, sidestep, weigh
from respalloc_core.stages.allocation.turns import Turns, take_turns
from respalloc_core.stages.bodies import Bodies
from respalloc_core.stages.history import History
from respalloc_core.stages.rows import Rows
from respalloc_core.stages.tuning import Tuning

ALLOCATIONS = ("milp", "joint", "decentralized")
Solver = Callable[[Ints, Floats, Floats], Assignment]
"""`assign`, with its settings chosen."""
_PLAIN_EFFORT = 30
"""No hard row follows the sweeps over plain rows, so they get this many times the passes."""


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

    def __init__(self, allocation: str, solver: Solver, fleet: Fleet, tuning: Tuning) -> None:
        """`allocation` is one of ALLOCATIONS."""
        self._allocation, self._solver = allocation, solver
        self._fleet, self._tuning = fleet, tuning
        self._last_pair: Ints = np.zeros((0, 2), np.int64)
        self._last_correction = np.zeros(0)
        self._inertia = inertias(fleet, tuning)
        self._turns = Turns.blank(len(fleet.radius))

    def as_in_paper(
        self, bodies: Bodies, rows: Rows, estimate: Floats, *, reciprocal: bool = False
    ) -> Allocation:
        """The paper's three schemes for plain rows, with nothing added but the priorities.

        `estimate` and `reciprocal` say what an agent expects of its neighbour; see `make_bids`.
        """
        weight = np.ones(len(bodies.radius))
        weight[: len(self._fleet.priority)] = self._fleet.priority
        takes, unserved, late = _both_ends(rows)
        if self._allocation == "joint":
            part = sweeps.split(bodies, rows.pair, takes, weight, self._tuning)
            correction, passes = self._recall(bodies, rows), _PLAIN_EFFORT * self._tuning.sweeps
            target = sweeps.sweep(bodies, rows, part, bodies.nominal, correction, passes)
            return Allocation(target, _around(rows, target, part), _yielding(part, correction))
        bids = make_bids(bodies, rows, weight, estimate, reciprocal)
        if self._allocation == "milp":
            takes, unserved, late = self._assign(rows, bids, weight)
        bound = np.where(takes, bids.bound, -np.inf)
        yielding = (bound > -np.inf) & (bids.cost > 0)
        return Allocation(bodies.nominal, bound, yielding, int(unserved.sum()), late)

    def by_shares(self, bodies: Bodies, rows: Rows, history: History) -> Allocation:
        """Find targets that meet the guides, and share each hard row's budget to suit them."""
        if self._allocation == "decentralized":
            return _halves(bodies, rows)
        fleet, tuning, blocked = self._fleet, self._tuning, history.blocked
        correction = self._recall(bodies, rows)
        weight = weigh(
            bodies, fleet.priority, self._inertia, fleet.max_speed, blocked, fleet.timing, tuning
        )
        take_turns(
            self._turns,
            bodies,
            history,
            rows.pair,
            correction,
            fleet.priority,
            weight,
            fleet.timing,
            tuning,
        )
        if self._allocation == "milp":
            bids = make_bids(bodies, rows, weight, bodies.course, False)
            takes, unserved, late = self._assign(rows, bids, weight)
        else:
            takes, unserved, late = _both_ends(rows)

        part = sweeps.split(bodies, rows.pair, takes, weight, tuning)
        rough = sweeps.sweep(bodies, rows, part, bodies.course, correction, 1)
        bent = sidestep(bodies, rough, blocked, self._turns.queued, tuning)
        target = sweeps.sweep(bodies, rows, part, bent, correction, tuning.sweeps)
        bound = hard_bounds(rows, needed_shares(bodies, rows, target, part))
        return Allocation(target, bound, _yielding(part, correction), int(unserved.sum()), late)

    def _assign(self, rows: Rows, bids: Bids, weight: Floats) -> Assignment:
        assignment = self._solver(rows.pair, bids.cost, weight)
        # A row between two things that cannot be steered is nobody's to serve.
        if len(unserved := np.flatnonzero(assignment.unserved)):
            assignment.unserved[unserved] = (bids.bound[unserved] > -np.inf).any(axis=1)
        return assignment

    def _recall(self, bodies: Bodies, rows: Rows) -> Floats:
        """The corrections to start from, which are remembered as the sweeps improve them."""
        count, memory = len(bodies.radius), self._tuning.memory
        correction = sweeps.recall(rows.pair, self._last_pair, self._last_correction, count, memory)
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
