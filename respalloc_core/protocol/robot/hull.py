"""All that a real robot may still cover: its braking path, from each place where it may be."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from respalloc_core.arrays import Floats
from respalloc_core.kernels.vectors import ZERO, Vec, norm, rotate, scale, shift, sub
from respalloc_core.protocol.robot.drive import Drive
from respalloc_core.protocol.robot.estimator import Estimator
from respalloc_core.thresholds import FAN_STEP, STEP_FLOOR
from respalloc_core.world.rooms import Room

_SLIGHT = STEP_FLOOR / 20  # m; points nearer than this to each other are not worth sending


class Hull:
    """Its points are in the world frame. `body` is its radius if nothing is in doubt."""

    def __init__(self, drive: Drive, estimator: Estimator, body: float) -> None:
        self._drive, self._estimator, self.body = drive, estimator, body
        self._trail: deque[tuple[float, list[Vec]]] = deque()

    def forget(self) -> None:
        self._trail.clear()

    def space_ahead(self, faces: Floats) -> Floats:
        """For each face, how far a new command's tip may reach toward it."""
        estimator, normal = self._estimator, faces[:, :3].T
        places = estimator.measured, estimator.position, estimator.reckoned
        along = np.array([*places, *self._stems(estimator.turn_spread)]) @ normal
        nearest: Floats = along[:3].min(axis=0) + along[3:].min(axis=0)
        return nearest - faces[:, 3] - (self.body + estimator.spread)

    def tips(self, linear: Vec, turn_rate: float) -> list[Vec]:
        """Of a command, over every direction in which the base may carry it out."""
        estimator, tips = self._estimator, self._drive.tips(linear)
        if tips == [ZERO]:
            return tips
        (least, most), (right, left) = estimator.turn_spread, self._drive.bend(turn_rate)
        angles = least + right, most + left
        return [end for tip in tips for end in fan(rotate(tip, estimator.heading), *angles)]

    def room(self) -> Room:
        """Call after each command.

        A base that misses a command runs on under an older one. So the paths of those stay in,
        until odometry is known from after their time-out.
        """
        estimator, drive, trail = self._estimator, self._drive, self._trail
        here, stems = estimator.position, self._stems(estimator.turn_spread)
        ends = [shift(here, 1.0, tip) for tip in self.tips(drive.linear, drive.turn_rate)]
        points = [estimator.measured, here, *(shift(here, 1.0, stem) for stem in stems)]
        points += [shift(end, 1.0, stem) for end in ends for stem in stems]
        while trail and not estimator.believed_at - drive.timeout <= trail[0][0] <= drive.time:
            trail.popleft()
        for _, older in trail:
            points += older
        if ends != [here]:
            trail.append((drive.time, [shift(end, 1.0, stems[-1]) for end in ends]))
        hull, radius = np.array(list(dict.fromkeys(points))), self.body + estimator.spread
        if (apart := estimator.disagreement) < STEP_FLOOR / 2:
            return Room(hull + np.array(sub(estimator.reckoned, here)) / 2, radius + apart / 2)
        return Room(np.concatenate([hull, hull + np.array(sub(estimator.reckoned, here))]), radius)

    def _stems(self, turn_spread: tuple[float, float]) -> list[Vec]:
        heading, stems = self._estimator.heading, []
        for stem in self._drive.stems():
            stems += fan(rotate(stem, heading), *turn_spread) if norm(stem) > _SLIGHT else [ZERO]
        return stems


def fan(vector: Vec, least: float, most: float) -> list[Vec]:
    """Points whose hull, with the origin, holds the vector turned by any angle in that range."""
    if (span := min(most - least, math.tau)) * norm(vector) < 2 * _SLIGHT:
        return [rotate(vector, (least + most) / 2)]
    steps = math.ceil(span / FAN_STEP)
    longer = scale(vector, 1 / math.cos(span / steps / 2))
    return [rotate(longer, least + span * step / steps) for step in range(steps + 1)]
