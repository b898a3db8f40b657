"""The coordinator's side of the protocol: from the robots' reports to one slot's grants."""

from __future__ import annotations

import math
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from respalloc_core.arrays import Floats, Ints, distance_to_path
from respalloc_core.method import barrier_of
from respalloc_core.models.interface import Sighting
from respalloc_core.pipeline import Step
from respalloc_core.protocol.coordinator.grants import fill_grants
from respalloc_core.protocol.coordinator.mover_watch import MoverWatch
from respalloc_core.protocol.coordinator.roster import Build, Member, Roster, is_sound
from respalloc_core.protocol.coordinator.roster_pipeline import RosterPipeline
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
from respalloc_core.scenario.sizing import make_fleet
from respalloc_core.thresholds import (
    DEFAULT_TOLERANCES,
    MAX_LEAP,
    MAX_STRAY,
    RESUME_LIFETIMES,
    ROLL_CALL,
    SILENT_LIFETIMES,
)
from respalloc_core.world.movers import NO_MOVERS, Movers

Sightings = Callable[[str], Sighting | None]
"""Gives a robot's newest odometry, if it has any that is usable."""


@dataclass
class Round:
    """One slot's outcome.

    Attributes:
        hold_reason: why no robot may move; empty if they may.
        world: the robots that have a place, in the order of the step's agents.
    """

    slot: int
    grants: dict[str, Grant]
    hold_reason: str
    world: list[Member]
    step: Step | None = None
    movers: Movers = NO_MOVERS
    yields: Ints = field(default_factory=lambda: np.zeros((0, 2), np.int64))


class Coordinator:
    """Grants room to the robots that follow it.

    It *rules* only once every robot that any coordinator has known follows it at the same time.
    So a restart forgets no robot, and two coordinators never move parts of one fleet.

    Attributes:
        identity: lower is older, and the robots follow the oldest.
        stopped: whether the fleet has been told to stop.
        mission_start: when recorded tracks begin. By default, when it first ruled.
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
    ) -> None:
        self.identity, self._stepped, self._wait_for_all = identity, stepped, wait_for_all
        self._barrier = barrier_of(scenario.method)
        self.fleet = make_fleet(scenario, real=not stepped)
        self.settings = shared_settings(self.fleet, scenario.method.barrier, stepped=stepped)
        # A stepped fleet's odometry counts only in the very slot that it is for.
        self._max_age = 0.0 if stepped else max_clock_skew
        self._lifetime = grant_lifetime(scenario.dt)
        self._recent = math.ceil(self._lifetime / scenario.dt)
        self.roster, self.movers = Roster(scenario), MoverWatch(scenario.movers, max_clock_skew)
        self._pipeline = RosterPipeline(self.fleet, scenario.method, deadline, stepped=stepped)
        self.slot = self._called_at = self._resumes = self._trusting_until = 0
        self._commanded = self.ruling = self.stopped = False
        self._removed: set[str] = set()
        self.mission_start: float | None = None

    def receive(self, report: Report, now: float) -> None:
        if not is_sound(report):
            return
        member = self.roster[report.name]
        member.latest, member.latest_at = report, now
        if not self.ruling:
            self._inherit(report)
        last, located = member.trusted, report.readiness != Readiness.BLIND
        trusted = (
            report.coordinator == self.identity
            and self.slot - self._recent <= report.heard <= self.slot
            and (last is None or (report.heard, report.stamp) > (last.heard, last.stamp))
        )
        if trusted:
            if last is not None and report.term > last.term:
                # It has been with another coordinator, which may have moved the fleet.
                self.ruling, self._called_at = False, self.slot
            member.trusted, member.trusted_at = report, now
            if member.lost_by in (None, report.started):
                member.lost_by = report.started if report.readiness == Readiness.LOST else None
        settled = self._stepped or report.heard >= member.granted
        if not (located and ((trusted and settled) or member.position is None or member.assumed)):
            return
        if self._has_leapt(member, report):
            member.displaced = True
            return
        member.build = Build(report.radius, report.max_speed, report.max_accel, report.priority)
        as_of = report.stamp if self._stepped else now + self.fleet.timing.dt
        member.place(report.position, report.velocity, as_of, report.spread)

    def stop(self) -> None:
        self.stopped = self._commanded = True

    def resume(self) -> None:
        """Let the fleet go on, and tell robots whose odometry jumped to believe it."""
        self.stopped, self._commanded, self._resumes = False, True, self._resumes + 1
        self._trusting_until = self.slot + RESUME_LIFETIMES * self._recent
        for member in self.roster:
            member.lost_by = None

    def remove(self, name: str, now: float) -> str:
        """Take a robot or mover out of the world. Returns why not, if it stays."""
        if name not in self.roster.members:
            return "" if self.movers.forget(name) else f"there is no robot named {name!r}"
        member = self.roster[name]
        if member.latest and member.latest.readiness != Readiness.BLIND and self.hears(member, now):
            return f"{name} is still reporting; end its filter first"
        self.roster.remove(name)
        self._removed.add(name)
        return ""

    def hears(self, member: Member, now: float) -> bool:
        return abs(now - member.latest_at) <= SILENT_LIFETIMES * self._lifetime

    def round(self, now: float, clock: float, sightings: Sightings) -> Round:
        """Decide one slot. `clock` is the time by the clock of the stamps and `mission_start`."""
        self.slot += 1
        strays = {member: self._look_at(member, now, clock, sightings) for member in self.roster}
        absent = "" if self.ruling else self._roll_call(now)
        self.ruling = not absent
        hold_reason = absent or self._hold_reason(now, strays)
        world = [member for member in self.roster if member.position is not None]
        result = Round(self.slot, dict(self._answers(now, hold_reason, world)), hold_reason, world)
        if self.ruling and world:
            self.mission_start = clock if self.mission_start is None else self.mission_start
            result.movers = self.movers.all(now, max(clock - self.mission_start, 0.0))
            self._allocate(result, now, np.array([min(strays[m], MAX_STRAY) for m in world]))
        return result

    def _inherit(self, report: Report) -> None:
        """Learn from a robot what the coordinator before this one knew."""
        for name in set(report.roster).difference(self._removed):
            self.roster[name].required = True
        if report.roster and report.fleet_stopped and not self._commanded:
            self.stopped = True

    def _has_leapt(self, member: Member, report: Report) -> bool:
        """A filter that has just restarted cannot tell that its odometry has jumped."""
        if member.lost_by not in (None, report.started):
            return True
        excused = self._stepped or not self.ruling or self.slot < self._trusting_until
        if excused or member.position is None or member.trusted is not report or not member.granted:
            return False
        leeway = MAX_LEAP + member.spread + member.granted_reach + report.spread
        return self._off_path(member, report.position) > leeway

    def _off_path(self, member: Member, point: Floats) -> float:
        """How far a point is from the member's last known braking path."""
        assert member.position is not None
        stop = self.fleet.timing.stop_point(member.position, member.velocity)
        return distance_to_path(point, member.position, stop)

    def _look_at(self, member: Member, now: float, clock: float, sightings: Sightings) -> float:
        """Use a silent robot's odometry. Returns how far outside its braking path that lies."""
        if member.as_of == now if self._stepped else self._is_recent(member, now):
            return 0.0
        seen = sightings(member.name)
        if seen is None or not abs(clock - seen.stamp) <= self._max_age:
            return 0.0
        if self._stepped or member.position is None or member.latest is None:
            member.place(seen.position, seen.velocity, now)
            return 0.0
        return max(self._off_path(member, seen.position) - member.spread, 0.0)

    def _roll_call(self, now: float) -> str:
        """Who must still be found before this coordinator may rule."""
        early = self.slot * self.fleet.timing.dt < ROLL_CALL or self._wait_for_all
        missing = []
        for member in self.roster:
            report = member.trusted
            follows = report is not None and report.heard > self._called_at
            follows = follows and self._is_recent(member, now)
            located = report is not None and report.readiness != Readiness.BLIND
            if member.required or early:
                found = follows and located
            else:
                found = follows or not self.hears(member, now)
            if not found:
                missing.append(member)
        if not missing:
            return ""
        names = ", ".join(member.name for member in missing[:5]) + (", ..." if missing[5:] else "")
        others = (m.latest.coordinator for m in missing if m.latest and self.hears(m, now))
        if any(0 < other < self.identity for other in others):
            return f"this second coordinator stands by, while an older one leads {names}"
        return f"the coordinator waits for the filter, odometry or removal of {names}"

    def _hold_reason(self, now: float, strays: dict[Member, float]) -> str:
        if self.stopped:
            return "the fleet has been stopped; call resume_fleet"
        for member, stray in strays.items():
            if stray > MAX_STRAY:
                return f"{member.name} has moved without its filter; start that, or remove it"
        return self.movers.hold_reason(now) or self.roster.hold_reason()

    def _answers(
        self, now: float, hold_reason: str, world: list[Member]
    ) -> Iterator[tuple[str, Grant]]:
        """A word for every robot that has reported, with GO for those that get room."""
        names = [member.name for member in world if not member.assumed] if self.ruling else []
        version = zlib.crc32("\n".join([str(self.identity), *names]).encode())
        for member in self.roster:
            member.required |= self.ruling and member.position is not None and not member.assumed
            if member.latest is None or not self.hears(member, now):
                continue
            grant = Grant(coordinator=self.identity, slot=self.slot, answers=member.latest.stamp)
            grant.reason = hold_reason
            grant.fleet_stopped, grant.resumes = self.stopped, self._resumes
            if member.latest.roster_version != version:
                grant.roster, grant.roster_version = names, version
            report = member.trusted
            if member.latest.settings != self.settings:
                grant.reason = disagreement(member.latest.settings, self.settings)
            elif self.ruling and report is not None and self._is_current(member, report, now):
                go = not hold_reason and report.readiness == Readiness.READY
                grant.answers, grant.verdict = report.stamp, Verdict.GO if go else Verdict.HOLD
            yield member.name, grant

    def _is_recent(self, member: Member, now: float) -> bool:
        """Simulated time may jump either way."""
        return abs(now - member.trusted_at) <= self._lifetime

    def _is_current(self, member: Member, report: Report, now: float) -> bool:
        """Whether the report gives the state from which a grant would start."""
        if self._stepped:
            return report.stamp == now
        return report.heard >= member.granted and self._is_recent(member, now)

    def _allocate(self, result: Round, now: float, stray: Floats) -> None:
        """Run the pipeline, and write its outcome into the grants."""
        world, grants = result.world, [result.grants.get(member.name) for member in result.world]
        pinned = np.array([grant is None or grant.verdict != Verdict.GO for grant in grants])
        step = result.step = self._pipeline.step(world, now, stray, pinned, result.movers)
        result.yields = step.yields()
        levels = self._barrier.to_levels(step.bodies, step.local, self.fleet.timing)
        fill_grants(grants, [member.name for member in world], step, levels)
        for member, grant, reach in zip(world, grants, step.bodies.reach.tolist(), strict=False):
            if grant is not None and grant.verdict == Verdict.GO:
                member.granted, member.granted_reach = self.slot, reach
