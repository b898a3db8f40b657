"""Closest points and turned planes, checked by the conditions that make them optimal."""

import numpy as np
import pytest
from crowds import examples, seeds
from hypothesis import given
from hypothesis import strategies as st

from respalloc_core.kernels.geometry import between_segments, from_box, limit_turn, turn_toward


@examples(300)
@given(seeds, st.sampled_from([2, 3]), st.sampled_from([1.0, 1e-3, 1e-5, 1e-6, 1e-7, 1e-9, 0.0]))
def test_the_shortest_vector_between_segments_separates_them(seed, axes, skew):
    random = np.random.default_rng(seed)
    a, c, along, twist = random.normal(size=(4, 3)) * (np.arange(3) < axes)
    if seed % 2:  # Side by side, so that nearly parallel segments are closest in their middles.
        twist = np.cross(along, c - a) * (axes == 3)
        c = c - along * ((c - a) @ along) / (along @ along)
    other = along * random.choice([-1.0, 0.0, 0.7]) + skew * twist
    a, b, c, d = a - along, a + along, c - other, c + other
    nearest = np.array(between_segments(*map(tuple, (a, b, c, d))))
    corners = np.array([a - c, a - d, b - c, b - d])
    assert (corners @ nearest).min() == pytest.approx(nearest @ nearest, abs=1e-12)


@examples(300)
@given(seeds, st.booleans(), st.booleans())
def test_the_shortest_vector_from_a_box_separates_it(seed, wall, along_an_axis):
    random = np.random.default_rng(seed)
    a, b = random.normal(0, 2, (2, 3))
    if along_an_axis:
        b[1:] = a[1:]
    lower, upper = np.sort(random.normal(size=(2, 3)), axis=0)
    if wall:
        lower, upper = np.full(3, -1e12), np.where(np.arange(3) == seed % 3, upper, 1e12)
    with np.errstate(divide="ignore"):
        nearest = np.array(from_box(*map(tuple, (a, b, lower, upper))))
    points = np.linspace(a, b, 2001)
    sampled = np.linalg.norm(points - np.clip(points, lower, upper), axis=1).min()
    assert sampled - 0.005 <= np.linalg.norm(nearest) <= sampled + 1e-12
    if np.linalg.norm(nearest) > 1e-9:
        furthest = np.maximum(nearest * lower, nearest * upper).sum()
        assert min(a @ nearest, b @ nearest) - furthest == pytest.approx(nearest @ nearest)


@examples(500)
@given(seeds, st.sampled_from([-1e-12, -1e-16, 0.0, 1e-16, 1e-12, 0.3]), st.floats(-9, 0))
def test_a_limited_turn_keeps_a_point_that_lies_on_the_plane(seed, beyond, log_turn):
    """A pair that slides along its plane has a point there to within rounding, at every step."""
    random = np.random.default_rng(seed)
    n, across = np.linalg.qr(random.normal(size=(3, 3)))[0][:2]
    point = (0.3 + beyond) * n + random.choice([-2.0, -1e-9, 0.0, 1e-9, 2.0]) * across
    e, cos, sin = turn_toward(tuple(n), tuple(n + 10**log_turn * across))
    limited_cos, limited_sin = limit_turn(tuple(n), e, cos, sin, tuple(point), 0.3)
    turned = limited_cos * n + limited_sin * np.array(e)
    assert 0 <= limited_sin <= sin + 1e-12
    assert np.linalg.norm(turned) == pytest.approx(1, abs=1e-12)
    assert turned @ point >= 0.3 + min(beyond, 0) - 1e-12
