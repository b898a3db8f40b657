"""The traffic layer as a control loop sees it. Start at `Traffic.step`.

It only ever tells robots where to aim. Whatever it says, the filter keeps them apart.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import Executor, Future
from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Floats, Ints
from respalloc_core.fleet import Fleet
from respalloc_core.scenario.definition import Scenario
from respalloc_core.traffic.plan.order import Deadline
from respalloc_core.traffic.plan.planner import Effort, Planner
from respalloc_core.traffic.plan.travellers import Impasse, Traveller, differs, is_new_body
from respalloc_core.traffic.standing import StandingPlan
from respalloc_core.traffic.watch import Seen, Watch
from respalloc_core.world.free_space import FreeSpace

_REVIEW = 0.2  # s between two looks at what has changed
_REVIEW_EACH = 0.004  # s for each robot, if that is longer
_POLISH = 2.0  # s between two plans while nothing changes
_RETRY = 20.0  # s after which a robot with no route is tried again
_NOTICE = 1.5  # s of its route that a robot may drive while a plan is made in the background
_SOLVE = 0.2  # s for CP-SAT there. In a simulation only its work is limited, to be repeatable.
_SLACK = 0.12  # radii that routes add round real robots, where there is room

Answer = StandingPlan | bool
"""Of a job: a plan, or whether one is needed."""


class Leads(NamedTuple):
    """For each body that was seen.

    Attributes:
        aim: (N, 3) where to drive, or NaN for one that is to find its own way.
        beyond: (N,) how far it may go on past that.
        waits: (K, 2) rows of a robot and the one that it waits for.
    """

    aim: Floats
    beyond: Floats
    waits: Ints


class Traffic:
    """It leads nobody until a mission needs it, and lets go when all have arrived.

    Attributes:
        impasses: the robots that have no route, and why.
        failure: why the last plan could not be made in the background, if it could not.
        standing: the plan that the robots follow.
    """

    def __init__(
        self,
        scenario: Scenario,
        fleet: Fleet,
        *,
        executor: Executor | None = None,
        effort: Effort | None = None,
    ) -> None:
        """With an `executor`, plans are made there. Without, a step waits for its plan."""
        world = FreeSpace(2, fleet.obstacles, fleet.bounds)
        effort = effort or Effort(deadline=Deadline(seconds=_SOLVE if executor else math.inf))
        self.planner = Planner(world, scenario.goal_tolerance, effort, _SLACK * fleet.hard_stops)
        self._watch = Watch(scenario, fleet.timing.tau)
        self._fleet, self._executor = fleet, executor
        self._job: Future[Answer] | None = None
        self._held: dict[str, Floats] = {}
        self._asked: dict[str, Traveller] = {}
        self._tried: set[str] = set()
        self._engaged = self._stalled = False
        self._now, self._last = 0.0, math.nan
        self._reviewed = self._planned = self._retried = self._free_until = -math.inf
        self.standing: StandingPlan | None = None
        self.impasses: list[Impasse] = []
        self.failure = ""

    def step(self, now: float, seen: Seen) -> Leads:
        """Call once a period. Its own clock stands still while no robot may drive."""
        driving = (seen.able & ~np.isnan(seen.target[:, 0])).any()
        self._now += driving * (now - self._last if now > self._last else 0.0)
        self._last, count = now, len(seen.names)
        self._collect()
        for _ in range(2):  # Finding that a plan is needed is followed at once by making it.
            due = self._now >= self._reviewed + max(_REVIEW, _REVIEW_EACH * count)
            if driving and due and self._job is None:
                self._reviewed = self._now
                self._review(seen)
        leads = Leads(np.full((count, 3), np.nan), np.zeros(count), np.zeros((0, 2), np.int64))
        if self.standing is not None:
            leads = leads._replace(waits=self.standing.lead(seen, leads.aim, leads.beyond))
        for index, name in enumerate(seen.names if self._held else ()):
            if name in self._held:
                leads.aim[index], leads.beyond[index] = (*self._held[name], 0.0), 0.0
        return leads

    def _review(self, seen: Seen) -> None:
        """Start a job, if anything calls for one."""
        now, standing = self._now, self.standing
        travellers = self._watch.travellers(seen, now)
        if now < self._free_until or all(one.target is None for one in travellers):
            return self._let_go()
        changed = len(travellers) != len(self._asked) or any(
            differs(one, self._asked.get(one.name)) for one in travellers
        )
        if not self._engaged:
            return self._consider(travellers, changed=changed)
        if standing is None:
            return self._plan(travellers, set(), retry=True)

        astray = self._watch.astray(travellers, now, standing.state_of)
        under_way = not standing.is_finished
        retry = under_way and bool(self.impasses) and now >= self._retried + _RETRY
        polish = under_way and standing.could_improve and now >= self._planned + _POLISH
        if changed or astray or retry or polish or standing.plan.put_off:
            self._plan(travellers, astray, retry=retry)
        elif not (under_way or self.impasses or standing.plan.queued):
            self._let_go()
        elif not (under_way or all(i.immovable or i.robot in self._tried for i in self.impasses)):
            # The filter may find what the search did not. It gets one try.
            self._free_until, self._tried = now + _RETRY, {i.robot for i in self.impasses}
            self._tried.update(other for i in self.impasses for other in i.others)
            self._let_go()
        return None

    def _consider(self, travellers: list[Traveller], *, changed: bool) -> None:
        """Ask whether routing is needed. It is where the filter alone has failed."""
        hemmed = bool(self._fleet.obstacles or self._fleet.bounds or _standing(travellers))
        stalled = self._watch.is_any_stalled(travellers, self._now) and hemmed
        if changed or stalled:
            self._asked, self._stalled = {one.name: one for one in travellers}, stalled
            self._start(lambda: self.planner.is_needed(travellers, stalled=stalled))

    def _plan(self, travellers: list[Traveller], astray: set[str], *, retry: bool) -> None:
        before, notice = self._asked, _NOTICE if self._executor else 0.0
        for index, one in enumerate(travellers):
            old = before.get(one.name)
            if self.standing and old and one.name not in astray and not is_new_body(one, old):
                travellers[index] = self.standing.continued(one, notice)
        # A standing body is always compared with where it was put down, so that it cannot creep.
        asked = self._asked = {
            one.name: before[one.name] if one.target is None and one.route is not None else one
            for one in travellers
        }
        self._held = {
            one.name: one.stop for one in travellers if one.route is None and one.target is not None
        }
        self._planned, self._retried = self._now, self._now if retry else self._retried
        cleared = not self._stalled and _standing(travellers) < _standing(list(before.values()))

        def job() -> Answer:
            if cleared and not self.planner.is_needed(travellers, stalled=False):
                return False
            return StandingPlan(self.planner.plan(travellers, retry=retry), asked, self._fleet)

        self._start(job)

    def _start(self, job: Callable[[], Answer]) -> None:
        if self._executor is None:
            self._take(job())
        else:
            self._job = self._executor.submit(job)

    def _collect(self) -> None:
        if self._job is None or not self._job.done():
            return
        job, self._job = self._job, None
        if (error := job.exception()) is None:
            self._take(job.result())
        else:
            self.failure, self._free_until = f"{type(error).__name__}: {error}", self._now + _RETRY
            self._let_go()

    def _take(self, answer: Answer) -> None:
        self._held, self.failure = {}, ""
        if isinstance(answer, StandingPlan):
            if self.standing is not None:
                answer.take_over(self.standing)
            self.standing, self.impasses = answer, answer.plan.impasses
            self._tried = self._tried if self.impasses else set()
        elif answer:
            self._engaged, self._asked, self._reviewed = True, {}, -math.inf
            self._watch.excuse_all()
        else:
            self.impasses = []
            self._let_go()

    def _let_go(self) -> None:
        if self._now < self._free_until:
            self._asked = {}
        if self._engaged:
            self._watch.excuse_all()
        self._engaged, self.standing, self._held = False, None, {}


def _standing(travellers: list[Traveller]) -> int:
    return sum(one.target is None for one in travellers)
