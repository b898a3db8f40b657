"""One control step for a whole fleet. This is the algorithm; start reading at `Pipeline.step`."""

from __future__ import annotations

import time
from functools import partial
from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Bools, Floats, Ints
from respalloc_core.barriers.interface import Context
from respalloc_core.fleet import Fleet
from respalloc_core.method import Method, barrier_of
from respalloc_core.stages.allocation.allocator import Allocation, Allocator, responsibility_graph
from respalloc_core.stages.allocation.assignment import assign
from respalloc_core.stages.allocation.shares import gather
from respalloc_core.stages.among_movers import AmongMovers
from respalloc_core.stages.bodies import Bodies, BodyMaker
from respalloc_core.stages.filters import OsqpFilters, filter_exactly
from respalloc_core.stages.history import History, note_step
from respalloc_core.stages.rows import LocalRows, Rows, join
from respalloc_core.stages.tuning import Tuning
from respalloc_core.world.movers import NO_MOVERS, Movers
from respalloc_core.world.solids import Solids, solids_of

STAGES = ("pairs", "rows", "allocate", "filter")


class Pipeline:
    """The four stages, with the little that they carry from step to step."""

    def __init__(
        self,
        fleet: Fleet,
        method: Method,
        *,
        deadline: float = 1.0,
        tuning: Tuning | None = None,
        solids: Solids | None = None,
    ) -> None:
        """`deadline` is the time, in s, that the assignment's solver gets in each step.

        `solids` are the fleet's own, from a caller that has built them already.
        """
        self.fleet, self.barrier, tuning = fleet, barrier_of(method), tuning or Tuning()
        if not self.barrier.catches_up:
            tuning = tuning._replace(catch_up=0.0)
        agents, solver = len(fleet.radius), method.solver or "direct"
        solve = partial(assign, solver=solver, max_pairs=method.max_pairs, deadline=deadline)
        history = History.blank(agents)
        self.context = Context(
            fleet=fleet,
            solids=solids or solids_of(fleet.obstacles, fleet.bounds),
            tuning=tuning,
            history=history,
            allocator=Allocator(method.allocation, solve, fleet, tuning),
        )
        limited, dodging = self.barrier.limits_input, self.barrier.dodges_movers
        self.maker = BodyMaker(fleet, tuning, history, limited=limited)
        self.among_movers = AmongMovers(fleet, self.maker, dodging=dodging)
        self._solve_qps = OsqpFilters(agents) if method.qp == "osqp" else filter_exactly

    def step(
        self,
        position: Floats,
        velocity: Floats,
        nominal: Floats,
        movers: Movers = NO_MOVERS,
        pinned: Bools | None = None,
        growth: Floats | None = None,
    ) -> Step:
        """The safe inputs for the agents' (N, 3) states and nominal inputs.

        `pinned` marks the agents that cannot be steered. They brake, and the others go round.
        `growth` is added to the radii of agents whose places are unsure.
        """
        barrier, context, maker, stage = self.barrier, self.context, self.maker, Stopwatch()
        with stage("pairs"):  # Who could collide?
            radius = maker.radius if growth is None else maker.radius + growth
            agents = position, velocity, nominal, radius, pinned
            bodies, wanted = self.among_movers.bodies(*agents, movers)
            pairs = barrier.pairs(bodies, context)
        with stage("rows"):  # What must each pair do to stay apart?
            rows = self.rows(bodies, pairs)
        with stage("allocate"):  # Who yields?
            allocation = barrier.allocate(bodies, rows, context)
            local = gather(bodies, rows, allocation.bound)
        with stage("filter"):  # What is the least change that does each agent's part?
            applied, failed = self.filter(bodies, allocation.target, local)
            self.among_movers.overrule(bodies, local, applied, movers)
        return Step(bodies, rows, allocation, local, wanted, applied, failed, stage.seconds)

    def rows(self, bodies: Bodies, pairs: Ints) -> Rows:
        """The pairs' rows, and then the obstacles'."""
        rows = self.barrier.rows(bodies, pairs, self.context)
        if len(self.context.solids.radius):
            rows = join(rows, self.barrier.obstacle_rows(bodies, self.context))
        return rows

    def filter(self, bodies: Bodies, target: Floats, local: LocalRows) -> tuple[Floats, Bools]:
        """Each body's input and whether its QP failed. The history takes note of the inputs."""
        applied, failed = self._solve_qps(bodies, target, local, self.barrier.takes_least_violation)
        history, tuning = self.context.history, self.context.tuning
        rates = tuning.forgiveness, tuning.interest
        note_step(history, bodies.course, bodies.brake, applied, self.fleet.timing, *rates)
        return applied, failed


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
    local: LocalRows
    wanted: Floats
    applied: Floats
    failed: Bools
    seconds: dict[str, float]

    def yields(self) -> Ints:
        """The responsibility graph: (K, 2) rows of an agent and the agent that it yields to."""
        return responsibility_graph(self.rows.pair, self.allocation.yielding, len(self.wanted))

    def deviation(self) -> float:
        """The sum over the agents of |u - u_nominal|^2."""
        change = self.applied[: len(self.wanted)] - self.wanted
        return float(np.einsum("ij,ij->", change, change))


class Stopwatch:
    """Times stages that follow each other, as in `with stopwatch("pairs"):`."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = {}

    def __call__(self, stage: str) -> Stopwatch:
        self._stage = stage
        return self

    def __enter__(self) -> None:
        self._start = time.perf_counter()

    def __exit__(self, *_: object) -> None:
        self.seconds[self._stage] = time.perf_counter() - self._start
