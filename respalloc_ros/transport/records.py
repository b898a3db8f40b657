"""The protocol's dataclasses as serialised bytes. Our ROS messages have the same fields.

A fleet sends thousands of these a second, and rclpy takes several times as long over each. The
layout is read from the message's own definition, and the tests hold it to rclpy's serialisation.
"""

from __future__ import annotations

import functools
import struct
from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from rclpy.serialization import deserialize_message, serialize_message

from respalloc import msg
from respalloc_core.errors import InputError
from respalloc_core.protocol.messages import NOTHING, Grant, Report, Tally
from respalloc_ros.transport.cdr import LITTLE_ENDIAN, strings

Record = TypeVar("Record", Report, Grant, Tally)

_CODES = {"boolean": "?", "uint8": "B", "uint64": "Q", "double": "d", "double[3]": "24s"}
_SIZES = {"?": 1, "B": 1, "I": 4}  # The others are aligned as doubles are.
_COUNT, _NUMBERS = struct.Struct("<I"), np.dtype("<f8")


class _Run(NamedTuple):
    """Fields of fixed size, and then the count of one that is not, unless the message ends.

    Attributes:
        layouts: for each offset from a multiple of 8 at which the run may begin.
        write, read: the items of that last field.
    """

    fields: slice
    layouts: list[struct.Struct]
    write: Callable[[Any, int], tuple[int, bytes]]
    read: Callable[[bytes, int, int], tuple[Any, int]]


class Codec(Generic[Record]):
    def __init__(self, kind: type[Record]) -> None:
        self._kind: type[Record] = kind
        self._message = getattr(msg, kind.__name__)
        types = self._message.get_fields_and_field_types()
        if tuple(types) != kind.__slots__:
            raise InputError(
                f"the message {kind.__name__} was built from another release; build respalloc again"
            )
        self._get = attrgetter(*types)
        self._vectors = [at for at, name in enumerate(types.values()) if name == "double[3]"]
        self._runs: list[_Run] = []
        codes: list[str] = []
        for at, name in enumerate(types.values()):
            if name in _CODES:
                codes.append(_CODES[name])
            else:
                fields = slice(at - len(codes), at)
                self._runs.append(_Run(fields, _layouts([*codes, "I"]), *_VARIABLE[name]))
                codes = []
        self._rest, self._rest_layouts = slice(len(types) - len(codes), None), _layouts(codes)

    def pack(self, record: Record) -> bytes:
        values, data = list(self._get(record)), bytearray(LITTLE_ENDIAN)
        for at in self._vectors:
            values[at] = np.asarray(values[at], _NUMBERS).tobytes()
        for fields, layouts, write, _ in self._runs:
            layout = layouts[len(data) % 8]
            count, items = write(values[fields.stop], len(data) + layout.size)
            data += layout.pack(*values[fields], count)
            data += items
        data += self._rest_layouts[len(data) % 8].pack(*values[self._rest])
        return bytes(data)

    def unpack(self, data: bytes) -> Record | None:
        """None for what is cut short, as a message of an earlier release is."""
        try:
            if not data[1] & 1:
                data = serialize_message(deserialize_message(data, self._message))
            values: list[Any] = []
            end = len(LITTLE_ENDIAN)
            for _, layouts, _, read in self._runs:
                layout = layouts[end % 8]
                values += layout.unpack_from(data, end)
                values[-1], end = read(data, end + layout.size, values[-1])
            values += self._rest_layouts[end % 8].unpack_from(data, end)
        except (struct.error, ValueError, IndexError, RuntimeError):
            return None
        for at in self._vectors:
            values[at] = np.frombuffer(values[at], _NUMBERS)
        return self._kind(*values)


@functools.cache
def codec(kind: type[Record]) -> Codec[Record]:
    return Codec(kind)


def unreadable(kind: str) -> str:
    return f"ignoring a {kind} that cannot be read; run one release of respalloc on every computer"


def _layouts(codes: list[str]) -> list[struct.Struct]:
    """CDR aligns each number to its size, and counts from the end of the four-byte header."""
    layouts = []
    for offset in range(8):
        form = "<"
        for code in codes:
            form += "x" * ((4 - offset - struct.calcsize(form)) % _SIZES.get(code, 8)) + code
        layouts.append(struct.Struct(form))
    return layouts


def _write_text(text: str, at: int) -> tuple[int, bytes]:
    encoded = text.encode() + b"\0"
    return len(encoded), encoded


def _read_text(data: bytes, at: int, size: int) -> tuple[str, int]:
    return data[at : at + size - 1].decode(errors="replace"), at + size


def _write_texts(texts: Sequence[str], at: int) -> tuple[int, bytes]:
    return len(texts), strings(*texts)


def _read_texts(data: bytes, at: int, count: int) -> tuple[list[str], int]:
    texts = []
    for _ in range(count):
        at += -at % 4 + 4
        (size,) = _COUNT.unpack_from(data, at - 4)
        texts.append(data[at : at + size - 1].decode(errors="replace"))
        at += size
    return texts, at


def _write_numbers(numbers: Any, at: int) -> tuple[int, bytes]:
    if not len(numbers):
        return 0, b""
    return len(numbers), bytes((4 - at) % 8) + np.asarray(numbers, _NUMBERS).tobytes()


def _read_numbers(data: bytes, at: int, count: int) -> tuple[Any, int]:
    """As a copy, since in the message they are not aligned."""
    if not count:
        return NOTHING, at
    at += (4 - at) % 8
    return np.frombuffer(data, _NUMBERS, count, at).copy(), at + 8 * count


_VARIABLE: dict[str, tuple[Any, Any]] = {
    "string": (_write_text, _read_text),
    "sequence<string>": (_write_texts, _read_texts),
    "sequence<double>": (_write_numbers, _read_numbers),
}
