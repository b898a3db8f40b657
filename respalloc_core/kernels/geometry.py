"""Closest points, and the turning of a separating plane."""

from __future__ import annotations

import math

from respalloc_core.kernels.jit import inline
from respalloc_core.kernels.vectors import Vec, clamp, dot, into_box, norm, scale, shift, sub

TINY = 1e-12
"""A length, in m, below which a vector has no direction."""


@inline
def nearest_on_segment(a: Vec, b: Vec) -> Vec:
    """The point of the segment [a, b] nearest to the origin."""
    along = sub(b, a)
    return shift(a, _fraction(-dot(a, along), dot(along, along)), along)


@inline
def passes_within(a: Vec, b: Vec, distance: float) -> bool:
    """Whether the segment [a, b] comes within a distance of the origin."""
    nearest = nearest_on_segment(a, b)
    return dot(nearest, nearest) <= distance * distance


@inline
def between_segments(a: Vec, b: Vec, c: Vec, d: Vec) -> Vec:
    """The shortest vector from the segment [c, d] to the segment [a, b].

    Start where the two lines are closest, then take the best point of each segment in turn.
    Those last steps keep the direction exact even where the segments are nearly parallel.
    """
    e, f, ca = sub(b, a), sub(d, c), sub(a, c)
    ee, ef, ff, e_ca, f_ca = dot(e, e), dot(e, f), dot(f, f), dot(e, ca), dot(f, ca)
    x = _fraction(ef * f_ca - ff * e_ca, ee * ff - ef * ef)
    y = _fraction(ef * x + f_ca, ff)
    x = _fraction(ef * y - e_ca, ee)
    return shift(shift(ca, x, e), -y, f)


@inline
def _fraction(part: float, whole: float) -> float:
    """part / whole, within [0, 1]."""
    return clamp(part / max(whole, 1e-300), 0.0, 1.0)


@inline
def between_paths(p_i: Vec, s_i: Vec, p_j: Vec, s_j: Vec, hard_stops: bool) -> Vec:
    """The shortest vector from j to i while both brake, from positions p to stop points s.

    Bodies that coast cover the same fraction of their paths at every moment. With hard stops,
    any point of one path can meet any point of the other.
    """
    if hard_stops:
        return between_segments(p_i, s_i, p_j, s_j)
    return nearest_on_segment(sub(p_i, p_j), sub(s_i, s_j))


@inline
def from_box(a: Vec, b: Vec, lower: Vec, upper: Vec) -> Vec:
    """The shortest vector from a box to the segment [a, b].

    Along the segment, the slope of the squared distance rises, and is linear between the
    places where the segment crosses a face's plane. Those bracket its zero.
    """
    along = sub(b, a)
    left, right = 0.0, 1.0
    slope_left = dot(_outside(a, lower, upper), along)
    slope_right = dot(_outside(b, lower, upper), along)
    if slope_left >= 0.0:
        return _outside(a, lower, upper)
    if slope_right <= 0.0:
        return _outside(b, lower, upper)
    for axis in range(3):
        for face in (lower[axis], upper[axis]):
            t = (face - a[axis]) / along[axis]
            if left < t < right:
                slope = dot(_outside(shift(a, t, along), lower, upper), along)
                if slope < 0.0:
                    left, slope_left = t, slope
                else:
                    right, slope_right = t, slope
    t = left + (right - left) * slope_left / (slope_left - slope_right)
    return _outside(shift(a, t, along), lower, upper)


@inline
def _outside(point: Vec, lower: Vec, upper: Vec) -> Vec:
    return sub(point, into_box(point, lower, upper))


@inline
def unit_or(a: Vec, otherwise: Vec) -> Vec:
    """The direction of `a`, if it has one."""
    length = norm(a)
    return scale(a, 1.0 / length) if length > TINY else otherwise


@inline
def apart(i: int, j: int) -> Vec:
    """A direction in which body i leaves body j when they coincide.

    Each index owns a bearing, a golden angle from the last, so a whole pile fans out.
    """
    a, b = 2.399963229728653 * i, 2.399963229728653 * j
    between = (math.cos(a) - math.cos(b), math.sin(a) - math.sin(b), 0.0)
    return unit_or(between, (1.0, 0.0, 0.0))


@inline
def turn_toward(n: Vec, wanted: Vec) -> tuple[Vec, float, float]:
    """(e, cos, sin) such that cos n + sin e is the direction of `wanted`, with sin >= 0."""
    along = dot(n, wanted)
    across = shift(wanted, -along, n)
    aside = norm(across)
    if aside <= 1e-6 * abs(along) + TINY:
        return across, 1.0, 0.0
    length = math.sqrt(along * along + aside * aside)
    return scale(across, 1.0 / aside), along / length, aside / length


@inline
def limit_turn(
    n: Vec, e: Vec, cos: float, sin: float, point: Vec, distance: float
) -> tuple[float, float]:
    """Shorten the turn from n toward e so that `point` stays `distance` beyond the plane.

    Needs n.point >= distance. The limit is the tangent from the point to the circle of that
    radius, in the plane of n and e.
    """
    a, b = dot(n, point), dot(e, point)
    distance = min(distance, a)  # They differ only by rounding.
    if a * cos + b * sin >= distance:
        return cos, sin
    squared = a * a + b * b
    tangent = math.sqrt(max(squared - distance * distance, 0.0))
    most = (distance * a - tangent * b) / squared, (distance * b + tangent * a) / squared
    # A point that is on the plane to within rounding must neither widen nor reverse the turn.
    return most if most[0] > cos and most[1] > 0.0 else (1.0, 0.0)
