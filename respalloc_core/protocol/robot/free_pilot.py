"""The pilot of a real robot, which runs on in real time and takes each command as it comes."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from respalloc_core.arrays import Floats, clip, is_zero, length
from respalloc_core.kernels.vectors import norm, scale, shift, vec
from respalloc_core.models.interface import Command, scale_to_limit
from respalloc_core.protocol.doubt import Doubt
from respalloc_core.protocol.messages import (
    NOWHERE,
    Grant,
    Readiness,
    Steering,
    Verdict,
    grant_lifetime,
)
from respalloc_core.protocol.odometry import BadOdometry, Odometry, Placement, locate
from respalloc_core.protocol.robot.accel_drive import AccelDrive
from respalloc_core.protocol.robot.beat import Beat
from respalloc_core.protocol.robot.estimator import Estimator
from respalloc_core.protocol.robot.helm import Helm, Limits
from respalloc_core.protocol.robot.hull import Hull
from respalloc_core.protocol.robot.lease import Lease
from respalloc_core.protocol.robot.monitored_drive import MonitoredDrive
from respalloc_core.protocol.robot.pilot import HOLDING_STILL, NO_GRANT, QP_FAILED, Pilot
from respalloc_core.protocol.robot.probe import Probe
from respalloc_core.protocol.robot.takeover import Leg
from respalloc_core.protocol.robot.twist_drive import TwistDrive
from respalloc_core.protocol.robot.wary import Wariness
from respalloc_core.scenario.sizing import base_lag
from respalloc_core.thresholds import (
    AT_ORIGIN,
    COASTING,
    COURSE_PERIODS,
    MOVING_SPEED,
    STILL_SPEED,
    STOPPED_SPEED,
)
from respalloc_core.world.rooms import Room

UNANSWERED = (
    "does not follow its commands: the base is held, or the odometry is stuck. It goes on once a "
    "small test motion shows, or after place_robot"
)


class FreePilot(Pilot):
    """Once a period it commands its base, within its lease, and reports.

    Attributes:
        type_mismatch: a mistake that the node has found in the topics. It keeps the robot stopped.
        monitor: takes what the base is really sent, where a collision monitor follows the filter.
    """

    stepped = False

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        fleet, scenario, dt = self._fleet, self.driver.scenario, self._timing.dt
        body = self.agent.radius + self._error + fleet.slack
        base = self.model, self._timing, base_lag(scenario)
        twists = self.model.takes_velocity
        kind = MonitoredDrive if "cmd_vel_base" in dict(self.agent.topics) else TwistDrive
        self._drive = kind(*base, scenario.command_timeout) if twists else AccelDrive(*base)
        self.monitor = self._drive if isinstance(self._drive, MonitoredDrive) else None
        self.estimator = Estimator(self._drive, self.model, self._error, self._tolerances)
        self._hull = Hull(self._drive, self.estimator, body)
        self._probe = Probe(dt, self.agent.max_speed)
        self._helm = Helm(self.model, fleet, self._drive, self.estimator, self._hull)
        self._wary = Wariness(self.model, fleet, self._drive, self.estimator, body, scenario)
        self._lease = Lease(dt, body + fleet.standoff)
        self._reported: Room | None = None
        self.beat, self._granted_at = Beat(dt), -math.inf
        self._resumes, self._recalled = (0, 0), (0, 0)
        self._inherited, self.type_mismatch = Doubt(), ""
        self._blocked = False

    @property
    def center(self) -> Floats | None:
        return np.array(self.estimator.position) if self.estimator.located else None

    def on_odometry(self, odometry: Odometry, now: float, clock: float) -> None:
        try:
            sighting = locate(odometry, self.placement, self.agent.twist_frame, self._fleet.axes)
        except BadOdometry as error:
            return self.refuse_odometry(str(error))
        first = self.estimator.believed_at == -math.inf
        if first and math.hypot(*odometry.position[:2]) < AT_ORIGIN:
            self._home = np.zeros(3) if self.placement is None else self.placement.shift
        return self.estimator.measure(sighting, self._frame_yaw, now, clock)

    def place(self, placement: Placement | None) -> None:
        if placement is not None and self.placement is None and not self.has_moved:
            self._home = NOWHERE  # Localisation has only now come up, which is no jump.
            self._recall(self._inherited)
        super().place(placement)

    def refuse_odometry(self, why: str) -> None:
        self.estimator.refuse(why)

    def on_twist(self, twist: Command, now: float) -> None:
        self.driver.set_twist(twist, now)

    def on_grant(self, grant: Grant, now: float) -> None:
        if grant.answers < self.beat.first:
            return  # It answers the filter before this one, which knew more.
        term, accepted = self.link.term, self.link.accept(grant, now)
        if term != self.link.term:
            self._lease.void()
        if not accepted:
            return
        self.grant, self._granted_at = grant, now
        self._take_lead(grant)
        self._wary.hear(grant)
        if grant.recall and (grant.coordinator, grant.recall) != self._recalled:
            self._recalled = grant.coordinator, grant.recall
            self._recall(Doubt.unpack(grant.doubt))
        resumed = grant.coordinator == self._resumes[0] and grant.resumes > self._resumes[1]
        self._resumes = grant.coordinator, grant.resumes
        if resumed and self.estimator.lost:  # An operator says that the odometry is right.
            self._recall(Doubt())
        if grant.verdict != Verdict.GO or self._reported is None:
            self._lease.end()
        elif self._is_sound(grant):
            self._lease.offer(grant, self._reported, now)
        else:
            self._lease.end()
            self.failures, self.fault = self.failures + 1, QP_FAILED

    def tick(self, now: float) -> None:
        if not self.beat.is_due(now):
            return
        self.beat.begin(now)
        self.estimator.run_to(now)
        state = self._move(now)
        if self.has_moved and self.grant is not None:
            self.beat.count(now, self.grant.answers)
        self._send_state(now, *state)

    def halt(self, now: float) -> None:
        """The last words of a filter that is shutting down. The base does the rest."""
        self.estimator.run_to(now)
        self._lease.end()
        if self.model.takes_velocity:
            self._command(Command(np.zeros(3)))
        else:
            self._brake_now(now)
        self._send_state(now, Readiness.HOLDING, np.zeros(3), leaving=True)

    def _recall(self, doubt: Doubt) -> None:
        self._inherited = doubt
        self.estimator.recall(doubt)
        self._lease.void()
        self._hull.forget()
        self._reported = None

    def _hold_reason(self, now: float) -> str:
        """Why the robot would not move even on a lease."""
        if self.type_mismatch:
            return self.type_mismatch
        if trouble := self.estimator.trouble(now):
            return f"its odometry on {self.odom_topic} {trouble}"
        if trouble := self.driver.trouble(now):
            return trouble
        return HOLDING_STILL if self.driver.holds_still(self.estimator.position) else ""

    def _move(self, now: float) -> tuple[Readiness, Floats]:
        """Send this period's command. Returns the robot's readiness and its nominal input."""
        estimator, velocity, self._blocked = self.estimator, self._helm.velocity(), False
        # Inside a face by its radius, a robot may seem to be outside it by its error.
        error = self._hull.body - self.agent.radius + estimator.spread
        self._lease.check(estimator.measured, error - self.agent.radius)
        if estimator.located and not estimator.lost:
            self.driver.pass_by(estimator.position, velocity)
        if reason := self._hold_reason(now):
            self._slow_down(now, reason)
            self.fault = reason if self.has_moved and estimator.located else self.fault
            return Readiness.HOLDING, np.zeros(3)
        place = np.array(estimator.position)
        box = self._helm.within_max_speed(self._box(velocity), velocity)
        nominal = clip(self._nominal(place, velocity, estimator.yaw), *box)
        if self._lease.runs(now):
            self.braking, self.has_moved = "", True
            self._follow(now, velocity, nominal, box)
        else:
            self._slow_down(now, self._why_no_grant(now))
            self.missed += self.braking == NO_GRANT and self.has_moved
            self._count_deviation(self._helm.brake(velocity), nominal)
        return Readiness.READY, nominal

    def _follow(
        self, now: float, velocity: Floats, nominal: Floats, box: tuple[Floats, Floats]
    ) -> None:
        estimator, spins, slows = self.estimator, self._turns_on_the_spot, self._only_slows
        target = nominal if spins or slows else self._target(now, velocity, nominal)
        course = shift(vec(velocity), self._timing.k, vec(target))
        wants_to_go = not spins and norm(course) > MOVING_SPEED
        if estimator.has_turned_too_far or (estimator.has_gone_too_far and not spins):
            self.braking = self.fault = f"its odometry on {self.odom_topic} {UNANSWERED}"
            stuck = wants_to_go or estimator.has_turned_too_far
            return self._seek_evidence(now) if stuck else self._brake_now(now)
        if wants_to_go and self._probe.moving and estimator.could_use_evidence:
            return self._seek_evidence(now)
        if self._stays(velocity, target):
            self._count_deviation(target, nominal)
            self._probe.rest()
            return self._brake_now(now)

        limits = self._limits(velocity)
        applied: Floats | None
        if slows:
            applied = self._slowed(limits.normal, limits.bound, target, self._helm.brake(velocity))
        else:
            applied = self._solve(limits.normal, limits.bound, velocity, estimator.yaw, target, box)
        if applied is None:
            self.fault = QP_FAILED
            return self._slow_down(now, QP_FAILED)
        applied = self._wary.held_back(applied, velocity, self._helm.brake)
        self._count_deviation(applied, nominal)
        overruled = not spins and applied.tolist() != nominal.tolist()
        command = self._command_for(limits, velocity, applied, overruled=overruled)
        if command is None:
            return None
        stands = wants_to_go and length(velocity) < 2 * STILL_SPEED
        blocked = stands and self._helm.speed_under(command) < 2 * STILL_SPEED
        if blocked and isinstance(self._following, Command):
            # The helm may refuse what the QP allows, and the coordinator cannot tell that.
            allowed = length(velocity + self._timing.dt * applied)
            self._blocked = self.model.takes_velocity and length(command.linear) < allowed / 2
            self.overruled |= self._blocked
        if blocked and estimator.could_use_evidence:
            return self._seek_evidence(now, meanwhile=command)
        self._probe.rest()
        return self._command(command)

    def _target(self, now: float, velocity: Floats, nominal: Floats) -> Floats:
        """The input that the coordinator asks for. A course stays right as the velocity changes."""
        grant, timing = self.grant, self._timing
        assert grant is not None
        if not grant.faces:
            return nominal + grant.correction
        fresh = now - self._granted_at <= COURSE_PERIODS * timing.dt
        steered = fresh and not is_zero(grant.correction)
        return (grant.course - velocity) / timing.k if steered else nominal

    def _stays(self, velocity: Floats, target: Floats) -> bool:
        """Whether it is parked, and is to stay so. Standing still needs no room, and so no QP."""
        parks = self.driver.twist is None and self.model.takes_velocity
        still = length(velocity) + self._timing.k * length(target) < STOPPED_SPEED
        return parks and still and self._barrier.guarantees_separation

    def _limits(self, velocity: Floats) -> Limits:
        """Only a barrier that guarantees separation has rooms. Others send rows on the input."""
        assert self.grant is not None
        if self._barrier.guarantees_separation:
            return self._helm.limits(self._lease.rows, velocity)
        normal, bound = self._rows_of(self.grant, np.array(self.estimator.position), velocity)
        return Limits(normal, bound, [math.inf] * len(bound))

    def _command_for(
        self, limits: Limits, velocity: Floats, applied: Floats, *, overruled: bool
    ) -> Command | None:
        """The filter steers only where it overrules a planner."""
        planned, helm, turns = self._following, self._helm, self.model.nonholonomic
        if isinstance(planned, Leg):
            spin = 0.0 if turns or self.driver.twist is None else self.driver.twist.turn_rate
            return helm.command_for(limits, velocity, applied, None, spin, planned.gear)
        factor = self.model.velocity_of(planned, self.estimator.yaw, self._frame_yaw)[1]
        spin, forward = factor * planned.turn_rate, factor * float(planned.linear[0])
        if not self._only_slows:
            spin *= scale_to_limit(forward, length(velocity)) if overruled and turns else 1.0
            gear = overruled * (-1 if forward < 0 else 1)
            return helm.command_for(limits, velocity, applied, planned, spin, gear)
        command = helm.command_for(limits, velocity, applied, planned, spin, 0)
        if command is None or not turns or (self.agent.swerve and not overruled):
            return command
        speed = abs(float(command.linear[0]))
        if overruled and speed < MOVING_SPEED and self._takeover.steering == Steering.KEEP:
            return command  # A wall has stopped it, and its planner may be turning it away.
        on_curve = spin * scale_to_limit(forward, speed)
        return command._replace(turn_rate=min(command.turn_rate, on_curve, key=abs))

    @property
    def _turns_on_the_spot(self) -> bool:
        """Whether the planner wants that of a robot that must turn to steer. It needs no room."""
        planned = self._following
        turns = isinstance(planned, Command) and planned.turn_rate != 0 and planned.linear[0] == 0
        return turns and self.model.nonholonomic

    def _seek_evidence(self, now: float, meanwhile: Command | None = None) -> None:
        """Probe. Between two strokes, brake unless there is something else to do."""
        speed, command = self._probe.next_speed(), meanwhile
        if self._probe.begins:
            self.estimator.begin_probe()
        if speed and self._helm.stands() and self._wary.allows(speed):
            command, allowed = self._helm.creep(self._lease.rows, speed)
            self._probe.note(allowed)
        return self._brake_now(now) if command is None else self._command(command)

    def _slow_down(self, now: float, why: str) -> None:
        self.braking = why
        self._lease.end()
        self._probe.rest()
        self._brake_now(now)

    def _brake_now(self, now: float) -> None:
        """A base that takes accelerations is left to its own brakes if its speed is in doubt.

        Any command would put off its time-out, and it may still coast from an earlier filter.
        """
        new = not self.has_moved and now - self.beat.first < COASTING * self._timing.tau
        unsure = new or self.estimator.trouble(now) or self.estimator.is_unsure
        if self.model.takes_velocity or (self._drive.knows_velocity and not unsure):
            self._command(self._helm.stop())

    def _command(self, command: Command) -> None:
        self._drive.command(vec(command.linear), command.turn_rate)
        self._wary.note(self._drive.linear)
        self._send_command(command, None)

    def _send_state(
        self, now: float, readiness: Readiness, nominal: Floats, *, leaving: bool = False
    ) -> None:
        estimator = self.estimator
        estimator.probing = self._probe.active
        if not estimator.located:
            zero = np.zeros(3)
            return self._report(now, Readiness.BLIND, zero, zero, zero, 0.0, leaving=leaving)
        hull = self._reported = self._hull.room()
        velocity = self._helm.velocity()
        return self._report(
            now,
            Readiness.LOST if estimator.lost else readiness,
            np.array(scale(shift(estimator.position, 1.0, estimator.reckoned), 0.5)),
            velocity,
            nominal,
            estimator.yaw,
            spread=estimator.disagreement / 2 + estimator.spread,
            hull=hull.points.ravel(),
            hull_radius=hull.radius,
            elsewhere=np.array(estimator.elsewhere) if estimator.lost else NOWHERE,
            lease=self._lease.slot,
            driving=self._lease.runs(now),
            unyielding=self._turns_on_the_spot or estimator.has_gone_too_far,
            blocked=self._blocked,
            periods=self.beat.periods,
            periods_on_time=self.beat.on_time,
            leaving=leaving,
            doubt=estimator.doubt(grant_lifetime(self._timing.dt)).packed(),
            recalled=self._recalled[1] * (self._recalled[0] == self.link.coordinator),
        )
