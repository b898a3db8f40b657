"""The traffic layer as a control loop sees it. Start at `Traffic.step`.

It only ever tells robots where to aim. Whatever it says, the filter keeps them apart.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import Executor, Future
from functools import partial
from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Floats, Ints
from respalloc_core.fleet import Fleet
from respalloc_core.scenario.definition import Scenario
from respalloc_core.traffic.follow import THERE
from respalloc_core.traffic.plan.planner import Effort, Planner
from respalloc_core.traffic.plan.travellers import Impasse, Plan, Traveller
from respalloc_core.traffic.standing import StandingPlan
from respalloc_core.traffic.watch import Conduct, Seen
from respalloc_core.world.free_space import FreeSpace

_REVIEW = 0.2  # s between two looks at what has changed
_REVIEW_EACH = 0.004  # s for each robot, if that is longer
_POLISH = 2.0  # s between two plans while nothing changes
_RETRY = 20.0  # s after which a robot with no route is tried again
_NOTICE = 1.5  # s of its route that a robot may drive while a plan is made in the background
_PATIENCE = 3.0  # s without progress, and two braking times more, after which a robot has stalled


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
        self.planner = Planner(world, scenario.goal_tolerance, effort or Effort())
        self._fleet, self._executor, self._tolerance = fleet, executor, scenario.goal_tolerance
        self._walled = bool(fleet.obstacles or fleet.bounds)
        self._conduct: dict[str, Conduct] = {}
        self._job: Future[Plan | bool] | None = None
        self._held: dict[str, Floats] = {}
        self._asked: dict[str, Traveller] = {}
        self._engaged = False
        self._now, self._last = 0.0, math.nan
        self._reviewed = self._planned = self._retried = self._free_until = -math.inf
        self.standing: StandingPlan | None = None
        self.impasses: list[Impasse] = []
        self.failure = ""

    def step(self, now: float, seen: Seen) -> Leads:
        """Call once a period. Its own clock stands still while no robot may drive."""
        driving = (seen.able & ~np.isnan(seen.target[:, 0])).any()
        self._now += driving * (now - self._last if now > self._last else 0.0)
        self._last = now
        self._collect()
        pause = max(_REVIEW, _REVIEW_EACH * len(seen.names))
        for _ in range(2):  # Finding that a plan is needed is followed at once by making it.
            if driving and self._job is None and self._now >= self._reviewed + pause:
                self._reviewed = self._now
                self._review(seen)
        count = len(seen.names)
        leads = Leads(np.full((count, 3), np.nan), np.zeros(count), np.zeros((0, 2), np.int64))
        if self.standing is not None:
            leads = leads._replace(waits=self.standing.lead(seen, leads.aim, leads.beyond))
        for index, name in enumerate(seen.names if self._held else ()):
            if name in self._held:
                leads.aim[index], leads.beyond[index] = (*self._held[name], 0.0), 0.0
        return leads

    def _review(self, seen: Seen) -> None:
        travellers, now = self._travellers(seen), self._now
        if now < self._free_until or not any(one.target is not None for one in travellers):
            return self._let_go()
        changed = len(travellers) != len(self._asked) or any(
            _differs(one, self._asked.get(one.name)) for one in travellers
        )
        if not self._engaged:
            return self._consider(travellers, changed=changed)
        astray, standing = self._astray(travellers), self.standing
        retry = changed or bool(astray) or (bool(self.impasses) and now >= self._retried + _RETRY)
        if standing is not None and not retry and standing.is_finished:
            if any(not impasse.immovable for impasse in self.impasses):
                self._free_until = now + _RETRY  # The filter may find what the search did not.
                return self._let_go()
            return None if self.impasses or standing.plan.queued else self._let_go()
        if retry or (now >= self._planned + _POLISH and standing and standing.has_waits):
            self._plan(travellers, astray, retry=retry)
        return None

    def _travellers(self, seen: Seen) -> list[Traveller]:
        known, self._conduct, travellers = self._conduct, {}, []
        for i, name in enumerate(seen.names):
            # One that is first seen at rest has stood there for ever.
            conduct = known.get(name) or Conduct(
                seen.position[i, :2].copy(), self._now if seen.velocity[i].any() else -math.inf
            )
            self._conduct[name] = conduct
            resting = self.standing is None or self.standing.is_resting(name)
            if one := conduct.part(seen, i, self._now, self._fleet.timing.tau, resting=resting):
                travellers.append(one)
        return travellers

    def _consider(self, travellers: list[Traveller], *, changed: bool) -> None:
        """Ask whether routing is needed, if anything speaks for it."""
        stalled, bound = False, [one for one in travellers if one.target is not None]
        for one in bound:
            conduct, away = self._conduct[one.name], math.dist(one.stop, one.target)  # type: ignore
            if away <= self._tolerance or _differs(one, self._asked.get(one.name)):
                conduct.excuse()
            else:
                stalled |= conduct.is_stalled(-away, one.radius, self._now, 2 * self._patience)
        hemmed = self._walled or len(bound) < len(travellers)
        if changed or (stalled and hemmed):
            self.impasses, self._asked = [], {one.name: one for one in travellers}
            self._start(partial(self.planner.is_needed, travellers, stalled=stalled and hemmed))

    @property
    def _patience(self) -> float:
        return _PATIENCE + 2 * self._fleet.timing.tau

    def _astray(self, travellers: list[Traveller]) -> set[str]:
        """The robots that have somewhere to go, and get no further."""
        astray = set()
        for one in travellers:
            conduct = self._conduct[one.name]
            state = self.standing.state_of(one.name) if self.standing else None
            if one.target is None or state is None:
                conduct.excuse()
                continue
            driven, aim = state
            if math.dist(one.stop, aim) <= 1.2 * THERE * one.radius:
                conduct.excuse()
            elif conduct.is_stalled(driven, THERE * one.radius, self._now, self._patience):
                conduct.lapse(self._now)
                astray.add(one.name)
        return astray

    def _plan(self, travellers: list[Traveller], astray: set[str], *, retry: bool) -> None:
        notice = _NOTICE if self._executor else 0.0
        for index, one in enumerate(travellers if self.standing else ()):
            old = self._asked.get(one.name)
            if old and one.name not in astray and not _is_new_body(one, old):
                assert self.standing is not None
                travellers[index] = self.standing.continued(one, notice)
        self._asked = {
            # What a standing body is compared with stays put, so that no creeping goes unseen.
            one.name: self._asked[one.name] if one.target is None and one.route is not None else one
            for one in travellers
        }
        self._held = {
            one.name: one.stop for one in travellers if one.route is None and one.target is not None
        }
        self._planned, self._retried = self._now, self._now if retry else self._retried
        self._start(partial(self.planner.plan, travellers, retry=retry))

    def _start(self, job: Callable[[], Plan | bool]) -> None:
        if self._executor is None:
            self._take(job())
        else:
            self._job = self._executor.submit(job)

    def _collect(self) -> None:
        if self._job is None or not self._job.done():
            return
        job, self._job = self._job, None
        if (error := job.exception()) is None:
            return self._take(job.result())
        self.failure, self._free_until = f"{type(error).__name__}: {error}", self._now + _RETRY
        return self._let_go()

    def _take(self, answer: Plan | bool) -> None:
        self._held, self.failure = {}, ""
        if isinstance(answer, Plan):
            self.standing = StandingPlan(answer, self._asked, self.standing, self._fleet)
            self.impasses = answer.impasses
        elif answer:
            self._engaged, self._asked, self._reviewed = True, {}, -math.inf

    def _let_go(self) -> None:
        if self._engaged and self._now < self._free_until:
            self._asked = {}
        self._engaged, self.standing, self._held = False, None, {}


def _is_new_body(one: Traveller, old: Traveller) -> bool:
    """Whether the standing plan no longer holds for it."""
    if (one.target is None) != (old.target is None) or abs(one.radius / old.radius - 1) > 0.2:
        return True
    return one.target is None and math.dist(one.stop, old.stop) > THERE * one.radius


def _differs(one: Traveller, old: Traveller | None) -> bool:
    if old is None or _is_new_body(one, old):
        return True
    if one.target is None or old.target is None:
        return False
    return one.calls != old.calls or math.dist(one.target, old.target) > 0
