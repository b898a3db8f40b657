"""Waypoints for a flat world with ragged walls, along the middle of its free space.

Such a world has too many corners, and far too many gaps between boxes, to stand a waypoint at
each. Instead its outline is sampled and triangulated. The centres of the triangles' circles then
trace the medial axis, which leads through every door at its widest, and most can be left out.
"""

from __future__ import annotations

import math
from itertools import product

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree
from scipy.spatial import Delaunay

from respalloc_core.arrays import Bools, Floats, Ints
from respalloc_core.world.box_index import ranks
from respalloc_core.world.free_space import FreeSpace, norm, unit
from respalloc_core.world.waypoints import COMFORT

_SPACING = 1 / 3  # radii between samples. The axis then strays by less than 1% of a radius.
_MOST_SAMPLES = 2_000_000  # on all sides of all boxes, of which most are hidden
_PROBE = 1e-6  # m
_COARSEST, _FINEST = 4.0, 1 / 16  # radii between waypoints on the axis
_BESIDE_WALLS = 3.0  # radii between waypoints there


class Skeleton:
    """The medial axis. One serves every radius from the `smallest` up."""

    def __init__(self, world: FreeSpace, smallest: float) -> None:
        self._world, spacing = world, _SPACING * smallest
        sites = _outline(world, spacing)
        middle = sites.mean(axis=0)
        # Points of a grid share circles, which a shake far below any tolerance mends.
        shaken = (
            sites - middle + np.random.default_rng(0).uniform(-1, 1, sites.shape) * spacing / 2e3
        )
        mesh = Delaunay(shaken)
        self._corners = shaken[mesh.simplices] + middle
        self._center = _circumcenters(self._corners)
        self._room = norm(self._center - self._corners[:, 0])

        # Two triangles that share a side are neighbours on the axis, which crosses that side.
        a, opposite = np.nonzero(mesh.neighbors > np.arange(len(self._room))[:, None])
        b = mesh.neighbors[a, opposite]
        left, right = (self._corners[a, (opposite + k) % 3] for k in (1, 2))
        self._sides, self._gate = np.column_stack([a, b]), (left + right) / 2
        self._narrows: Bools = (
            np.einsum("ij,ij->i", self._center[a] - self._gate, self._center[b] - self._gate) < 0
        )
        least = np.minimum(self._room[a], self._room[b])
        self._width = np.where(self._narrows, norm(left - right) / 2, least)

    def waypoints(self, radius: float) -> tuple[Floats, Ints]:
        """Free points, and the (L, 2) pairs of them that follow each other along the axis."""
        passable = self._width >= radius
        sides, narrows = self._sides[passable], self._narrows[passable]
        gates = len(self._room) + np.arange(narrows.sum())
        points = np.concatenate([self._center, self._gate[passable][narrows]])
        room = np.concatenate([self._room, self._width[passable][narrows]])
        halves = [np.column_stack([sides[narrows, end], gates]) for end in (0, 1)]
        links = np.concatenate([sides[~narrows], *halves])

        # A point stands in for those in its cell, which is so small that it can see them all.
        used = np.flatnonzero(room >= radius)
        used = used[self._world.inside(points[used], radius)]
        spare = np.clip((room[used] / radius - 1) / math.sqrt(2), _FINEST, _COARSEST)
        level = np.floor(np.log2(spare))
        cell = np.column_stack([points[used] / (radius * 2**level)[:, None], level])
        chosen, group = _roomiest(cell, room[used])
        axis = points[used[chosen]]
        stand_in = np.full(len(points), -1)
        stand_in[used] = group

        every = np.concatenate([axis, self._beside_walls(radius)])
        free = self._world.is_free(every, radius)
        links = stand_in[links]
        links = links[(links >= 0).all(axis=1)]
        return every[free], (np.cumsum(free) - 1)[links[free[links].all(axis=1)]]

    def narrowest(self, start: Floats, goal: Floats) -> tuple[Floats, float]:
        """Where the widest way between two free points is narrowest, and half its width there."""
        first, last = (int((self._room - norm(self._center - p)).argmax()) for p in (start, goal))
        count, (a, b) = len(self._room), self._sides.T
        tree = minimum_spanning_tree(csr_matrix((1 / self._width, (a, b)), shape=(count, count)))
        _, before = breadth_first_order(tree, first, directed=False)
        way = [last]
        while before[way[-1]] >= 0:
            way.append(int(before[way[-1]]))
        on_way = np.flatnonzero(np.isin(a, way) & ((before[a] == b) | (before[b] == a)))
        on_way = on_way[np.isin(b[on_way], way)]
        if not len(on_way):
            return self._center[first], float(self._room[first])
        side = on_way[self._width[on_way].argmin()]
        return self._gate[side], float(self._width[side])

    def _beside_walls(self, radius: float) -> Floats:
        """The axis alone would lead through the middle of every hall."""
        roomy = np.flatnonzero(self._room > 2 * COMFORT * radius)
        sites = self._corners[roomy]
        points = sites + COMFORT * radius * unit(self._center[roomy, None] - sites)
        points = points.reshape(-1, 2)
        return points[_roomiest(points / (_BESIDE_WALLS * radius), self._room[roomy].repeat(3))[0]]


def _roomiest(places: Floats, room: Floats) -> tuple[Ints, Ints]:
    """The best point in each unit cell, and for each point the number of its cell."""
    cells = np.floor(places)
    order = np.lexsort((-room, *cells.T))
    begins = np.ones(len(order), bool)
    begins[1:] = np.diff(cells[order], axis=0).any(axis=1)
    group = np.empty(len(order), np.int64)
    group[order] = np.cumsum(begins) - 1
    return order[begins], group


def _circumcenters(corners: Floats) -> Floats:
    b, c = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]
    area = 2 * (b[:, 0] * c[:, 1] - b[:, 1] * c[:, 0])
    mixed = c * (b * b).sum(axis=1)[:, None] - b * (c * c).sum(axis=1)[:, None]
    return corners[:, 0] + mixed[:, ::-1] * (-1, 1) / np.where(area == 0, 1e-30, -area)[:, None]


def _outline(world: FreeSpace, spacing: float) -> Floats:
    """Points on all that borders free space, and on a frame round it where there are no bounds."""
    box = world.rounding == 0
    low, high, rounding = world.low[box], world.high[box], world.rounding[:, None]
    spacing = max(spacing, (2 * (high - low).sum() + math.tau * rounding.sum()) / _MOST_SAMPLES)
    points, outward = _along_sides(low, high, spacing)
    found = [points[_is_open(world, points + _PROBE * outward)]]
    for signs in product((-1, 1), repeat=2):  # Only a corner that juts out can be the nearest.
        corners = np.where(np.array(signs) > 0, high, low)
        for turn in ((1, -1), (-1, 1), (1, 1)):
            corners = corners[_is_open(world, corners + _PROBE * np.multiply(signs, turn))]
        found.append(corners)

    counts = np.where(box, 0, np.ceil(math.tau * world.rounding / spacing)).astype(np.int64)
    sphere, rank = ranks(counts)
    angle = math.tau * rank / counts[sphere]
    outward = np.column_stack([np.cos(angle), np.sin(angle)])
    points = world.low[sphere] + rounding[sphere] * outward
    found.append(points[_is_open(world, points + _PROBE * outward)])

    room = 4 * COMFORT * spacing / _SPACING
    floor, ceiling = world.floor, world.ceiling
    if not np.isfinite(floor).all():
        floor = (world.low - rounding).min(axis=0) - 4 * room
        ceiling, spacing = (world.high + rounding).max(axis=0) + 4 * room, room
    spacing = max(spacing, (ceiling - floor).sum() / _MOST_SAMPLES * 20)
    points, outward = _along_sides(floor[None], ceiling[None], spacing)
    found.append(points[_is_open(world, points - _PROBE * outward)])
    return np.concatenate([*found, list(product(*zip(floor, ceiling, strict=True)))])


def _along_sides(low: Floats, high: Floats, spacing: float) -> tuple[Floats, Floats]:
    """Points at multiples of the spacing, so that a wall has the same however it is cut up."""
    points, outward = [], []
    for along in (0, 1):
        first, last = np.ceil(low[:, along] / spacing), np.floor(high[:, along] / spacing)
        box, rank = ranks((last - first + 1).astype(np.int64))
        for side, sign in ((low, -1.0), (high, 1.0)):
            points.append(side[box])
            points[-1][:, along] = spacing * (first[box] + rank)
            outward.append(np.broadcast_to(sign * np.eye(2)[1 - along], (len(box), 2)))
    return np.concatenate(points), np.concatenate(outward)


def _is_open(world: FreeSpace, points: Floats) -> Bools:
    return world.is_free(points, _PROBE / 2)
