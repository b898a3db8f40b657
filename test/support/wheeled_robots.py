"""Differential drives of a TurtleBot3's size in MuJoCo, with wheels, servos and contact."""

import math
import os
from typing import NamedTuple

import numpy as np

os.environ["MUJOCO_GL"] = "disable"  # Nothing is drawn, so no display or GL library is needed.
import mujoco

RADIUS, WHEEL_RADIUS, HALF_TRACK = 0.105, 0.033, 0.08
COMMAND_TIMEOUT = 0.5
TIME_STEP = 0.002


class State(NamedTuple):
    place: np.ndarray
    yaw: float
    speed: float
    turn_rate: float


class WheeledRobots:
    """Takes {name: (x, y, yaw)}.

    Attributes:
        touched: the pairs of names that MuJoCo has ever listed as in contact.
    """

    def __init__(self, poses):
        self.names, self.touched = list(poses), set()
        self._commands = dict.fromkeys(poses, (0.0, 0.0, -math.inf))
        world = mujoco.MjSpec()
        world.option.timestep = TIME_STEP
        world.option.integrator = mujoco.mjtIntegrator.mjINT_IMPLICITFAST
        world.worldbody.add_geom(type=mujoco.mjtGeom.mjGEOM_PLANE, size=[0, 0, 1])
        for name, pose in poses.items():
            _add_robot(world, name, *pose)
        self._model = world.compile()
        self._data = mujoco.MjData(self._model)
        self._owner = self._model.body_rootid[self._model.geom_bodyid]  # 0 for the floor

    @property
    def time(self):
        return self._data.time

    def command(self, name, speed, turn_rate):
        self._commands[name] = speed, turn_rate, self.time

    def run(self, seconds):
        model, data = self._model, self._data
        for _ in range(round(seconds / TIME_STEP)):
            data.ctrl = np.ravel([self._wheel_rates(name) for name in self.names])
            mujoco.mj_step(model, data)
            owners = self._owner[data.contact.geom]
            for pair in owners[owners.all(axis=1)]:
                self.touched.add(frozenset(model.body(body).name for body in pair))

    def state(self, name):
        joint = self._data.joint(name)
        w, x, y, z = joint.qpos[3:]
        yaw = math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))
        speed = joint.qvel[:2] @ (math.cos(yaw), math.sin(yaw))
        return State(joint.qpos[:2].copy(), yaw, float(speed), float(joint.qvel[5]))

    def _wheel_rates(self, name):
        speed, turn_rate, given_at = self._commands[name]
        if self.time - given_at > COMMAND_TIMEOUT:
            return 0.0, 0.0
        return [(speed + side * HALF_TRACK * turn_rate) / WHEEL_RADIUS for side in (-1, 1)]


def _add_robot(world, name, x, y, yaw):
    """A round shell on two driven wheels, left then right, with a slippery skid at each end."""
    shapes = mujoco.mjtGeom
    heading = [math.cos(yaw / 2), 0, 0, math.sin(yaw / 2)]
    base = world.worldbody.add_body(name=name, pos=[x, y, WHEEL_RADIUS], quat=heading)
    base.add_freejoint(name=name)
    base.add_geom(type=shapes.mjGEOM_CYLINDER, size=[RADIUS, 0.04, 0], pos=[0, 0, 0.025], mass=0.9)
    for end in (-0.085, 0.085):
        # The skids clear the floor by a hair, so that the wheels carry the weight.
        base.add_geom(size=[0.008, 0, 0], pos=[end, 0, 0.0085 - WHEEL_RADIUS], condim=1, priority=1)
    for side, offset in (("left", HALF_TRACK), ("right", -HALF_TRACK)):
        wheel = base.add_body(pos=[0, offset, 0])
        axle = wheel.add_joint(name=f"{name} {side}", axis=[0, 1, 0], armature=3e-4)
        wheel.add_geom(type=shapes.mjGEOM_ELLIPSOID, size=[WHEEL_RADIUS, 0.01, WHEEL_RADIUS])
        servo = world.add_actuator(target=axle.name, trntype=mujoco.mjtTrn.mjTRN_JOINT)
        servo.set_to_velocity(kv=0.02)
        servo.forcerange = [-0.1, 0.1]  # N m
