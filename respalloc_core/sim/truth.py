"""Check the protocol's invariant against what the simulated robots really do.

Each robot's true body, along its true braking path, lies inside a room that the coordinator holds
for it, and each new room is disjoint from those of all other robots.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Floats, Ints
from respalloc_core.kernels.jit import inline, kernel
from respalloc_core.kernels.vectors import (
    ZERO,
    Vec,
    at,
    clamp,
    dot,
    norm,
    put,
    rotate,
    scale,
    shift,
    sub,
)
from respalloc_core.world.rooms import Rooms, hull_along, least_along, separate

_AT_REST = 1e-3  # m/s
_LONGEST_PATH = 400  # steps


class Kinds(NamedTuple):
    """What N bases are like.

    Attributes:
        by_velocity, in_body, nonholonomic: (N,) whether each takes twists, takes them in its own
            frame, and moves only along its heading.
        response: the part of a change of command that a base follows in one step of `dt`.
        k: the time constant with which a base that takes accelerations coasts.
    """

    by_velocity: Ints
    in_body: Ints
    nonholonomic: Ints
    max_speed: Floats
    max_accel: Floats
    timeout: Floats
    response: float
    dt: float
    k: float


class Motion(NamedTuple):
    """What N bases are doing. A command in the odometry's frame is turned by `frame_yaw`."""

    position: Floats
    velocity: Floats
    held: Floats
    yaw: Floats
    turn_rate: Floats
    command: Floats
    turn_command: Floats
    age: Floats
    frame_yaw: Floats


@kernel
def braking_paths(kinds: Kinds, motion: Motion) -> tuple[Floats, Ints]:
    """(N, K, 3) where each base goes if no more commands come, and (N,) the points used."""
    paths, counts = (
        np.empty((len(motion.age), _LONGEST_PATH, 3)),
        np.zeros(len(motion.age), np.int64),
    )
    dt, response = kinds.dt, kinds.response
    for i in range(len(counts)):
        p, v, held = at(motion.position, i), at(motion.velocity, i), at(motion.held, i)
        yaw, turn_rate, age = motion.yaw[i], motion.turn_rate[i], motion.age[i]
        while counts[i] < _LONGEST_PATH:
            put(paths[i], counts[i], p)
            counts[i] += 1
            fresh = age < kinds.timeout[i] - 1e-9
            command = at(motion.command, i) if fresh else ZERO
            if norm(v) + norm(command) + dt * norm(held) < _AT_REST:
                break
            if not kinds.by_velocity[i]:
                wanted = command if fresh else scale(v, -1 / kinds.k)
                held = _within(shift(held, response, sub(wanted, held)), kinds.max_accel[i])
                after = _within(shift(v, dt, held), kinds.max_speed[i])
            else:
                turn_rate += response * (motion.turn_command[i] * fresh - turn_rate)
                if kinds.nonholonomic[i]:
                    after = rotate(
                        _follow(kinds, i, rotate(v, -yaw), command), yaw + dt * turn_rate
                    )
                else:
                    angle = yaw if kinds.in_body[i] else motion.frame_yaw[i]
                    after = _follow(kinds, i, v, rotate(command, angle))
                yaw += dt * turn_rate
            held = scale(sub(after, v), 1 / dt)
            p, v, age = shift(p, dt / 2, shift(v, 1.0, after)), after, age + dt
    return paths, counts


@kernel
def overreach(
    paths: Floats, counts: Ints, radius: Floats, rooms: Rooms, directions: Floats
) -> Floats:
    """(N,) how far each body leaves its rooms, at the worst point of its path. Negative if never.

    A room is measured along its faces and the given directions. Robots with no room get -inf.
    """
    worst = np.full(len(counts), -np.inf)
    out = np.full(paths.shape[:2], np.inf)
    for room in range(len(rooms.radius)):
        i = rooms.owner[room]
        if -np.inf < worst[i] < 0.0:
            continue
        mine = np.full(counts[i], -np.inf)
        for row in range(len(directions)):
            n = at(directions, row)
            _beyond(mine, paths[i], n, hull_along(rooms, room, n) + radius[i])
        for face in range(rooms.first_face[room], rooms.first_face[room + 1]):
            _beyond(mine, paths[i], at(rooms.faces, face), rooms.faces[face, 3] + radius[i])
        out[i, : counts[i]] = np.minimum(out[i, : counts[i]], mine)
        worst[i] = out[i, : counts[i]].max()
    return worst


@kernel
def unparted(rooms: Rooms, new: Ints, rounding: float) -> Ints:
    """(K, 2) a new room and a room of another robot, between which no plane was found."""
    pairs, found = np.empty((len(new) * len(rooms.radius), 2), np.int64), 0
    for a in new:
        for b in range(len(rooms.radius)):
            apart = sub(at(rooms.center, a), at(rooms.center, b))
            if dot(apart, apart) >= (rooms.size[a] + rooms.size[b]) ** 2:
                continue
            if rooms.owner[a] == rooms.owner[b] or _has_face_against(rooms, a, b, rounding):
                continue
            if separate(rooms, a, b)[1] < -rounding:
                pairs[found, 0], pairs[found, 1], found = a, b, found + 1
    return pairs[:found].copy()


@inline
def _has_face_against(rooms: Rooms, a: int, b: int, rounding: float) -> bool:
    for face in range(rooms.first_face[a], rooms.first_face[a + 1]):
        outward = scale(at(rooms.faces, face), -1.0)
        if rooms.faces[face, 3] + least_along(rooms, b, outward) >= -rounding:
            return True
    return False


def directions_in(axes: int) -> Floats:
    """Unit vectors all round."""
    angles = np.linspace(0, math.tau, 32 if axes == 2 else 12, endpoint=False)
    tilts = (0.0,) if axes == 2 else np.linspace(-math.pi / 2, math.pi / 2, 7)
    return np.array(
        [
            [math.cos(a) * math.cos(t), math.sin(a) * math.cos(t), math.sin(t)]
            for a in angles
            for t in tilts
        ]
    )


@inline
def _beyond(worst: Floats, path: Floats, n: Vec, level: float) -> None:
    for step in range(len(worst)):
        worst[step] = max(worst[step], level - dot(n, at(path, step)))


@inline
def _follow(kinds: Kinds, i: int, velocity: Vec, wanted: Vec) -> Vec:
    change = scale(sub(_within(wanted, kinds.max_speed[i]), velocity), kinds.response)
    most = max(abs(change[0]), abs(change[1]), abs(change[2])) / (kinds.max_accel[i] * kinds.dt)
    return shift(velocity, 1 / max(1.0, most), change)


@inline
def _within(a: Vec, limit: float) -> Vec:
    return clamp(a[0], -limit, limit), clamp(a[1], -limit, limit), clamp(a[2], -limit, limit)
