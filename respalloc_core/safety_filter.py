"""The method as a library: NumPy arrays in, safe accelerations out."""

from __future__ import annotations

import warnings
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from respalloc_core.arrays import Floats, Ints, in_3d
from respalloc_core.dynamics import Timing
from respalloc_core.errors import InputError
from respalloc_core.fleet import Fleet
from respalloc_core.method import Method
from respalloc_core.pipeline import Pipeline
from respalloc_core.stages.rescue import Rescue
from respalloc_core.world.shapes import Bounds, Box, Sphere

_LARGEST = 1e9


class SafetyFilter:
    """Filters the accelerations of N double integrators, once every `dt` seconds.

    Agents that start apart and at rest, and hold each result for `dt`, never touch. Agents in
    a state outside that guarantee brake as hard as they can, with a RuntimeWarning. The first
    call fixes N and the number of axes.

    Args:
        radius, max_speed, max_accel, priority: one number, or one for each agent. The limits
            hold per axis.
        margin: the distance to keep between two agents beyond their radii.
        hard_stops: stay safe even if an agent stops dead, at some cost in speed.

    Attributes:
        yields: (K, 2) rows of an agent and the agent that it yielded to in the last call.
        failures: how many QPs have failed so far. Each also raises a RuntimeWarning.
    """

    def __init__(
        self,
        *,
        dt: float,
        radius: ArrayLike,
        max_speed: ArrayLike,
        max_accel: ArrayLike,
        priority: ArrayLike = 1.0,
        margin: float = 0.0,
        hard_stops: bool = False,
        obstacles: Sequence[Box | Sphere] = (),
        bounds: Bounds | None = None,
        method: Method | None = None,
    ) -> None:
        self._per_agent = {
            "radius": _positive("radius", radius),
            "max_speed": _positive("max_speed", max_speed),
            "max_accel": _positive("max_accel", max_accel),
            "priority": _positive("priority", priority),
        }
        self._dt = _single("dt", _positive("dt", dt))
        self._margin = _single("margin", _finite("margin", margin))
        if self._margin < 0:
            raise InputError(f"margin: must not be negative, got {margin}")
        self._hard_stops, self._obstacles, self._bounds = bool(hard_stops), tuple(obstacles), bounds
        self._method = method or Method()
        if not isinstance(self._method, Method):
            raise InputError(f"method: must be a Method, got {method!r}")
        self._pipeline: Pipeline | None = None
        self._rescue: Rescue | None = None
        self.yields: Ints = np.zeros((0, 2), np.int64)
        self.failures = 0

    def __call__(self, position: ArrayLike, velocity: ArrayLike, nominal: ArrayLike) -> Floats:
        """The safe accelerations. All four arrays are (N, 2) or (N, 3).

        An agent with no conflict gets its nominal input back, clipped only to its own limits.
        """
        given = {"position": position, "velocity": velocity, "nominal": nominal}
        arrays = {name: _finite(name, value) for name, value in given.items()}
        self._pipeline = self._pipeline or self._set_up(arrays["position"].shape)
        shape = len(self._pipeline.fleet.radius), self._pipeline.fleet.axes
        for name, array in arrays.items():
            if array.shape != shape:
                raise InputError(f"{name}: must have the shape {shape}, got {array.shape}")

        p, v, u = map(in_3d, arrays.values())
        step = self._pipeline.step(p, v, u)
        self.yields = step.yields()
        rescue = self._rescue
        if rescue and (why := rescue.overrule(step.bodies, step.rows, step.applied, step.failed)):
            warnings.warn(f"separation is not guaranteed; {why}", RuntimeWarning, 2)
        if step.failed.any():
            self.failures += int(step.failed.sum())
            loosened = self._pipeline.barrier.takes_least_violation
            fallback = "least violation" if loosened else "braking"
            warnings.warn(f"a safety QP failed; fell back on {fallback}", RuntimeWarning, 2)
        return step.applied[:, : shape[1]].copy()

    def _set_up(self, shape: tuple[int, ...]) -> Pipeline:
        if len(shape) != 2 or shape[0] == 0 or shape[1] not in (2, 3):
            raise InputError(f"position: must have the shape (N, 2) or (N, 3), got {shape}")
        count, axes = shape
        for name, value in self._per_agent.items():
            if value.shape not in ((), (count,)):
                raise InputError(f"{name}: needs 1 or {count} numbers, got shape {value.shape}")
        self._check_world(axes)
        each = {name: np.full(count, value) for name, value in self._per_agent.items()}
        fleet = Fleet(
            axes=axes,
            radius=each["radius"],
            max_speed=each["max_speed"],
            max_accel=each["max_accel"],
            priority=each["priority"],
            timing=Timing.of(self._dt, (each["max_speed"] / each["max_accel"]).max()),
            margin=self._margin,
            hard_stops=self._hard_stops,
            obstacles=self._obstacles,
            bounds=self._bounds,
        )
        pipeline = Pipeline(fleet, self._method)
        if pipeline.barrier.guarantees_separation:
            self._rescue = Rescue(fleet, pipeline.context.solids)
        return pipeline

    def _check_world(self, axes: int) -> None:
        for index, obstacle in enumerate(self._obstacles):
            _check_shape(f"obstacles[{index}]", obstacle, (Box, Sphere), axes)
        if self._bounds is not None:
            _check_shape("bounds", self._bounds, (Bounds,), axes)
            if not np.less(self._bounds.min, self._bounds.max).all():
                raise InputError("bounds: min must be below max on every axis")


def _check_shape(name: str, shape: object, kinds: tuple[type, ...], axes: int) -> None:
    if not isinstance(shape, kinds):
        expected = " or a ".join(kind.__name__ for kind in kinds)
        raise InputError(f"{name}: must be a {expected}, got {shape!r}")
    for key, value in vars(shape).items():
        check = _positive if key in ("size", "radius") else _finite
        if check(f"{name}.{key}", value).shape != (() if key == "radius" else (axes,)):
            raise InputError(f"{name}.{key}: does not fit agents with {axes} axes")


def _single(name: str, array: Floats) -> float:
    if array.shape:
        raise InputError(f"{name}: must be one number, got shape {array.shape}")
    return float(array)


def _finite(name: str, value: ArrayLike) -> Floats:
    try:
        array = np.asarray(value, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name}: is not an array of numbers: {error}") from None
    if not (usable := abs(array) <= _LARGEST).all():
        place = "".join(f"[{index}]" for index in np.argwhere(~usable)[0])
        raise InputError(f"{name}{place}: must be finite and within 1e9, got {array[~usable][0]}")
    return array


def _positive(name: str, value: ArrayLike) -> Floats:
    array = _finite(name, value)
    if (array <= 0).any():
        raise InputError(f"{name}: must be above 0, got {array.min()}")
    return array
