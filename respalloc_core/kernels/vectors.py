"""3-vectors as tuples, which kernels keep in registers."""

from __future__ import annotations

import math

import numpy as np

from respalloc_core.arrays import Floats
from respalloc_core.kernels.jit import inline

Vec = tuple[float, float, float]

ZERO = (0.0, 0.0, 0.0)


def vec(array: Floats) -> Vec:
    """For plain Python, where arithmetic on tuples is several times as quick as on small arrays."""
    x, y, z = array.tolist()
    return x, y, z


@inline
def at(array: Floats, row: int) -> Vec:
    index = np.uint64(row)  # Unsigned, which spares the check for a negative index.
    return array[index, 0], array[index, 1], array[index, 2]


@inline
def put(array: Floats, row: int, a: Vec) -> None:
    index = np.uint64(row)
    array[index, 0], array[index, 1], array[index, 2] = a


@inline
def sub(a: Vec, b: Vec) -> Vec:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inline
def scale(a: Vec, factor: float) -> Vec:
    return a[0] * factor, a[1] * factor, a[2] * factor


@inline
def shift(a: Vec, factor: float, b: Vec) -> Vec:
    """a + factor b."""
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@inline
def dot(a: Vec, b: Vec) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline
def cross(a: Vec, b: Vec) -> Vec:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inline
def norm(a: Vec) -> float:
    return math.sqrt(a[0] * a[0] + a[1] * a[1] + a[2] * a[2])


@inline
def rotate(a: Vec, angle: float) -> Vec:
    """About z."""
    cos, sin = math.cos(angle), math.sin(angle)
    return cos * a[0] - sin * a[1], sin * a[0] + cos * a[1], a[2]


@inline
def clamp(x: float, lower: float, upper: float) -> float:
    return min(max(x, lower), upper)


@inline
def into_box(a: Vec, lower: Vec, upper: Vec) -> Vec:
    return (
        clamp(a[0], lower[0], upper[0]),
        clamp(a[1], lower[1], upper[1]),
        clamp(a[2], lower[2], upper[2]),
    )


@inline
def support(n: Vec, lower: Vec, upper: Vec) -> float:
    """The largest n.x over the box."""
    return (
        max(n[0] * lower[0], n[0] * upper[0])
        + max(n[1] * lower[1], n[1] * upper[1])
        + max(n[2] * lower[2], n[2] * upper[2])
    )


@inline
def sideways(a: Vec) -> Vec:
    """`a` turned left by 90 degrees: about z, or about x where it is nearly vertical.

    It is odd in `a`, so the two ends of a pair turn to opposite sides.
    """
    if a[2] * a[2] < 0.8 * dot(a, a):
        return -a[1], a[0], 0.0
    return 0.0, -a[2], a[1]
