"""Decide again who passes each shared stretch first. This is the paper's MILP over whole routes.

With t_m the time at which move m leaves and d_m its duration, and one binary z for each stretch
that two robots share,

    minimise    sum of priority * arrival time
    subject to  t_(m+1) >= t_m + d_m     along each route,
                t_b >= t_a + d_a         where z = 0, for moves a and b that conflict there,
                t_a >= t_b + d_b         where z = 1.

An order with a cycle has no times, so no solution can deadlock. The standing order, z = 0, is
always a solution. The model follows Berndt, van Duijkeren, Palmieri, Kleiner and Keviczky (2023).
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Bools, Floats, Ints
from respalloc_core.kernels.jit import kernel
from respalloc_core.traffic.lanes.gait import TICK
from respalloc_core.traffic.plan.timetable import (
    ARRIVE,
    DEPART,
    Rows,
    Timetable,
    conflict,
    move_of,
    others_near,
)

MOST_ROBOTS = 12
"""In one model. All others keep their times."""
_WEIGHT = 1000  # of the highest priority, as a whole number


class Stretch(NamedTuple):
    """A run of moves in which two robots conflict.

    Attributes:
        pairs: (K, 2) the rows of a move of the robot that goes first, and of one of the other.
        free: whether the other could go first. It cannot once the first may be there, or where
            it stays for good.
    """

    pairs: Ints
    free: bool


class Deadline(NamedTuple):
    """For one solve. `work` is CP-SAT's own measure, which is the same on every computer."""

    work: float = 0.05
    seconds: float = math.inf


def reorder(
    table: Timetable, group: list[int], priority: Floats, deadline: Deadline
) -> bool | None:
    """Give a group its best order. Returns whether that is new, or None if the solver failed.

    Among robots of one priority, the last to arrive never gets later. Call `retime` afterwards.
    """
    table.sweep()
    rows = table.rows
    stretches, earliest, latest = shared_stretches(table, group)
    if not any(stretch.free for stretch in stretches):
        return False
    from ortools.sat.python import cp_model  # OR-Tools takes half a second to load.

    leave, model = rows.row[:, DEPART] / TICK, cp_model.CpModel()
    lasts, horizon = np.roll(rows.row[:, ARRIVE], -1) / TICK - leave, table.arrivals().max() / TICK
    start, arrivals, weights = {}, [], []
    for robot in group:
        limit = horizon * priority[group].max() / priority[robot]
        for k in range(rows.first[robot], rows.last[robot]):
            until = min(latest[k] / TICK, limit, horizon * len(group)) - lasts[k]
            start[k] = model.new_int_var(int(earliest[k] / TICK), int(until), "")
            model.add_hint(start[k], int(leave[k]))
            if k > rows.first[robot]:
                model.add(start[k] >= start[k - 1] + int(lasts[k - 1]))
        arrivals.append(int(rows.last[robot]) - 1)
        weights.append(max(round(_WEIGHT * priority[robot] / priority[group].max()), 1))
    for pairs, free in stretches:
        switched = model.new_bool_var("") if free else model.new_constant(0)
        for order, when in ((pairs, ~switched), (pairs[:, ::-1], switched))[: 1 + free]:
            for a, b in _binding(order):
                model.add(start[b] >= start[a] + int(lasts[a])).only_enforce_if(when)
        if free:
            model.add_hint(switched, 0)
    model.minimize(cp_model.LinearExpr.weighted_sum([start[k] for k in arrivals], weights))

    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.linearization_level = 1, 0
    solver.parameters.cp_model_probing_level = solver.parameters.symmetry_level = 0
    solver.parameters.max_deterministic_time = deadline.work
    solver.parameters.max_time_in_seconds = deadline.seconds
    solver.parameters.catch_sigint_signal = False
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None
    if solver.objective_value >= np.dot(leave[arrivals], weights):
        return False
    for robot in group:
        moves = range(rows.first[robot], rows.last[robot])
        route, times = table.routes[robot].copy(), np.array([solver.value(start[k]) for k in moves])
        route[:-1, DEPART], route[1:, ARRIVE] = times * TICK, (times + lasts[moves]) * TICK
        table.routes[robot] = route
    table.sweep()
    return True


def shared_stretches(table: Timetable, group: list[int]) -> tuple[list[Stretch], Floats, Floats]:
    """A group's stretches, and when the others let each of its rows leave and make it arrive."""
    from scipy.sparse import coo_matrix  # SciPy is slow to import.
    from scipy.sparse.csgraph import connected_components

    rows, member = table.rows, np.isin(np.arange(len(table.routes)), group)
    found, earliest, latest = _conflicts(rows, member)
    (first, second), (at_start, at_end) = found[:, :2].T, found[:, 2:].T.astype(bool)
    one, other = rows.owner[first], rows.owner[second]
    begun = (first < rows.first[one] + rows.firm[one]) | (at_start & (first == rows.first[one]))
    for_good = at_end & (second + 1 == rows.last[other])
    # A move that touches a corner cannot come between the two moves that meet there.
    keys = first * len(rows.owner) + second
    order = np.argsort(keys)
    back, onward = (
        np.flatnonzero(at_start & (first > rows.first[one])),
        np.flatnonzero(at_end & ~for_good),
    )
    tied = np.concatenate([keys[back] - len(rows.owner), keys[onward] + 1])
    partner = order[keys[order].searchsorted(tied).clip(max=len(keys) - 1)]
    ties = coo_matrix((tied + 1, (np.concatenate([back, onward]), partner)), (len(keys),) * 2)
    count, labels = connected_components(ties, directed=False)
    runs = (labels == label for label in range(count))
    stretches = [Stretch(found[run, :2], not (begun | for_good)[run].any()) for run in runs]
    return stretches, earliest, latest


def waiting_group(table: Timetable, priority: Floats, random: np.random.Generator) -> list[int]:
    """A robot that is to wait, those that it waits for, and so on. All, if they are few."""
    moving = [robot for robot, route in enumerate(table.routes) if len(route) > 1]
    waits = priority * [(route[:-1, DEPART] - route[:-1, ARRIVE]).sum() for route in table.routes]
    if not waits.any():
        return []
    if len(moving) <= MOST_ROBOTS:
        return moving
    table.sweep()
    group = [int(random.choice(len(waits), p=waits / waits.sum()))]
    for robot in group:
        for other in _awaited(table.rows, robot).tolist():
            if other >= 0 and other not in group and len(group) < MOST_ROBOTS:
                group.append(other)
    return group


def _binding(pairs: Ints) -> Iterator[tuple[int, int]]:
    """The pairs (before, after) that the others do not imply."""
    furthest = -1
    for a, b in pairs[np.lexsort((-pairs[:, 0], pairs[:, 1]))].tolist():
        if a > furthest:
            furthest = a
            yield a, b


@kernel
def _conflicts(rows: Rows, member: Bools) -> tuple[Ints, Floats, Floats]:
    """The members' conflicts, and the bounds that all others set on their times.

    A conflict is two rows in their order, whether the second move touches the start of the first,
    and whether the first touches the end of the second.
    """
    found, pairs = np.empty(len(rows.owner), np.int64), [(0, 0, 0, 0)]
    earliest, latest = np.zeros(len(rows.owner)), np.full(len(rows.owner), math.inf)
    for robot in range(len(member)):
        for k in range(rows.first[robot], rows.last[robot] if member[robot] else 0):
            a, b = move_of(rows, k)
            for other in found[: others_near(rows, robot, a, b, rows.girth[robot], found)]:
                owner, (c, d) = rows.owner[other], move_of(rows, other)
                touch = rows.girth[robot] + rows.girth[owner]
                if other == rows.last[owner] or not conflict(a, b, c, d, touch):
                    continue
                if member[owner]:
                    if rows.row[k, DEPART] < rows.row[other, DEPART]:
                        ends = conflict(a, a, c, d, touch), conflict(a, b, d, d, touch)
                        pairs.append((k, other, int(ends[0]), int(ends[1])))
                elif rows.row[other, DEPART] < rows.row[k, DEPART]:
                    earliest[k] = max(earliest[k], rows.row[other + 1, ARRIVE])
                else:
                    latest[k] = min(latest[k], rows.row[other, DEPART])
    table = np.empty((len(pairs) - 1, 4), np.int64)
    for index in range(len(table)):
        table[index, 0], table[index, 1], table[index, 2], table[index, 3] = pairs[index + 1]
    return table, earliest, latest


@kernel
def _awaited(rows: Rows, robot: int) -> Ints:
    """For each of a robot's moves, the robot whose arrival it waits for, or -1."""
    found = np.empty(len(rows.owner), np.int64)
    awaited = np.full(rows.last[robot] - rows.first[robot], -1)
    for k in range(rows.first[robot], rows.last[robot]):
        a, b = move_of(rows, k)
        for other in found[: others_near(rows, robot, a, b, rows.girth[robot], found)]:
            moves = other < rows.last[rows.owner[other]]
            if moves and rows.row[k, ARRIVE] < rows.row[k, DEPART] == rows.row[other + 1, ARRIVE]:
                awaited[k - rows.first[robot]] = rows.owner[other]
    return awaited
