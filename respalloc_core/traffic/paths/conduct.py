"""What is remembered of one robot between reviews: its path and trail, and who steers it."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from respalloc_core.arrays import Floats, length
from respalloc_core.traffic.paths.intent import Guidance, Intent
from respalloc_core.traffic.paths.line import Line
from respalloc_core.traffic.paths.trail import Trail
from respalloc_core.traffic.paths.walker import Course, Walker

# Times, in s.
_PAUSE = 3.0  # for which a planner may rest, and its robot keep its turn
_LET_GO = 1.0  # of rest, after which a presumed path is given up
_SETTLED = 0.6  # for which the filter has left a robot alone before its planner steers again
_GIVE_UP = 5.0  # without progress, after which the planner gets as long to try
_LEFT_ALONE = 2.0  # after which a robot that was moved aside goes back
_LASTING = 3.0  # for which a robot has not moved since it was first found in a stand-off
_GRUDGE = 30.0  # for which a bad refuge is shunned
# Distances, in radii.
_SPOT = 0.25  # within which a robot stands
_PRESUMED = 40.0  # that a presumed path reaches ahead, and behind
_ON_PATH = 0.2  # from its path or its parking place, within which a robot is back
_THERE, _STILL_THERE = 0.25, 0.5  # from its refuge
_AT_A_WALL = 3.0  # from where a blocked course ends, within which a robot is left to stop
_ASIDE = 4.0  # by which a parked robot may be moved, even if it may not back out
_LOOK = 1.5  # along its course to the point at which a robot aims

_VEER = 0.15  # rad by which a planner may turn before its presumed path is given up
_TURN_AWAY = 1.0  # the same, while another robot gives way to it
_IN_LINE = 0.05  # the sine of its angle to a presumed path, within which a robot is back on that
_ASTRAY = 1.3  # times as far as it may be steered off a path, beyond which it has left that


class Conduct:
    """Call `move`, `heed` and `guide` in each period.

    Attributes:
        path, done: its path if it has one, and how far along that it is.
        presumed: whether that is only a straight line along its planner's command.
        course: from the last review.
        backed: how far it has backed out, less what it has driven since.
        awaited: the body that it was last told to wait for.
        since: when it came to where it stands, or was last given something to do.
        free_since: the same, or when it was last told to wait.
    """

    def __init__(self, position: Floats, now: float) -> None:
        self.position, self._spot, self.trail = position, position, Trail(position)
        self.since = self.free_since = self._steered_from = now
        self.shunned_at = self._busy_at = self._pressed_at = self._gave_up_at = -math.inf
        self._stuck_at = -math.inf
        self.path: Line | None = None
        self.course: Course | None = None
        self._home: Floats | None = None
        self._way_home: Line | None = None
        self._shunned: list[tuple[float, Floats]] = []
        self._radius = 0.0
        self.done, self._off, self.backed, self.awaited = 0.0, 0.0, 0.0, ""
        self.presumed = self.able = self._steered = self._routed = self._astray = False

    @property
    def is_blocked(self) -> bool:
        return self.course is not None and self.course.blocked

    def is_busy(self, now: float) -> bool:
        return 0 <= now - self._busy_at < _PAUSE

    def is_pressed(self, now: float) -> bool:
        return now - self._pressed_at < _SETTLED

    def stays_stuck(self, now: float) -> bool:
        """Call while it is in a stand-off. A jam that has just formed is often undone at once."""
        self._stuck_at = now if self._stuck_at < self.since else self._stuck_at
        return now - self._stuck_at >= _LASTING

    def is_shovable(self, radius: float, back_out: float) -> bool:
        """Whether a parked robot may be moved further from its place."""
        furthest = max(back_out, _ASIDE * radius)
        return self.able and (self._home is None or math.dist(self.position, self._home) < furthest)

    def move(self, position: Floats, radius: float, back_out: float, now: float) -> None:
        if math.dist(position, self.position) > radius:  # It was carried, or its place jumped.
            self._home = self._way_home = None
        backs = self._steered and self.course is not None and self.course.backs
        if (moved := math.dist(position, self._spot)) > _SPOT * radius:
            self._spot, self.since, self.free_since = position, now, now
            self.backed = max(self.backed + (moved if backs else -moved), 0.0)
        self.trail.extend(position, radius, back_out, backs=backs)
        self.position, self._radius = position, radius

    def heed(self, intent: Intent, radius: float, width: float, now: float) -> None:
        """Take its planner's path. With none, presume one while something is in the way."""
        if (intent.busy and intent.able) or intent.running:
            if not self.is_busy(now):
                self.since = self.free_since = now
            self._busy_at = now
        self._pressed_at = now if intent.pressed else self._pressed_at
        self.able, self._routed = intent.able, intent.goal is not None
        if intent.busy or self._routed or not intent.able:
            self._home = self._way_home = None
        elif intent.pressed and self._home is None:
            self._home = self.position

        presumed, self.presumed = self.path if self.presumed else None, False
        if self._routed:
            same = self.path is not None and (self.path.points[-1] == intent.goal).all()
            self._follow(self.path if same else None, width)
        elif intent.plan is None or not self._follow(intent.plan, width):
            self.presumed = self._follow(self._presume(presumed, intent, radius, now), width)

    def take(self, walker: Walker, course: Course) -> None:
        """Take a review's course. A robot with a goal leaves the lanes only to take its turn."""
        self.course = course
        if self._routed:
            self.path, self.done = walker.path if course.meets else None, walker.done
            self.course = course if course.meets else None

    def shun(self, refuge: Floats, now: float) -> None:
        """Its refuge was not as good as it seemed. It is not to wait there again for a while."""
        self._shunned.append((now, refuge))
        self.shunned_at = now

    def shunned(self, now: float) -> Floats:
        self._shunned = [one for one in self._shunned if 0 <= now - one[0] < _GRUDGE]
        return np.array([spot for _, spot in self._shunned]).reshape(-1, 2)

    def consider_return(
        self, others: Sequence[Conduct], intent: Intent, radius: float, now: float
    ) -> None:
        """A parked robot that was moved aside goes back, once nobody's path comes near.

        It stays if another has parked in the way, since the two would push each other in turn.
        """
        if self._home is None or (self._way_home is None and now - self._pressed_at < _LEFT_ALONE):
            return
        trail = self.trail.back(intent.back_out)
        way = np.vstack([trail.points[trail.along < trail.nearest(self._home)[0]], self._home])
        line, busy = Line(way), [other for other in others if other.is_busy(now)]
        in_the_way = [
            other
            for other in others
            if other is not self
            and line.nearest(other.position)[1] < (1 - _SPOT) * radius + other._radius
        ]
        taken = any(other._home is None and other not in busy for other in in_the_way)
        wanted = any(other in busy for other in in_the_way) or any(
            other.path is not None and other.path.nearest(point, other.done)[1] < 2 * radius
            for other in busy
            for point in way
        )
        self._steered_from = now if self._way_home is None else self._steered_from
        self._way_home = None if wanted else line
        stuck = not wanted and now - max(self.since, self._steered_from) > _GIVE_UP
        if taken or stuck or math.dist(self.position, self._home) < _ON_PATH * radius:
            self._home = self._way_home = None

    def guide(self, intent: Intent, radius: float, now: float) -> Guidance:
        steered, self._steered, self.awaited = self._steered, False, ""
        if self._way_home is not None:
            return Guidance(*self._lead(self._way_home, radius), returns=True)
        if (course := self.course) is None or self.path is None:
            return Guidance()
        away = math.dist(self.position, course.line.points[-1]) / radius
        left = course.line.length - course.line.nearest(self.position)[0]
        at_end = min(away, left / radius) < 1  # A course may end beside a robot, or behind it.
        self.free_since = now if course.ends and at_end else self.free_since
        self.awaited = awaited = course.awaited * (course.backs or at_end or not course.ends)
        there = away < (_THERE if steered else _STILL_THERE)
        if course.ends and course.leaves and there and not self._routed:
            return Guidance(release=0.0, awaited=awaited)  # It may turn toward its path meanwhile.

        onward = float(intent.velocity @ self.path.direction(self.done, radius))
        if not steered:
            self._steered_from = now
        elif now - max(self.free_since, self._steered_from) > _GIVE_UP:
            self._gave_up_at = now
        may = intent.swerve and now - self._gave_up_at >= _GIVE_UP
        self._astray = self._off > _ON_PATH * radius
        state = course, intent, left / radius, onward, now
        self._steered = course.backs or self._routed or (may and self._steers(*state, steered))
        if not self._steered:
            holds = course.ends and onward >= 0
            return Guidance(release=left if holds else math.inf, awaited=awaited)
        lead, guesses = self._lead(course.line, radius), self.presumed and not course.ends
        return Guidance(*lead, backs=course.backs, guesses=guesses, awaited=awaited)

    def _steers(
        self, course: Course, intent: Intent, left: float, onward: float, now: float, already: bool
    ) -> bool:
        """The filter steers from when it must until the robot is back on its path."""
        least = _AT_A_WALL if course.blocked else _STILL_THERE
        pressed = self.is_pressed(now) and left > least
        if self.presumed and course.skirts and not (course.ends or course.meets):
            return pressed  # Near walls a planner is usually turning, and the guess is poor.
        if not already:
            return (course.leaves or pressed) and (onward > 0 or (course.ends and intent.busy))
        speed = length(intent.velocity)
        askew = self.presumed and speed**2 - onward**2 > (_IN_LINE * speed) ** 2
        return course.leaves or pressed or ((self._astray or askew) and (left > 0 or course.ends))

    def _follow(self, path: Line | None, width: float) -> bool:
        """Find the robot on a path. One that it is nowhere near is not its path."""
        if path is not None:
            done = self.done * (path is self.path)
            self.done, self._off = path.nearest(self.position, done - width, done + 3 * width)
            if self._off > width:
                self.done, self._off = path.nearest(self.position)
        self.path = path if self._off <= _ASTRAY * width else None
        return self.path is not None

    def _presume(self, line: Line | None, intent: Intent, radius: float, now: float) -> Line | None:
        """The line so far while that holds, and else a new one if the robot is hindered."""
        if now - self._busy_at > _LET_GO:
            return None
        speed, course = length(intent.velocity), self.course
        if line is not None:
            meets, waits = (course.meets, course.ends) if course else (False, False)
            onward = intent.velocity @ line.direction(0.0, 1.0)
            veers = speed and onward < speed * math.cos(_TURN_AWAY if meets else _VEER)
            if self._steered or waits or (not veers and (meets or self.is_pressed(now))):
                return line
        if not (intent.pressed and speed):
            return None
        return Line(self.position + np.outer([-1, 1], intent.velocity * _PRESUMED * radius / speed))

    def _lead(self, line: Line, radius: float) -> tuple[Floats, float]:
        ahead = line.nearest(self.position)[0] + _LOOK * radius
        return line.at(ahead), max(line.length - ahead, 0.0)
