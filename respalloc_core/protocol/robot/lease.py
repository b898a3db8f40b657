"""The room that a real robot keeps to."""

from __future__ import annotations

import math

import numpy as np

from respalloc_core.arrays import Floats
from respalloc_core.kernels.vectors import Vec
from respalloc_core.protocol.messages import Grant, grant_lifetime
from respalloc_core.thresholds import GRANT_GRACE, SAME_FACE
from respalloc_core.world.rooms import NO_FACES, Room


class Lease:
    """A robot takes a new room only if it is sure to be in it. Until then it keeps to the old one.

    Attributes:
        slot: of the grant whose room it is in, or 0. It stays in that when the lease ends.
        rows: (K, 4) as the faces of a `Room`: that room's, and all the rows of the newest grant.
    """

    def __init__(self, dt: float, clearance: float) -> None:
        """`clearance` is from a face to the level that a grant gives for it."""
        self._lifetime, self._clearance = grant_lifetime(dt), clearance
        self._period = dt * (1 + GRANT_GRACE)
        self.void()

    def void(self) -> None:
        """Nothing that was known of the robot's room holds any more."""
        self.slot, self._faces, self.rows = 0, NO_FACES, NO_FACES
        self.end()

    def end(self) -> None:
        self._from = self._until = -math.inf

    def runs(self, now: float) -> bool:
        return self._from <= now <= self._until

    def offer(self, grant: Grant, hull: Room, now: float) -> None:
        """`hull` holds the robot's braking path."""
        rows = np.empty((len(grant.levels), 4))
        rows[:, :3], rows[:, 3] = grant.normals.reshape(-1, 3), grant.levels - self._clearance
        faces = rows[: grant.faces]
        ends = now + max(grant.duration, self._period)
        if self._is_inside(hull, faces):
            self.slot, self._faces, self.rows = grant.slot, faces, rows
            self._from, self._until = now, min(grant.answers + self._lifetime, ends)
        else:
            self.rows = np.concatenate([self._faces, rows])
            self._until = min(self._until, ends)

    def check(self, position: Vec, furthest: float) -> None:
        """Give up a room that the robot has been pushed out of.

        Inside it, a measured position is at most `furthest` beyond a face.
        """
        x, y, z = position
        for a, b, c, level in self._faces.tolist():
            if a * x + b * y + c * z - level < -furthest:
                return self.void()
        return None

    def _is_inside(self, hull: Room, faces: Floats) -> bool:
        """By its hull, or because it has kept to the same face until now."""
        nearest = np.minimum.reduce(faces[:, :3].dot(hull.points.T), axis=1) - faces[:, 3]
        inside = nearest >= hull.radius - SAME_FACE
        if all(inside.tolist()):
            return True
        change = faces[~inside, None] - self._faces
        kept = (abs(change[..., :3]).max(axis=2) < SAME_FACE) & (change[..., 3] < SAME_FACE)
        return bool(kept.any(axis=1).all())
