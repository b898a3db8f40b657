"""The method as a library: NumPy arrays in, safe accelerations out."""

from __future__ import annotations

import warnings
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from respalloc_core.arrays import Bools, Floats, Ints, in_3d
from respalloc_core.dynamics import Timing
from respalloc_core.errors import InputError
from respalloc_core.fleet import Fleet
from respalloc_core.method import Method
from respalloc_core.pipeline import Pipeline, Step
from respalloc_core.stages.bodies import Bodies
from respalloc_core.stages.rescue import Rescue
from respalloc_core.stages.rows import Rows
from respalloc_core.world.movers import NO_MOVERS, Movers
from respalloc_core.world.shapes import Bounds, Box, Mover, Sphere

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
        mover_radius, mover_max_speed: one number, or one for each mover of every call.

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
        mover_radius: ArrayLike = Mover.radius,
        mover_max_speed: ArrayLike = Mover.max_speed,
    ) -> None:
        self._per_agent = {
            "radius": _positive("radius", radius),
            "max_speed": _positive("max_speed", max_speed),
            "max_accel": _positive("max_accel", max_accel),
            "priority": _positive("priority", priority),
        }
        self._per_mover = {
            "mover_radius": _positive("mover_radius", mover_radius),
            "mover_max_speed": _positive("mover_max_speed", mover_max_speed),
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

    def __call__(
        self,
        position: ArrayLike,
        velocity: ArrayLike,
        nominal: ArrayLike,
        *,
        mover_position: ArrayLike | None = None,
        mover_velocity: ArrayLike | None = None,
    ) -> Floats:
        """The safe accelerations. They and the first three arrays are (N, 2) or (N, 3).

        An agent with no conflict gets its nominal input back, clipped only to its own limits.

        `mover_position` has a row for each person or foreign robot that is seen now, and needs
        `hard_stops`. An agent that one touches is not moving toward it. `mover_velocity` only helps
        to avoid them, and is zero by default.
        """
        given = {"position": position, "velocity": velocity, "nominal": nominal}
        arrays = {name: _finite(name, value) for name, value in given.items()}
        self._pipeline = self._pipeline or self._set_up(arrays["position"].shape)
        shape = len(self._pipeline.fleet.radius), self._pipeline.fleet.axes
        for name, array in arrays.items():
            if array.shape != shape:
                raise InputError(f"{name}: must have the shape {shape}, got {array.shape}")

        p, v, u = map(in_3d, arrays.values())
        step = self._pipeline.step(p, v, u, self._movers(mover_position, mover_velocity, shape[1]))
        self.yields = step.yields()
        bodies, rows, applied, failed = _without_movers(step)
        if self._rescue and (why := self._rescue.overrule(bodies, rows, applied, failed)):
            warnings.warn(f"separation is not guaranteed; {why}", RuntimeWarning, 2)
        if failed.any():
            self.failures += int(failed.sum())
            loosened = self._pipeline.barrier.takes_least_violation
            fallback = "least violation" if loosened else "braking"
            warnings.warn(f"a safety QP failed; fell back on {fallback}", RuntimeWarning, 2)
        return applied[:, : shape[1]].copy()

    def _movers(self, position: ArrayLike | None, velocity: ArrayLike | None, axes: int) -> Movers:
        if position is None:
            if velocity is not None:
                raise InputError("mover_velocity: needs mover_position")
            return NO_MOVERS
        if not self._hard_stops:
            raise InputError("mover_position: needs hard_stops=True, since agents stop for movers")
        p = _finite("mover_position", position)
        if not p.size:
            return NO_MOVERS
        if p.ndim != 2 or p.shape[1] != axes:
            raise InputError(f"mover_position: must have the shape (M, {axes}), got {p.shape}")
        v = np.zeros_like(p) if velocity is None else _finite("mover_velocity", velocity)
        if v.shape != p.shape:
            raise InputError(f"mover_velocity: must have the shape {p.shape}, got {v.shape}")
        return Movers(in_3d(p), in_3d(v), *_for_each(self._per_mover, len(p)).values())

    def _set_up(self, shape: tuple[int, ...]) -> Pipeline:
        if len(shape) != 2 or shape[0] == 0 or shape[1] not in (2, 3):
            raise InputError(f"position: must have the shape (N, 2) or (N, 3), got {shape}")
        count, axes = shape
        each = _for_each(self._per_agent, count)
        self._check_world(axes)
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


def _without_movers(step: Step) -> tuple[Bodies, Rows, Floats, Bools]:
    """The agents' part of a step's bodies, rows, inputs and failures."""
    count = len(step.wanted)
    if len(step.applied) == count:
        return step.bodies, step.rows, step.applied, step.failed
    own = step.rows.pair.max(axis=1) < count
    bodies = Bodies._make(field[:count] for field in step.bodies)
    rows = Rows._make(field[own] for field in step.rows)
    return bodies, rows, step.applied[:count], step.failed[:count]


def _for_each(values: dict[str, Floats], count: int) -> dict[str, Floats]:
    for name, value in values.items():
        if value.shape not in ((), (count,)):
            raise InputError(f"{name}: needs 1 or {count} numbers, got shape {value.shape}")
    return {name: np.full(count, value) for name, value in values.items()}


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
