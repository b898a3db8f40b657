"""Odometry, commands, paths and diagnostics as serialised bytes.

rclpy builds a dozen Python objects for each of these nested messages, which costs several
times more than everything else that is done with them. Their CDR layout is simple and fixed,
so the few fields that matter are packed and unpacked directly. The tests hold this to rclpy's
own serialisation.
"""

from __future__ import annotations

import functools
import struct
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from geometry_msgs.msg import AccelStamped, Twist, TwistStamped

from respalloc_core.arrays import Floats
from respalloc_core.models.interface import Command
from respalloc_core.protocol.odometry import Odometry

COMMAND_TYPES = {"accel": AccelStamped, "twist": Twist, "twist_stamped": TwistStamped}

LITTLE_ENDIAN = b"\x00\x01\x00\x00"
_ODOMETRY = "7d288x6d288x"  # A pose and a twist, each followed by its covariance.
_COMMAND = "6d"


class Status(NamedTuple):
    """A DiagnosticStatus."""

    level: bytes
    name: str
    message: str
    hardware: str
    values: Mapping[str, object]


def pack_odometry(odometry: Odometry, child_frame: str) -> bytes:
    twist = (*odometry.linear, 0.0, 0.0, odometry.turn_rate)
    body = struct.pack(f"<{_ODOMETRY}", *odometry.position, *odometry.orientation, *twist)
    return _header(odometry.stamp) + _frames(odometry.frame, child_frame) + body


def unpack_odometry(data: bytes) -> Odometry:
    order = _order(data)
    stamp, frame, offset = _read_header(data, order, texts=2)
    numbers = struct.unpack_from(order + _ODOMETRY, data, offset)
    return Odometry(stamp, frame, numbers[:3], numbers[3:7], numbers[7:10], numbers[12])


def pack_command(kind: str, command: Command, stamp: float, frame: str) -> bytes:
    """`kind` is a key of COMMAND_TYPES."""
    body = struct.pack(f"<{_COMMAND}", *command.linear.tolist(), 0.0, 0.0, command.turn_rate)
    return LITTLE_ENDIAN + body if kind == "twist" else _header(stamp) + _frames(frame) + body


def unpack_command(kind: str, data: bytes) -> tuple[Command, float]:
    """The command and its stamp, which is 0 for a plain Twist."""
    order = _order(data)
    stamp, _, offset = (0.0, "", 4) if kind == "twist" else _read_header(data, order, texts=1)
    numbers = struct.unpack_from(order + _COMMAND, data, offset)
    return Command(np.array(numbers[:3]), numbers[5]), stamp


def unpack_path(data: bytes) -> tuple[str, Floats]:
    """A path's frame, and its (K, 3) points. Each pose has a header of its own, of any length."""
    order = _order(data)
    whole, point = struct.Struct(f"{order}I").unpack_from, struct.Struct(f"{order}3d").unpack_from
    end = 16 + whole(data, 12)[0]
    end += -end % 4
    count, end, points = whole(data, end)[0], end + 4, []
    for _ in range(count):
        end += 12 + whole(data, end + 8)[0]
        end += (4 - end) % 8
        points.append(point(data, end))
        end += 56
    return _read_header(data, order, texts=1)[1], np.array(points).reshape(-1, 3)


def pack_diagnostics(stamp: float, statuses: Sequence[Status]) -> bytes:
    """A DiagnosticArray."""
    data = bytearray(_header(stamp) + _padded("") + struct.pack("<I", len(statuses)))
    for level, name, message, hardware, values in statuses:
        data += level + bytes(-(len(data) + 1) % 4)
        data += (
            _padded(name) + _padded(message) + _padded(hardware) + struct.pack("<I", len(values))
        )
        data += strings(*(text for key, value in values.items() for text in (key, str(value))))
    return bytes(data)


def split_stamp(stamp: float) -> tuple[int, int]:
    """Seconds as the sec and nanosec of a ROS time."""
    whole = int(stamp // 1)
    return whole, min(round((stamp - whole) * 1e9), 999_999_999)


def _order(data: bytes) -> str:
    return "<" if data[1] & 1 else ">"


def _header(stamp: float) -> bytes:
    return LITTLE_ENDIAN + struct.pack("<iI", *split_stamp(stamp))


def strings(*texts: str) -> bytes:
    """Strings one after another, from a multiple of four bytes on."""
    return b"".join(map(_padded, texts[:-1])) + _counted(texts[-1]) if texts else b""


def _counted(text: str) -> bytes:
    encoded = text.encode() + b"\0"
    return struct.pack("<I", len(encoded)) + encoded


@functools.lru_cache(maxsize=4096)
def _padded(text: str) -> bytes:
    counted = _counted(text)
    return counted + bytes(-len(counted) % 4)


@functools.lru_cache(maxsize=4096)
def _frames(*texts: str) -> bytes:
    """Strings that follow a stamp, padded for the doubles that follow them."""
    packed = strings(*texts)
    return packed + bytes(-len(packed) % 8)


def _read_header(data: bytes, order: str, texts: int) -> tuple[float, str, int]:
    """The stamp, the first string, and where the doubles begin. Alignment counts from byte 4."""
    seconds, nanoseconds, size = struct.unpack_from(f"{order}iII", data, 4)
    frame, end = data[16 : 15 + size].decode(errors="replace"), 16 + size
    if texts == 2:
        end += -end % 4
        end += 4 + struct.unpack_from(f"{order}I", data, end)[0]
    return seconds + nanoseconds / 1e9, frame, end + (4 - end) % 8
