"""The vertices and edges of the lanes, chosen among the places so that few are needed."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Floats, Ints
from respalloc_core.kernels.jit import inline, kernel
from respalloc_core.kernels.vectors import norm, sub
from respalloc_core.traffic.lanes.cells import Cells, empty_cells, file_under, filed_near, flat
from respalloc_core.traffic.lanes.places import FINE, OPEN, SIDE, Grain, places
from respalloc_core.traffic.lanes.walls import Walls, clearance

GUESTS = 66
"""How many points may be joined to a graph for a while."""
ROOMY = 1.45
"""Clearances are measured up to this many radii."""
_DEGREE, _SPARE = 20, 8
# For a guest: how far to look, and the part of its own clearance that an edge must keep. No vertex
# may be quite in line with a dock, and the filter makes up for that.
_TRIES = ((1.0, 1.0), (2.0, 1.0), (1.0, 0.8), (2.0, 0.8), (4.0, 1.0), (4.0, 0.8), (8.0, 1.0))
_ROUNDING = 1e-9  # m


class Graph(NamedTuple):
    """V vertices, and rows to spare for guests.

    Attributes:
        point: (V, 3) x, y and the kind of place.
        degree: (V,) how many columns of `to` and `room` are in use.
        to, room: each edge's other end, and its clearance.
        reach: the longest edge, but for those of guests.
    """

    point: Floats
    degree: Ints
    to: Ints
    room: Floats
    cells: Cells
    reach: float


def build_graph(walls: Walls, low: Floats, high: Floats, radius: float, grain: Grain) -> Graph:
    found = places(walls, low, high, radius, grain)
    # Coarse lanes keep to the middle. Fine ones go first for the very end of each bay.
    later = np.where(found[:, 2] == SIDE, -1, found[:, 2]) if grain == FINE else found[:, 2]
    found = found[np.argsort(later, kind="stable")]
    most, reach = len(found) + GUESTS, grain.reach * radius
    edges = np.zeros((most, _DEGREE + _SPARE), np.int64), np.zeros((most, _DEGREE + _SPARE))
    cells = empty_cells(low, high, reach, most)
    graph = Graph(np.zeros((most, 3)), np.zeros(most, np.int64), *edges, cells, reach)
    kept = slice(_choose(graph, walls, found, radius, grain.spacing * radius) + GUESTS)
    edges = graph.to[kept].copy(), graph.room[kept].copy()
    return Graph(graph.point[kept].copy(), graph.degree[kept].copy(), *edges, cells, reach)


@kernel
def _choose(graph: Graph, walls: Walls, found: Floats, radius: float, spacing: float) -> int:
    """Take each place that sees no vertex close by. Then take those that make a short cut."""
    count, near, mark = 0, np.empty(len(found), np.int64), np.full(len(found), -1)
    for turn in range(2 * len(found)):
        place, mending = turn % len(found), turn >= len(found)
        point = flat(found, place)
        if mending and found[place, 2] == OPEN:
            continue
        within = 0.7 * graph.reach if mending else spacing
        seen = 0
        for k in range(filed_near(graph.cells, point, point, within, near)):
            other = flat(graph.point, near[k])
            if (
                norm(sub(other, point)) < within
                and clearance(walls, point, other, radius) >= radius
            ):
                near[seen], seen = near[k], seen + 1
                if not mending:
                    break
        if _parted(graph, near[:seen], mark, turn) if mending else seen == 0:
            graph.point[count, 0], graph.point[count, 1] = point[0], point[1]
            graph.point[count, 2] = found[place, 2]
            _link(graph, walls, count, radius, radius, graph.reach, _DEGREE, near)
            file_under(graph.cells, count, point)
            count += 1
            if count == len(found):
                break
    return count


@inline
def _parted(graph: Graph, vertices: Ints, mark: Ints, stamp: int) -> bool:
    """Whether some of the vertices are over three edges from the first."""
    if len(vertices) < 2:
        return False
    mark[vertices[0]] = stamp
    for k in range(graph.degree[vertices[0]]):
        neighbour = graph.to[vertices[0], k]
        mark[neighbour] = stamp
        for j in range(graph.degree[neighbour]):
            mark[graph.to[neighbour, j]] = stamp
    for vertex in vertices:
        linked = mark[vertex] == stamp
        for k in range(graph.degree[vertex]):
            linked |= mark[graph.to[vertex, k]] == stamp
        if not linked:
            return True
    return False


@kernel
def join(graph: Graph, walls: Walls, guest: int, x: float, y: float, radius: float) -> None:
    """Link a point as the next guest. From a tight spot, such as a dock, tight edges will do."""
    point = (x, y, 0.0)
    graph.point[guest, 0], graph.point[guest, 1], graph.degree[guest] = x, y, 0
    least = max(clearance(walls, point, point, radius) - _ROUNDING, 0.3 * radius)
    near, tight = np.empty(len(graph.degree), np.int64), least < radius - 2 * _ROUNDING
    for reach, share in _TRIES:
        if graph.degree[guest] == 0 and (tight or share == 1.0):
            most = _DEGREE + _SPARE
            _link(graph, walls, guest, share * least, radius, reach * graph.reach, most, near)
    for other in range(len(graph.degree) - GUESTS, guest):
        if norm(sub(flat(graph.point, other), point)) < graph.reach:
            end = flat(graph.point, other)
            both = min(least, clearance(walls, end, end, radius) - _ROUNDING)
            _add_edge(graph, walls, guest, other, both, radius, _DEGREE + _SPARE)


@kernel
def part(graph: Graph, guest: int) -> None:
    """Take the newest guest out again."""
    for k in range(graph.degree[guest]):
        graph.degree[graph.to[guest, k]] -= 1
    graph.degree[guest] = 0


@inline
def _link(
    graph: Graph,
    walls: Walls,
    vertex: int,
    least: float,
    radius: float,
    reach: float,
    most: int,
    near: Ints,
) -> None:
    point = flat(graph.point, vertex)
    for k in range(filed_near(graph.cells, point, point, reach, near)):
        if norm(sub(flat(graph.point, near[k]), point)) <= reach:
            _add_edge(graph, walls, vertex, near[k], least, radius, most)


@inline
def _add_edge(
    graph: Graph, walls: Walls, a: int, b: int, least: float, radius: float, most: int
) -> None:
    if max(graph.degree[a], graph.degree[b]) < most:
        room = clearance(walls, flat(graph.point, a), flat(graph.point, b), ROOMY * radius)
        if room >= least:
            for one, other in ((a, b), (b, a)):
                graph.to[one, graph.degree[one]] = other
                graph.room[one, graph.degree[one]] = max(room, radius)
                graph.degree[one] += 1
