"""The format of a coordinator's memory. docs/protocol.md describes it."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from respalloc_core.arrays import Floats
from respalloc_core.protocol.coordinator.roster import Build
from respalloc_core.protocol.doubt import Doubt
from respalloc_core.thresholds import LARGEST_REPORT
from respalloc_core.world.rooms import Room

VERSION = 1


class Record(NamedTuple):
    """One robot. It is in one of its rooms."""

    name: str
    build: Build
    rooms: list[Room]
    started: float | None
    doubt: Doubt


class Records(NamedTuple):
    """`fleet` is the fleet file, and `space` its frame and axes."""

    reign: int
    fleet: str
    space: str
    robots: list[Record]


def encode(reign: int, fleet: str, space: str, robots: Iterable[str]) -> bytes:
    """Each of the `robots` is from `encode_robot`, since most stay as they were."""
    head = json.dumps({"version": VERSION, "reign": reign, "fleet": fleet, "space": space})
    return f'{head.removesuffix("}")}, "robots": [{", ".join(robots)}]}}'.encode()


def encode_robot(robot: Record) -> str:
    rooms = [
        {"points": points.tolist(), "radius": radius, "faces": faces.tolist()}
        for points, radius, faces in robot.rooms
    ]
    doubt = [None if math.isnan(x) else x for x in robot.doubt.packed().tolist()]
    own = {"name": robot.name, "build": robot.build._asdict(), "rooms": rooms}
    return json.dumps({**own, "started": robot.started, "doubt": doubt})


def decode(text: bytes) -> Records:
    """Raises ValueError, which says what is wrong."""
    try:
        document = json.loads(text)
        if document["version"] != VERSION:
            raise ValueError(f"it is version {document['version']!r}, and this reads {VERSION}")
        reign, fleet, space = document["reign"], document["fleet"], document["space"]
        if not (type(reign) is int and 0 <= reign < np.iinfo(np.int64).max):
            raise ValueError("its reign is not a count")
        if not isinstance(document["robots"], list):
            raise ValueError("its robots are not a list")
        return Records(reign, _text(fleet), _text(space), list(map(_record, document["robots"])))
    except KeyError as error:
        raise ValueError(f"it lacks the key {error}") from None
    except (json.JSONDecodeError, UnicodeError, RecursionError):
        raise ValueError("it is not JSON, or is cut short") from None
    except (TypeError, OverflowError):
        raise ValueError("a value has the wrong type") from None


def _record(robot: Any) -> Record:
    build = Build(*_numbers([robot["build"][key] for key in Build._fields], 1)[:, 0].tolist())
    rooms = [
        Room(
            _numbers(room["points"], 3),
            _numbers([room["radius"]], 1).item(),
            _numbers(room["faces"], 4),
        )
        for room in robot["rooms"]
    ]
    if not (rooms and all(len(room.points) and room.radius > 0 for room in rooms)):
        raise ValueError("a robot has no room")
    doubt = np.array(robot["doubt"], float)
    if doubt.shape != Doubt().packed().shape or not Doubt.unpack(doubt).is_sound:
        raise ValueError("a robot's doubt is not in order")
    if min(build[:-1]) <= 0 or build.position_error < 0:
        raise ValueError("a robot's size or limits are not positive")
    started = None if robot["started"] is None else float(robot["started"])
    return Record(_text(robot["name"]), build, rooms, started, Doubt.unpack(doubt))


def _numbers(values: Any, width: int) -> Floats:
    numbers = np.array(values, float).reshape(-1, width)
    if not (abs(numbers) < LARGEST_REPORT).all():
        raise ValueError("a number is not finite")
    return numbers


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise TypeError
    return value
