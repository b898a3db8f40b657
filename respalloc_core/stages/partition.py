"""Cut new rooms out of the space that no other robot's room takes up."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Floats, Ints
from respalloc_core.kernels.geometry import from_box, unit_or
from respalloc_core.kernels.jit import inline, kernel
from respalloc_core.kernels.search import overlapping
from respalloc_core.kernels.vectors import Vec, at, dot, norm, put, scale, shift, sub, support
from respalloc_core.stages.obstacles import way_out
from respalloc_core.thresholds import SAME_FACE
from respalloc_core.world.rooms import (
    Rooms,
    faces_of,
    hull_along,
    is_parallel,
    least_along,
    points_of,
    separate,
)
from respalloc_core.world.solids import Solids, in_front_of, nearest_of, solids_near

_IDLE_NEED = 0.1  # m/s, added to each robot's need, so that an idle one keeps some room


class Claims(NamedTuple):
    """C robots that are to get a new room.

    Attributes:
        room: (C,) the index, in `Rooms`, of the room that each has reported.
        position, stop: (C, 3) its braking path.
        course: (C, 3) the velocity that the allocation asks of its stop point.
        travel: (C, 3) how far that may take the stop point during a lease.
        leeway: (C,) the room that it gets on every side of that, in m.
        radius: (C,) of its body.
    """

    room: Ints
    position: Floats
    stop: Floats
    course: Floats
    travel: Floats
    leeway: Floats
    radius: Floats


class Partition(NamedTuple):
    """The new rooms. Each is a box, cut by further faces.

    Attributes:
        corners: (C, 2^axes, 3) of each box, less the body's radius.
        faces: (F, 4) as in `Room`, in rows first_face[c] to first_face[c + 1].
        overlaps: (K, 2) rows of a claim and a room from which no plane parts its robot. The new
            room then reaches no further into that one than the robot does already.
    """

    corners: Floats
    faces: Floats
    first_face: Ints
    overlaps: Ints


class _Boxes(NamedTuple):
    """The most that C claims may get, among R rooms.

    Attributes:
        faces, corners: (C, 2 axes, 4) and as in `Partition`.
        claim_of: (R,) the claim that each room was reported for, or -1.
        center, size: (R, 3) and (R,) a ball round each room, or round its claim's box.
    """

    faces: Floats
    corners: Floats
    claim_of: Ints
    center: Floats
    size: Floats


def partition(
    rooms: Rooms, claims: Claims, solids: Solids, axes: int, standoff: float
) -> Partition:
    """Rooms that hold what their robots reported, and are disjoint from all else.

    `standoff` is the distance, in m, that each robot likes to keep from a face.
    """
    boxes = _boxes(rooms, claims, axes)
    pairs = overlapping(boxes.center, boxes.size + standoff / 2)
    pairs = np.concatenate([pairs, pairs[:, ::-1]])
    pairs = pairs[np.argsort(boxes.claim_of[pairs[:, 0]] * len(boxes.size) + pairs[:, 1])]
    return _cut(rooms, claims, boxes, pairs, solids, standoff)


@kernel
def _boxes(rooms: Rooms, claims: Claims, axes: int) -> _Boxes:
    count, center, size = len(claims.room), rooms.center.copy(), rooms.size.copy()
    faces, corners = np.empty((count, 2 * axes, 4)), np.empty((count, 2**axes, 3))
    claim_of = np.full(len(size), -1)
    for c in range(count):
        mine, middle = claims.room[c], _box(rooms, claims, c, faces[c], corners[c])
        put(center, mine, middle)
        size[mine], claim_of[mine] = norm(sub(at(corners[c], 0), middle)) + claims.radius[c], c
    return _Boxes(faces, corners, claim_of, center, size)


@kernel
def _cut(
    rooms: Rooms, claims: Claims, boxes: _Boxes, pairs: Ints, solids: Solids, standoff: float
) -> Partition:
    """`pairs` are the rooms whose balls meet, both ways round, sorted by the first one's claim."""
    (count, sides, _), corners, claim_of = boxes.faces.shape, boxes.corners, boxes.claim_of
    near, gaps = np.empty(len(solids.radius), np.int64), np.empty(len(solids.radius))
    faces, first = np.empty((2 * sides * count, 4)), np.zeros(count + 1, np.int64)
    overlaps, found, pair = np.empty_like(pairs), 0, 0
    for c in range(count):
        mine = claims.room[c]
        center, size = at(boxes.center, mine), boxes.size[mine]
        left = _solids_in_box(solids, claims, c, center, size, boxes.faces[c], near, gaps)
        most = first[c] + sides + len(claim_of) + left
        if len(faces) < most:
            faces = np.concatenate((faces, np.empty((most, 4))))
        own, used = faces[first[c] :], sides
        for side in range(sides):
            put(own, side, at(boxes.faces[c], side))
            own[side, 3] = boxes.faces[c, side, 3]
        while pair < len(pairs) and claim_of[pairs[pair, 0]] <= c:
            room, other, pair = pairs[pair, 0], pairs[pair, 1], pair + 1
            if room != mine or rooms.owner[other] == rooms.owner[mine]:
                continue
            if _is_clear(rooms, claims, boxes, c, other, standoff):
                continue
            n, level, gap = _face_against(rooms, claims, c, other, claim_of[other], standoff)
            used = _add_face(own, used, n, level, corners[c], claims.radius[c])
            if gap < -SAME_FACE:
                overlaps[found, 0], overlaps[found, 1], found = c, other, found + 1
        while left:
            solid = nearest_of(near, gaps, left)
            lower, upper = at(solids.lower, solid), at(solids.upper, solid)
            n, level = _face_off(rooms, claims, c, lower, upper, solids.radius[solid])
            used = _add_face(own, used, n, level, corners[c], claims.radius[c])
            left = in_front_of(solids, n, level, near, gaps, left - 1)
        first[c + 1] = first[c] + used
    return Partition(corners, faces[: first[-1]], first, overlaps[:found].copy())


@inline
def _is_clear(rooms: Rooms, claims: Claims, boxes: _Boxes, c: int, other: int, gap: float) -> bool:
    """Whether a face of either leaves a gap between claim c's box and a room, or that one's box."""
    rival, mine, radius = boxes.claim_of[other], boxes.faces[c], claims.radius[c]
    if rival >= 0:
        return _is_behind(mine, boxes.corners[rival], claims.radius[rival] + gap) or _is_behind(
            boxes.faces[rival], boxes.corners[c], radius + gap
        )
    faces, points = faces_of(rooms, other), points_of(rooms, other)
    return _is_behind(faces, boxes.corners[c], radius + gap) or _is_behind(
        mine, points, rooms.radius[other] + gap
    )


@inline
def _is_behind(faces: Floats, points: Floats, distance: float) -> bool:
    """Whether all the points are that far outside one of the faces."""
    for face in range(len(faces)):
        highest = -np.inf
        for point in range(len(points)):
            highest = max(highest, dot(at(faces, face), at(points, point)))
        if highest + distance < faces[face, 3]:
            return True
    return False


@inline
def _box(rooms: Rooms, claims: Claims, c: int, faces: Floats, corners: Floats) -> Vec:
    """Fill in a box along the robot's travel, round all that it may use. Returns its middle."""
    travel = at(claims.travel, c)
    x, y, _ = unit_or((travel[0], travel[1], 0.0), (1.0, 0.0, 0.0))
    corners[:], middle = 0.0, (0.0, 0.0, 0.0)
    for axis in range(len(faces) // 2):
        along = ((x, y, 0.0), (-y, x, 0.0), (0.0, 0.0, 1.0))[axis]
        for side in range(2):
            n = scale(along, 1.0 - 2 * side)
            level = hull_along(rooms, claims.room[c], n) + min(dot(n, travel), 0.0)
            put(faces, 2 * axis + side, n)
            faces[2 * axis + side, 3] = level = level - claims.leeway[c]
            middle = shift(middle, level / 2, n)
            for corner in range(len(corners)):
                if (corner >> axis) & 1 == side:
                    put(corners, corner, shift(at(corners, corner), level + claims.radius[c], n))
    return middle


@inline
def _solids_in_box(
    solids: Solids,
    claims: Claims,
    c: int,
    center: Vec,
    size: float,
    faces: Floats,
    near: Ints,
    gaps: Floats,
) -> int:
    """Write those that may reach into claim c's box, and how far each is from its braking path."""
    count = solids_near(solids, center, center, size, near, gaps)
    for face in range(len(faces)):
        count = in_front_of(solids, at(faces, face), faces[face, 3], near, gaps, count)
    for k in range(count):
        lower, upper = at(solids.lower, near[k]), at(solids.upper, near[k])
        offset = from_box(at(claims.position, c), at(claims.stop, c), lower, upper)
        gaps[k] = norm(offset) - solids.radius[near[k]]
    return count


@inline
def _face_against(
    rooms: Rooms, claims: Claims, c: int, other: int, rival: int, standoff: float
) -> tuple[Vec, float, float]:
    """The normal and level of claim c's face against another robot's room, and the gap to that.

    Two robots that both claim share the gap by how fast each is to approach the other.
    """
    mine = claims.room[c]
    n, gap = separate(rooms, min(mine, other), max(mine, other))  # Both must get the same plane.
    n = n if mine < other else scale(n, -1.0)
    level = least_along(rooms, mine, n)
    if gap <= 0.0:
        return n, level, gap
    if rival < 0:
        # Behind a face the other keeps its own distance. Beside a bare hull, this one keeps both.
        bare = least_along(rooms, other, scale(n, -1.0)) == hull_along(rooms, other, scale(n, -1.0))
        return n, level - gap + bare * min(standoff, gap / 2), gap
    need = _IDLE_NEED + max(-dot(n, at(claims.course, c)), 0.0)
    share = need / (need + _IDLE_NEED + max(dot(n, at(claims.course, rival)), 0.0))
    return n, level - min(standoff, gap / 2) - share * max(gap - 2 * standoff, 0.0), gap


@inline
def _face_off(
    rooms: Rooms, claims: Claims, c: int, lower: Vec, upper: Vec, rounding: float
) -> tuple[Vec, float]:
    """The normal and level of claim c's face against a solid."""
    mine, p = claims.room[c], at(claims.position, c)
    best = unit_or(from_box(p, at(claims.stop, c), lower, upper), way_out(p, lower, upper))
    widest = least_along(rooms, mine, best) - support(best, lower, upper) - rounding
    if widest < 0.0:
        for face in range(rooms.first_face[mine], rooms.first_face[mine + 1]):
            n = at(rooms.faces, face)
            gap = least_along(rooms, mine, n) - support(n, lower, upper) - rounding
            if gap > widest:
                best, widest = n, gap
    return best, least_along(rooms, mine, best) - max(widest, 0.0)


@inline
def _add_face(
    faces: Floats, used: int, n: Vec, level: float, corners: Floats, radius: float
) -> int:
    """Add a face, unless the box or a parallel face makes it needless. Returns the new count."""
    cuts = False
    for corner in range(len(corners)):
        cuts |= dot(n, at(corners, corner)) - radius < level
    if not cuts:
        return used
    for face in range(used):
        if is_parallel(at(faces, face), n):
            faces[face, 3] = max(faces[face, 3], level)
            return used
    put(faces, used, n)
    faces[used, 3] = level
    return used + 1
