"""Shorten a timetable by routing a few robots at a time again.

This is large neighbourhood search, as in MAPF-LNS (Li, Chen, Harabor, Stuckey and Koenig, 2021).
"""

from __future__ import annotations

import math

import numpy as np

from respalloc_core.arrays import Floats, Ints
from respalloc_core.kernels.jit import kernel
from respalloc_core.traffic.lanes.cells import flat
from respalloc_core.traffic.lanes.ways import NO_BODIES
from respalloc_core.traffic.plan.board import Board
from respalloc_core.traffic.plan.timetable import (
    ARRIVE,
    DEPART,
    Rows,
    conflict,
    move_of,
    others_near,
)

_POWER = 3.0  # of each arrival time in the cost, so that the last robots count most
_LARGEST_GROUP = 8
_WORTH = 0.75  # the least delay to work on, in the time that a robot takes to go its own width


def improve(board: Board, priority: Floats, work: int, random: np.random.Generator) -> float:
    """Spend about this much work. Every route keeps its end. Returns the part of the cost saved."""
    table, limit = board.table, board.work + work
    moving = [r for r, route in enumerate(table.routes) if len(route) - 1 > table.firm[r]]
    arrival = table.arrivals()
    alone, began = arrival.copy(), priority @ arrival**_POWER
    alone[moving] = np.minimum([board.alone(r, table.ends[r]) for r in moving], arrival[moving])
    width = board.width_times()
    tries, ways = np.zeros(len(arrival)), dict[int, Floats | None]()
    while board.work < limit:
        excess = priority * (arrival**_POWER - alone**_POWER) * (arrival - alone > _WORTH * width)
        weight = excess * (tries < 3 * _LARGEST_GROUP) / (1 + tries)
        if not weight.any():
            break
        robot = int(random.choice(len(weight), p=weight / weight.sum()))
        if robot not in ways:
            start, gait = board.fork(robot)[:2], board.gaits[robot]
            ways[robot] = board.lanes(robot).way(start, table.ends[robot], gait, NO_BODIES)
        group = _group(board, robot, ways[robot], arrival[robot] - alone[robot], random)
        tries[robot] += 1
        if _regroup(board, group, priority, alone, width, random):
            arrival = table.arrivals()
            tries[group] /= 2
    return float(1 - priority @ arrival**_POWER / began) if began else 0.0


def _group(
    board: Board, robot: int, way: Floats | None, delay: float, random: np.random.Generator
) -> list[int]:
    """A late robot, and some of those that hold it up on its own best way, or on its route."""
    table = board.table
    if way is None or random.random() < 0.3:
        way = table.routes[robot][table.firm[robot] :, :2]
    along = np.append(0.0, np.cumsum(abs(np.diff(way, axis=0)).max(axis=1)))
    times = board.fork(robot)[ARRIVE] + along / board.gaits[robot].speed
    met = _met(table.rows, robot, np.ascontiguousarray(way), times, delay)
    others = np.flatnonzero(met)
    size = min(int(random.integers(0, _LARGEST_GROUP)), len(others))
    if not size:
        return [robot]
    chance = np.sqrt(met[others])
    return [robot, *random.choice(others, size, replace=False, p=chance / chance.sum()).tolist()]


def _regroup(
    board: Board,
    group: list[int],
    priority: Floats,
    alone: Floats,
    width: Floats,
    random: np.random.Generator,
) -> bool:
    """Route a group again, and keep the result if it is better."""
    table, before = board.table, list(board.table.routes)
    goals = {robot: table.ends[robot].copy() for robot in group}
    spare = sum(priority[r] * (before[r][-1, ARRIVE] ** _POWER - alone[r] ** _POWER) for r in group)
    spare *= 1 - 1e-6
    order = group if random.random() < 0.6 else random.permutation(group).tolist()
    for robot in group[len(group) == 1 :]:
        board.withdraw(robot, 2 * width[robot])
    for robot in order:
        latest = (alone[robot] ** _POWER + max(spare, 0.0) / priority[robot]) ** (1 / _POWER)
        if not board.reroute(robot, goals[robot], latest):
            spare = -math.inf
            break
        spare -= priority[robot] * (
            table.routes[robot][-1, ARRIVE] ** _POWER - alone[robot] ** _POWER
        )
    if spare < 0:
        table.restore(before)
    return bool(spare >= 0)


@kernel
def _met(rows: Rows, robot: int, way: Floats, times: Floats, delay: float) -> Ints:
    """How many changeable moves of each other robot lie on a way, up to `delay` after its times."""
    met, found = np.zeros(len(rows.first), np.int64), np.empty(len(rows.owner), np.int64)
    for leg in range(len(way) - 1):
        a, b = flat(way, leg), flat(way, leg + 1)
        for k in found[: others_near(rows, robot, a, b, rows.girth[robot], found)]:
            owner = rows.owner[k]
            if rows.last[owner] - rows.first[owner] == rows.firm[owner]:
                continue
            if (
                times[leg] - 1 < rows.row[k, DEPART]
                and rows.row[k, ARRIVE] < times[leg + 1] + delay
            ):
                c, d = move_of(rows, k)
                met[owner] += conflict(a, b, c, d, rows.girth[robot] + rows.girth[owner])
    return met
