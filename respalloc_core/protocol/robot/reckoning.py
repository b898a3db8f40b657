"""Where the commands say that a robot is, and the evidence on which that may be given up."""

from __future__ import annotations

import math
from typing import NamedTuple

from respalloc_core.kernels.vectors import ZERO, Vec, cross, dot, norm, rotate, shift, sub
from respalloc_core.protocol.robot.drive import Pose
from respalloc_core.thresholds import (
    EVIDENCE_SHARE,
    EVIDENCE_TRAVEL,
    EVIDENCE_TURN,
    MAX_HEADING_DRIFT,
    SLIP,
    STEP_FLOOR,
    VEER_MEMORY,
)


def wrapped(angle: float) -> float:
    return math.remainder(angle, math.tau)


class Fix(NamedTuple):
    """A pose in the world, and where the commands had got to `then`.

    The heading is that of the frame of the commands.
    """

    position: Vec
    heading: float
    then: Pose

    def position_at(self, pose: Pose) -> Vec:
        """Where the commands since have led."""
        if pose is self.then:
            return self.position
        (x, y, z), heading, then = self
        a, b, c = rotate(sub(pose.position, then.position), heading - then.heading)
        return x + a, y + b, z + c

    def heading_at(self, pose: Pose) -> float:
        return self.heading + pose.heading - self.then.heading


class Reckoning:
    """Reckons from an anchor, which moves up only when odometry has been seen to follow commands.

    Each trial begins at a *mark*. If it succeeds, the odometry was alive at the mark, which
    becomes the anchor. It may have stuck since, so the trial's own end never does.

    Attributes:
        velocity_won: whether, in the last trial that succeeded, the odometry's velocity explained
            the travel better than the commands did.
        claimed: where the velocities in the odometry lead from the anchor.
        veer: the angle between commanded and measured travel, beyond what noise explains.
    """

    def __init__(self, anchor: Fix, claimed: Vec) -> None:
        self.anchor, self.claimed, self.veer = anchor, claimed, 0.0
        self._along = self._aside = 0.0
        self.velocity_won = False
        self._turn_mark = self._origin = anchor
        self._heading, self._unchecked_turn = anchor.heading, 0.0
        self.mark(anchor)

    def mark(self, fix: Fix, *, at_rest: bool = False) -> None:
        """Begin a trial. `at_rest` says that it is a probe, and that the odometry claims rest."""
        self._mark, self._claimed_since, self._from_rest = fix, ZERO, at_rest

    def distrust(self, fix: Fix, *, moved: bool) -> None:
        """The odometry has made a step, which is no evidence. `moved` if it has come unstuck."""
        self.claimed = fix.position if moved else self.claimed
        self._turn_mark = fix._replace(then=self._turn_mark.then._replace(heading=fix.then.heading))
        self.mark(fix)

    def skip(self, commanded: Vec, fix: Fix) -> None:
        """After a gap in the odometry, whose velocity cannot vouch that the base was held."""
        self.claimed = shift(self.claimed, 1.0, commanded)
        self.distrust(fix, moved=False)

    def place_beside(self, position: Vec, pose: Pose, noise: float) -> Vec:
        """Where the commands lead, less what can only be a correction of the measured position.

        Odometry that has stuck lacks some last part of the path since the anchor. No such part
        reaches further aside than the path's own bends allow.
        """
        reckoned = self.anchor.position_at(pose)
        travel, apart = sub(reckoned, self._origin.position), sub(reckoned, position)
        chord, path = dot(travel, travel), pose.travelled - self._origin.then.travelled
        aside = shift(apart, -dot(apart, travel) / chord, travel) if chord else apart
        correction = min(norm(aside) - math.sqrt(max(path**2 - chord, 0.0)), noise)
        return shift(reckoned, -correction / norm(aside), aside) if correction > 0 else reckoned

    @property
    def heading_error(self) -> float:
        """How wrong the measured heading may be: as travel has shown, or has yet to rule out."""
        return self.veer + min(SLIP * abs(self._unchecked_turn), MAX_HEADING_DRIFT)

    def unanswered_turn(self, pose: Pose) -> float:
        return abs(pose.heading - self._turn_mark.then.heading)

    def weigh(self, fix: Fix, claimed: Vec, noise: float, *, probing: bool) -> bool:
        """Whether this fix completes the evidence.

        Args:
            claimed: the travel since the last fix, by the odometry's velocity.
            noise: the most by which two fixes of a stuck position may differ.
        """
        self.claimed = shift(self.claimed, 1.0, claimed)
        self._claimed_since = shift(self._claimed_since, 1.0, claimed)
        self._unchecked_turn += wrapped(fix.heading - self._heading)
        self._heading = fix.heading
        self._weigh_turn(fix)
        mark = self._mark
        told = sub(mark.position_at(fix.then), mark.position)
        gone = sub(fix.position, mark.position)
        length, needed = norm(told), noise + (STEP_FLOOR if probing else EVIDENCE_TRAVEL)
        along, across = (dot(gone, told), cross(told, gone)) if length else (0.0, ZERO)
        along, aside = (along / length, norm(across) / length) if length else (0.0, norm(gone))
        follows = aside <= noise + along and EVIDENCE_SHARE * length <= along
        follows = follows and EVIDENCE_SHARE * (along - noise) <= length
        if follows and (along > needed or (probing and self._velocity_vouches(fix, told))):
            self._along = VEER_MEMORY * self._along + along
            self._aside = VEER_MEMORY * self._aside + across[2] / length
            self.veer = math.atan2(max(abs(self._aside) - noise - STEP_FLOOR, 0.0), self._along)
            self.velocity_won = math.dist(self._claimed_since, gone) + noise / 2 < math.dist(
                told, gone
            )
            self.anchor, self._turn_mark = mark, fix
            self._origin = self.anchor
            self._unchecked_turn /= 1 if probing else 2
            self.claimed = shift(mark.position, 1.0, self._claimed_since)
            self.mark(fix)
            return True
        if not follows and max(EVIDENCE_SHARE * length, norm(gone) / 2) > needed:
            self.mark(fix)
        return False

    def _velocity_vouches(self, fix: Fix, told: Vec) -> bool:
        """A probe is lost in the noise of a position, but not in that of a velocity.

        That counts only if the velocity, too, said all along that the base was held.
        """
        lost = math.dist(self.anchor.position_at(fix.then), fix.position)
        was_held = math.dist(self.claimed, fix.position) < max(lost / 2, EVIDENCE_TRAVEL)
        follows = dot(self._claimed_since, told) > EVIDENCE_SHARE * dot(told, told)
        return self._from_rest and was_held and follows and norm(told) > STEP_FLOOR

    def _weigh_turn(self, fix: Fix) -> None:
        """The heading has trials of its own, since a robot may turn on the spot."""
        mark, anchor, pose = self._turn_mark, self.anchor, fix.then
        if abs(wrapped(fix.heading - mark.heading)) > EVIDENCE_TURN:
            then = pose._replace(play=anchor.then.play, swing=mark.then.swing)
            self.anchor = Fix(anchor.position_at(pose), mark.heading_at(pose), then)
            self._turn_mark = fix
