"""Where a real robot may be, from two witnesses: its odometry, and the commands that it was sent.

Either may be wrong. So the robot is taken to be at both places, until they agree again.
"""

from __future__ import annotations

import math
from collections import deque

from respalloc_core.kernels.geometry import nearest_on_segment
from respalloc_core.kernels.vectors import ZERO, Vec, clamp, norm, rotate, scale, shift, sub, vec
from respalloc_core.models.interface import RobotModel, Sighting
from respalloc_core.protocol.doubt import Doubt
from respalloc_core.protocol.odometry import skewed
from respalloc_core.protocol.robot.drives import Drive, Pose
from respalloc_core.protocol.robot.reckoning import Fix, Reckoning, wrapped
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
    STEP_MEMORY,
    YAW_STEP_FLOOR,
    Tolerances,
)


class Estimator:
    """Call `run_to` before reading it.

    Attributes:
        error: the declared position error.
        measured: the last position that was believed.
        position, heading, yaw: that pose, moved on by the commands since.
        reckoned: the place that the commands alone give.
        believed_at: the time of that pose, on the steady clock.
        lost: why the odometry is not believed, since a jump; empty if it is.
        elsewhere: where it puts the robot meanwhile.
        probing: whether the robot is moving only to get evidence.
    """

    def __init__(
        self, drive: Drive, model: RobotModel, error: float, tolerances: Tolerances
    ) -> None:
        self._drive, self._model, self.error, self._tolerances = drive, model, error, tolerances
        self._speeding_at = self._newest_stamp = self._alive_at = self.believed_at = -math.inf
        self._refusal, self.probing = "", False
        self.measured = self.position = self.reckoned = self.elsewhere = ZERO
        self.heading = self.yaw = self._yaw_offset = 0.0
        self.recall(Doubt())

    @property
    def located(self) -> bool:
        return self._last is not None

    def recall(self, doubt: Doubt) -> None:
        """Forget all else, and judge the next odometry by this."""
        self._last: Fix | None = None
        self._twist: tuple[float, float, Vec, float] | None = None  # With its stamp and arrival.
        self._recalled, self.lost = doubt, ""
        self._step, self._turn_step = RecentMaximum(doubt.step), RecentMaximum(doubt.turn_step)

    def refuse(self, why: str) -> None:
        """An odometry message could not be used."""
        self._refusal = why

    def begin_probe(self) -> None:
        if self._last is not None and self._twist is not None:
            self._reckoning.mark(self._last, at_rest=norm(self._twist[2]) < MOVING_SPEED / 2)

    def measure(self, sighting: Sighting, frame_yaw: float, now: float, clock: float) -> None:
        """Take in odometry. `clock` is the time now, on the clock that should have stamped it."""
        age, drive, agent = clock - sighting.stamp, self._drive, self._model.agent
        if abs(age) > self._tolerances.max_clock_skew:
            return self.refuse(skewed(age))
        behind = self._newest_stamp - sighting.stamp
        if 0 <= behind <= REORDER_SKEWS * self._tolerances.max_clock_skew:
            return None  # Repeated or overtaken. Further back, the clock itself has jumped.
        self._newest_stamp, self._refusal, age = sighting.stamp, "", max(age, 0.0)
        drive.run_to(now)
        velocity, in_body = vec(sighting.velocity), self._model.commands_in_body_frame
        if (speed := self._model.speed(velocity)) > OVERSPEED_FACTOR * agent.max_speed:
            self._speeding_at = now if self._is_too_fast(speed) else self._speeding_at
            velocity = scale(velocity, OVERSPEED_FACTOR * agent.max_speed / speed)
        fix = Fix(
            vec(sighting.position), sighting.yaw if in_body else frame_yaw, drive.before(age)[0]
        )
        twist = sighting.stamp, now, velocity, sighting.turn_rate * in_body
        if self._last is None:
            self._begin(fix, now)
        self.lost, self.elsewhere = self._judge(fix, twist), fix.position
        if not self.lost:
            drive.sense(rotate(velocity, -fix.heading), sighting.turn_rate, age)
            self._believe(fix, twist)
            self.believed_at, self._yaw_offset = now - age, sighting.yaw - fix.heading
        return None

    def run_to(self, now: float) -> None:
        self._drive.run_to(now)
        if (last := self._last) is not None:
            pose = self._drive.pose
            self.measured, self.position = last.position, last.position_at(pose)
            self.heading, self.reckoned = last.heading_at(pose), self._anchor.position_at(pose)
            self.yaw = self.heading + self._yaw_offset

    @property
    def disagreement(self) -> float:
        return norm(sub(self.reckoned, self.position))

    def spread(self) -> float:
        """How far, in m, it may be from both places, beyond its position error."""
        now = self._drive.time
        astray = (SLIP + self._turn_step.at(now)) * norm(sub(self.reckoned, self.measured))
        return astray + self._step.at(now) + self._recalled.spread

    def turn_spread(self) -> tuple[float, float]:
        """The least and the greatest angle from `heading` to the true one."""
        assert self._last is not None
        reckoned = wrapped(self._anchor.heading_at(self._drive.pose) - self.heading)
        angles = 0.0, reckoned, self._last.heading - self.heading
        either_way = max(self._turn_step.at(self._drive.time), self._reckoning.veer)
        return min(angles) - either_way, max(angles) + either_way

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
        return "shows a speed that was not commanded" if self._drive.is_astray else ""

    @property
    def has_gone_too_far(self) -> bool:
        """Whether the robot must get evidence before it goes on."""
        return self.disagreement > MAX_DISAGREEMENT + 2 * self._noise or self.has_turned_too_far

    @property
    def has_turned_too_far(self) -> bool:
        return self._reckoning.unanswered_turn(self._drive.pose) > MAX_UNANSWERED_TURN

    @property
    def could_use_evidence(self) -> bool:
        """Whether its body is larger than noise would make it."""
        apart, (least, most) = self.disagreement, self.turn_spread()
        held = norm(sub(self._reckoning.claimed, self.position)) < apart / 2
        allowed = EVIDENCE_TRAVEL / 2 + (0.0 if held else self._noise)
        return apart + self._recalled.spread > allowed or most - least > MAX_YAW_JUMP

    def doubt(self, run_on: Vec, spread: float) -> Doubt:
        """For the next filter, should this one die. The base would `run_on` by that much."""
        now, pose = self._drive.time, self._drive.pose
        apart = self.disagreement + self._recalled.spread
        unsure = bool(self.lost) or apart > self._noise + self._tolerances.max_jump
        return Doubt(
            seen=self.measured,
            reckoned=shift(self.reckoned, 1.0, run_on),
            heading=self._anchor.heading_at(pose),
            spread=self._recalled.spread + spread * unsure,
            step=self._step.at(now),
            turn_step=self._turn_step.at(now),
            claimed=norm(sub(self._reckoning.claimed, self.position)),
            unsure=float(unsure),
        )

    @property
    def _anchor(self) -> Fix:
        return self._reckoning.anchor

    @property
    def _noise(self) -> float:
        """Two positions that are both within the error may differ by this much."""
        return 2 * self.error

    def _is_too_fast(self, speed: float) -> bool:
        return speed > OVERSPEED_FACTOR * self._model.agent.max_speed + OVERSPEED_NOISE

    def _begin(self, fix: Fix, now: float) -> None:
        """Start from the first fix, or from what was recalled."""
        doubt, anchor, self._last = self._recalled, fix, fix
        if not math.isnan(doubt.seen[0]):
            heading = fix.heading if math.isnan(doubt.heading) else doubt.heading
            self._last, anchor = (Fix(p, heading, fix.then) for p in (doubt.seen, doubt.reckoned))
        self._reckoning = Reckoning(anchor, shift(self._last.position, doubt.claimed, (1, 0, 0)))
        self._stuck_at, self._claimed, self._alive_at = fix.position, ZERO, now

    def _judge(self, fix: Fix, twist: tuple[float, float, Vec, float]) -> str:
        """Why the robot cannot be there, if it cannot. A smaller step is noted, and believed."""
        last, anchor, now = self._last, self._anchor, self._drive.pose
        assert last is not None
        z, pose, play = fix.position, fix.then, 0.0
        told, told_now = last.position_at(pose), last.position_at(now)
        turn, told_turns = wrapped(fix.heading - last.heading), _turns(last, pose, now)
        if self._follows_on(twist):
            assert self._twist is not None
            stamp, arrival, velocity, turn_rate = self._twist
            times = twist[0] - stamp, twist[1] - arrival
            mean, mean_rate = scale(shift(velocity, 1.0, twist[2]), 0.5), (turn_rate + twist[3]) / 2
            soon, late = (shift(last.position, t, mean) for t in sorted(times))
            turns, ends = (*told_turns, *(t * mean_rate for t in times)), (told, told_now, late)
        else:
            soon, ends, turns, play = told, (told_now,), told_turns, self._recalled.play
        step, turn_step = _off_fan(z, soon, ends) - play, _outside(turn, turns)
        turn_step *= not play
        if step <= self._noise + STEP_FLOOR and turn_step <= YAW_STEP_FLOOR:
            return ""

        # The odometry may have come unstuck, or the base may have been held.
        reckoned = _off_fan(z, anchor.position_at(pose), (anchor.position_at(now),))
        reckoned_turn = _outside(wrapped(fix.heading - anchor.heading), _turns(anchor, pose, now))
        off = min(step, _off_fan(z, last.position, ends), reckoned - pose.play + anchor.then.play)
        off_turn = min(
            _outside(turn, (0.0, *turns)), reckoned_turn - pose.swing + anchor.then.swing
        )
        if off > self._noise + self._tolerances.max_jump:
            jump = f"{min(step + play, reckoned):.2f} m"
        elif min(off_turn, turn_step) > MAX_YAW_JUMP:
            jump = f"{math.degrees(min(turn_step, reckoned_turn)):.0f} degrees"
        else:
            step = step if step <= self._noise + STEP_FLOOR else min(step, reckoned)
            self._step.note(step * (step > self._noise + STEP_FLOOR), twist[1])
            self._turn_step.note(
                min(turn_step, reckoned_turn) * (turn_step > YAW_STEP_FLOOR), twist[1]
            )
            self._reckoning.distrust(fix)
            return ""
        return self.lost or f"jumped by {jump}; if the new pose is right, call resume_fleet"

    def _follows_on(self, twist: tuple[float, float, Vec, float]) -> bool:
        """Whether the message before was believed, and so recent that velocities bridge the gap."""
        if self.lost or self._twist is None:
            return False
        return 0 <= twist[1] - self._twist[1] <= self._tolerances.odom_timeout

    def _believe(self, fix: Fix, twist: tuple[float, float, Vec, float]) -> None:
        stamp, now, velocity, _ = twist
        claimed, noise = ZERO, self._noise + 2 * self._step.at(now)
        if self._follows_on(twist):
            assert self._twist is not None
            elapsed = clamp(stamp - self._twist[0], 0.0, self._tolerances.odom_timeout)
            claimed = scale(shift(self._twist[2], 1.0, velocity), elapsed / 2)
        else:
            self._reckoning.distrust(fix)
        if self._twist is None:
            self._drive.confirm()
        if self._reckoning.weigh(fix, claimed, noise, probing=self.probing):
            self._drive.confirm()
            self._recalled = Doubt()
        self._recalled = (
            self._recalled._replace(play=0.0) if self._recalled.play else self._recalled
        )
        self._last, self._twist = fix, twist

        # A position that stays while the velocity beside it claims travel is frozen.
        self._claimed = shift(self._claimed, 1.0, claimed)
        owed = EVIDENCE_SHARE * norm(self._claimed)
        if norm(velocity) < MOVING_SPEED or norm(sub(fix.position, self._stuck_at)) > noise + owed:
            self._stuck_at, self._claimed = fix.position, ZERO
        if EVIDENCE_SHARE * norm(self._claimed) <= noise:
            self._alive_at = now


class RecentMaximum:
    """The largest value of the last STEP_MEMORY seconds."""

    def __init__(self, first: float) -> None:
        self._first = first
        self._values: deque[tuple[float, float]] = deque()

    def note(self, value: float, now: float) -> None:
        while self._values and self._values[-1][0] <= value:
            self._values.pop()
        self._values.append((value, now))

    def at(self, now: float) -> float:
        if self._first:
            self._values.appendleft((self._first, now))
            self._first = 0.0
        while self._values and abs(now - self._values[0][1]) > STEP_MEMORY:
            self._values.popleft()
        return max(self._values)[0] if self._values else 0.0


def _off_fan(point: Vec, start: Vec, ends: tuple[Vec, ...]) -> float:
    """The distance from a point to the nearest of the segments from `start` to each end."""
    return min(norm(nearest_on_segment(sub(start, point), sub(end, point))) for end in ends)


def _turns(fix: Fix, *poses: Pose) -> tuple[float, ...]:
    return tuple(pose.heading - fix.then.heading for pose in poses)


def _outside(angle: float, angles: tuple[float, ...]) -> float:
    """How far an angle lies outside the range of the others, whole turns aside."""
    least, most = min(angles), max(angles)
    return max(abs(wrapped(angle - (least + most) / 2)) - (most - least) / 2, 0.0)
