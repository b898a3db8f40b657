"""Turn a robot's odometry into a place in the fleet's world."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from transforms3d.euler import euler2mat

from respalloc_core.arrays import Floats, in_3d
from respalloc_core.kernels.vectors import Vec, shift, vec
from respalloc_core.models.agent import Origin
from respalloc_core.models.interface import Sighting
from respalloc_core.thresholds import LARGEST_ODOMETRY, QUATERNION_TOLERANCE

UPRIGHT = (0.0, 0.0, 0.0, 1.0)
WITHOUT_TF = (
    "give the robot its `origin`, where its odometry began, and cover the drift with "
    "`position_error`; or publish its pose in the world frame as an Odometry, such as from a "
    "map-frame robot_localization EKF, name that as `topics: {odom: ...}` and drop the `tf` key; "
    "or build respalloc with colcon on a system ROS 2, which has TF"
)
"""What to do where a robot needs TF, and the install has none."""


class Odometry(NamedTuple):
    """The parts of nav_msgs/Odometry that matter. The orientation is (x, y, z, w)."""

    stamp: float
    frame: str
    position: Sequence[float]
    orientation: Sequence[float]
    linear: Sequence[float]
    turn_rate: float


class Placement(NamedTuple):
    """The pose of an odometry frame in the world."""

    rotation: Floats
    shift: Floats

    @classmethod
    def of(cls, origin: Origin | None) -> Placement | None:
        if origin is None:
            return None
        return cls(euler2mat(0.0, 0.0, origin.yaw), in_3d(np.array(origin.position)))


class BadOdometry(ValueError):
    """An odometry message that cannot be used. The text says why."""


def locate(
    odometry: Odometry, placement: Placement | None, twist_frame: str, axes: int
) -> Sighting:
    """Place a message in the world. With no placement, its frame is the world's."""
    numbers = (*odometry.position, *odometry.orientation, *odometry.linear, odometry.turn_rate)
    if not sum(map(abs, numbers)) < LARGEST_ODOMETRY:
        raise BadOdometry("carries NaN, infinity or an absurd number")
    position, velocity = odometry.position, odometry.linear
    forward: Sequence[float] = (1.0, 0.0, 0.0)
    if odometry.orientation != UPRIGHT:
        rotation = _matrix(odometry.orientation)
        forward = [row[0] for row in rotation]
        if twist_frame == "body":
            velocity = _times(rotation, velocity)
    if placement is not None:
        rotation = placement.rotation.tolist()
        position = shift(vec(placement.shift), 1.0, _times(rotation, position))
        velocity, forward = _times(rotation, velocity), _times(rotation, forward)
    if axes == 2:
        position, velocity = (*position[:2], 0.0), (*velocity[:2], 0.0)
    place, yaw = np.array(position, float), math.atan2(forward[1], forward[0])
    return Sighting(odometry.stamp, place, np.array(velocity, float), yaw, odometry.turn_rate)


def skewed(age: float) -> str:
    """The complaint about stamps that are `age` seconds old on arrival."""
    return (
        f"has stamps {abs(age):.2g} s {'behind' if age > 0 else 'ahead of'} this node's clock; "
        "if that lasts, synchronise the clocks, and check use_sim_time"
    )


def rotation_of(quaternion: Sequence[float]) -> Floats:
    """The matrix of a quaternion in ROS's order."""
    return np.array(_matrix(quaternion))


def _matrix(quaternion: Sequence[float]) -> Sequence[Vec]:
    """In plain numbers, since every message of every robot comes this way."""
    if not abs((length := math.hypot(*quaternion)) - 1) < QUATERNION_TOLERANCE:
        raise BadOdometry(f"carries a quaternion of length {length:.2g}, which is no rotation")
    x, y, z, w = quaternion
    two = 2 / length**2
    return (
        (1 - two * (y * y + z * z), two * (x * y - w * z), two * (x * z + w * y)),
        (two * (x * y + w * z), 1 - two * (x * x + z * z), two * (y * z - w * x)),
        (two * (x * z - w * y), two * (y * z + w * x), 1 - two * (x * x + y * y)),
    )


def _times(matrix: Sequence[Vec], vector: Sequence[float]) -> Vec:
    (a, b, c), (d, e, f), (g, h, i) = matrix
    x, y, z = vector
    return a * x + b * y + c * z, d * x + e * y + f * z, g * x + h * y + i * z


def require_fresh(transform: str, stamp: float, clock: float, timeout: float) -> None:
    """A chain of transforms bears the stamp of its oldest link, or zero if all are static."""
    if stamp and abs(age := clock - stamp) > timeout:
        when = f"{age:.2g} s old" if age > 0 else f"{-age:.2g} s ahead of the clock"
        raise BadOdometry(f"is placed by {transform}, which is {when}; check the localisation")
