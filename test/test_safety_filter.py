"""The library's entry point, and the examples in its manual."""

import re

import numpy as np
import pytest
from checkout import ROOT

import respalloc_core
from respalloc_core import Bounds, Box, InputError, Method, SafetyFilter, Sphere

MANUAL = (ROOT / "docs" / "library.md").read_text("utf-8")
SETTINGS = {"dt": 0.02, "radius": 0.15, "max_speed": 5.0, "max_accel": 5.0}
PLACES, STILL = [[0, 0], [1, 0]], [[0, 0], [0, 0]]


def example(index):
    names = {}
    exec(re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL)[index], names)
    return names


def test_the_manuals_loop_swaps_its_agents():
    names = example(0)
    assert np.linalg.norm(names["p"] - names["goal"], axis=1).max() < 0.1
    assert names["safe"].failures == 0


def test_the_manuals_simulation_arrives():
    assert example(1)["run"].summary["outcome"] == "arrived"


@pytest.mark.parametrize("name", respalloc_core.__all__)
def test_every_public_name_exists_and_is_in_the_manual(name):
    assert getattr(respalloc_core, name).__name__ == name
    assert f"`{name}" in MANUAL


def test_the_agent_with_less_priority_yields():
    safe = SafetyFilter(**SETTINGS, priority=[1, 100])
    nominal = np.array([[2.0, 0.0], [-2.0, 0.0]])
    applied = safe([[0, 0], [0.8, 0.1]], STILL, nominal)
    assert safe.yields.tolist() == [[0, 1]]
    np.testing.assert_array_equal(applied[1], nominal[1])
    assert applied[0, 0] < 2


def test_arrays_of_any_layout_and_type_are_taken_and_left_unchanged():
    position = np.asfortranarray([[0, 0, 0], [5, 0, 0]], np.float32)
    position.flags.writeable = False
    applied = SafetyFilter(**SETTINGS)(position, 0 * position, [[1, 2, 30], [0, 0, 0]])
    assert applied.tolist() == [[1, 2, 5], [0, 0, 0]]


def test_a_failed_qp_is_counted_and_warned_of():
    safe = SafetyFilter(**SETTINGS | {"max_accel": 1.0}, method=Method(barrier="hocbf"))
    with pytest.warns(RuntimeWarning, match="least violation"):
        safe([[0, 0], [0.4, 0]], [[1, 0], [-1, 0]], STILL)
    assert safe.failures == 2


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"dt": 0}, "dt: must be above 0"),
        ({"dt": [0.1, 0.2]}, "dt: must be one number"),
        ({"radius": [0.1, -1]}, "radius: must be above 0"),
        ({"radius": [0.1] * 3}, "radius: needs 1 or 2 numbers"),
        ({"max_speed": np.inf}, "max_speed: must be finite"),
        ({"max_accel": "fast"}, "max_accel: is not an array of numbers"),
        ({"margin": -0.1}, "margin: must not be negative"),
        ({"method": "joint"}, "method: must be a Method"),
        ({"obstacles": [(0, 0, 1)]}, r"obstacles\[0\]: must be a Box or a Sphere"),
        ({"obstacles": [Box(center=(0, 0, 0), size=(1, 1, 1))]}, r"obstacles\[0\].center: .* 2 ax"),
        ({"obstacles": [Sphere(center=(0, 0), radius=0)]}, r"obstacles\[0\].radius: must be above"),
        ({"bounds": ((0, 0), (1, 1))}, "bounds: must be a Bounds"),
        ({"bounds": Bounds(min=(0, 0), max=(1, np.nan))}, r"bounds.max\[1\]: must be finite"),
        ({"bounds": Bounds(min=(0, 0), max=(1, -1))}, "bounds: min must be below max"),
    ],
)
def test_a_bad_setting_is_named(settings, message):
    with pytest.raises(InputError, match=message):
        SafetyFilter(**SETTINGS | settings)(PLACES, STILL, STILL)


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        (([0, 0], STILL, STILL), r"position: must have the shape \(N, 2\) or \(N, 3\)"),
        ((np.zeros((0, 2)), STILL, STILL), "position: must have the shape"),
        ((PLACES, [[0, 0]], STILL), r"velocity: must have the shape \(2, 2\), got \(1, 2\)"),
        ((PLACES, STILL, [[0, 0], [np.nan, 0]]), r"nominal\[1\]\[0\]: must be finite"),
        (([[0, 0], [1]], STILL, STILL), "position: is not an array of numbers"),
    ],
)
def test_a_bad_array_is_named(arrays, message):
    with pytest.raises(InputError, match=message):
        SafetyFilter(**SETTINGS)(*arrays)
