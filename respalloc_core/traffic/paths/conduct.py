"""What is remembered of one robot between reviews: its path and trail, and who steers it."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Floats, length
from respalloc_core.traffic.paths.line import Line
from respalloc_core.traffic.paths.walker import Course, Walker

_CRUMB = 0.33  # radii between the points of a trail
_SPOT = 0.25  # radii within which a robot stands
_PRESUMED = 40.0  # radii that a presumed path reaches ahead, and behind
_VEER = 0.15  # rad by which a planner may turn before its presumed path is given up
_SETTLED = (
    0.6  # s for which the filter must have left a robot alone before its planner steers again
)
_ON_PATH = 0.2  # radii from its path, within which a robot is back on it
_IN_LINE = 0.05  # the sine of its angle to a presumed path, likewise
_GIVE_UP = 5.0  # s without progress after which the planner gets as long to try
_LEFT_ALONE = 2.0  # s after which a robot that was moved aside goes back
_THERE = (0.25, 0.5)  # radii within which it has reached its refuge, and is still there
_LET_GO = 1.0  # s of rest after which a presumed path is given up
_ASTRAY = 1.3  # times as far as it may be steered off a path, beyond which it has left that
_GRUDGE = 30.0  # s
_AT_A_WALL = 3.0  # radii from where a presumed path ends, within which a robot is left to stop
_LOOK = 1.5  # radii along its course to the point at which a robot aims


class Intent(NamedTuple):
    """What a robot's planner wants, at one moment.

    Attributes:
        goal: where it is going, if it has no planner.
        plan: its planner's path, if that is known.
        velocity: (2,) the one that it asks for.
        busy: whether it asks for any motion.
        running: whether it says that its trip goes on, even if it asks for none just now.
        able: whether it may move.
        pressed: whether the filter is changing that.
        swerve, back_out: as in the fleet file.
    """

    goal: Floats | None
    plan: Line | None
    velocity: Floats
    busy: bool
    running: bool
    able: bool
    pressed: bool
    swerve: bool
    back_out: float


class Guidance(NamedTuple):
    """For one robot, for one period.

    Attributes:
        aim, beyond: its lead, if the filter steers. Otherwise the aim is None.
        release: how far it may go on under its planner.
        backs: whether it backs out.
        returns: whether it goes back to where it was parked.
        guesses: whether the lead only rests on a presumed path.
        awaited: the body that it is waiting for.
    """

    aim: Floats | None = None
    beyond: float = 0.0
    release: float = math.inf
    backs: bool = False
    returns: bool = False
    guesses: bool = False
    awaited: str = ""


class Conduct:
    """Attributes:
    path, done, off: its path if it has one, how far along that it is, and how far off.
    presumed: whether that is only a straight line along its planner's command.
    course: from the last review.
    awaited: the body that it was last told to wait for.
    since: when it came to where it stands.
    free_since: the same, or when it was last told to wait.
    """

    def __init__(self, position: Floats, now: float) -> None:
        self.position, self._spot, self._trail = position, position, deque([position])
        self.since = self.free_since = self._steered_from = now
        self.busy_at = self.pressed_at = self.shunned_at = self._gave_up_at = -math.inf
        self.path: Line | None = None
        self.course: Course | None = None
        self._home: Floats | None = None
        self._way_home: Line | None = None
        self._shunned: list[tuple[float, Floats]] = []
        self.done, self.off, self.awaited = 0.0, 0.0, ""
        self.presumed = self.steered = self.able = self._routed = False

    def move(self, position: Floats, radius: float, back_out: float, now: float) -> None:
        """A robot that retraces its trail takes that up, so it backs out only so far in all."""
        trail, crumb, self.position = self._trail, _CRUMB * radius, position
        if math.dist(position, self._spot) > _SPOT * radius:
            self._spot, self.since, self.free_since = position, now, now
        backs = self.steered and self.course is not None and self.course.backs
        while len(trail) > 1 and math.dist(position, trail[-2]) < math.dist(position, trail[-1]):
            trail.pop()
        if not backs and math.dist(position, trail[-1]) > 3 * radius:  # It was carried, or lost.
            trail.clear()
            self._home = None
        if not trail or (not backs and math.dist(position, trail[-1]) >= crumb):
            trail.append(position)
        while len(trail) > 1 and len(trail) * crumb > back_out + 2 * crumb:
            trail.popleft()

    def trail(self, back_out: float) -> Line:
        line = Line(np.array([self.position, *list(self._trail)[-2::-1]]))
        kept = line.points[line.along < back_out]
        return Line(np.vstack([kept, line.at(back_out)])) if line.length > back_out else line

    def follow(self, path: Line | None, width: float) -> None:
        """Find the robot on a path. One that it is nowhere near is not its path."""
        if path is not None:
            done = self.done * (path is self.path)
            self.done, self.off = path.nearest(self.position, done - width, done + 3 * width)
            if self.off > width:
                self.done, self.off = path.nearest(self.position)
        self.path, self.presumed = None if self.off > _ASTRAY * width else path, False

    def heed(self, intent: Intent, radius: float, width: float, now: float) -> None:
        """Take its planner's path. With none, presume one while something is in the way."""
        self.busy_at = now if (intent.busy and intent.able) or intent.running else self.busy_at
        self.pressed_at, self.able = now if intent.pressed else self.pressed_at, intent.able
        self._routed = intent.goal is not None
        if self._routed:
            same = self.path is not None and (self.path.points[-1] == intent.goal).all()
            return self.follow(self.path if same else None, width)
        if intent.busy or not intent.able:
            self._home = self._way_home = None
        elif intent.pressed and self._home is None:
            self._home = self.position
        line, speed = self.path if self.presumed else None, length(intent.velocity)
        self.follow(intent.plan or line, width)
        if self.path is not None and intent.plan is not None:
            return None
        if line is not None and not self.steered:
            veered = speed and intent.velocity @ line.direction(0.0, 1.0) < speed * math.cos(_VEER)
            waits = self.course is not None and (self.course.ends or self.course.meets)
            if (veered and not waits) or not (waits or now - self.pressed_at < _SETTLED):
                line = None
        if now - self.busy_at > _LET_GO:
            line = None
        elif line is None and intent.pressed and speed:
            line = Line(
                self.position + np.outer([-1, 1], intent.velocity) * _PRESUMED * radius / speed
            )
        self.follow(line, width)
        self.presumed = self.path is not None
        return None

    def shun(self, refuge: Floats, now: float) -> None:
        """Its refuge was not as good as it seemed. It is not to wait there again for a while."""
        self._shunned.append((now, refuge))
        self.shunned_at = now

    def shunned(self, now: float) -> Floats:
        self._shunned = [one for one in self._shunned if 0 <= now - one[0] < _GRUDGE]
        return np.array([spot for _, spot in self._shunned]).reshape(-1, 2)

    def take(self, walker: Walker, course: Course) -> None:
        """Take a review's course. A robot with a goal leaves the lanes only to take its turn."""
        self.course = course
        if self._routed:
            self.path, self.done = walker.path if course.meets else None, walker.done
            self.course = course if course.meets else None

    def consider_return(
        self, others: list[Conduct], intent: Intent, berth: float, now: float
    ) -> None:
        """A parked robot that was moved aside goes back, once nobody's path comes near."""
        if self._home is None or (self._way_home is None and now - self.pressed_at < _LEFT_ALONE):
            return
        trail = self.trail(intent.back_out)
        way = Line(
            np.vstack([trail.points[trail.along < trail.nearest(self._home)[0]], self._home])
        )
        wanted = any(
            other.path is not None and other.path.nearest(point, other.done)[1] < berth
            for other in others
            for point in way.points
        )
        self._steered_from = now if self._way_home is None else self._steered_from
        self._way_home = None if wanted else way
        stuck = not wanted and now - max(self.since, self._steered_from) > _GIVE_UP
        if stuck or math.dist(self.position, self._home) < _ON_PATH * berth / 2:
            self._home = self._way_home = None

    def guide(self, intent: Intent, radius: float, now: float) -> Guidance:
        """The filter steers from when it must until the robot is back on its path."""
        if self._way_home is not None:
            return Guidance(*self._lead(self._way_home, radius), returns=True)
        if (course := self.course) is None or self.path is None:
            self.steered = False
            return Guidance()
        left = course.line.length - course.line.nearest(self.position, 0.0, 4 * radius)[0]
        there = math.dist(self.position, course.line.points[-1]) < radius
        if course.ends and there:
            self.free_since = now
        awaited = course.awaited * (course.backs or there or not course.ends)
        along = self.path.direction(self.done, radius)
        onward, speed = float(intent.velocity @ along), length(intent.velocity)

        if self.steered and now - max(self.free_since, self._steered_from) > _GIVE_UP:
            self._gave_up_at = now
        least = _AT_A_WALL if self.presumed and course.blocked else _THERE[1]
        pressed = now - self.pressed_at < _SETTLED and left > least * radius
        astray = self.off > _ON_PATH * radius
        askew = self.presumed and speed**2 - onward**2 > (_IN_LINE * speed) ** 2
        away = math.dist(self.position, course.line.points[-1]) / radius
        if course.ends and course.leaves and not self._routed and away < _THERE[not self.steered]:
            self.steered = False  # It may turn toward its path while it waits.
            return Guidance(release=0.0, awaited=awaited)
        if course.backs or self._routed:
            steers = True
        elif not intent.swerve or now - self._gave_up_at < _GIVE_UP:
            steers = False
        elif self.presumed and course.skirts and not (course.ends or course.meets):
            steers = pressed  # Near walls a planner is usually turning, and the guess is poor.
        elif self.steered:
            steers = course.leaves or pressed or ((astray or askew) and (left > 0 or course.ends))
        else:
            steers = (course.leaves or pressed) and (onward > 0 or (course.ends and intent.busy))
        if steers and not self.steered:
            self._steered_from = now
        self.steered = steers
        if not steers:
            return Guidance(
                release=left if course.ends and onward >= 0 else math.inf, awaited=awaited
            )
        guesses = self.presumed and not course.ends
        return Guidance(
            *self._lead(course.line, radius), math.inf, course.backs, False, guesses, awaited
        )

    def _lead(self, line: Line, radius: float) -> tuple[Floats, float]:
        ahead = line.nearest(self.position, 0.0, 4 * radius)[0] + _LOOK * radius
        return line.at(ahead), max(line.length - ahead, 0.0)
