"""A visibility graph on the waypoints, and the shortest paths through it."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import Delaunay, cKDTree

from respalloc_core.arrays import Floats, Ints
from respalloc_core.world.free_space import FreeSpace, norm
from respalloc_core.world.skeleton import Skeleton
from respalloc_core.world.waypoints import waypoints

_LINES = 40_000  # to try among the waypoints; a small world has them all tried
_FEWEST_NEIGHBOURS = 14
_GOAL_LINKS = 128
_SEARCHES = (24, 192, 1536)  # nearest waypoints to look at, until one leads to the goal


@dataclass(frozen=True)
class Tree:
    """For each waypoint, the length of the shortest path to one goal and the next step on it."""

    goal: Floats
    length: NDArray[np.float32]
    next: NDArray[np.int32]


class Roadmap:
    """The straight moves that a body of one radius can make between waypoints."""

    def __init__(self, world: FreeSpace, radius: float, skeleton: Skeleton | None = None) -> None:
        """The waypoints are the skeleton's, or else stand round every obstacle."""
        self._world, self._radius = world, radius
        if skeleton is None:
            self._points, corners = waypoints(world, radius)
            links = _near(self._points[:corners])
        else:
            self._points, links = skeleton.waypoints(radius)
        self._index = cKDTree(self._points)
        points, count = self._points, len(self._points)
        pairs = np.concatenate([_near(points), links, _spanning(points)])
        a, b = np.divmod(np.unique(pairs.min(axis=1) * count + pairs.max(axis=1)), max(count, 1))
        clear = (a != b) & world.is_clear(points[a], points[b], radius)
        a, b = np.concatenate([a[clear], b[clear]]), np.concatenate([b[clear], a[clear]])
        self._graph = csr_matrix((norm(points[a] - points[b]), (a, b)), shape=(count, count))

    def tree(self, goal: Floats) -> Tree:
        """Search outward from a free point, which joins the graph as its last node."""
        for links in (_GOAL_LINKS, _SEARCHES[-1]):
            near = self._nearest(goal[None], links)[0]
            ends = self._points[near]
            seen = self._world.is_clear(np.broadcast_to(goal, ends.shape), ends, self._radius)
            if seen.any():
                break
        graph, count = self._graph, len(self._points)
        rows = (
            np.concatenate([graph.data, norm(ends[seen] - goal) + 1e-12]),
            np.concatenate([graph.indices, near[seen]]),
            np.append(graph.indptr, graph.nnz + seen.sum()),
        )
        joined = csr_matrix(rows, shape=(count + 1, count + 1))
        length, toward = dijkstra(joined, indices=count, return_predecessors=True)
        return Tree(goal, length.astype(np.float32), toward)

    def paths(self, starts: Floats, trees: list[Tree]) -> list[Floats | None]:
        """The corners from each free start to its tree's goal, or None where no way is found."""
        paths: list[Floats | None] = [None] * len(starts)
        pending = np.arange(len(starts))
        for search in _SEARCHES if len(self._points) else ():
            near = self._nearest(starts[pending], search)
            total = np.array([trees[i].length[row] for i, row in zip(pending, near, strict=True)])
            total = total + norm(self._points[near] - starts[pending, None])
            row, column = np.nonzero(np.isfinite(total))
            ends = self._points[near[row, column]]
            hidden = ~self._world.is_clear(starts[pending[row]], ends, self._radius)
            total[row[hidden], column[hidden]] = np.inf
            found = np.isfinite(total).any(axis=1)
            for i, first in zip(pending[found], near[found, total[found].argmin(1)], strict=True):
                paths[i] = self._follow(trees[i], first)
            pending = pending[~found]
            if not len(pending) or search >= len(self._points):
                break
        return paths

    def _follow(self, tree: Tree, node: int) -> Floats:
        nodes = []
        while node != len(self._points):
            nodes.append(node)
            node = int(tree.next[node])
        return np.vstack([self._points[nodes], tree.goal])

    def _nearest(self, points: Floats, count: int) -> Ints:
        count = min(count, len(self._points))
        if count == 0:
            return np.empty((len(points), 0), dtype=np.int64)
        return np.reshape(self._index.query(points, count)[1], (len(points), count))


def _near(points: Floats) -> Ints:
    """Pairs of each point with its nearest, as many as can be afforded."""
    if len(points) < 2:
        return np.empty((0, 2), dtype=np.int64)
    count = min(max(_FEWEST_NEIGHBOURS, _LINES // len(points)), len(points))
    _, near = cKDTree(points).query(points, count)
    return np.column_stack([np.repeat(np.arange(len(points)), count), near.ravel()])


def _spanning(points: Floats) -> Ints:
    """The edges of a triangulation. They cross the open spaces that nearest neighbours do not."""
    if len(points) ** 2 <= _LINES:
        return np.empty((0, 2), dtype=np.int64)
    cells = Delaunay(points - points.mean(axis=0), qhull_options="QJ Qbb").simplices
    sides = combinations(range(cells.shape[1]), 2)
    return np.concatenate([cells[:, side] for side in sides]).astype(np.int64)
