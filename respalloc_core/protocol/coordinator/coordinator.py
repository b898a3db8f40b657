"""The coordinator's side of the protocol: from the robots' reports to one slot's grants."""

from __future__ import annotations

import math
import zlib
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor

import numpy as np

from respalloc_core.arrays import in_3d
from respalloc_core.kernels.vectors import vec
from respalloc_core.models.interface import Sighting
from respalloc_core.models.registry import MODELS
from respalloc_core.protocol.coordinator.granter import Round
from respalloc_core.protocol.coordinator.leading import Leading
from respalloc_core.protocol.coordinator.leases import LeaseGranter
from respalloc_core.protocol.coordinator.memory import Memory
from respalloc_core.protocol.coordinator.mover_watch import MoverWatch
from respalloc_core.protocol.coordinator.near_movers import tell_of_movers
from respalloc_core.protocol.coordinator.reign import Reign
from respalloc_core.protocol.coordinator.roster import Member, Roster, is_sound
from respalloc_core.protocol.coordinator.slots import SlotGranter
from respalloc_core.protocol.coordinator.store import Store
from respalloc_core.protocol.doubt import Doubt
from respalloc_core.protocol.messages import (
    Grant,
    Readiness,
    Report,
    Verdict,
    disagreement,
    grant_lifetime,
    shared_settings,
)
from respalloc_core.scenario.definition import Scenario
from respalloc_core.scenario.sizing import make_fleet, stops_for_movers
from respalloc_core.stages.tuning import TO_GOALS, for_leases
from respalloc_core.thresholds import (
    DEFAULT_TOLERANCES,
    FAST_PROBE_SPEED,
    LARGEST_ODOMETRY,
    STILL_SPEED,
)
from respalloc_core.traffic.control import Traffic

Sightings = Callable[[str], Sighting | None]
"""Gives a robot's newest odometry, if it has any that is usable."""


class Coordinator:
    """Grants room to the robots that follow it, while it rules.

    Attributes:
        identity: lower is older, and the robots follow the oldest.
        stopped: whether the fleet has been told to stop.
        mission_start: when recorded tracks begin. By default, when it first ruled.
        leading: the traffic layer.
        map_change: how the world no longer matches the scenario's walls. It holds the fleet.
    """

    def __init__(
        self,
        scenario: Scenario,
        identity: int,
        *,
        stepped: bool,
        deadline: float = 1.0,
        wait_for_all: bool = False,
        max_clock_skew: float = DEFAULT_TOLERANCES.max_clock_skew,
        store: Store | None = None,
        executor: Executor | None = None,
    ) -> None:
        """With no `store`, it keeps no memory. With an `executor`, routes are planned there."""
        self.identity, self._max_clock_skew, dt = identity, max_clock_skew, scenario.dt
        self.fleet = make_fleet(scenario, real=not stepped)
        self.settings = shared_settings(self.fleet, scenario, stepped=stepped)
        self._stepped, self._stops_for_movers = stepped, stops_for_movers(scenario)
        self._recent = math.ceil(grant_lifetime(dt) / dt)
        self.roster, self.movers = Roster(scenario), MoverWatch(scenario.movers, max_clock_skew)
        turning = any(MODELS[agent.model].nonholonomic for agent in scenario.agents)
        tuning = TO_GOALS if stepped else for_leases(dt, turning=turning)
        kind = SlotGranter if stepped else LeaseGranter
        self._granter = kind(scenario, self.fleet, deadline, tuning)
        self._memory = None if store is None or stepped else Memory(store, scenario)
        self.reign = Reign(identity, self.roster, self._memory, dt, wait_for_all=wait_for_all)
        self.slot = self._resumes = 0
        self._commanded = self.stopped = False
        self._removed: set[str] = set()
        self.mission_start: float | None = None
        self.map_change, self.leading = "", Leading(scenario, self.fleet, executor)

    @property
    def traffic(self) -> Traffic | None:
        return self.leading.traffic

    def receive(self, report: Report, now: float) -> None:
        if not is_sound(report):
            return
        member = self.roster[report.name]
        member.latest, member.latest_at = report, now
        member.required |= report.coordinator not in (0, self.identity) and report.lease > 0
        self.reign.hear(report)
        if not self.reign.ruling:
            self._inherit(report)
        last = member.trusted
        if (
            report.coordinator == self.identity
            and self.slot - self._recent <= report.heard <= self.slot
            and (last is None or (report.heard, report.stamp) > (last.heard, last.stamp))
        ):
            member.trusted, member.trusted_at = report, now
        if report.readiness != Readiness.BLIND:
            self._granter.take(member, report, now, self.slot)

    def round(self, now: float, clock: float, sightings: Sightings) -> Round:
        """Decide one slot. `clock` is the time by the clock of the stamps and `mission_start`."""
        self.slot += 1
        for member in self.roster:
            seen = sightings(member.name) if self._granter.misses(member, now) else None
            if seen is not None and abs(clock - seen.stamp) <= self._max_clock_skew:
                self._granter.see(member, seen, now)
        hold_reason = self.reign.check(self.slot, now) or self._hold_reason()
        world = [member for member in self.roster if member.position is not None]
        result = Round(self.slot, dict(self._answers(now, hold_reason, world)), hold_reason, world)
        if self.reign.has_ruled and world:
            self.mission_start = clock if self.mission_start is None else self.mission_start
            mission_time = max(clock - self.mission_start, 0.0)
            result.movers = self.movers.all(now, mission_time)
            self._granter.grant(result, now)
            if self._stops_for_movers:
                tell_of_movers(result, self.fleet, None if self._stepped else now)
            self.leading.lead(result, self.movers.names(mission_time), now)
        if self.reign.ruling and self._memory is not None:
            self._write_ahead(self._memory, result, now)
        return result

    def fading(self, now: float) -> set[str]:
        """The robots whose odometry is of use, or soon may be: their filters say too little."""
        since = now - grant_lifetime(self.fleet.timing.dt) / 2
        return {m.name for m in self.roster if not since <= min(m.as_of, m.trusted_at) <= now}

    def stop(self) -> None:
        self.stopped = self._commanded = True

    def resume(self) -> list[str]:
        """Let the fleet go on. Returns the robots that are told to believe a jump."""
        self.stopped, self._commanded, self._resumes = False, True, self._resumes + 1
        return [m.name for m in self.roster if m.latest and m.latest.readiness == Readiness.LOST]

    def remove(self, name: str, now: float) -> str:
        """Take a robot or mover out of the world. Returns why not, if it stays."""
        if name not in self.roster.members:
            return "" if self.movers.forget(name) else f"there is no robot named {name!r}"
        if self._speaks(self.roster[name], now):
            return f"{name} is still reporting; end its filter first"
        self.roster.remove(name)
        self._removed.add(name)
        return ""

    def place(self, name: str, position: Sequence[float], now: float) -> str:
        """Take an operator's word on where a robot stands. Returns why not, if it is refused."""
        axes = self.fleet.axes
        if name not in self.roster.members or not self.roster[name].build.radius:
            return f"no robot named {name!r} is listed, or has ever reported"
        if not (axes <= len(position) <= 3 and all(abs(x) < LARGEST_ODOMETRY for x in position)):
            return f"the position of {name} must be {axes} finite numbers"
        member, point = self.roster[name], in_3d(np.array(position[:axes], float))
        if self._speaks(member, now):
            if abs(member.velocity).max() > FAST_PROBE_SPEED + STILL_SPEED:
                return f"{name} is moving; call stop_fleet first"
            # Odometry that says otherwise is still to be mended, so its place stays in the doubt.
            seen = vec(point) if math.isnan(member.doubt.seen[0]) else member.doubt.seen
            member.recall = self.slot + 1, Doubt(seen=seen, reckoned=vec(point))
            return ""
        member.place(point, np.zeros(3), -math.inf)
        member.holding.settle(member.body_at(point))
        member.doubt, member.watched, member.recall = Doubt(), False, None
        member.accounted = member.required = True
        return ""

    def forget(self, now: float) -> str:
        """Start afresh: know only the fleet file and what the robots now report.

        Returns why not, if the memory stays.
        """
        if self._memory is not None and (refusal := self._memory.forget()):
            return refusal
        for member in list(self.roster):
            if self._speaks(member, now):
                member.recall = self.slot + 1, Doubt()
            else:
                self.roster.reset(member.name)
                self._removed.add(member.name)
        return ""

    def _speaks(self, member: Member, now: float) -> bool:
        located = member.latest is not None and member.latest.readiness != Readiness.BLIND
        return located and self.reign.hears(member, now)

    def _inherit(self, report: Report) -> None:
        """Learn from a robot what the coordinator before this one knew."""
        for name in set(report.roster).difference(self._removed):
            self.roster[name].required = True
        if report.roster and report.fleet_stopped and not self._commanded:
            self.stopped = True

    def _hold_reason(self) -> str:
        if self.stopped:
            return "the fleet has been stopped; call resume_fleet"
        return self.map_change or self.roster.hold_reason()

    def _answers(
        self, now: float, hold_reason: str, world: list[Member]
    ) -> Iterator[tuple[str, Grant]]:
        """A word for every robot that has reported, with GO for those that get room."""
        ruling = self.reign.ruling
        names = [m.name for m in world if m.accounted or m.required] if ruling else []
        version = zlib.crc32("\n".join([str(self.identity), *names]).encode())
        for member in self.roster:
            member.required |= ruling and member.accounted
            if member.latest is None or not self.reign.hears(member, now):
                continue
            grant = Grant(coordinator=self.identity, slot=self.slot, answers=member.latest.stamp)
            grant.reason, grant.reign = hold_reason, self.reign.newest
            grant.fleet_stopped, grant.resumes = self.stopped, self._resumes
            if member.latest.roster_version != version:
                grant.roster, grant.roster_version = names, version
            if member.recall is not None:
                grant.recall, grant.doubt = member.recall[0], member.recall[1].packed()
            report = member.trusted
            if member.latest.settings != self.settings:
                grant.reason = disagreement(member.latest.settings, self.settings)
            elif ruling and report is not None and self._granter.is_current(member, now):
                grant.reason = hold_reason or self.movers.hold_reason(now, report)
                go = not grant.reason and report.readiness == Readiness.READY
                grant.answers, grant.verdict = report.stamp, Verdict.GO if go else Verdict.HOLD
            yield member.name, grant

    def _write_ahead(self, memory: Memory, result: Round, now: float) -> None:
        """Send no lease that the memory does not hold."""
        if memory.keep(self.reign.number, result.world, lambda m: self._granter.misses(m, now)):
            return
        result.hold_reason = memory.trouble or "another coordinator is writing the memory"
        for member in result.world:
            member.holding.leases.pop(result.slot, None)
        for grant in result.grants.values():
            grant.hold(result.hold_reason)
