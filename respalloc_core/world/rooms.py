"""Rooms: convex places in which a robot's whole body stays, and the planes between them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Bools, Floats, Ints
from respalloc_core.kernels.geometry import TINY, apart, nearest_on_segment, unit_or
from respalloc_core.kernels.jit import inline, kernel
from respalloc_core.kernels.vectors import Vec, at, cross, dot, norm, put, scale, shift, sub
from respalloc_core.thresholds import SAME_FACE

NO_FACES = np.zeros((0, 4))
_CLEARLY = 0.01  # m, a gap that the search's own error does not matter to
_FEW = 4  # points, which are not worth thinning
_SEARCH_STEPS = 24  # Any direction is sound, so a search that ends early only wastes room.


class Room(NamedTuple):
    """The points within `radius` of a convex hull that also lie inside every face.

    Attributes:
        points: (K, 3) that span the hull.
        faces: (F, 4) rows of a unit normal n and a level: n.x >= level.
    """

    points: Floats
    radius: float
    faces: Floats = NO_FACES


class Rooms(NamedTuple):
    """R rooms as kernels take them. A flat hull keeps only the points on its outline.

    Attributes:
        first_point, first_face: (R + 1,) where each room's rows begin.
        owner: (R,) the robot that may be in each.
        center, size: of a ball round each room.
        cuts: (F,) whether each face takes anything off its room's hull.
    """

    points: Floats
    first_point: Ints
    radius: Floats
    faces: Floats
    first_face: Ints
    owner: Ints
    center: Floats
    size: Floats
    cuts: Bools

    @classmethod
    def of(cls, rooms: Sequence[Room], owners: Sequence[int]) -> Rooms:
        points, radius, faces = zip(*rooms, strict=True)
        counts = np.array([[0, *map(len, points)], [0, *map(len, faces)]]).cumsum(axis=1)
        shapes = *_outlines(np.concatenate(points), counts[0]), np.array(radius, float)
        walls = np.concatenate(faces), counts[1]
        return cls(*shapes, *walls, np.array(owners), *_balls(*shapes), _cutting(*shapes, *walls))


def ball_round(rooms: Sequence[Room]) -> tuple[Floats, float]:
    """The centre and the radius of a ball that holds them all."""
    points = np.concatenate([room.points for room in rooms])
    radii = np.repeat([room.radius for room in rooms], [len(room.points) for room in rooms])
    center = (np.minimum.reduce(points) + np.maximum.reduce(points)) / 2
    points -= center
    return center, max((np.sqrt(np.einsum("kd,kd->k", points, points)) + radii).tolist())


def depth_in(rooms: Sequence[Room], point: Floats) -> float:
    """How far inside the best of these rooms a point is, faces aside. Negative outside them."""
    bare = [Room(room.points, room.radius) for room in (Room(point[None], 0.0), *rooms)]
    return float(_depth(Rooms.of(bare, range(len(bare)))))


@inline
def least_along(rooms: Rooms, room: int, n: Vec) -> float:
    """A bound below which n.x never goes in a room."""
    return _least(points_of(rooms, room), rooms.radius[room], faces_of(rooms, room), n)


@inline
def hull_along(rooms: Rooms, room: int, n: Vec) -> float:
    """The same, faces aside."""
    return dot(n, _lowest(points_of(rooms, room), n)) - rooms.radius[room]


@inline
def points_of(rooms: Rooms, room: int) -> Floats:
    return rooms.points[rooms.first_point[room] : rooms.first_point[room + 1]]


@inline
def faces_of(rooms: Rooms, room: int) -> Floats:
    return rooms.faces[rooms.first_face[room] : rooms.first_face[room + 1]]


@inline
def is_parallel(a: Vec, b: Vec) -> bool:
    return dot(sub(a, b), sub(a, b)) < SAME_FACE**2


@inline
def separate(rooms: Rooms, a: int, b: int) -> tuple[Vec, float]:
    """A normal from room b to room a, and the gap along it, which is negative if they overlap.

    Besides the direction between their hulls, it tries their faces. So a plane that has parted two
    robots still does when a correction of their positions makes the hulls overlap.
    """
    points_a, radius_a, faces_a = points_of(rooms, a), rooms.radius[a], faces_of(rooms, a)
    points_b, radius_b, faces_b = points_of(rooms, b), rooms.radius[b], faces_of(rooms, b)
    best = sub(at(rooms.center, a), at(rooms.center, b))
    best = scale(best, 1 / norm(best)) if norm(best) > TINY else apart(a, b)
    best, widest = unit_or(_between_hulls(points_a, points_b, best), best), -np.inf
    first_a, first_b, cuts = rooms.first_face[a], rooms.first_face[b] - len(faces_a), rooms.cuts
    for face in range(-1, len(faces_a) + len(faces_b)):
        n, of_a = best, face < len(faces_a)
        if face >= 0:
            if widest > _CLEARLY and not cuts[face + (first_a if of_a else first_b)]:
                continue  # It could do no better than the direction between the hulls.
            n = at(faces_a, face) if of_a else scale(at(faces_b, face - len(faces_a)), -1.0)
        gap = _least(points_a, radius_a, faces_a, n)
        gap += _least(points_b, radius_b, faces_b, scale(n, -1.0))
        if gap > widest + SAME_FACE:
            best, widest = n, gap
    return best, widest


@inline
def _least(points: Floats, radius: float, faces: Floats, n: Vec) -> float:
    least = np.inf
    for row in range(len(points)):
        least = min(least, dot(n, at(points, row)) - radius)
    for face in range(len(faces)):
        if abs(faces[face, 0] - n[0]) < SAME_FACE and is_parallel(at(faces, face), n):
            least = max(least, faces[face, 3])
    return least


@inline
def _lowest(points: Floats, n: Vec) -> Vec:
    lowest, least = at(points, 0), np.inf
    for row in range(len(points)):
        point = at(points, row)
        if dot(n, point) < least:
            lowest, least = point, dot(n, point)
    return lowest


@inline
def _between_hulls(a: Floats, b: Floats, guess: Vec) -> Vec:
    """Nearly the shortest vector from the hull of points b to that of a, by Gilbert's algorithm.

    It also tries the edge between the last two support points, which in the plane ends the search.
    """
    shortest = last = _support(a, b, guess)
    for _ in range(_SEARCH_STEPS):
        corner = _support(a, b, shortest)
        if dot(shortest, sub(shortest, corner)) <= TINY:
            break
        shortest, edge = nearest_on_segment(shortest, corner), nearest_on_segment(last, corner)
        shortest, last = edge if dot(edge, edge) < dot(shortest, shortest) else shortest, corner
    return shortest


@inline
def _support(a: Floats, b: Floats, n: Vec) -> Vec:
    return sub(_lowest(a, n), _lowest(b, scale(n, -1.0)))


@kernel
def _depth(rooms: Rooms) -> float:
    """Of room 0, which is a point, in the others."""
    depth = -np.inf
    for room in range(1, len(rooms.radius)):
        distance = norm(
            _between_hulls(points_of(rooms, 0), points_of(rooms, room), (1.0, 0.0, 0.0))
        )
        depth = max(depth, rooms.radius[room] - distance)
    return depth


@kernel
def _outlines(points: Floats, first: Ints) -> tuple[Floats, Ints]:
    """The same hulls from fewer points, by Andrew's monotone chain. It reorders `points`."""
    kept, begins = np.empty((2 * len(points), 3)), np.zeros_like(first)
    for room in range(len(first) - 1):
        own, used = points[first[room] : first[room + 1]], begins[room]
        if len(own) > _FEW and _sort_if_flat(own):
            for step in (1, -1):
                base = used
                for row in range(len(own)):
                    point = at(own, row if step > 0 else len(own) - 1 - row)
                    while used >= base + 2 and not _turns_left(kept, used, point):
                        used -= 1
                    put(kept, used, point)
                    used += 1
                used -= 1  # The other chain begins there.
        else:
            for row in range(len(own)):
                put(kept, used + row, at(own, row))
            used += len(own)
        begins[room + 1] = used
    return kept[: begins[-1]], begins


@inline
def _sort_if_flat(points: Floats) -> bool:
    """By x and then y, as far as the points have one height. Returns whether all do."""
    for row in range(1, len(points)):
        point, place = at(points, row), row
        if point[2] != points[0, 2]:
            return False
        while place and (points[place - 1, 0], points[place - 1, 1]) > (point[0], point[1]):
            put(points, place, at(points, place - 1))
            place -= 1
        put(points, place, point)
    return True


@inline
def _turns_left(chain: Floats, used: int, point: Vec) -> bool:
    before = at(chain, used - 2)
    return cross(sub(at(chain, used - 1), before), sub(point, before))[2] > 0.0


@kernel
def _balls(points: Floats, first: Ints, radius: Floats) -> tuple[Floats, Floats]:
    center, size = np.empty((len(radius), 3)), np.zeros(len(radius))
    for room in range(len(radius)):
        low = high = at(points, first[room])
        for row in range(first[room], first[room + 1]):
            x, y, z = at(points, row)
            low = min(low[0], x), min(low[1], y), min(low[2], z)
            high = max(high[0], x), max(high[1], y), max(high[2], z)
        put(center, room, shift(low, 0.5, sub(high, low)))
        for row in range(first[room], first[room + 1]):
            reach = norm(sub(at(points, row), at(center, room))) + radius[room]
            size[room] = max(size[room], reach)
    return center, size


@kernel
def _cutting(points: Floats, first: Ints, radius: Floats, faces: Floats, first_face: Ints) -> Bools:
    cuts = np.empty(len(faces), np.bool_)
    for room in range(len(radius)):
        own = points[first[room] : first[room + 1]]
        for face in range(first_face[room], first_face[room + 1]):
            n = at(faces, face)
            cuts[face] = dot(n, _lowest(own, n)) - radius[room] < faces[face, 3] - SAME_FACE
    return cuts
