"""The double integrator under a held input, and its stop point.

Every function takes one agent's vectors or a fleet's rows alike.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Floats, clip


class Timing(NamedTuple):
    """The fleet's time constants.

    Attributes:
        dt: the control period, in s.
        tau: the time constant of braking, in s.
        k: tau + dt/2. Holding u for one period moves the stop point by dt (v + k u).
        lever: dt k, the metres by which each m/s^2 beyond braking moves the stop point.
    """

    dt: float
    tau: float
    k: float
    lever: float

    @classmethod
    def of(cls, dt: float, tau: float) -> Timing:
        """Agents can brake within their limits if tau >= max_speed / max_accel."""
        dt, tau = float(dt), float(max(tau, dt))
        return cls(dt, tau, tau + dt / 2, dt * (tau + dt / 2))

    def stop_point(self, position: Floats, velocity: Floats) -> Floats:
        """s = p + tau v, where braking ends."""
        return position + self.tau * velocity

    def brake(self, velocity: Floats) -> Floats:
        """u_b = -v / k, the input that keeps the stop point still."""
        return velocity / -self.k

    def coast(self, position: Floats, velocity: Floats, periods: Floats) -> tuple[Floats, Floats]:
        """The state after braking for some periods."""
        slower = velocity * (1 - self.dt / self.k) ** periods
        return position + self.tau * (velocity - slower), slower


# The same two functions under plain names, since kernels cannot call methods.
stop_point_of, braking_input = Timing.stop_point, Timing.brake


def advance(position: Floats, velocity: Floats, held: Floats, dt: float) -> tuple[Floats, Floats]:
    """The exact state after holding an acceleration for dt."""
    return position + dt * (velocity + dt / 2 * held), velocity + dt * held


def input_box(
    velocity: Floats, max_speed: Floats | float, max_accel: Floats | float, timing: Timing
) -> tuple[Floats, Floats]:
    """Per-axis bounds on u that keep both limits for a period.

    They contain braking. An agent that is already too fast must slow down at least that much,
    as far as max_accel allows.
    """
    brake = braking_input(timing, velocity)
    lower = np.minimum((-max_speed - velocity) / timing.dt, brake)
    upper = np.maximum((max_speed - velocity) / timing.dt, brake)
    return clip(lower, -max_accel, max_accel), clip(upper, -max_accel, max_accel)


def axis_bounds(
    velocity: float, max_speed: float, max_accel: float, timing: Timing
) -> tuple[float, float]:
    """`input_box` for one axis of one robot, where NumPy would take five times as long."""
    if abs(velocity) + timing.dt * max_accel <= max_speed:
        return -max_accel, max_accel
    brake = velocity / -timing.k
    lower = min((-max_speed - velocity) / timing.dt, brake)
    upper = max((max_speed - velocity) / timing.dt, brake)
    return min(max(lower, -max_accel), max_accel), min(max(upper, -max_accel), max_accel)
