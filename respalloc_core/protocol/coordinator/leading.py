"""The traffic layer in the coordinator: from the roster to a lead in each grant."""

from __future__ import annotations

import math
from collections.abc import Sequence
from concurrent.futures import Executor

import numpy as np

from respalloc_core.arrays import Bools, Floats, in_3d, length
from respalloc_core.fleet import Fleet
from respalloc_core.method import barrier_of
from respalloc_core.models.registry import MODELS
from respalloc_core.pipeline import Step
from respalloc_core.protocol.coordinator.granter import Round
from respalloc_core.protocol.coordinator.plans import Plans
from respalloc_core.protocol.messages import NOWHERE, Grant, Planner, Steering, Verdict
from respalloc_core.scenario.definition import Scenario
from respalloc_core.thresholds import PAD, SLIGHT_CHANGE
from respalloc_core.traffic.control import Traffic
from respalloc_core.traffic.lead import has_traffic
from respalloc_core.traffic.paths.intent import Guidance, Intent
from respalloc_core.traffic.paths.marshal import Marshal
from respalloc_core.traffic.watch import Seen

_NO_INTENT = Intent(None, None, np.zeros(2), False, False, False, False, swerve=True, back_out=0.0)


class Leading:
    """Robots with goals are routed on lanes. Those with planners keep to their own paths.

    Attributes:
        traffic: routes the first kind, unless that is turned off.
        plans: what the planners have said.
    """

    def __init__(self, scenario: Scenario, fleet: Fleet, executor: Executor | None) -> None:
        self._scenario, self._fleet, self.plans = scenario, fleet, Plans()
        self._turning = {
            agent.name for agent in scenario.agents if MODELS[agent.model].nonholonomic
        }
        self._is_safe = barrier_of(scenario.method).guarantees_separation
        self.traffic = (
            Traffic(scenario, fleet, executor=executor) if has_traffic(scenario) else None
        )
        self._marshal, self._planned = Marshal(scenario, executor), False

    @property
    def impasses(self) -> list[str]:
        """A sentence for each robot that cannot go on."""
        routed = self.traffic.impasses if self.traffic else []
        taken = self._marshal.routes() if routed else {}
        # A robot with a planner that is under way will not stand in a lane for long.
        routed = [one for one in routed if not taken.keys() & {one.robot, *one.others}]
        return list(map(str, [*routed, *self._marshal.impasses]))

    @property
    def failure(self) -> str:
        return self._marshal.failure or (self.traffic.failure if self.traffic else "")

    def routes(self) -> dict[str, Floats]:
        """The corners that each robot has still to pass."""
        return self._on_lanes() | self._marshal.routes()

    def lead(self, result: Round, movers: Sequence[str], now: float) -> None:
        """Add the leads to a round's grants, and the waits and trips to the round."""
        world = result.world
        self._planned |= any(one.trusted and one.trusted.planner for one in world)
        if not (self._planned or self.traffic):
            return
        grants = [result.grants.get(member.name) for member in world]
        seen = self._seen(result, grants).with_movers(movers, result.movers, self._fleet)
        waits, taken = [], []
        if self._planned:
            guidance = self._guide(result, seen, grants, now)
            index = {name: i for i, name in enumerate(seen.names[: seen.robots])}
            waits = [(i, index[g.awaited]) for i, g in enumerate(guidance) if g.awaited in index]
            taken = [i for i, one in enumerate(guidance) if one.aim is not None]
            seen.able[taken] = False
        if self.traffic is not None:
            aim, beyond, routed = self.traffic.step(now, seen)
            for i in np.flatnonzero(seen.able & ~np.isnan(aim[:, 0])).tolist():
                grant = result.grants[world[i].name]
                grant.aim, grant.beyond = aim[i], float(beyond[i])
            waits += [pair for pair in routed.tolist() if pair[0] not in taken]
        for member, own in zip(world, grants, strict=True):
            member.led = own is not None and own.aim is not NOWHERE
        result.waits = np.array(waits, np.int64).reshape(-1, 2)
        for waiter, other in waits:
            if (own := grants[waiter]) is not None:
                own.awaited = world[other].name

    def _on_lanes(self) -> dict[str, Floats]:
        return self.traffic.standing.routes() if self.traffic and self.traffic.standing else {}

    def _seen(self, result: Round, grants: Sequence[Grant | None]) -> Seen:
        assert result.step is not None
        world, bodies, count = result.world, result.step.bodies, len(result.world)
        radius, speed, _, priority, error = np.array([member.build for member in world]).T
        return Seen(
            names=[member.name for member in world],
            position=bodies.position[:count],
            velocity=result.velocity,
            radius=radius + error + self._fleet.margin / 2 + PAD,
            extent=bodies.radius[:count],
            speed=speed,
            turns=np.array([member.name in self._turning for member in world]),
            priority=priority,
            target=np.array([member.target for member in world]),
            calls=np.array([member.calls for member in world]),
            able=np.array([grant is not None and grant.verdict == Verdict.GO for grant in grants]),
        )

    def _guide(
        self, result: Round, seen: Seen, grants: Sequence[Grant | None], now: float
    ) -> list[Guidance]:
        """Say who steers each robot with a planner, and lead those that must give way to one."""
        intents = [self._intent(result, seen, i, grant, now) for i, grant in enumerate(grants)]
        if not self._is_safe:
            return []
        assert result.step is not None
        guidance = [Guidance()] * len(grants)
        if self._scenario.axes == 2:
            guidance = self._marshal.step(now, seen, intents, self._on_lanes)
        crowded = _is_crowded(result.step)
        for i, (grant, one) in enumerate(zip(grants, guidance, strict=True)):
            if grant is None:
                continue
            grant.steering = Steering.ROUND if crowded[i] else Steering.KEEP
            grant.release, grant.awaited = one.release, one.awaited
            if one.aim is not None:
                grant.aim, grant.beyond = in_3d(one.aim), one.beyond
                way = Steering.GUESS if one.guesses else Steering.LEAD
                way = Steering.RETURN if one.returns else way
                grant.steering = Steering.BACK_OUT if one.backs else way
        return guidance

    def _intent(self, result: Round, seen: Seen, i: int, grant: Grant | None, now: float) -> Intent:
        if (report := result.world[i].trusted) is None:
            return _NO_INTENT
        able, plan = bool(seen.able[i]), None
        heard = grant is not None and grant.verdict != Verdict.WAIT and not grant.reason
        change = self._fleet.timing.k * length(grant.correction) if grant else 0.0
        busy = math.dist(seen.position[i], seen.target[i]) > self._scenario.goal_tolerance
        if report.planner:
            plan, trip, end = self.plans.of(report, now)
            busy, result.trips[report.name] = report.planner == Planner.BUSY, (trip, end)
        return Intent(
            goal=None if report.planner else seen.target[i, :2].copy(),
            plan=plan,
            velocity=report.planned[:2],
            busy=busy,
            running=plan is not None and heard and self.plans.is_running(report.name),
            able=able,
            pressed=able and (report.blocked or change > SLIGHT_CHANGE * report.max_speed),
            swerve=report.swerve or not report.planner,
            back_out=report.back_out,
        )


def _is_crowded(step: Step) -> Bools:
    """For each body, whether another stands in its way, or a mover bends its course."""
    bodies, rows = step.bodies, step.rows
    both = rows.pair[:, 1] >= 0
    i, j = rows.pair[both].T
    closing = np.einsum("kd,kd->k", rows.guide[both], bodies.course[i] - bodies.course[j])
    contested = (closing < rows.offset[both]) | (rows.gap[both] < bodies.reach[i] + bodies.reach[j])
    crowded: Bools = (bodies.course != bodies.nominal).any(axis=1)
    crowded[i[contested]] = crowded[j[contested]] = True
    return crowded
