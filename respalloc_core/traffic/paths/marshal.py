"""Robots on given paths, as a control loop sees them. Start at `Marshal.step`.

A few times a second it reviews where they cannot pass each other, and gives each a course. Like
the rest of the traffic layer, it only steers: the filter keeps them apart whatever it says.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, Future
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Floats
from respalloc_core.scenario.definition import Scenario
from respalloc_core.traffic.lanes.walls import Walls, walls_of
from respalloc_core.traffic.paths.conduct import Conduct
from respalloc_core.traffic.paths.course import course_of
from respalloc_core.traffic.paths.intent import Guidance, Intent
from respalloc_core.traffic.paths.line import Line
from respalloc_core.traffic.paths.meeting import Meeting
from respalloc_core.traffic.paths.order import order
from respalloc_core.traffic.paths.standoffs import StandOff, find_standoffs, queue_of
from respalloc_core.traffic.paths.walker import Body, Course, Walker
from respalloc_core.traffic.plan.travellers import Impasse
from respalloc_core.traffic.routes import Router
from respalloc_core.traffic.watch import Seen

_REVIEW = 0.2  # s between two reviews
_REVIEW_EACH = 0.03  # s for each robot on a path, if that is longer
_STANDING = 1.5  # s after which a body with somewhere to go is driven round
_STUCK = 2.5  # s for which two robots wait for each other before another refuge is tried
_JAM = 10.0  # s for which two robots of a ring of waits must take turns
_BESIDE = 1.3  # times the distance at which two touch
_WIDTH = 1.8  # times the distance at which it touches the widest other: how far it may swerve
_NEAR = 60.0  # radii from a robot on a given path, within which one with a goal is reviewed

Routes = Callable[[], Mapping[str, Floats]]
"""Gives the corners that each robot has still to pass on the lanes."""


class Review(NamedTuple):
    walkers: list[Walker]
    courses: list[Course]
    meetings: list[Meeting]


class Marshal:
    """Steers and orders the robots that planners drive, and those with goals that meet them.

    Attributes:
        impasses: the robots that cannot go on, and why.
        failure: why the last review failed in the background, if it did.
    """

    def __init__(self, scenario: Scenario, executor: Executor | None = None) -> None:
        """With an `executor`, reviews are made there. Without, a step waits for its review."""
        self._scenario, self._executor = scenario, executor
        self._conduct: dict[str, Conduct] = {}
        self._job: Future[Review] | None = None
        self._meetings: list[Meeting] = []
        self._jams: dict[frozenset[str], float] = {}
        self._reviewed, self._due = -math.inf, 0.0
        self.impasses: list[Impasse | StandOff] = []
        self.failure = ""

    def step(
        self, now: float, seen: Seen, intents: Sequence[Intent], routes: Routes
    ) -> list[Guidance]:
        """Call once a period, with an intent for each robot."""
        known, self._conduct = self._conduct, {}
        widest = float(seen.extent.max())
        widths = _WIDTH * (seen.radius + widest)
        for i, name in enumerate(seen.names):
            position, radius = seen.position[i, :2].copy(), float(seen.radius[i])
            conduct = self._conduct[name] = known.get(name) or Conduct(position, now)
            conduct.move(position, radius, intents[i].back_out if i < seen.robots else 0.0, now)
            if i < seen.robots:
                conduct.heed(intents[i], radius, float(widths[i]), now)
        self._collect()
        if self._job is None and not 0 <= now - self._reviewed < self._due:
            self._start(now, seen, intents, widths, routes)
        guidance = [
            self._conduct[name].guide(intent, float(radius), now)
            for name, intent, radius in zip(seen.names, intents, seen.radius, strict=False)
        ]
        self.impasses = find_standoffs(self._conduct, now)
        return guidance

    def routes(self) -> dict[str, Floats]:
        """Points along the course of each robot that has one, for showing."""
        courses = {name: one.course for name, one in self._conduct.items()}
        return {name: one.line.points[::-4][::-1] for name, one in courses.items() if one}

    @cached_property
    def _router(self) -> Router:
        return Router(self._scenario)

    @cached_property
    def _walls(self) -> Walls:
        world = self._router.world
        corners = np.vstack([world.low, world.high, np.zeros(2)])
        size = 2 * max(agent.radius for agent in self._scenario.agents)
        return walls_of(world, corners.min(axis=0), corners.max(axis=0), size)

    def _start(
        self, now: float, seen: Seen, intents: Sequence[Intent], widths: Floats, routes: Routes
    ) -> None:
        """Take down all that a review needs, since the robots go on meanwhile."""
        self._learn(now)
        self._find_jams(now)
        conducts = list(self._conduct.values())
        given = [one for one in conducts if one.is_busy(now) and one.path is not None]
        lanes, bodies = routes() if given else {}, list(self._standing(now, seen, intents))
        walkers: list[Callable[[], Walker]] = []
        for i, (conduct, intent) in enumerate(zip(conducts, intents, strict=False)):
            near = (
                math.dist(one.position, conduct.position) < _NEAR * seen.radius[i] for one in given
            )
            if conduct in given or (conduct.is_busy(now) and intent.goal is not None and any(near)):
                walkers.append(self._walker(now, seen, i, intent, widths[i], lanes))
            else:
                conduct.course = None
            conduct.consider_return(conducts, intent, seen.radius[i], now)
        self._reviewed, self._due = now, max(_REVIEW, _REVIEW_EACH * len(walkers))
        before, jams, orders = self._meetings, set(self._jams), self._scenario.method.traffic

        def review() -> Review:
            made = [make() for make in walkers]
            meetings, unsettled = order(made, bodies, before, jams) if orders else ([], [])
            courses = [course_of(one, bodies, meetings, unsettled) for one in made]
            return Review(made, courses, meetings)

        if self._executor is None or not walkers:
            self._take(review())
        else:
            self._job = self._executor.submit(review)

    def _learn(self, now: float) -> None:
        """Give up each refuge over which two robots have come to stand and wait for each other."""
        for meeting in self._meetings:
            passer, yielder = (self._conduct.get(one.name) for one in meeting.stretch[:2])
            if passer is None or yielder is None:
                continue
            near = math.dist(passer.position, yielder.position) < _BESIDE * meeting.stretch.touch
            squeezed = near and (passer.is_pressed(now) or passer.is_blocked)
            hindered = squeezed or passer.awaited == meeting.yielder.name
            if hindered and now - max(passer.since, yielder.since, yielder.shunned_at) > _STUCK:
                yielder.shun(meeting.way[-1], now)

    def _find_jams(self, now: float) -> None:
        """Robots that stand in a ring of waits are to take turns, and to wait somewhere else.

        A robot that presses on in vain is taken to wait for the one that it blocks.
        """
        self._jams = {pair: at for pair, at in self._jams.items() if 0 <= now - at < _JAM}
        conducts = self._conduct
        stuck = {k for k, one in conducts.items() if now - max(one.since, one.shunned_at) > _STUCK}
        for name in stuck:
            one, queue = conducts[name], queue_of(name, conducts, stuck)
            last = conducts[queue[-1]]
            in_vain = len(queue) == 2 and one.is_blocked and last.is_busy(now) and not last.awaited
            if in_vain or last.awaited == name:
                one.shun(one.position, now)
                self._jams[frozenset((name, one.awaited))] = now

    def _standing(self, now: float, seen: Seen, intents: Sequence[Intent]) -> Iterator[Body]:
        for i, (name, conduct) in enumerate(self._conduct.items()):
            idle, robot = not conduct.is_busy(now), i < seen.robots
            shovable = idle and robot and conduct.is_shovable(seen.radius[i], intents[i].back_out)
            rests = idle and not (shovable and seen.velocity[i].any()) and robot
            if rests or now - conduct.since > _STANDING:
                yield Body(name, conduct.position, seen.extent[i], idle, shovable)

    def _walker(
        self,
        now: float,
        seen: Seen,
        i: int,
        intent: Intent,
        width: float,
        lanes: Mapping[str, Floats],
    ) -> Callable[[], Walker]:
        """Walls and routes may take long, so those are left to the review."""
        name, radius = seen.names[i], float(seen.radius[i])
        conduct = self._conduct[name]
        position, path = conduct.position, conduct.path
        back_out = max(intent.back_out - conduct.backed, 0.0) * intent.able
        walker = partial(
            Walker,
            name=name,
            position=position,
            radius=radius,
            speed=float(seen.speed[i]),
            priority=float(seen.priority[i]),
            width=width * intent.swerve,
            done=0.0 if path is None else conduct.done,
            presumed=conduct.presumed,
            given=path is not None,
            trail=conduct.trail.back(back_out),
            back_out=back_out,
            late=max(now - conduct.free_since - _STANDING, 0.0),
            shuns=conduct.shunned(now),
        )
        route = partial(self._route, position, intent.goal, radius, lanes.get(name))
        return lambda: walker(path=path or route(), walls=self._walls)

    def _route(
        self, start: Floats, goal: Floats | None, radius: float, lanes: Floats | None
    ) -> Line:
        """The path of a robot with a goal: its route on the lanes, or else its shortest way."""
        assert goal is not None
        if lanes is None or not len(lanes) or math.dist(lanes[-1], goal) > radius:
            lanes = self._router.corners(radius, start, goal)
        return Line(np.vstack([start, lanes, goal]))

    def _collect(self) -> None:
        if self._job is None or not self._job.done():
            return
        job, self._job = self._job, None
        if (error := job.exception()) is None:
            return self._take(job.result())
        self.failure = f"{type(error).__name__}: {error}"
        for conduct in self._conduct.values():
            conduct.course = None
        return None

    def _take(self, review: Review) -> None:
        self._meetings, self.failure = review.meetings, ""
        for walker, course in zip(review.walkers, review.courses, strict=True):
            if (conduct := self._conduct.get(walker.name)) is not None:
                conduct.take(walker, course)
