"""When a coordinator may rule, which is to grant room."""

from __future__ import annotations

import math

from respalloc_core.protocol.coordinator.memory import Memory
from respalloc_core.protocol.coordinator.roster import Member, Roster
from respalloc_core.protocol.doubt import Doubt
from respalloc_core.protocol.messages import Readiness, Report, grant_lifetime
from respalloc_core.thresholds import ROLL_CALL, SILENT_LIFETIMES

STANDS_BY = "this second coordinator stands by"


class Reign:
    """It rules only while it can answer for every robot that any coordinator has known.

    It can for one that follows it, and for a silent one whose rooms are from the newest reign.

    Attributes:
        number: of the reign that its knowledge comes from.
        newest: the highest that it has heard of.
        has_ruled: whether it ever has.
    """

    def __init__(
        self, identity: int, roster: Roster, memory: Memory | None, dt: float, *, wait_for_all: bool
    ) -> None:
        self._identity, self._roster, self._memory = identity, roster, memory
        self._dt, self._wait_for_all = dt, wait_for_all
        self._lifetime = grant_lifetime(dt)
        self.number = self.newest = self._slot = self._called_at = self._followed_at = 0
        self._first_heard = 0
        self.ruling = self.has_ruled = False
        self._last_round = math.nan
        self._take_news()

    @property
    def is_early(self) -> bool:
        """Whether discovery may be all that it waits for."""
        readable = self._memory is None or self._memory.is_readable
        return readable and (self._slot - self._first_heard) * self._dt <= ROLL_CALL + 1

    def hears(self, member: Member, now: float) -> bool:
        return abs(now - member.latest_at) <= SILENT_LIFETIMES * self._lifetime

    def hear(self, report: Report) -> None:
        self._first_heard = self._first_heard or self._slot
        if report.reign > self.newest:
            self._lapse(report.reign)
        elif self.ruling and 0 < report.coordinator < self._identity:
            self.step_down()  # The robots are turning to an older one, which may rule at once.

    def step_down(self) -> None:
        self.ruling, self._called_at, self._followed_at = False, self._slot, self._slot

    def check(self, slot: int, now: float) -> str:
        """Why it may not rule in this slot; empty if it may."""
        self._take_news()
        # While it slept, or heard nobody, the robots may have turned to another.
        silence = SILENT_LIFETIMES * self._lifetime
        slept, self._last_round = abs(now - self._last_round) > silence, now
        deserted = self.ruling and all(abs(now - m.trusted_at) > silence for m in self._roster)
        if slept or deserted:
            self.step_down()
        self._slot = slot
        if self._memory is not None and not self._memory.is_readable:
            self.step_down()
            return self._memory.trouble
        if self.ruling:
            return ""
        if absent := self._roll_call(now):
            return absent
        self.number = self.newest = max(self._identity, self.newest + 1)
        self.ruling = self.has_ruled = True
        return ""

    def _lapse(self, newest: int) -> None:
        self.newest = newest
        self.step_down()
        for member in self._roster:
            member.accounted, member.doubt, member.watched = False, Doubt(), False

    def _take_news(self) -> None:
        if self._memory is None or (records := self._memory.news()) is None:
            return
        self.step_down()
        if records.reign > self.newest:
            self._lapse(records.reign)
        if records.reign == self.newest:
            for member in self._memory.restore(records, self._roster):
                member.accounted = True

    def _roll_call(self, now: float) -> str:
        """Who must still be found. The silent get ROLL_CALL from when the first robot follows."""
        followers = {member for member in self._roster if self._follows(member, now)}
        if not followers:
            self._followed_at = self._slot
        early = (self._slot - self._followed_at) * self._dt < ROLL_CALL
        early = early or (self._wait_for_all and not self.has_ruled)
        missing = [m for m in self._roster if not self._is_found(m, now, m in followers, early)]
        if not missing:
            return "" if followers else "no robot has reported"
        names = ", ".join(member.name for member in missing[:5]) + (", ..." if missing[5:] else "")
        others = (m.latest.coordinator for m in missing if m.latest and self.hears(m, now))
        if any(0 < other < self._identity for other in others):
            return f"{STANDS_BY}, while an older one leads {names}"
        return f"the coordinator waits for the filter, odometry or removal of {names}"

    def _follows(self, member: Member, now: float) -> bool:
        fresh = abs(now - member.trusted_at) <= self._lifetime
        return fresh and member.trusted is not None and member.trusted.heard > self._called_at

    def _is_found(self, member: Member, now: float, follows: bool, early: bool) -> bool:
        located = member.trusted is not None and member.trusted.readiness != Readiness.BLIND
        if follows and located and member.accounted:
            return True
        report = member.latest if self.hears(member, now) else None
        if early or (report is not None and report.coordinator not in (0, self._identity)):
            return False
        return not member.required or member.accounted
