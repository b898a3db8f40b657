"""The bounds on an input, for one axis and for a fleet."""

import math
from itertools import product

import numpy as np

from respalloc_core.dynamics import Timing, axis_bounds, input_box


def test_one_axis_gets_the_bounds_that_a_fleet_does():
    velocity = np.linspace(-3, 3, 121)
    for most, timing in product((0.5, 4.0, math.inf), (Timing.of(0.1, 0.85), Timing.of(0.5, 0.1))):
        each = [axis_bounds(v, 1.0, most, timing) for v in velocity.tolist()]
        np.testing.assert_allclose(np.transpose(each), input_box(velocity, 1.0, most, timing))
