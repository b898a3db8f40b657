"""Find the agents that have somewhere to go and get no nearer, and say why."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from respalloc_core.arrays import Floats, Ints
from respalloc_core.runs.account import cause_of
from respalloc_core.runs.contacts import Contacts
from respalloc_core.runs.goals import FAILED, IDLE, Goals
from respalloc_core.scenario.definition import Scenario
from respalloc_core.world.movers import Tracks

STALL_TIME = 5.0
"""An agent short of its goal that moves less than its radius in this long, in s, has stalled."""
STANDING = 0.01
"""With nothing in its way, it must also be slower than this, in m/s."""
BLOCKING_GAP = 0.15
"""What lies within this gap, in m, plus the margin, is said to block a stalled agent."""
MOST_REASONS = 4
"""For which one stall is told."""


class Stalls:
    """Each stall is told when it begins, and when it has a new reason.

    Attributes:
        found: by index, the summary's entry for each agent that is stalled now.
        why: gives the reason for which an agent stands, if its filter has one.
    """

    def __init__(
        self,
        scenario: Scenario,
        goals: Goals,
        contacts: Contacts,
        margin: float,
        warn: Callable[[str], None],
    ) -> None:
        self._scenario, self._goals, self._contacts, self._warn = scenario, goals, contacts, warn
        self._within, self._tracks = BLOCKING_GAP + 2 * margin, Tracks(scenario.movers)
        self._radius, count = np.array([a.radius for a in scenario.agents]), len(scenario.agents)
        self._waited_at, self._awaited = np.full(count, -math.inf), np.arange(count)
        self.found: dict[int, dict[str, Any]] = {}
        self._told: dict[int, set[str]] = {}
        self.why: Callable[[int], str] = lambda _: ""

    def note_waits(self, waits: Ints, time: float) -> None:
        self._waited_at[waits[:, 0]], self._awaited[waits[:, 0]] = time, waits[:, 1]

    def watch(self, recent: Floats, position: Floats, velocity: Floats, time: float) -> None:
        """`recent` are the positions of the last STALL_TIME, and the others are (N, 3) and now."""
        told, self._told, self.found = self._told, {}, {}
        if time < 1 or not len(stuck := self._stuck(recent, time)):
            return
        scenario, near = self._scenario, self._contacts.neighbours(position, self._within)
        movers = self._tracks.at(time)
        for i in stuck.tolist():
            gap = np.linalg.norm(movers.position - position[i], axis=1) - movers.radius
            close = self._tracks.present(time)[gap < self._radius[i] + 4 * BLOCKING_GAP]
            blockers = near.get(i, []) + [scenario.movers[m].name for m in close]
            if self._waited_at[i] >= time - STALL_TIME:
                blockers = list(dict.fromkeys([scenario.agents[self._awaited[i]].name, *blockers]))
            if (why := self.why(i)) or blockers or np.linalg.norm(velocity[i]) < STANDING:
                self.found[i] = {"agent": scenario.agents[i].name, "blocked_by": blockers}
                self.found[i] |= {"why": why} if why else {}
        fresh = []
        for i, stall in self.found.items():
            reasons, why = self._told.setdefault(i, told.get(i, set())), stall.get("why", "")
            if not reasons or (why and why not in reasons and len(reasons) < MOST_REASONS):
                reasons.add(why)
                fresh.append(stall)
        for stall in fresh[:5]:
            self._warn(f"{stall['agent']} is stalled at {time:.1f} s, {cause_of(stall)}")
        if fresh[5:]:
            self._warn(f"{len(fresh) - 5} more agents are stalled")

    def _stuck(self, recent: Floats, time: float) -> Ints:
        goals, radius, scenario = self._goals, self._radius, self._scenario
        still = np.linalg.norm(recent[-1] - recent[0], axis=1) < radius
        if np.isfinite(self._waited_at).any():  # A route may lead out of the way and back.
            still &= np.linalg.norm(recent[len(recent) // 2] - recent[0], axis=1) < 2 * radius
        still &= goals.since <= time - STALL_TIME
        # One that waits its turn has only stalled if the one at the head of the queue has.
        waiting = self._waited_at >= time - STALL_TIME
        while (served := still & waiting & ~still[self._awaited]).any():
            still &= ~served
        stuck = ~goals.at_goal & still
        for index, trip in goals.trips.items():  # Its planner has given up, or has yet to begin.
            stuck[index] &= trip != FAILED and (trip != IDLE or math.isfinite(goals.since[index]))
        # One that was nudged off its goal a moment ago is only on its way back.
        miss = np.linalg.norm(recent[:, stuck] - goals.goal[stuck, : scenario.axes], axis=2)
        unfinished = (goals.itineraries.calling | goals.by_planner)[stuck]
        stuck[stuck] = unfinished | (miss.min(axis=0) > scenario.goal_tolerance)
        return np.flatnonzero(stuck)
