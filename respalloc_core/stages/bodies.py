"""What the stages know of everything that moves, in one step."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from respalloc_core.arrays import Bools, Floats, clip
from respalloc_core.dynamics import Timing, braking_input, input_box, stop_point_of
from respalloc_core.fleet import Fleet
from respalloc_core.kernels.jit import inline, kernel
from respalloc_core.kernels.vectors import at, norm, put, shift, sub
from respalloc_core.stages.catch_up import catch_up
from respalloc_core.stages.history import History
from respalloc_core.stages.tuning import Tuning, pair_horizon
from respalloc_core.thresholds import PAD

_STOP_SHARE = 0.15  # of the braking time; agents that may stop dead need more room to move in step
_WALKING = 1.0  # m/s; a higher wanted speed earns no more headroom


class Bodies(NamedTuple):
    """The agents and then the movers, with vectors as (N, 3) rows.

    Attributes:
        stop: the stop point.
        brake: the input that keeps the stop point still.
        nominal: the input that the body wants, within its bounds.
        course: the same, changed where an agent makes up for lost time or keeps clear of movers.
        lower, upper: per-axis bounds on the input.
        radius: (N,) with half of the margin included.
        pinned: (N,) whether the body cannot be steered. Its bounds then meet at the input that
            is expected of it: braking for an agent, zero for a mover.
        reach: (N,) the furthest that the stop point can move under one input.
        ahead: where the stop point is heading over the horizon.
        headroom: (N,) the extra distance that the guide rows ask for.
        strain: (N,) as in `History`.
    """

    position: Floats
    velocity: Floats
    stop: Floats
    brake: Floats
    nominal: Floats
    course: Floats
    lower: Floats
    upper: Floats
    radius: Floats
    pinned: Bools
    reach: Floats
    ahead: Floats
    headroom: Floats
    strain: Floats


class BodyMaker:
    """Describes a fleet's state as `Bodies`.

    Attributes:
        radius: (N,) the agents' radii, with half of the margin and the pad.
        grown: that half of the margin and the pad.
        max_speed, max_accel: (N, 3), and zero on an axis that the fleet does not have.
    """

    def __init__(self, fleet: Fleet, tuning: Tuning, history: History, *, limited: bool) -> None:
        """`limited` is whether max_accel binds."""
        self._timing, self._tuning, self._history = fleet.timing, tuning, history
        self._stride = pair_horizon(fleet.timing, tuning) * fleet.timing.k
        step_time = fleet.timing.dt + _STOP_SHARE * fleet.timing.tau * fleet.hard_stops
        self._most_headroom = tuning.headroom * _WALKING * step_time
        self.grown = fleet.margin / 2 + PAD
        self.radius = fleet.radius + self.grown
        self.max_speed, self.max_accel = np.zeros((2, len(fleet.radius), 3))
        self.max_speed[:, : fleet.axes] = fleet.max_speed[:, None]
        self.max_accel[:, : fleet.axes] = fleet.max_accel[:, None] if limited else np.inf

    def make(
        self,
        position: Floats,
        velocity: Floats,
        nominal: Floats,
        radius: Floats,
        pinned: Bools | None,
        bend: Callable[[Floats], Floats] | None = None,
    ) -> tuple[Bodies, Floats]:
        """The bodies, and the agents' nominal inputs within their limits. See `Pipeline.step`.

        `bend` changes the courses.
        """
        timing, history, tuning = self._timing, self._history, self._tuning
        limits, lately = (self.max_speed, self.max_accel), (history.late, history.strain)
        lower, upper, wanted, course = _inputs(
            velocity, nominal, *limits, *lately, timing, tuning.catch_up, tuning.catch_up_share
        )
        nominal = wanted
        if bend is not None:
            course = clip(bend(course), lower, upper)
        if pinned is None:
            pinned = np.zeros(len(radius), bool)
        elif pinned.any():
            brake = clip(timing.brake(velocity), lower, upper)
            lower[pinned] = upper[pinned] = brake[pinned]
            nominal, course = clip(wanted, lower, upper), clip(course, lower, upper)
        inputs = nominal, course, lower, upper
        return self.describe(position, velocity, inputs, radius, pinned, history), wanted

    def describe(
        self,
        position: Floats,
        velocity: Floats,
        inputs: tuple[Floats, Floats, Floats, Floats],
        radius: Floats,
        pinned: Bools,
        history: History,
    ) -> Bodies:
        """`inputs` are nominal, course, lower and upper."""
        stop, brake = np.empty(position.shape), np.empty(position.shape)
        known = position, velocity, stop, brake, *inputs, radius, pinned
        blank = np.empty_like(radius), np.empty_like(position), np.empty_like(radius)
        bodies = Bodies(*known, *blank, history.strain.copy())
        settings = self._stride, self._tuning.hysteresis, self._most_headroom
        _predict(bodies, history.correction, self._timing, *settings)
        return bodies


for _shared_with_robots in (clip, input_box, braking_input, stop_point_of):
    inline(_shared_with_robots)


@kernel
def _inputs(
    velocity: Floats,
    nominal: Floats,
    max_speed: Floats,
    max_accel: Floats,
    late: Floats,
    strain: Floats,
    timing: Timing,
    rate: float,
    share: float,
) -> tuple[Floats, Floats, Floats, Floats]:
    """The bounds on each agent's input, and within them its nominal input and its course."""
    lower, upper, wanted = np.empty(nominal.shape), np.empty(nominal.shape), np.empty(nominal.shape)
    numbers: Any = velocity.flat, nominal.flat, max_speed.flat, max_accel.flat
    v, u, speed, accel = numbers
    for k in range(nominal.size):  # One flat loop, which the processor takes several at a time.
        lower.flat[k], upper.flat[k] = low, high = input_box(v[k], speed[k], accel[k], timing)
        wanted.flat[k] = clip(u[k], low, high)
    course = catch_up(late, strain, velocity, wanted, lower, upper, max_speed, timing, rate, share)
    return lower, upper, wanted, course


@kernel
def _predict(
    bodies: Bodies,
    last_correction: Floats,
    timing: Timing,
    stride: float,
    hysteresis: float,
    most_headroom: float,
) -> None:
    """Fill in stop, brake, reach, ahead and headroom. `stride` takes an input to a distance."""
    for i in range(len(bodies.radius)):
        for axis in range(3):
            p, v = bodies.position[i, axis], bodies.velocity[i, axis]
            bodies.stop[i, axis] = stop_point_of(timing, p, v)
            bodies.brake[i, axis] = braking_input(timing, v)
        brake = at(bodies.brake, i)
        below, above = sub(brake, at(bodies.lower, i)), sub(at(bodies.upper, i), brake)
        furthest = max(below[0], above[0]), max(below[1], above[1]), max(below[2], above[2])
        bodies.reach[i] = timing.lever * norm(furthest)
        wanted = sub(at(bodies.course, i), brake)
        heading = shift(wanted, hysteresis, at(last_correction, i))
        put(bodies.ahead, i, shift(at(bodies.stop, i), stride, heading))
        # Squared, so that agents which are nearly at their goals settle. A NaN counts as 1.
        pace = timing.k * norm(wanted) / _WALKING
        urge = pace * pace if pace < 1.0 else 1.0
        bodies.headroom[i] = most_headroom * bodies.strain[i] * urge
