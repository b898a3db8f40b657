"""The problem files of db-CBS. They name each robot's type, and its source code has the sizes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from respalloc_core.convert.draft import Draft, Options
from respalloc_core.models.registry import MODELS
from respalloc_core.scenario.fields import Field
from respalloc_core.scenario.text import quote, suggest


@dataclass(frozen=True)
class _Type:
    model: str
    radius: float
    max_speed: float = 0.5
    max_accel: float = 2.0
    max_turn_rate: float = 0.5
    caveat: str = ""


_BOX = 0.28  # encloses the body of 0.5 m by 0.25 m
_AS_DISC = "its box becomes the disc round it"
# From src/robots.cpp of github.com/IMRCLab/db-CBS. First-order types have no max_accel there.
_TYPES = {
    "double_integrator_0": _Type("double_integrator", 0.15),
    "single_integrator_0": _Type("holonomic", 0.1),
    "unicycle_first_order_0": _Type("unicycle", _BOX, caveat=_AS_DISC),
    "unicycle_first_order_0_sphere": _Type("unicycle", 0.4, max_turn_rate=2.0),
    "unicycle_second_order_0": _Type("unicycle", _BOX, max_accel=0.25, caveat=_AS_DISC),
    "car_first_order_0": _Type("unicycle", _BOX, caveat="it becomes a round unicycle"),
    "car_first_order_with_1_trailers_0": _Type(
        "unicycle", _BOX, caveat="it becomes a round unicycle, without its trailer"
    ),
}


def read_dbcbs(root: Field, options: Options) -> Draft:
    """Read the robots, the obstacles and the bounds."""
    draft = Draft()
    environment = root["environment"]
    environment.record({"min": Field.numbers, "max": Field.numbers, "obstacles": Field.items})
    axes = len(environment["min"].numbers())
    if axes not in (2, 3):
        raise environment["min"].error(f"needs 2 or 3 numbers, got {axes}")
    for i, robot in enumerate(root["robots"].items()):
        _add_robot(draft, f"robot_{i}", robot, axes, options)
    draft.note("only positions count: robots start at rest, and arrive with any heading")

    reach = options.radius or max((kind["radius"] for kind in draft.assumed.values()), default=0)
    draft.note(f"bounds are {reach:g} m wider, since in db-CBS they hold only a robot's centre")
    shapes = environment["obstacles"].items() if "obstacles" in environment else []
    draft.world = {
        "bounds": {
            "min": [round(x - reach, 9) for x in _vector(environment["min"], axes)],
            "max": [round(x + reach, 9) for x in _vector(environment["max"], axes)],
        },
        "obstacles": [_obstacle(shape, axes) for shape in shapes],
    }
    return draft


def _add_robot(draft: Draft, name: str, robot: Field, axes: int, options: Options) -> None:
    label = robot["type"].text()
    kind = _TYPES.get(label) or _TYPES.get(f"{label}_0")
    if kind is None:
        if options.radius is None:
            raise robot["type"].error(
                f"the size of a {quote(label)} is not known; give --radius, or: "
                + suggest(label, _TYPES)
            )
        kind = _Type("double_integrator", options.radius, caveat="it becomes a double integrator")
    if kind.caveat:
        draft.note(f"{label}: {kind.caveat}")
    start, goal = robot["start"].numbers(), robot["goal"].numbers()
    has_heading = MODELS[kind.model].nonholonomic
    needed = axes + has_heading
    if len(start) < needed or len(goal) != len(start):
        raise robot.error(
            f"start and goal need the same count of numbers, at least {needed}; "
            f"got {len(start)} and {len(goal)}"
        )
    keys: dict[str, Any] = {"start": start[:axes], "goal": goal[:axes], "model": kind.model}
    if has_heading:
        keys |= {"heading": start[axes], "max_turn_rate": kind.max_turn_rate}
    draft.add(replace(robot, value=name), **keys)
    draft.assumed[name] = {
        "radius": kind.radius,
        "max_speed": kind.max_speed,
        "max_accel": kind.max_accel,
    }


def _obstacle(shape: Field, axes: int) -> dict[str, Any]:
    kind = shape["type"].choice(("box", "sphere"))
    keys = {"type": kind, "center": _vector(shape["center"], axes)}
    size = [side.positive() for side in shape["size"].items()]
    if kind == "box":
        return keys | {"size": _vector(shape["size"], axes)}
    if len(size) != 1:
        raise shape["size"].error(f"needs 1 number, the sphere's radius, got {len(size)}")
    return keys | {"radius": size[0]}


def _vector(field: Field, axes: int) -> tuple[float, ...]:
    vector = field.numbers()
    if len(vector) != axes:
        raise field.error(f"needs {axes} numbers, got {len(vector)}")
    return vector
