"""What the pipeline, the coordinator and the robots ask of a barrier."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Floats, Ints
from respalloc_core.dynamics import Timing
from respalloc_core.fleet import Fleet
from respalloc_core.stages.allocation.allocator import Allocation, Allocator
from respalloc_core.stages.bodies import Bodies
from respalloc_core.stages.history import History
from respalloc_core.stages.obstacles import obstacle_rows
from respalloc_core.stages.rows import LocalRows, Rows
from respalloc_core.stages.tuning import Tuning
from respalloc_core.world.solids import Solids


class Context(NamedTuple):
    """What a barrier may use besides the bodies. It lasts from step to step."""

    fleet: Fleet
    solids: Solids
    tuning: Tuning
    history: History
    allocator: Allocator


class Barrier(ABC):
    """A safety condition, as one affine row on the inputs of each close pair.

    A new barrier needs only `pairs` and `rows`. By default its rows are allocated as in the paper,
    which guarantees nothing, and obstacles get the braking rows. It holds only settings, since the
    coordinator and every robot each have a copy. What changes from step to step is in `Context`.

    Attributes:
        guarantees_separation: if not, every run begins with a warning.
        limits_input: whether max_accel binds.
        dodges_movers: whether agents choose a course round movers before any row is built.
        catches_up: whether agents may hurry after a conflict, as `Tuning` says.
        takes_least_violation: whether an agent whose QP is infeasible breaks its rows as little
            as it can. Otherwise it brakes.
        label: what a report calls its runs, in place of the barrier's and the allocation's names.
    """

    guarantees_separation = False
    limits_input = True
    dodges_movers = False
    catches_up = False
    takes_least_violation = False
    label = ""

    @abstractmethod
    def pairs(self, bodies: Bodies, context: Context) -> Ints:
        """The (P, 2) pairs i < j whose row could bind."""

    @abstractmethod
    def rows(self, bodies: Bodies, pairs: Ints, context: Context) -> Rows:
        """For each pair, normal.(u_i - u_j) >= offset, with a unit normal from j to i.

        The bodies include the movers. Their vectors have three axes, even in 2D, and their radii
        include half of the margin.
        """

    def obstacle_rows(self, bodies: Bodies, context: Context) -> Rows:
        """Rows that keep each braking path off the obstacles. Called only where there are some."""
        return obstacle_rows(bodies, context.solids, context.fleet.timing, context.tuning)

    def allocate(self, bodies: Bodies, rows: Rows, context: Context) -> Allocation:
        """Who yields. By default, every agent expects zero input of its neighbours."""
        return context.allocator.as_in_paper(bodies, rows, np.zeros_like(bodies.nominal))

    def to_levels(self, bodies: Bodies, local: LocalRows, timing: Timing) -> Floats:
        """(M,) the right-hand sides of the agents' rows, in the form that grants carry.

        Override this and `from_levels` where a robot can rebuild its rows from its own newer state.
        """
        return local.bound

    def from_levels(
        self, normal: Floats, levels: Floats, position: Floats, velocity: Floats, timing: Timing
    ) -> Floats:
        """The way back, on a robot in this state: the bounds of its rows normal.u >= bound."""
        return levels
