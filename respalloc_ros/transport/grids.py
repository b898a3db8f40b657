"""Between nav_msgs/OccupancyGrid and a map or keep-out mask."""

from __future__ import annotations

import array
import math

import numpy as np
from nav_msgs.msg import OccupancyGrid

from respalloc_core.errors import InputError
from respalloc_core.maps.grid import OCCUPIED, UNKNOWN, Grid, GridTopic, as_map, as_mask, check_size
from respalloc_core.scenario.limits import LARGEST, SMALLEST

_ROUNDING = 1e-3  # of a quaternion


def grid_from(message: OccupancyGrid, source: GridTopic, frame: str, *, mask: bool) -> Grid:
    """Raises InputError with the cause alone, where the message is no grid in the world frame."""
    info, given = message.info, message.header.frame_id
    at, turn = info.origin.position, info.origin.orientation
    if given.removeprefix("/") != frame:
        raise InputError(f"is in the frame {given!r}, and the fleet file's `frame` is {frame!r}")
    check_size(info.width, info.height)
    if len(message.data) != info.width * info.height:
        raise InputError(f"has {len(message.data)} values for {info.width} x {info.height} cells")
    if not SMALLEST <= info.resolution <= LARGEST:
        raise InputError(f"has a resolution of {info.resolution:g} m")
    if not (abs(at.x) <= LARGEST and abs(at.y) <= LARGEST):
        raise InputError(f"has its origin at ({at.x:g}, {at.y:g})")
    if not math.hypot(turn.x, turn.y, math.hypot(turn.z, turn.w) - 1) <= _ROUNDING:
        raise InputError("has an orientation that is not a unit quaternion about z")
    cells = np.frombuffer(message.data, np.int8).reshape(info.height, info.width)
    if cells.min() < UNKNOWN or cells.max() > OCCUPIED:
        raise InputError("has values outside -1 to 100")
    resolution = float(str(np.float32(info.resolution)))  # as its file had it
    origin = at.x, at.y, math.remainder(2 * math.atan2(turn.z, turn.w), math.tau)
    if mask:
        return as_mask(cells, resolution, origin)
    return as_map(cells, resolution, origin, round(OCCUPIED * source.free_thresh, 6))


def grid_message(grid: Grid, frame: str) -> OccupancyGrid:
    message = OccupancyGrid(data=array.array("b", grid.data))
    info, pose = message.info, message.info.origin
    message.header.frame_id = frame
    info.resolution, info.width, info.height = grid.resolution, grid.width, grid.height
    pose.position.x, pose.position.y, yaw = grid.origin
    pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
    return message
