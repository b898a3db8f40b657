"""One robot's quickest route among the others' timed routes.

This is safe interval path planning (Phillips and Likhachev, 2011): A* whose states are a vertex
and a span of time in which nobody else comes near it.
"""

from __future__ import annotations

import heapq
import math

import numpy as np

from respalloc_core.arrays import Floats, Ints
from respalloc_core.kernels.geometry import unit_or
from respalloc_core.kernels.jit import inline, kernel
from respalloc_core.kernels.vectors import ZERO, Vec, dot, norm, scale, shift, sub
from respalloc_core.traffic.lanes.cells import flat
from respalloc_core.traffic.lanes.gait import Gait, move_time
from respalloc_core.traffic.lanes.graph import GUESTS, Graph
from respalloc_core.traffic.lanes.places import MIDDLE
from respalloc_core.traffic.plan.timetable import (
    ALONG,
    ARRIVE,
    DEPART,
    Rows,
    conflict,
    move_of,
    others_near,
)

_GREED = 1.15  # on the time still to go; it breaks the many ties
_THRIFT = 0.15  # the cost of a second spent moving, over one spent waiting
_TACT = 0.5  # and of one spent against the stream in a single lane, so that one-way lanes form
_SOONER = 0.25  # A state is opened again for an arrival this many edges sooner.
_MOST_STATES = 60_000
_VERTEX, _PARENT, _LEFT, _CAME, _MOVED, _UNTIL, _OLDER = range(7)  # the columns of a state


@kernel
def quickest_route(
    graph: Graph,
    gait: Gait,
    rows: Rows,
    robot: int,
    to_go: Floats,
    start: float,
    latest: float,
) -> tuple[Floats, int]:
    """From the second guest at the time `start`, to stay at the first from `latest` or sooner.

    `to_go` is the least time from each vertex to there. Returns the route, which is empty if none
    is found, and the number of states that were tried.
    """
    goal = len(graph.degree) - GUESTS
    found, holds = np.empty(len(rows.owner), np.int64), np.empty((2 * len(rows.owner), 7))
    free = start
    for h in range(_holds_near(rows, robot, flat(graph.point, goal), 0.0, start, found, holds)):
        free = max(free, holds[h, 6])
    states, newest = np.empty((_MOST_STATES, 7)), np.full(len(graph.degree), -1)
    heap, count = [(0.0, goal + 1, -1, start, start, 0.0)], 0
    sooner = _SOONER * graph.reach / gait.speed
    while len(heap) and count < _MOST_STATES and free <= latest and free < math.inf:
        _, vertex, parent, left, now, moved = heapq.heappop(heap)
        if _is_known(states, newest[vertex], now, sooner):
            continue
        a, reach = flat(graph.point, vertex), 0.0
        for k in range(graph.degree[vertex]):
            reach = max(reach, norm(sub(flat(graph.point, graph.to[vertex, k]), a)))
        near, until = _holds_near(rows, robot, a, reach, now, found, holds), math.inf
        for h in range(near):
            if _blocks(holds, h, a, a):
                until = holds[h, 5]
                break
        states[count, _VERTEX], states[count, _PARENT], states[count, _LEFT] = vertex, parent, left
        states[count, _CAME], states[count, _MOVED], states[count, _UNTIL] = now, moved, until
        states[count, _OLDER], newest[vertex], count = newest[vertex], count, count + 1
        if vertex == goal and until == math.inf:
            return _route(graph, states, count - 1), count

        stream = _stream(rows, robot, a, found) if graph.point[vertex, 2] == MIDDLE else ZERO
        for k in range(graph.degree[vertex]):
            other, room = graph.to[vertex, k], graph.room[vertex, k]
            rest = (
                to_go[other] if other <= goal else to_go[vertex]
            )  # The start is not in the table.
            b = flat(graph.point, other)
            time, leave = move_time(a, b, room, gait), now
            if rest == math.inf:
                continue
            against = max(-dot(stream, unit_or(sub(b, a), ZERO)), 0.0)
            spent = moved + time * (1 + against * _TACT / _THRIFT)
            for h in range(near + 1):  # Leave at the start of each gap between the edge's holds.
                if leave + time > until or leave + time + rest > latest or leave == math.inf:
                    break
                if h < near and (holds[h, 6] <= leave or not _blocks(holds, h, a, b)):
                    continue
                came = leave + time
                fits = h == near or came <= holds[h, 5]
                if fits and not _is_known(states, newest[other], came, sooner):
                    cost = max(came + _GREED * rest, free) + _THRIFT * (spent + _GREED * rest)
                    heapq.heappush(heap, (cost, other, count - 1, leave, came, spent))
                leave = holds[min(h, near - 1), 6]
    return np.zeros((0, 5)), count


@inline
def _holds_near(
    rows: Rows, robot: int, point: Vec, reach: float, now: float, found: Ints, holds: Floats
) -> int:
    """Fill `holds` with the others' waits and moves near a point, in order of their beginning.

    A row is two ends, the distance to keep, and two times. A firm move holds from the very start.
    """
    count, girth = 0, rows.girth[robot]
    for index in range(others_near(rows, robot, point, point, reach + girth, found)):
        k = found[index]
        owner = rows.owner[k]
        ends = rows.row[k, DEPART] if k == rows.last[owner] else rows.row[k + 1, ARRIVE]
        touch = girth + rows.girth[owner]
        c, d = move_of(rows, k)
        if ends <= now or not conflict(point, point, c, d, touch + reach):
            continue
        came, left = rows.row[k, ARRIVE], rows.row[k, DEPART]
        if k - rows.first[owner] < rows.firm[owner]:
            came = left = -math.inf
        for end, since, till in ((c, came, left), (d, left, ends)):
            if since < till and till > now:
                slot, count = count, count + 1
                while slot and holds[slot - 1, 5] > since:
                    for column in range(7):
                        holds[slot, column] = holds[slot - 1, column]
                    slot -= 1
                holds[slot, 0], holds[slot, 1], holds[slot, 2] = c[0], c[1], end[0]
                holds[slot, 3], holds[slot, 4] = end[1], touch
                holds[slot, 5], holds[slot, 6] = since, till
    return count


@inline
def _stream(rows: Rows, robot: int, point: Vec, found: Ints) -> Vec:
    """Which way the others pass a point, at any time. Its length nears 1 where many agree."""
    total, distance, girth = ZERO, 0.0, rows.girth[robot]
    for k in found[: others_near(rows, robot, point, point, 0.0, found)]:
        c, d = move_of(rows, k)
        if conflict(point, point, c, d, girth):
            total, distance = shift(total, 1.0, sub(d, c)), distance + norm(sub(d, c))
    return scale(total, 1 / (distance + 4 * girth))


@inline
def _blocks(holds: Floats, h: int, a: Vec, b: Vec) -> bool:
    return conflict(a, b, flat(holds, h), (holds[h, 2], holds[h, 3], 0.0), holds[h, 4])


@inline
def _is_known(states: Floats, state: int, now: float, sooner: float) -> bool:
    """Whether a vertex has been reached already in the same free span, about as soon."""
    while state >= 0:
        if states[state, _CAME] - sooner <= now <= states[state, _UNTIL]:
            return True
        state = int(states[state, _OLDER])
    return False


@inline
def _route(graph: Graph, states: Floats, last: int) -> Floats:
    length, state = 0, last
    while state >= 0:
        length, state = length + 1, int(states[state, _PARENT])
    route, state, left = np.zeros((length, 5)), last, math.inf
    for k in range(length - 1, -1, -1):
        route[k, 0], route[k, 1], _ = flat(graph.point, int(states[state, _VERTEX]))
        route[k, ARRIVE], route[k, DEPART] = states[state, _CAME], left
        left, state = states[state, _LEFT], int(states[state, _PARENT])
    for k in range(1, length):
        route[k, ALONG] = route[k - 1, ALONG] + norm(sub(flat(route, k), flat(route, k - 1)))
    return route
