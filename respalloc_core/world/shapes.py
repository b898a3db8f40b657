"""What a scenario puts in the world. Units are SI, and vectors have 2 or 3 axes."""

from __future__ import annotations

from dataclasses import dataclass

from respalloc_core.arrays import Vector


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
