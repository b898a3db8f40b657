"""All that a real robot may still cover: its braking path, from each place where it may be."""

from __future__ import annotations

import math
import struct
from collections import deque
from collections.abc import Iterable
from itertools import starmap

import numpy as np

from respalloc_core.arrays import Floats
from respalloc_core.kernels.vectors import ZERO, Vec, shift, sub
from respalloc_core.protocol.robot.drive import Drive
from respalloc_core.protocol.robot.estimator import Estimator
from respalloc_core.thresholds import FAN_STEP, STEP_FLOOR
from respalloc_core.world.rooms import Room

_SLIGHT = STEP_FLOOR / 20  # m; points nearer than this to each other are not worth sending
_PLACES_AND_STEMS = np.array([0, 3])
_POINT = struct.Struct("3d").pack  # NumPy reads bytes much sooner than it reads tuples.


class Hull:
    """Its points are in the world frame. `body` is its radius if nothing is in doubt."""

    def __init__(self, drive: Drive, estimator: Estimator, body: float) -> None:
        self._drive, self._estimator, self.body = drive, estimator, body
        self._trail: deque[tuple[float, bytes]] = deque()

    def forget(self) -> None:
        self._trail.clear()

    def space_ahead(self, faces: Floats) -> list[float]:
        """For each face, how far a new command's tip may reach toward it."""
        estimator = self._estimator
        places = estimator.measured, estimator.position, estimator.reckoned
        along = _rows(starmap(_POINT, [*places, *self._stems()])).dot(faces[:, :3].T)
        nearest = np.minimum.reduceat(along, _PLACES_AND_STEMS).tolist()
        body = self.body + estimator.spread
        columns = zip(*nearest, faces[:, 3].tolist(), strict=True)
        return [place + stem - level - body for place, stem, level in columns]

    def tips(self, linear: Vec, turn_rate: float) -> list[Vec]:
        """Of a command, over every direction in which the base may carry it out."""
        estimator, tips = self._estimator, self._drive.tips(linear)
        if tips == [ZERO]:
            return tips
        (least, most), (right, left) = estimator.turn_spread, self._drive.bend(turn_rate)
        return fan(tips, estimator.heading + least + right, estimator.heading + most + left)

    def room(self) -> Room:
        """Call after each command.

        A base that misses a command runs on under an older one. So the paths of those stay in,
        until odometry is known from after their time-out.
        """
        estimator, drive, trail = self._estimator, self._drive, self._trail
        here, stems = estimator.position, self._stems()
        ends = [shift(here, 1.0, tip) for tip in self.tips(drive.linear, drive.turn_rate)]
        points = [_POINT(*estimator.measured), _POINT(*here), *_sums([here, *ends], stems)]
        while trail and not estimator.believed_at - drive.timeout <= trail[0][0] <= drive.time:
            trail.popleft()
        points += [older for _, older in trail]
        if ends != [here]:
            trail.append((drive.time, b"".join(_sums(ends, stems[-1:]))))
        hull, radius = _rows(points), self.body + estimator.spread
        x, y, z = sub(estimator.reckoned, here)
        if (apart := estimator.disagreement) < STEP_FLOOR / 2:
            return Room(hull + np.array((x / 2, y / 2, z / 2)), radius + apart / 2)
        return Room(np.concatenate([hull, hull + np.array((x, y, z))]), radius)

    def _stems(self) -> list[Vec]:
        heading, (least, most) = self._estimator.heading, self._estimator.turn_spread
        return fan(self._drive.stems(), heading + least, heading + most)


def fan(vectors: list[Vec], least: float, most: float) -> list[Vec]:
    """Points whose hull, with the origin, holds each vector turned by any angle in that range."""
    span = min(most - least, math.tau)
    points: list[Vec] = []
    for x, y, z in vectors:
        if (length := math.hypot(x, y, z)) <= _SLIGHT:
            if not points or points[-1] is not ZERO:
                points.append(ZERO)
            continue
        steps = 0 if span * length < 2 * _SLIGHT else math.ceil(span / FAN_STEP)
        first, step = (least, span / steps) if steps else ((least + most) / 2, 0.0)
        longer = 1 / math.cos(step / 2)
        for k in range(steps + 1):
            cos, sin = longer * math.cos(first + k * step), longer * math.sin(first + k * step)
            points.append((cos * x - sin * y, sin * x + cos * y, longer * z))
    return points


def _sums(points: list[Vec], offsets: list[Vec]) -> list[bytes]:
    return [_POINT(x + a, y + b, z + c) for x, y, z in points for a, b, c in offsets]


def _rows(points: Iterable[bytes]) -> Floats:
    return np.frombuffer(b"".join(points)).reshape(-1, 3)
