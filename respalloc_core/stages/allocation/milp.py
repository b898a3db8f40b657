"""The paper's MILP, which decides who yields, through OR-Tools.

With z_ij = 1 where agent i takes the pair (i, j), at the cost J_ij of `bids.py`, the paper solves

    minimise    sum J_ij z_ij
    subject to  z_ij + z_ji >= 1    for every pair,
                z_ij in {0, 1}.

`max_pairs` adds sum_j z_ij <= cap for every agent i, which is all that couples the pairs.

The solvers get a smaller problem with the same optimum. Costs are not negative, so each pair
goes to exactly one end, and one binary a pair is enough: x = 1 hands it from its cheaper end to
its dearer one, at the regret |J_ij - J_ji|. Only contested pairs that either end could take
are left to decide. A cap that cannot be met is exceeded as little as possible:

    minimise    sum regret x + penalty sum excess
    subject to  (pairs that an agent gains) - (pairs that it hands over) - excess <= its room.

All solvers get the same whole-number costs.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from ortools.graph.python import min_cost_flow
from ortools.linear_solver import pywraplp
from ortools.sat.python import cp_model

from respalloc_core.arrays import Bools, Floats, Ints

RESOLUTION = 1_000_000
"""The largest regret as a whole number."""


class Contest(NamedTuple):
    """The pairs that either end could take.

    Attributes:
        cheaper, dearer: (C,) the two agents.
        regret: (C,) the extra cost of the dearer end. At least 1, which keeps the tie rule.
        room: (N,) the cap less each agent's pairs when every pair is at its cheaper end, or
            None without a cap.
    """

    cheaper: Ints
    dearer: Ints
    regret: Ints
    room: Ints | None

    @classmethod
    def of(cls, cheaper: Ints, dearer: Ints, regret: Floats, room: Ints | None) -> Contest:
        scaled = np.rint(regret / max(regret.max(), 1e-300) * RESOLUTION)
        return cls(cheaper, dearer, np.maximum(scaled, 1).astype(np.int64), room)

    @property
    def penalty(self) -> int:
        """The cost of one pair over the cap: more than all regrets together."""
        return int(self.regret.sum()) + 1

    def caps(self) -> Iterator[tuple[list[int], list[int], int]]:
        """(pairs it may gain, pairs it may hand over, room) of each agent whose cap can bind."""
        if self.room is None:
            return
        gains = np.bincount(self.dearer, minlength=len(self.room))
        gained: dict[int, list[int]] = {a: [] for a in np.flatnonzero(gains > self.room).tolist()}
        lost: dict[int, list[int]] = {agent: [] for agent in gained}
        for lists, agents in ((gained, self.dearer), (lost, self.cheaper)):
            for index, agent in enumerate(agents.tolist()):
                if agent in lists:
                    lists[agent].append(index)
        for agent in gained:
            yield gained[agent], lost[agent], int(self.room[agent])


def by_cpsat(contest: Contest, deadline: float) -> Bools | None:
    """The pairs to hand over, or None if no optimum was proved in time."""
    model = cp_model.CpModel()
    x = [model.new_bool_var("") for _ in contest.regret]
    terms, weights = list(x), contest.regret.tolist()
    for gained, lost, room in contest.caps():
        excess = model.new_int_var(0, len(gained) - room, "")
        model.add(sum(x[c] for c in gained) - sum(x[c] for c in lost) - excess <= room)
        terms.append(excess)
        weights.append(contest.penalty)
    model.minimize(cp_model.LinearExpr.weighted_sum(terms, weights))

    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = deadline
    solver.parameters.num_workers = 1
    solver.parameters.catch_sigint_signal = False
    solver.parameters.linearization_level = 2  # The relaxation is tight: it is a flow problem.
    if solver.solve(model) != cp_model.OPTIMAL:
        return None
    return np.array([solver.boolean_value(variable) for variable in x])


def by_scip(contest: Contest, deadline: float) -> Bools | None:
    """The pairs to hand over, or None if no optimum was proved in time."""
    solver = pywraplp.Solver.CreateSolver("SCIP")
    x = [solver.BoolVar("") for _ in contest.regret]
    objective = solver.Objective()
    for variable, regret in zip(x, contest.regret.tolist(), strict=True):
        objective.SetCoefficient(variable, regret)
    for gained, lost, room in contest.caps():
        excess = solver.IntVar(0, len(gained) - room, "")
        solver.Add(
            solver.Sum(x[c] for c in gained) - solver.Sum(x[c] for c in lost) - excess <= room
        )
        objective.SetCoefficient(excess, contest.penalty)

    solver.SetTimeLimit(max(math.ceil(1000 * deadline), 1))
    solver.SetSolverSpecificParametersAsString("misc/catchctrlc = FALSE")
    exact = pywraplp.MPSolverParameters()
    exact.SetDoubleParam(exact.RELATIVE_MIP_GAP, 0.0)
    if solver.Solve(exact) != solver.OPTIMAL:
        return None
    return np.array([variable.solution_value() > 0.5 for variable in x])


def by_flow(contest: Contest, deadline: float) -> Bools | None:
    """The capped problem as a min-cost flow, which is too quick to need the deadline.

    Pairs over the cap flow from agent to agent, each hand-over costing its regret, until they
    drain into a sink: free where an agent has room, and at the penalty anywhere.
    """
    assert contest.room is not None
    count, over = len(contest.room), np.maximum(-contest.room, 0)
    agents, sink, ones = np.arange(count), np.full(count, count), np.ones(count, np.int64)
    flow = min_cost_flow.SimpleMinCostFlow()
    add = flow.add_arcs_with_capacity_and_unit_cost
    hand_overs = add(contest.cheaper, contest.dearer, np.ones_like(contest.regret), contest.regret)
    add(agents, sink, np.maximum(contest.room, 0), 0 * ones)
    add(agents, sink, over, contest.penalty * ones)
    flow.set_nodes_supplies(np.arange(count + 1), np.append(over, -over.sum()))
    return flow.flows(hand_overs) > 0 if flow.solve() == flow.OPTIMAL else None


BACK_ENDS: dict[str, Callable[[Contest, float], Bools | None]] = {
    "cpsat": by_cpsat,
    "scip": by_scip,
    "direct": by_flow,
}
