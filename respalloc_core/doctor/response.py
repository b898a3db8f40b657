"""Fit a base's response to the odometry of one stop.

After a dead time, the base's speed decays with a time constant, but falls no faster than its
brakes allow. Noise leaves the three hard to tell apart, so each figure is the whole range over
which some response fits nearly as well as the best: a profile likelihood.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Floats
from respalloc_core.doctor.drive import Stop

_NEARLY = 12.0  # chi-squared: 3.5 standard deviations
_DECAYS = 0.01, 1.5  # s
_RAMPS = 0.04, 3.0  # s in which the brakes alone would stop it
_ROUNDS = (13, 6, 8), (13, 6, 12), (11, 8, 24), (11, 10, 36), (13, 16, 28)
"""How many run-ons, decays and ramps each round tries. Each narrows the search for the next."""
_CRUISE = 0.35  # s of twists before a stop. Earlier, a slow base is still gathering speed.
_FASTEST = 60.0  # Hz. Faster odometry is averaged.
_LEAST_NOISE = {"travel": 0.0005, "speeds": 0.002}  # m and m/s, for what the model leaves out


class Range(NamedTuple):
    low: float
    best: float
    high: float


class Response(NamedTuple):
    """In SI units.

    Attributes:
        dead: until it begins to slow.
        lag: that, and the time constant.
        brake: its greatest deceleration.
        run_on: the stopping distance over the speed.
        speed: before the stop.
    """

    dead: Range
    lag: Range
    brake: Range
    run_on: Range
    speed: Range


def fit(stop: Stop) -> tuple[Response, Response]:
    """By the positions, and by the twists."""
    group = max(int(len(stop.times) / np.ptp(stop.times) / _FASTEST + 1), 1)
    count = len(stop.times) // group * group
    times, travel, speeds = (x[:count].reshape(-1, group).mean(axis=1) for x in stop[1:])
    late = times >= -_CRUISE
    return _fit(times, travel, "travel"), _fit(times[late], speeds[late], "speeds")


def combined(first: Response, second: Response) -> Response:
    """What both allow, where they agree, and otherwise what either does."""
    pairs = list(zip(first, second, strict=True))
    agree = all(a.low <= b.high and b.low <= a.high for a, b in pairs)
    lowest, highest = (max, min) if agree else (min, max)
    ranges = []
    for a, b in pairs:
        low, high = lowest(a.low, b.low), highest(a.high, b.high)
        best = min(a, b, key=lambda one: one.high - one.low).best
        ranges.append(Range(low, min(max(best, low), high), high))
    return Response(*ranges)


def _fit(times: Floats, values: Floats, what: str) -> Response:
    box = [(0.0, float(times[-1])), _DECAYS, _RAMPS]
    for counts in _ROUNDS:
        axes = [
            np.linspace(*box[0], counts[0]),
            *(np.geomspace(*box[k], counts[k]) for k in (1, 2)),
        ]
        cells, pitch = np.indices(counts).reshape(3, -1), axes[0][1] - axes[0][0]
        run_on, decay, ramp = (axis[cell] for axis, cell in zip(axes, cells, strict=True))
        dead = run_on - _distance(np.array(np.inf), decay, ramp)
        kept = dead >= min(-pitch, dead.max())  # A base cannot begin before it is told.
        run_on, decay, ramp, dead = (figure[kept] for figure in (run_on, decay, ramp, dead))
        speed, misfit = _misfit(times, values, what, dead, decay, ramp)
        box = [
            (axis[max(cell.min() - 1, 0)], axis[min(cell.max() + 1, len(axis) - 1)])
            for axis, cell in zip(axes, cells[:, kept][:, misfit <= 3 * _NEARLY], strict=True)
        ]
    near = misfit <= _NEARLY

    def span_of(figure: Floats, play: float = 0.0) -> Range:
        low, best, high = figure[near].min(), figure[misfit.argmin()], figure[near].max()
        return Range(max(float(low - play), 0.0), max(float(best), 0.0), float(high + play))

    brake, period = span_of(speed / ramp), float(np.median(np.diff(times)))
    # A stop that is over within three readings shows too little of its shape.
    brake = brake._replace(low=min(brake.low, float(speed[near].min()) / (3 * period)))
    limited = (ramp > 3 * decay)[near].all()  # Otherwise the stop may never have tried the brakes.
    return Response(
        dead=span_of(dead, pitch / 2),
        lag=span_of(dead + decay, pitch / 2),
        brake=brake if limited else brake._replace(high=np.inf),
        run_on=span_of(run_on, pitch),
        speed=span_of(speed, 0.02 * abs(speed[misfit.argmin()])),
    )


def _misfit(
    times: Floats, values: Floats, what: str, dead: Floats, decay: Floats, ramp: Floats
) -> tuple[Floats, Floats]:
    """For each response, the speed that fits best, and its chi-squared beyond the least."""
    since, decay, ramp = times - dead[:, None], decay[:, None], ramp[:, None]
    if what == "travel":
        shape = np.minimum(since, 0.0) + _distance(np.maximum(since, 0.0), decay, ramp)
        shape, values = shape - shape.mean(axis=1, keepdims=True), values - values.mean()
    else:
        shape = _speed(np.maximum(since, 0.0), decay, ramp)
    along = shape @ values
    speed = along / np.maximum(np.einsum("ij,ij->i", shape, shape), 1e-12)
    squares = values @ values - speed * along
    best = squares.argmin()
    left = values - speed[best] * shape[best]
    # Errors that last, from drift or from a base that is not like the model, are fewer than seem.
    lasting = np.clip(left[1:] @ left[:-1] / max(left @ left, 1e-18), 0.0, 0.9)
    variance = max(left @ left / max(len(left) - 5, 1), _LEAST_NOISE[what] ** 2)
    return speed, (squares - squares[best]) / variance * (1 - lasting) / (1 + lasting)


def _speed(since: Floats, decay: Floats, ramp: Floats) -> Floats:
    """Of a base that had a speed of 1. Its brakes are the limit at first, and then its decay."""
    braked = np.minimum(since, np.maximum(ramp - decay, 0.0))
    return (1 - braked / ramp) * np.exp((braked - since) / decay)


def _distance(since: Floats, decay: Floats, ramp: Floats) -> Floats:
    braked = np.minimum(since, np.maximum(ramp - decay, 0.0))
    tail = (1 - braked / ramp) * decay * -np.expm1((braked - since) / decay)
    return braked - braked**2 / (2 * ramp) + tail
