"""Between the protocol's dataclasses and our ROS messages, which have the same fields."""

from __future__ import annotations

import array
from typing import Any, TypeVar

import numpy as np
from builtin_interfaces.msg import Time

from respalloc import msg
from respalloc_core.protocol.messages import Grant, Report, Tally
from respalloc_ros.transport.cdr import split_stamp

Record = TypeVar("Record", Report, Grant, Tally)

_SEQUENCES = ("normals", "levels", "hull", "doubt", "movers")


class Packer:
    """Fills one message over and over, which is cheaper than making new ones.

    It skips a value that is the very object that it had last time, so never change one in place.
    """

    def __init__(self, kind: type[Record]) -> None:
        self._message = getattr(msg, kind.__name__)()
        self._packed: dict[str, object] = {}
        # rclpy takes only Python's own scalars. It would send NumPy's True as false, or abort.
        blank = {name: type(getattr(self._message, name)) for name in kind.__slots__}
        self._casts: dict[str, Any] = {n: t for n, t in blank.items() if t in (bool, int, float)}
        self._casts |= dict.fromkeys(_SEQUENCES, doubles)

    def __call__(self, record: Report | Grant | Tally) -> Any:
        for name in record.__slots__:
            value = getattr(record, name)
            if value is not self._packed.get(name):
                cast = self._casts.get(name)
                setattr(self._message, name, cast(value) if cast else value)
                self._packed[name] = value
        return self._message


def unpack(kind: type[Record], message: Any) -> Record:
    fields = {name: getattr(message, name) for name in kind.__slots__}
    fields.update((name, np.asarray(fields[name], float)) for name in _SEQUENCES if name in fields)
    return kind(**fields)


def doubles(values: np.ndarray) -> array.array[float]:
    return array.array("d", values.tobytes())


def time_message(stamp: float) -> Time:
    sec, nanosec = split_stamp(stamp)
    return Time(sec=sec, nanosec=nanosec)


def seconds(time: Time) -> float:
    return float(time.sec + time.nanosec / 1e9)
