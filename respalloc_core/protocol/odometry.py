"""Turn a robot's odometry into a place in the fleet's world."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from transforms3d.euler import euler2mat
from transforms3d.quaternions import quat2mat

from respalloc_core.arrays import Floats, in_3d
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
    position, velocity = np.array(odometry.position), np.array(odometry.linear)
    forward: Sequence[float] | Floats = (1.0, 0.0, 0.0)
    if odometry.orientation != UPRIGHT:
        rotation = rotation_of(odometry.orientation)
        forward = rotation[:, 0]
        if twist_frame == "body":
            velocity = rotation @ velocity
    if placement is not None:
        position = placement.rotation @ position + placement.shift
        velocity, forward = placement.rotation @ velocity, placement.rotation @ forward
    if axes == 2:
        position[2] = velocity[2] = 0.0
    yaw = math.atan2(forward[1], forward[0])
    return Sighting(odometry.stamp, position, velocity, yaw, odometry.turn_rate)


def skewed(age: float) -> str:
    """The complaint about stamps that are `age` seconds old on arrival."""
    return (
        f"has stamps {abs(age):.2g} s {'behind' if age > 0 else 'ahead of'} this node's clock; "
        "if that lasts, synchronise the clocks, and check use_sim_time"
    )


def rotation_of(quaternion: Sequence[float]) -> Floats:
    """The matrix of a quaternion in ROS's order."""
    if not abs((length := math.hypot(*quaternion)) - 1) < QUATERNION_TOLERANCE:
        raise BadOdometry(f"carries a quaternion of length {length:.2g}, which is no rotation")
    x, y, z, w = quaternion
    matrix: Floats = quat2mat((w, x, y, z))
    return matrix


def require_fresh(transform: str, stamp: float, clock: float, timeout: float) -> None:
    """A chain of transforms bears the stamp of its oldest link, or zero if all are static."""
    if stamp and abs(age := clock - stamp) > timeout:
        when = f"{age:.2g} s old" if age > 0 else f"{-age:.2g} s ahead of the clock"
        raise BadOdometry(f"is placed by {transform}, which is {when}; check the localisation")
