"""The scenario format: every key, how it is read, and what it defaults to."""

from __future__ import annotations

import re
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

from respalloc_core.arrays import Vector
from respalloc_core.barriers.hocbf import ESTIMATES, OFFSETS, Hocbf
from respalloc_core.method import BARRIERS, QP_SOLVERS, SOLVERS, Method
from respalloc_core.models.agent import COMMANDS, DRIVERS, TOPICS, TWIST_FRAMES, Agent, Origin
from respalloc_core.models.registry import MODELS, default_model
from respalloc_core.scenario.definition import GRIDS, Gains, Plant, Scenario
from respalloc_core.scenario.fields import Field, one_of, optional
from respalloc_core.scenario.limits import MAX_ITEMS, MAX_RATE, MAX_SEED
from respalloc_core.scenario.map_keys import read_grid
from respalloc_core.scenario.text import either, quote
from respalloc_core.stages.allocation.allocator import ALLOCATIONS
from respalloc_core.world.shapes import Bounds, Box, Mover, Sphere

VERSION = 1

_TOPIC = re.compile(r"(~?/)?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)
_FLEET_KEYS = ("safety_radius", "max_speed", "max_accel")


def read_scenario(root: Field, name: str) -> Scenario:
    """Check a whole document and fill in its defaults."""
    if "version" in root and (version := root["version"].whole(1, MAX_SEED)) > VERSION:
        raise root["version"].error(
            f"the file is version {version} and this respalloc reads up to {VERSION}; upgrade it"
        )
    space = _Space()
    given = root.record(
        {
            "version": Field.number,
            "axes": space.state,
            "safety_radius": Field.positive,
            "max_speed": Field.positive,
            "max_accel": Field.positive,
            "rate": _rate,
            "duration": Field.positive,
            "goal_tolerance": Field.positive,
            "nominal": _gains,
            "margin": optional(Field.not_negative),
            "hard_stops": optional(Field.flag),
            "position_error": optional(Field.not_negative),
            "base_lag": optional(Field.not_negative),
            "command_timeout": Field.positive,
            "mover_failsafe": optional(Field.flag),
            "frame": _frame,
            "plant": _plant,
            "method": _method,
            "agents": lambda agents: [_agent_keys(item, space) for item in agents.items()],
            "obstacles": lambda shapes: tuple(_obstacle(item, space) for item in shapes.items()),
            "bounds": optional(lambda bounds: _bounds(bounds, space)),
            "movers": lambda movers: tuple(_mover(item, space) for item in movers.items()),
            "map": optional(lambda grid: read_grid(grid, _topic, mask=False)),
            "keep_out": optional(lambda grid: read_grid(grid, _topic, mask=True)),
        },
        required=["agents"],
    )
    given.pop("version", None)
    given["axes"] = space.axes
    for key in GRIDS:
        if given.get(key) and space.axes != 2:
            raise root[key].error("is flat, and this scenario has 3 axes; use `obstacles`")
    fleet = {key: given.get(key, getattr(Scenario, key)) for key in _FLEET_KEYS}
    fields = root["agents"].items()
    if not fields:
        raise root["agents"].error("needs at least one agent")
    given["agents"] = tuple(
        _agent(field, {"name": f"agent_{i}"} | keys, fleet, space.axes)
        for i, (field, keys) in enumerate(zip(fields, given["agents"], strict=True))
    )
    scenario = Scenario(name=name, **given)
    fields += root["movers"].items() if "movers" in root else []
    _require_unique_names([*scenario.agents, *scenario.movers], fields)
    return scenario


def agent_defaults(given: Mapping[str, Any], fleet: Mapping[str, Any]) -> dict[str, Any]:
    """The defaults that depend on an agent's other keys, or on the top level of the file."""
    command = given.get("command")
    name = given.get("model") or default_model(command or Agent.command)
    radius = given.get("radius", fleet["safety_radius"] / 2)
    return {
        "radius": fleet["safety_radius"] / 2,
        "max_speed": fleet["max_speed"],
        "max_accel": fleet["max_accel"],
        "model": name,
        "command": MODELS[name].commands[0],
        "nominal_command": "twist_stamped" if command == "twist_stamped" else "twist",
        "look_ahead": MODELS[name].default_look_ahead(radius),
    }


class _Space:
    """Holds every vector of a file to the number of axes of the first."""

    def __init__(self) -> None:
        self.axes = 2
        self._witness: Field | None = None

    def state(self, field: Field) -> None:
        self.require(field, field.whole(2, 3))

    def require(self, field: Field, axes: int) -> None:
        if self._witness is None:
            self.axes, self._witness = axes, field
        elif axes != self.axes:
            raise field.error(f"mixed axes: {axes} here, but {self.axes} in {self._witness.path}")

    def vector(self, field: Field) -> Vector:
        vector = field.numbers()
        if len(vector) not in (2, 3):
            raise field.error(f"needs 2 or 3 numbers, got {len(vector)}")
        self.require(field, len(vector))
        return vector

    def vectors(self, field: Field) -> tuple[Vector, ...]:
        return tuple(self.vector(item) for item in field.items())

    def size(self, field: Field) -> Vector:
        self.vector(field)
        return tuple(side.positive() for side in field.items())


_AGENT_KEYS = {
    "name": Field.name,
    "radius": Field.positive,
    "max_speed": Field.positive,
    "max_accel": Field.positive,
    "priority": Field.positive,
    "model": one_of(MODELS),
    "command": one_of(COMMANDS),
    "nominal_command": one_of(("twist", "twist_stamped")),
    "driver": one_of(DRIVERS),
    "heading": Field.number,
    "max_turn_rate": Field.positive,
    "look_ahead": Field.not_negative,
    "twist_frame": one_of(TWIST_FRAMES),
    "command_frame": one_of(TWIST_FRAMES),
    "hold_still": Field.flag,
    "swerve": Field.flag,
    "back_out": Field.not_negative,
    "position_error": optional(Field.not_negative),
}


def _agent_keys(field: Field, space: _Space) -> dict[str, Any]:
    if field.is_null:
        raise field.error("is empty")
    point = optional(space.vector)
    origin = optional(lambda origin: _origin(origin, space))
    places = {"start": point, "stops": space.vectors, "goal": point, "origin": origin}
    return field.record(_AGENT_KEYS | places | {"topics": _topics})


def _agent(field: Field, given: dict[str, Any], fleet: dict[str, Any], axes: int) -> Agent:
    agent = Agent(**agent_defaults(given, fleet) | given)
    name, kind = agent.model, MODELS[agent.model]
    if agent.command not in kind.commands:
        raise field["command"].error(f"a {name} takes {either(kind.commands)}, not {agent.command}")
    if agent.command == "accel" and "cmd_vel_base" in dict(agent.topics):
        raise field["topics"]["cmd_vel_base"].error("is for a base that takes twists")
    if axes not in kind.possible_axes:
        possible = either(map(str, kind.possible_axes))
        raise field["model"].error(
            f"a {name} moves in {possible} axes, and this scenario has {axes}"
        )
    if kind.default_look_ahead(agent.radius):
        if "look_ahead" in field:
            field["look_ahead"].positive()
    elif agent.look_ahead:
        others = either(m for m in MODELS if MODELS[m].default_look_ahead(agent.radius))
        raise field["look_ahead"].error(f"is for a {others}, and this is a {name}")
    return agent


def _origin(field: Field, space: _Space) -> Origin:
    keys = field.record({"position": space.vector, "yaw": Field.number}, required=["position"])
    return Origin(**keys)


def _topics(field: Field) -> tuple[tuple[str, str], ...]:
    return tuple(field.record(dict.fromkeys(TOPICS, _topic)).items())


def _topic(field: Field) -> str:
    topic = field.text()
    if not _TOPIC.fullmatch(topic):
        raise field.error(
            f"{quote(topic)} is not a ROS topic name: between slashes go letters, digits and "
            "underscores, with no digit first"
        )
    return topic


def _obstacle(field: Field, space: _Space) -> Box | Sphere:
    is_box = field["type"].choice(("box", "sphere")) == "box"
    extent = {"size": space.size} if is_box else {"radius": Field.positive}
    readers = {"type": Field.text, "center": space.vector} | extent
    keys = field.record(readers, required=readers)
    del keys["type"]
    return Box(**keys) if is_box else Sphere(**keys)


def _bounds(field: Field, space: _Space) -> Bounds:
    readers = {"min": space.vector, "max": space.vector}
    bounds = Bounds(**field.record(readers, required=readers))
    if any(low >= high for low, high in zip(bounds.min, bounds.max, strict=True)):
        raise field["max"].error("must be above min on every axis")
    return bounds


def _mover(field: Field, space: _Space) -> Mover:
    readers = {
        "name": Field.name,
        "radius": Field.positive,
        "max_speed": Field.positive,
        "track": lambda track: _track(track, space),
        "topic": optional(_topic),
        "twist_frame": one_of(TWIST_FRAMES),
    }
    mover = Mover(**field.record(readers, required=["name"]))
    if bool(mover.track) == bool(mover.topic):
        raise field.error("needs exactly one of track and topic")
    return mover


def _track(field: Field, space: _Space) -> tuple[Vector, ...]:
    fields = field.items()
    track = tuple(row.numbers() for row in fields)
    for row, numbers in zip(fields, track, strict=True):
        if len(numbers) not in (3, 4):
            raise row.error(f"needs a time and 2 or 3 coordinates, got {len(numbers)} numbers")
        space.require(row, len(numbers) - 1)
    for row, (before, after) in zip(fields[1:], pairwise(track), strict=True):
        if after[0] <= before[0]:
            raise row.error(f"time must rise, but {after[0]:g} follows {before[0]:g}")
    if len(track) == 1:
        raise field.error("needs at least 2 rows")
    return track


def _require_unique_names(bodies: list[Agent | Mover], fields: list[Field]) -> None:
    first: dict[str, Field] = {}
    for body, field in zip(bodies, fields, strict=True):
        if first.setdefault(body.name, field) is not field:
            raise field.error(f"duplicate name {body.name!r}, as in {first[body.name].path}")


def _rate(field: Field) -> float:
    rate = field.positive()
    if rate > MAX_RATE:
        raise field.error(f"must be at most {MAX_RATE:g} Hz, got {rate:g}")
    return rate


def _frame(field: Field) -> str:
    frame = field.name()
    if frame.startswith("/") or " " in frame:
        raise field.error(f"{quote(frame)}: a frame name has no leading slash and no space")
    return frame


def _gains(field: Field) -> Gains:
    return Gains(**field.record({"kp": Field.positive, "kd": Field.positive}))


def _plant(field: Field) -> Plant:
    readers = {
        "lag": Field.not_negative,
        "noise": Field.not_negative,
        "seed": lambda seed: seed.whole(0, MAX_SEED),
    }
    return Plant(**field.record(readers))


def _method(field: Field) -> Method:
    readers = {
        "barrier": one_of(BARRIERS),
        "allocation": one_of(ALLOCATIONS),
        "solver": optional(one_of(SOLVERS)),
        "qp": one_of(QP_SOLVERS),
        "max_pairs": optional(lambda cap: cap.whole(1, MAX_ITEMS)),
        "hocbf": _hocbf,
        "traffic": Field.flag,
    }
    return Method(**field.record(readers))


def _hocbf(field: Field) -> Hocbf:
    readers = {
        "gains": _hocbf_gains,
        "offset": one_of(OFFSETS),
        "neighbour_radius": optional(Field.positive),
        "input_limits": Field.flag,
        "estimate": one_of(ESTIMATES),
    }
    return Hocbf(**field.record(readers))


def _hocbf_gains(field: Field) -> Vector:
    gains = tuple(gain.positive() for gain in field.items())
    if len(gains) != 2:
        raise field.error(f"needs 2 numbers, got {len(gains)}")
    return gains
