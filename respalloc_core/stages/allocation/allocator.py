"""Stage 3: decide who yields, and give each agent a target and its own rows."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Bools, Floats, Ints
from respalloc_core.dynamics import Timing
from respalloc_core.fleet import Fleet
from respalloc_core.kernels.jit import inline, kernel
from respalloc_core.kernels.vectors import at, dot
from respalloc_core.stages.allocation import sweeps
from respalloc_core.stages.allocation.assignment import Assignment
from respalloc_core.stages.allocation.bids import Bids, make_bids
from respalloc_core.stages.allocation.shares import hard_bounds, needed_shares
from respalloc_core.stages.allocation.steering import inertias, sidestep, weigh
from respalloc_core.stages.allocation.turns import Turns, take_turns, watch_waits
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
        self._turns, self._warm = Turns.blank(len(fleet.radius)), False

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
            return Allocation(
                *_jointly(bodies, rows, takes, weight, self._recall(rows), self._tuning)
            )
        bids = make_bids(bodies, rows, weight, estimate, reciprocal)
        if self._allocation == "milp":
            takes, unserved, late = self._assign(rows, bids, weight)
        bound = np.where(takes, bids.bound, -np.inf)
        yielding = (bound > -np.inf) & (bids.cost > 0)
        return Allocation(bodies.nominal, bound, yielding, unserved, late)

    def by_shares(self, bodies: Bodies, rows: Rows, history: History) -> Allocation:
        """Find targets that meet the guides, and share each hard row's budget to suit them."""
        if self._allocation == "decentralized":
            return Allocation(bodies.nominal, *_halves(bodies, rows))
        fleet, tuning, turns, timing = self._fleet, self._tuning, self._turns, self._fleet.timing
        correction, agents = self._recall(rows), (fleet.priority, self._inertia, fleet.max_speed)
        weight, due = _weigh_up(bodies, history, turns, *agents, timing, tuning)
        if due or not self._warm:
            take_turns(turns, bodies, rows.pair, correction, fleet.priority, weight, timing, tuning)
            self._warm = True  # The first step loads every kernel, so that no later one waits.
        if self._allocation == "milp":
            bids = make_bids(bodies, rows, weight, bodies.course, False)
            takes, unserved, late = self._assign(rows, bids, weight)
        else:
            takes, unserved, late = _both_ends(rows)
        blocked, queued = history.blocked, turns.queued
        steered = _steer(bodies, rows, takes, weight, correction, blocked, queued, tuning)
        return Allocation(*steered, unserved, late)

    def _assign(self, rows: Rows, bids: Bids, weight: Floats) -> tuple[Bools, int, bool]:
        """Who takes each row, how many are unserved, and whether the solver was late."""
        takes, unserved, late = self._solver(rows.pair, bids.cost, weight)
        return takes, _count_unserved(unserved, bids.bound), late

    def _recall(self, rows: Rows) -> Floats:
        """The corrections to start from, which are remembered as the sweeps improve them."""
        memory = self._tuning.memory
        correction = sweeps.recall(rows.pair, self._last_pair, self._last_correction, memory)
        self._last_pair, self._last_correction = rows.pair, correction
        return correction


def _both_ends(rows: Rows) -> tuple[Bools, int, bool]:
    return np.ones(rows.pair.shape, bool), 0, False


@kernel
def _count_unserved(unserved: Bools, bound: Floats) -> int:
    """A row between two things that cannot be steered is nobody's to serve."""
    count = 0
    for row in range(len(unserved)):
        count += unserved[row] & ((bound[row, 0] > -np.inf) | (bound[row, 1] > -np.inf))
    return count


@kernel
def _weigh_up(
    bodies: Bodies,
    history: History,
    turns: Turns,
    priority: Floats,
    inertia: Floats,
    max_speed: Floats,
    timing: Timing,
    tuning: Tuning,
) -> tuple[Floats, bool]:
    """The bodies' weights, and whether turns may have to overrule them."""
    weight = weigh(bodies, priority, inertia, max_speed, history.blocked, timing, tuning)
    return weight, watch_waits(turns, bodies, history, timing, tuning)


@kernel
def _steer(
    bodies: Bodies,
    rows: Rows,
    takes: Bools,
    weight: Floats,
    correction: Floats,
    blocked: Floats,
    queued: Bools,
    tuning: Tuning,
) -> tuple[Floats, Floats, Bools]:
    """An `Allocation`'s arrays, once it is known who takes each guide."""
    part = sweeps.split(bodies, rows.pair, takes, weight, tuning)
    ascent = sweeps.begin(rows, part, bodies.course, correction)
    rough = sweeps.sweep(bodies, rows, ascent, min(tuning.sweeps, 1))
    sidestep(ascent.free, bodies, rough, blocked, queued, tuning)
    target = sweeps.sweep(bodies, rows, ascent, tuning.sweeps)
    bound = hard_bounds(rows, needed_shares(bodies, rows, target, part))
    return target, bound, _yielding(part, correction)


@kernel
def _jointly(
    bodies: Bodies, rows: Rows, takes: Bools, weight: Floats, correction: Floats, tuning: Tuning
) -> tuple[Floats, Floats, Bools]:
    """The same for the paper's joint problem, on plain rows."""
    part = sweeps.split(bodies, rows.pair, takes, weight, tuning)
    ascent = sweeps.begin(rows, part, bodies.nominal, correction)
    target = sweeps.sweep(bodies, rows, ascent, _PLAIN_EFFORT * tuning.sweeps)
    return target, _around(rows, target, part), _yielding(part, correction)


@kernel
def _halves(bodies: Bodies, rows: Rows) -> tuple[Floats, Bools]:
    """The baseline: every agent aims for its nominal input and gets half of each budget."""
    share = needed_shares(bodies, rows, bodies.nominal, np.ones(len(rows.pair)))
    for row in range(len(share)):
        i, j = rows.pair[row, 0], rows.pair[row, 1]
        if not (j < 0 or bodies.pinned[i] or bodies.pinned[j]):
            share[row] = rows.budget[row] / 2
    bound, yielding = hard_bounds(rows, share), np.empty((len(share), 2), np.bool_)
    for row in range(len(share)):
        for end in range(2):
            wanted = dot(at(rows.normal, row), at(bodies.nominal, max(rows.pair[row, end], 0)))
            yielding[row, end] = wanted * (1 - 2 * end) < bound[row, end]
    return bound, yielding


@inline
def _yielding(part: Floats, correction: Floats) -> Bools:
    """The end that absorbs more of a correction is the one that yields."""
    yielding = np.empty((len(part), 2), np.bool_)
    for row in range(len(part)):
        yielding[row, 0] = (correction[row] > 0.0) & (part[row] > 0.5)
        yielding[row, 1] = (correction[row] > 0.0) & (part[row] <= 0.5)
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


@inline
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
