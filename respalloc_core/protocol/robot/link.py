"""A pilot's side of the protocol: which coordinator to follow, and which grants to believe."""

from __future__ import annotations

import math
from collections.abc import Sequence

from respalloc_core.protocol.messages import Grant, grant_lifetime
from respalloc_core.thresholds import TAKEOVER_LIFETIMES


class Link:
    """Follows the oldest coordinator that still answers.

    Every grant echoes the stamp of a report, so its age is read off the robot's own clock, and
    no two computers need to agree on the time.

    Attributes:
        coordinator: the one that is followed, or 0.
        term: how often a coordinator has been chosen.
        heard: the newest slot taken from it. No grant up to that slot will ever be used again.
        reign: the newest that any coordinator has told of.
        roster: the robots that the last coordinator to rule knew of.
        ignored: how many of its grants came late, twice or out of order.
    """

    def __init__(self, dt: float) -> None:
        self._lifetime = grant_lifetime(dt)
        self._takeover = TAKEOVER_LIFETIMES * self._lifetime
        self._heard_at = self._rival_at = -math.inf
        self._roster_from = 0
        self.coordinator = self.term = self.heard = self.roster_version = self.ignored = 0
        self.reign = 0
        self.roster: Sequence[str] = ()
        self.fleet_stopped = False

    def accept(self, grant: Grant, now: float) -> bool:
        """Whether this is a fresh word from the coordinator that is followed."""
        self.reign = max(self.reign, grant.reign)
        fresh = 0 <= now - grant.answers <= self._lifetime
        if fresh and grant.coordinator != self.coordinator:
            if grant.coordinator > self.coordinator and self.connected(now):
                self._rival_at = now
                return False
            # What a coordinator granted before this robot turned to it has no standing.
            self.coordinator, self.term = grant.coordinator, self.term + 1
            self.heard, self._heard_at = grant.slot, now
            return False
        if grant.coordinator != self.coordinator:
            return False
        if not fresh or grant.slot <= self.heard:
            self.ignored += 1
            return False
        self.heard, self._heard_at = grant.slot, now
        if grant.roster:
            self.roster, self.roster_version = grant.roster, grant.roster_version
            self._roster_from = grant.coordinator
        if self._roster_from == self.coordinator:
            self.fleet_stopped = grant.fleet_stopped
        return True

    def connected(self, now: float) -> bool:
        return 0 <= now - self._heard_at <= self._takeover

    def has_rival(self, now: float) -> bool:
        """Whether a second coordinator is answering too."""
        return 0 <= now - self._rival_at <= self._takeover

    @property
    def inheritance(self) -> Sequence[str]:
        """The roster, for as long as the coordinator that is followed has not sent its own."""
        return () if self._roster_from == self.coordinator else self.roster
