"""What a scenario puts in the world. Units are SI, and vectors have 2 or 3 axes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from respalloc_core.arrays import Floats, Vector


@dataclass(frozen=True, kw_only=True)
class Box:
    """An axis-aligned obstacle."""

    center: Vector
    size: Vector


@dataclass(frozen=True, kw_only=True)
class Sphere:
    """A round obstacle: a disc in 2D."""

    center: Vector
    radius: float


@dataclass(frozen=True, kw_only=True)
class Bounds:
    """The arena. Every agent's whole body stays inside."""

    min: Vector
    max: Vector


@dataclass(frozen=True, kw_only=True)
class Mover:
    """A person or a foreign robot, known from either a recorded track or a topic.

    Attributes:
        max_speed: the speed, in any direction, up to which the guarantee holds.
        track: rows of (time, *position) in rising time, joined by straight lines. The mover
            exists from the first row's time to the last's.
        topic: an Odometry topic in the world frame.
    """

    name: str
    radius: float = 0.25
    max_speed: float = 2.5
    track: tuple[Vector, ...] = ()
    topic: str | None = None
    twist_frame: str = "body"


def rounded_boxes(shapes: Sequence[Box | Sphere], axes: int) -> tuple[Floats, Floats, Floats]:
    """The (N, axes) low and high corners before rounding, and the (N,) rounding."""
    point = (0.0,) * axes
    center = np.array([shape.center for shape in shapes], float).reshape(-1, axes)
    half = np.array([s.size if isinstance(s, Box) else point for s in shapes], float) / 2
    half = half.reshape(-1, axes)
    rounding = np.array([0.0 if isinstance(s, Box) else s.radius for s in shapes], float)
    return center - half, center + half, rounding
