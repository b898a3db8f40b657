"""The quickest ways over the lanes, past bodies that stand still."""

from __future__ import annotations

import heapq
import math

import numpy as np

from respalloc_core.arrays import Bools, Floats, Ints
from respalloc_core.kernels.geometry import nearest_on_segment
from respalloc_core.kernels.jit import inline, kernel
from respalloc_core.kernels.vectors import Vec, dot, sub
from respalloc_core.traffic.lanes.cells import filed_near, flat
from respalloc_core.traffic.lanes.gait import Gait, move_time
from respalloc_core.traffic.lanes.graph import GUESTS, Graph

OVERLAP = 1e-6
"""Two bodies conflict where they overlap by more than this, in m."""
NO_BODIES = np.zeros((0, 4))


@kernel
def spread(
    graph: Graph, gait: Gait, source: int, bodies: Floats, finish: Floats, to_go: Floats
) -> tuple[Floats, Ints, int]:
    """A* search. Returns each vertex's cost and parent, and the best end or -1.

    `bodies` has rows of x, y, girth and the toll for passing through, which may be infinite.
    `finish` is what it costs to end at each vertex, and `to_go` the least that is still to pay
    from there. The search stops once no end can be better.
    """
    count = len(graph.degree)
    cost, parent = np.full(count, math.inf), np.full(count, -1)
    nearby = _bodies_by_vertex(graph, gait, bodies)
    cost[source], heap, best, least = 0.0, [(0.0, source)], -1, math.inf
    done, own = np.zeros(count, np.bool_), count - GUESTS
    while len(heap) and heap[0][0] < least:
        _, vertex = heapq.heappop(heap)
        if done[vertex]:
            continue
        so_far, done[vertex] = cost[vertex], True
        if so_far + finish[vertex] < least:
            best, least = vertex, so_far + finish[vertex]
        a = flat(graph.point, vertex)
        for k in range(graph.degree[vertex]):
            other = graph.to[vertex, k]
            if done[other]:
                continue
            b = flat(graph.point, other)
            total = so_far + move_time(a, b, graph.room[vertex, k], gait)
            if total < cost[other] and (nearby[vertex] != -1 or nearby[other] != -1):
                total += _toll(a, b, gait, bodies, nearby[vertex], nearby[other])
            if total < cost[other]:
                cost[other], parent[other] = total, vertex
                heapq.heappush(heap, (total + (to_go[other] if other < own else 0.0), other))
    return cost, parent, best


@inline
def _bodies_by_vertex(graph: Graph, gait: Gait, bodies: Floats) -> Ints:
    """The body that an edge from each vertex may touch: -1 for none, and -2 for several."""
    nearby, near = np.full(len(graph.degree), -1), np.empty(len(graph.degree), np.int64)
    for body in range(len(bodies)):
        center, reach = flat(bodies, body), bodies[body, 2] + gait.girth + graph.reach / 2
        for k in range(filed_near(graph.cells, center, center, reach, near)):
            offset = sub(flat(graph.point, near[k]), center)
            if dot(offset, offset) < reach * reach:
                nearby[near[k]] = body if nearby[near[k]] == -1 else -2
    nearby[-GUESTS:] = -2
    return nearby


@inline
def _toll(a: Vec, b: Vec, gait: Gait, bodies: Floats, one: int, other: int) -> float:
    """A body's toll is paid on entering it."""
    first, last = max(one, other), max(one, other) + 1
    if min(one, other) == -2 or (min(one, other) >= 0 and one != other):
        first, last = 0, len(bodies)
    toll = 0.0
    for body in range(first, last):
        center, touch = flat(bodies, body), bodies[body, 2] + gait.girth - OVERLAP
        start = sub(a, center)
        nearest = nearest_on_segment(start, sub(b, center))
        if dot(nearest, nearest) < touch * touch <= dot(start, start):
            toll += bodies[body, 3]
    return toll


@kernel
def touched(way: Floats, points: Floats, touch: Floats) -> Ints:
    """For each point, the first leg of a way that comes within `touch` of it, or -1."""
    leg = np.full(len(points), -1)
    low_x, high_x, low_y, high_y = math.inf, -math.inf, math.inf, -math.inf
    for k in range(len(way)):
        low_x, high_x = min(low_x, way[k, 0]), max(high_x, way[k, 0])
        low_y, high_y = min(low_y, way[k, 1]), max(high_y, way[k, 1])
    for index in range(len(points)):
        p, reach = flat(points, index), touch[index] - OVERLAP
        if max(low_x - p[0], p[0] - high_x, low_y - p[1], p[1] - high_y) >= reach:
            continue
        for k in range(max(len(way) - 1, 1)):
            a, b = sub(flat(way, k), p), sub(flat(way, min(k + 1, len(way) - 1)), p)
            nearest = nearest_on_segment(a, b)
            if dot(nearest, nearest) < reach * reach:
                leg[index] = k
                break
    return leg


def clear_of(way: Floats, points: Floats, touch: float) -> Bools:
    return touched(way, points, np.full(len(points), touch)) < 0


def way_to(parent: Ints, vertex: int) -> list[int]:
    """The vertices from a search's source to this one."""
    way = []
    while vertex >= 0:
        way.append(vertex)
        vertex = int(parent[vertex])
    return way[::-1]
