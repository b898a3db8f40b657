"""From a real robot's room and its QP's answer to a command whose braking path is in that room."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Floats, clip, is_zero, length, turned
from respalloc_core.fleet import Fleet
from respalloc_core.kernels.vectors import ZERO, Vec, dot, into_box, norm, rotate, scale, shift, vec
from respalloc_core.models.interface import Command, RobotModel
from respalloc_core.protocol.robot.drive import Drive
from respalloc_core.protocol.robot.estimator import Estimator
from respalloc_core.protocol.robot.hull import Hull
from respalloc_core.thresholds import FAST_PROBE_SPEED, MOVING_SPEED, ROW_TOLERANCE, STOPPED_SPEED

_ROUNDING = 1e-9
_SHYNESS = 0.3  # rad by which a robot that must turn to steer heads away from a face beside it
_MOST_SHYNESS = 1.2  # rad, with the doubt in its heading added
_SHY_WITHIN = 0.05  # m


class Limits(NamedTuple):
    """The rows normal.u >= bound, and for each the space that is left before its face, in m."""

    normal: list[Vec]
    bound: list[float]
    space: list[float]


class Helm:
    """The QP plans straight paths. A twist also turns, so its real path is checked afterwards."""

    def __init__(
        self, model: RobotModel, fleet: Fleet, drive: Drive, estimator: Estimator, hull: Hull
    ) -> None:
        self._model, self._fleet, self._timing = model, fleet, fleet.timing
        self._drive, self._estimator, self._hull = drive, estimator, hull
        self._standoff = fleet.standoff
        self._most_change = fleet.timing.dt * model.agent.max_accel * (1 + _ROUNDING)

    def velocity(self) -> Floats:
        return np.array(rotate(self._drive.velocity, self._estimator.heading))

    def brake(self, velocity: Floats) -> Floats:
        """Coast to the stop point, or with hard stops stop as soon as the base can."""
        return np.array(self._braking(vec(velocity)))

    def _braking(self, velocity: Vec) -> Vec:
        model, rate, most = self._model, 1 / self._timing.k, self._model.agent.max_accel
        if self._fleet.hard_stops:
            needed = model.speed(velocity) / most
            rate = max(rate, 1 / max(self._timing.dt, model.least_stop_time, needed))
        brake = scale(velocity, -rate)
        return brake if norm(brake) <= most else into_box(brake, (-most,) * 3, (most,) * 3)

    def within_max_speed(
        self, box: tuple[Floats, Floats], velocity: Floats
    ) -> tuple[Floats, Floats]:
        """Narrow an input box, so that even a base which keeps the input is never too fast."""
        drive, most = self._drive, self._model.agent.max_speed
        if self._model.takes_velocity:
            return box
        soon = velocity + rotate(drive.gaining, self._estimator.heading)
        coasting = velocity / -drive.gain
        lower = np.minimum((-most - soon) / drive.tip_time, coasting)
        return clip(lower, *box), clip(np.maximum((most - soon) / drive.tip_time, coasting), *box)

    def stop(self) -> Command:
        """The braking command."""
        velocity = self.velocity()
        brake = self.brake(velocity)
        if not self._model.takes_velocity:
            return Command(turned(brake, -self._estimator.heading))
        velocity = velocity + self._timing.dt * brake
        return self.twist_for(velocity * (length(velocity) >= STOPPED_SPEED), 0.0, None)

    def limits(self, faces: Floats, velocity: Floats) -> Limits:
        """A robot that is already within its standoff of a face goes no nearer.

        Faces that no command could reach are left out.
        """
        moving, limits = vec(velocity), Limits([], [], [])
        least_input, (x, y, z), (u, v, w) = self._drive.least_input, moving, self._braking(moving)
        beyond_reach = self._drive.longest_tip(moving) + _SHY_WITHIN
        for (a, b, c, _), space in zip(faces.tolist(), self._hull.space_ahead(faces), strict=True):
            if not (room := space - self._standoff) > beyond_reach:
                along, brakes = a * x + b * y + c * z, a * u + b * v + c * w
                limits.normal.append((a, b, c))
                limits.bound.append(least_input(along, 0.0 if room < 0 else room, brakes))
                limits.space.append(space)
        return limits

    def command_for(
        self,
        limits: Limits,
        velocity: Floats,
        applied: Floats,
        planned: Command | None,
        spin: float,
        gear: int,
    ) -> Command | None:
        """`planned` is the planner's twist, and `spin` the turn rate that stands of it.

        A robot that must turn to steer adds to that: `gear` is 1 to steer its front along the
        QP's answer, -1 its rear, and 0 neither. None leaves the base to its own brakes.
        """
        if not self._model.takes_velocity:
            command = Command(turned(applied, -self._estimator.heading))
            return command if self._fitting(limits.normal, limits.space, command) == 1 else None
        if gear and self._model.nonholonomic:
            spin += gear * self._steer(limits, velocity, applied)
        wanted, most = velocity + self._timing.dt * applied, self._most_change
        twist = self.twist_for(wanted, spin, planned)
        if self._model.nonholonomic:  # The QP's box lets a diagonal gain more than max_accel.
            now = self._drive.velocity
            if abs(twist.linear.item(0) - now[0]) > most:
                twist = twist._replace(linear=now + clip(twist.linear - now, -most, most))
        return self._fit_twist(limits, twist)

    def creep(self, faces: Floats, speed: float) -> tuple[Command | None, float]:
        """The command for a slow forward speed, if any fits, and the speed that it gives.

        It may use up the standoff.
        """
        drive, model, linear = self._drive, self._model, np.array([speed, 0.0, 0.0])
        if not model.takes_velocity:
            soonest = max(self._timing.dt, model.least_settle_time)
            linear = (linear - drive.commanded_velocity) / soonest
        part = self._fitting(faces[:, :3].tolist(), self._hull.space_ahead(faces), Command(linear))
        part = part if model.takes_velocity or part == 1 else 0.0
        return Command(part * linear) if part else None, part * speed

    def speed_under(self, command: Command) -> float:
        """About how fast the command would take the robot."""
        return norm(self._drive.tips(vec(command.linear))[-1]) / self._drive.tip_time

    def stands(self) -> bool:
        """Whether the robot is slow enough to probe."""
        return norm(self._drive.commanded_velocity) <= FAST_PROBE_SPEED + MOVING_SPEED

    def twist_for(self, velocity: Floats, spin: float, planned: Command | None) -> Command:
        """The planner's own numbers, if only rounding tells them apart."""
        estimator = self._estimator
        twist = self._model.twist_for(velocity, estimator.yaw, estimator.heading, spin)
        if planned is None:
            return twist
        change = length(twist.linear - planned.linear) + abs(twist.turn_rate - planned.turn_rate)
        return planned if change < _ROUNDING else twist

    def _steer(self, limits: Limits, velocity: Floats, applied: Floats) -> float:
        """A heading that only converges on a face's own would never be clear of it."""
        moving, tip_time = vec(velocity), self._drive.tip_time
        course, away = shift(moving, self._timing.k, vec(applied)), ZERO
        path = tip_time * norm(moving)
        for n, space in zip(limits.normal, limits.space, strict=True):
            if (left := space - self._standoff) < path + _SHY_WITHIN:
                left += tip_time * min(dot(n, moving), 0.0)
                if left < _SHY_WITHIN:
                    away = shift(away, 1 - max(left, 0.0) / _SHY_WITHIN, n)
        if away is not ZERO:
            least, most = self._estimator.turn_spread
            shyness = math.tan(min(_SHYNESS + (most - least) / 2, _MOST_SHYNESS))
            course = shift(course, shyness * norm(course) / max(norm(away), 1), away)
        return self._model.steer(np.array(course), self._estimator.yaw, path)

    def _fit_twist(self, limits: Limits, twist: Command) -> Command:
        """Slow down on the same turn rate if the base can, and else turn less."""
        if is_zero(twist.linear) or not limits.space:
            return twist
        straight = scale(rotate(vec(twist.linear), self._estimator.heading), self._drive.tip_time)
        kept = _part_within([straight], limits.normal, _beyond(limits.space, self._standoff))
        for turn_rate in dict.fromkeys((twist.turn_rate, twist.turn_rate / 2, 0.0)):
            trial = twist if turn_rate == twist.turn_rate else Command(twist.linear, turn_rate)
            part = min(kept, self._fitting(limits.normal, limits.space, trial))
            if part == 1:
                return trial
            change = part * twist.linear - self._drive.velocity
            if self._model.speed(change.tolist()) <= self._most_change:
                return Command(part * twist.linear, turn_rate)
        return self.stop()

    def _fitting(self, normal: list[Vec], space: list[float], command: Command) -> float:
        """The part of a command's tip that stays inside every face."""
        tips = self._hull.tips(vec(command.linear), command.turn_rate)
        return _part_within(tips, normal, _beyond(space, 0.0))


def _beyond(space: list[float], kept: float) -> list[float]:
    """What is left of each space, if anything."""
    return [one - kept if one > kept else 0.0 for one in space]


def _part_within(tips: list[Vec], normal: list[Vec], allowed: list[float]) -> float:
    """The largest factor, up to 1, that keeps every tip within what each face allows."""
    part, longest = 1.0, max(map(norm, tips))
    for (a, b, c), most in zip(normal, allowed, strict=True):
        for x, y, z in tips if most < longest else ():
            if (wanted := -a * x - b * y - c * z) > most + ROW_TOLERANCE:
                part = min(part, most / wanted)
    return part
