"""Arrays and times, as ROS messages hold them."""

from __future__ import annotations

import array

import numpy as np
from builtin_interfaces.msg import Time

from respalloc_ros.transport.cdr import split_stamp


def doubles(values: np.ndarray) -> array.array[float]:
    return array.array("d", values.tobytes())


def time_message(stamp: float) -> Time:
    sec, nanosec = split_stamp(stamp)
    return Time(sec=sec, nanosec=nanosec)


def seconds(time: Time) -> float:
    return float(time.sec + time.nanosec / 1e9)
