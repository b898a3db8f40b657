"""Where a real robot may be, from two witnesses: its odometry, and the commands that it was sent.

Either may be wrong. So the robot is taken to be at both places, until they agree again.
"""

from __future__ import annotations

import math

from respalloc_core.kernels.vectors import ZERO, Vec, norm, rotate, scale, shift, sub, vec
from respalloc_core.models.interface import RobotModel, Sighting
from respalloc_core.protocol.doubt import Doubt
from respalloc_core.protocol.odometry import skewed
from respalloc_core.protocol.robot.drive import Drive
from respalloc_core.protocol.robot.reckoning import Fix, Reckoning, wrapped
from respalloc_core.protocol.robot.steps import Bridge, RecentMaximum, Twist, bridge, measure_step
from respalloc_core.thresholds import (
    EVIDENCE_SHARE,
    EVIDENCE_TRAVEL,
    MAX_DISAGREEMENT,
    MAX_UNANSWERED_TURN,
    MAX_YAW_JUMP,
    MOVING_SPEED,
    OVERSPEED_FACTOR,
    OVERSPEED_HOLD,
    OVERSPEED_NOISE,
    REORDER_SKEWS,
    SLIP,
    STEP_FLOOR,
    YAW_STEP_FLOOR,
    Tolerances,
)

_NO_DOUBT = Doubt()


class Estimator:
    """Call `run_to` before reading it.

    Attributes:
        measured: the last position that was believed.
        position, heading, yaw: that pose, moved on by the commands since. The heading is that of
            the frame of the commands.
        reckoned: the place that the commands alone give.
        disagreement: between those two places, in m.
        spread: how far, in m, it may be from both, beyond its position error.
        turn_spread: the least and the greatest angle from `heading` to the true one.
        believed_at: the time of the measured pose, on the steady clock.
        lost: why the odometry is not believed, since a jump; empty if it is.
        elsewhere: where it puts the robot meanwhile.
        probing: whether the robot is moving only to get evidence.
    """

    def __init__(
        self, drive: Drive, model: RobotModel, error: float, tolerances: Tolerances
    ) -> None:
        self._drive, self._model, self._tolerances = drive, model, tolerances
        self._noise = 2 * error  # Two positions that are both within the error may differ so much.
        self._lag_play = drive.lag * model.agent.max_speed / 2  # The most that lag adds, in m.
        self._speeding_at = self._newest_stamp = self._alive_at = self.believed_at = -math.inf
        self._refusal, self.probing = "", False
        self.measured = self.position = self.reckoned = self.elsewhere = ZERO
        self.heading = self.yaw = self._yaw_offset = self.disagreement = self.spread = 0.0
        self.turn_spread = 0.0, 0.0
        self.recall(Doubt())

    @property
    def located(self) -> bool:
        return self._last is not None

    def recall(self, doubt: Doubt) -> None:
        """Forget all else, and judge the next odometry by this."""
        self._last: Fix | None = None
        self._twist: Twist | None = None
        self._recalled, self.lost = doubt, ""
        self._step, self._turn_step = RecentMaximum(), RecentMaximum()

    def refuse(self, why: str) -> None:
        """An odometry message could not be used."""
        self._refusal = why

    def begin_probe(self) -> None:
        if self._last is not None and self._twist is not None:
            self._reckoning.mark(self._last, at_rest=norm(self._twist.velocity) < MOVING_SPEED / 2)

    def measure(self, sighting: Sighting, frame_yaw: float, now: float, clock: float) -> None:
        """Take in odometry. `clock` is the time now, on the clock that should have stamped it."""
        age, drive = clock - sighting.stamp, self._drive
        if abs(age) > self._tolerances.max_clock_skew:
            return self.refuse(skewed(age))
        behind = self._newest_stamp - sighting.stamp
        if 0 <= behind <= REORDER_SKEWS * self._tolerances.max_clock_skew:
            return None  # Repeated or overtaken. Further back, the clock itself has jumped.
        self._newest_stamp, self._refusal, age = sighting.stamp, "", max(age, 0.0)
        drive.run_to(now)
        drive.forget(self._tolerances.max_clock_skew)
        in_body, velocity = self._model.commands_in_body_frame, self._possible(sighting, now)
        heading = sighting.yaw if in_body else frame_yaw
        fix = Fix(vec(sighting.position), heading, drive.before(age)[0])
        twist = Twist(sighting.stamp, now, velocity, sighting.turn_rate * in_body)
        if self._last is None:
            self._begin(fix, now)
        since = None if self.lost else bridge(self._twist, twist, self._tolerances.odom_timeout)
        self.lost, self.elsewhere = self._judge(fix, since, now), fix.position
        if not self.lost:
            drive.sense(rotate(velocity, -heading), sighting.turn_rate, age)
            self._believe(fix, twist, since)
            self.believed_at, self._yaw_offset = now - age, sighting.yaw - heading
        return None

    def run_to(self, now: float) -> None:
        self._drive.run_to(now)
        if (last := self._last) is None:
            return
        pose, anchor = self._drive.pose, self._reckoning.anchor
        self.measured, self.position = last.position, last.position_at(pose)
        self.heading = last.heading_at(pose)
        self.yaw = self.heading + self._yaw_offset
        corrected = self._noise if math.isnan(self._recalled.seen[0]) else 0.0
        self.reckoned = self._reckoning.place_beside(self.position, pose, corrected)
        self.disagreement = math.dist(self.reckoned, self.position)
        turn_step = self._turn_step.at(now)
        # The reckoned place errs by slip, and by lag, even where it has come back to the other.
        astray = (SLIP + turn_step) * math.dist(self.reckoned, self.measured)
        astray += min(max(self.disagreement, self._unshown(last)) / 2, self._lag_play)
        self.spread = astray + self._step.at(now) + self._recalled.spread + self._drive.blur
        angles = 0.0, wrapped(anchor.heading_at(pose) - self.heading), last.heading - self.heading
        either_way = max(turn_step, self._reckoning.heading_error)
        self.turn_spread = min(angles) - either_way, max(angles) + either_way

    def trouble(self, now: float) -> str:
        """Why the robot must not move, as the end of a sentence about its odometry."""
        if self.lost or self._refusal:
            return self.lost or self._refusal
        if self._last is None:
            return "has not arrived"
        if 0 <= now - self._speeding_at <= OVERSPEED_HOLD:
            limit = self._model.agent.max_speed
            return f"shows the robot faster than its max_speed of {limit:g} m/s"
        if not 0 <= now - self._alive_at <= self._tolerances.odom_timeout:
            return "has stopped or frozen"
        return "shows a speed that was not commanded" if self._drive.astray > 1 else ""

    @property
    def has_gone_too_far(self) -> bool:
        """Whether the robot must get evidence before it goes on."""
        return self.disagreement > MAX_DISAGREEMENT + 2 * self._noise or self.has_turned_too_far

    @property
    def has_turned_too_far(self) -> bool:
        return self._reckoning.unanswered_turn(self._drive.pose) > MAX_UNANSWERED_TURN

    @property
    def could_use_evidence(self) -> bool:
        turned = wrapped(self._reckoning.anchor.heading_at(self._drive.pose) - self.heading)
        return self.is_unsure or abs(turned) > MAX_YAW_JUMP or self.has_gone_too_far

    @property
    def is_unsure(self) -> bool:
        """Whether its places are further apart than lag and noise explain.

        Noise in the position explains nothing if the velocity, too, fell short.
        """
        allowed = EVIDENCE_TRAVEL / 2 + self._lag_play + (0.0 if self._seems_held else self._noise)
        return self.disagreement + self._recalled.spread > allowed

    @property
    def _seems_held(self) -> bool:
        return math.dist(self._reckoning.claimed, self.measured) < self.disagreement / 2

    def doubt(self, unheard: float) -> Doubt:
        """For the next filter, should this one die. It may drive on `unheard` for that many s."""
        drive, unsure = self._drive, bool(self.lost) or self.is_unsure
        heading = self._reckoning.anchor.heading_at(drive.pose)
        further = scale(drive.commanded_velocity, unheard * unsure)
        run_on = rotate(shift(drive.run_on(), 1.0, further), heading)
        claimed, way = math.dist(self._reckoning.claimed, self.measured), norm(run_on)
        swing = abs(drive.turn_rate) * drive.timeout
        aside = 1 / 2 if unsure else min(swing, 1)
        return Doubt(
            seen=self.measured,
            reckoned=shift(self.reckoned, 0.5 if unsure else 1.0, run_on),
            heading=heading,
            spread=self._recalled.spread + unsure * way / 2,
            step=self._step.at(drive.time),
            turn_step=self._turn_step.at(drive.time),
            claimed=claimed if self._seems_held else claimed + way,
            unsure=float(unsure),
            play=max(way * aside, self._recalled.play * self._recalled.unsure),
            swing=max(swing, self._recalled.swing * self._recalled.unsure),
        )

    def _unshown(self, last: Fix) -> float:
        """The travel, lag included, that the odometry may have missed since it last moved."""
        moved, speed = self._last_moved
        commanded = last.then.travelled - moved.then.travelled
        return commanded and commanded + self._drive.lag * speed - STEP_FLOOR

    def _possible(self, sighting: Sighting, now: float) -> Vec:
        """Its velocity, within what the base can do. More than that stops the robot."""
        velocity, most = vec(sighting.velocity), OVERSPEED_FACTOR * self._model.agent.max_speed
        speed = self._model.speed(velocity)
        if speed > most + OVERSPEED_NOISE:
            self._speeding_at = now
        return scale(velocity, most / speed) if speed > most else velocity

    def _begin(self, fix: Fix, now: float) -> None:
        """Start from the first fix, or from what was recalled."""
        doubt, anchor, self._last = self._recalled, fix, fix
        if not math.isnan(doubt.seen[0]):
            heading = fix.heading if math.isnan(doubt.heading) else doubt.heading
            self._last, anchor = (Fix(p, heading, fix.then) for p in (doubt.seen, doubt.reckoned))
        self._reckoning = Reckoning(anchor, shift(fix.position, doubt.claimed, (1.0, 0.0, 0.0)))
        self._stuck_at, self._claimed, self._alive_at = fix.position, ZERO, now
        self._last_moved = fix, 0.0
        self._step.note(doubt.step, now)
        self._turn_step.note(doubt.turn_step, now)

    def _judge(self, fix: Fix, since: Bridge | None, now: float) -> str:
        """Why the robot cannot be there, if it cannot. A smaller step is noted, and believed."""
        assert self._last is not None
        doubt, floor = self._recalled, self._noise + STEP_FLOOR
        unreported = doubt if self._twist is None or doubt.unsure else _NO_DOUBT
        step = measure_step(
            fix, self._last, self._reckoning.anchor, self._drive.pose, since, floor, unreported
        )
        if step is None:
            return ""
        if step.beyond > self._noise + self._tolerances.max_jump:
            jump = f"{step.size + unreported.play:.2f} m"
        elif step.turn_beyond > MAX_YAW_JUMP:
            jump = f"{math.degrees(step.turn):.0f} degrees"
        else:
            self._step.note(step.size * (step.size > floor), now)
            self._turn_step.note(step.turn * (step.turn > YAW_STEP_FLOOR), now)
            self._reckoning.distrust(fix, moved=step.moved)
            return ""
        return self.lost or f"jumped by {jump}; if the new pose is right, call resume_fleet"

    def _believe(self, fix: Fix, twist: Twist, since: Bridge | None) -> None:
        noise = self._noise + 2 * self._step.at(twist.arrival)
        claimed = ZERO if since is None else scale(since.velocity, since.stamped)
        if since is None and self._last is not None:
            self._reckoning.skip(sub(self._last.position_at(fix.then), self._last.position), fix)
        if self._reckoning.weigh(fix, claimed, noise, probing=self.probing):
            self._recalled = _NO_DOUBT
            if self._reckoning.velocity_won:
                self._drive.trust_velocity()
        self._last, self._twist = fix, twist
        if math.dist(fix.position, self._last_moved[0].position) > STEP_FLOOR:
            self._last_moved = fix, norm(twist.velocity)

        # A position that stays, while the velocity beside it claims travel, is frozen.
        self._claimed = shift(self._claimed, 1.0, claimed)
        owed = EVIDENCE_SHARE * norm(self._claimed)
        moved = math.dist(fix.position, self._stuck_at) > noise + owed
        if moved or norm(twist.velocity) < MOVING_SPEED:
            self._stuck_at, self._claimed, owed = fix.position, ZERO, 0.0
        if owed <= noise:
            self._alive_at = twist.arrival
