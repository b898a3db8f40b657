"""Record a run as it happens, and sum it up."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from respalloc_core.arrays import Bools, Floats, Ints
from respalloc_core.runs.contacts import Contacts
from respalloc_core.runs.run import Run
from respalloc_core.runs.tracks import on_topics
from respalloc_core.runs.trajectory import MAX_SAMPLES
from respalloc_core.scenario.definition import Scenario
from respalloc_core.scenario.itinerary import Itineraries
from respalloc_core.thresholds import NOISE_SIGMAS
from respalloc_core.world.movers import Movers, Tracks

STALL_TIME = 5.0
"""An agent short of its goal that moves less than its radius in this long, in s, has stalled."""
STANDING = 0.01
"""With nothing in its way, it must also be slower than this, in m/s."""
BLOCKING_GAP = 0.15
"""What lies within this gap, in m, plus the margin, is said to block a stalled agent."""


class Recorder:
    """Takes one interval at a time, with vectors as (N, 3) rows.

    Attributes:
        itineraries: the stops and goals. New goals may be sent while the run goes on.
    """

    def __init__(
        self,
        scenario: Scenario,
        position: Floats,
        velocity: Floats,
        dt: float,
        *,
        margin: float,
        warn: Callable[[str], None],
    ) -> None:
        self.scenario, self.dt, self._margin, self._warn = scenario, dt, margin, warn
        # A robot goes on when its own, noisy odometry says that it has served a stop.
        tolerance = scenario.goal_tolerance + NOISE_SIGMAS * scenario.plant.noise
        self.itineraries = Itineraries(scenario.agents, tolerance)
        self.goal, self._arrived_at = self.itineraries.goal, np.zeros(len(position))
        self._waited_at, self._awaited = np.full(len(position), -math.inf), np.arange(len(position))
        self._impasses: list[str] = []
        self._told: set[str] = set()
        self.contacts, self._tracks = Contacts(scenario, warn), Tracks(scenario.movers)
        count, self._on_topics = len(scenario.agents), on_topics(scenario)
        wanted = max(math.ceil(scenario.duration / dt - 1e-9), 1)
        self.capacity = min(wanted, MAX_SAMPLES // (count + len(self._on_topics)) - 1)
        if self.capacity < wanted:
            warn(f"a recording holds {self.capacity * dt:g} s of this fleet; the run ends there")
        # The system commits memory only as these fill.
        shape = self.capacity + 1, count, scenario.axes
        self._position, self._velocity, self._held = (np.empty(shape) for _ in range(3))
        self._deviation, self._qp_ms = np.empty(self.capacity), np.empty(self.capacity)
        self._movers = np.full((self.capacity + 1, len(self._on_topics), scenario.axes), np.nan)
        self._yields: list[tuple[int, Ints]] = []
        self._waits: list[tuple[int, Ints]] = []
        self._mission_time: float | None = None
        self._stalled: dict[int, list[str]] = {}
        self.intervals = 0
        self._sample(position, velocity)
        self.contacts.measure(position, velocity, np.zeros_like(position), 0.0)

    @property
    def time(self) -> float:
        return self.intervals * self.dt

    @property
    def full(self) -> bool:
        return self.intervals == self.capacity

    @property
    def arrived(self) -> bool:
        """Whether there is a goal, and every agent that has one is at it now."""
        return bool(self.at_goal.all() and not np.isnan(self.goal[:, 0]).all())

    def add(
        self,
        held: Floats,
        position: Floats,
        velocity: Floats,
        *,
        deviation: float,
        qp_ms: float = math.nan,
        yields: Ints | None = None,
        waits: Ints | None = None,
        seen: tuple[Movers, Ints] | None = None,
    ) -> None:
        """Add the input held over one interval and the state at its end.

        `waits` are like `yields`, for agents that wait their turn. `seen` gives the movers that
        have no track, and their indices in the scenario.
        """
        motion = (*self._state, held, self.dt)
        self.contacts.measure(*motion)
        if self.scenario.movers:
            tracked = self._tracks.at(self.time), self._tracks.present(self.time)
            for movers in filter(None, (tracked, seen)):
                self.contacts.measure_movers(*motion, *movers)
        now = self.intervals
        self._held[now] = held[:, : self.scenario.axes]
        self._deviation[now], self._qp_ms[now] = deviation, qp_ms
        if seen is not None:
            self._note_movers(*seen)
        if waits is not None and len(waits):
            self._waited_at[waits[:, 0]], self._awaited[waits[:, 0]] = self.time, waits[:, 1]
            self._waits.append((now, np.unique(waits, axis=0)))
            yields = waits if yields is None else np.unique(np.vstack([yields, waits]), axis=0)
        if yields is not None:
            self._yields.append((now, yields))
        self.intervals += 1
        self._sample(position, velocity)
        if self.time >= STALL_TIME and self.intervals % math.ceil(1 / self.dt) == 0:
            self._watch_stalls()

    def note_impasses(self, impasses: Iterable[str]) -> None:
        """Say which agents have no route now. Each finding is told once."""
        self._impasses = list(impasses)
        fresh = [impasse for impasse in self._impasses if impasse not in self._told]
        self._told.update(fresh)
        for impasse in fresh[:5]:
            self._warn(impasse)
        if fresh[5:]:
            self._warn(f"no solution for {len(fresh) - 5} more agents")

    def finish(self, *, interrupted: bool = False, **figures: Any) -> Run:
        """The run so far. `figures` go into its summary."""
        end = self.intervals
        self._watch_stalls()
        if self.contacts.count:
            outcome = "contact"
        elif self.arrived:
            outcome = "arrived"
        else:
            outcome = "interrupted" if interrupted else "timeout"
        names = [agent.name for agent in self.scenario.agents]
        aimed = ~np.isnan(self.goal[:, 0])
        times = zip(self._arrived_at.round(9).tolist(), self.at_goal & aimed, strict=True)
        arrivals = [time if there else None for time, there in times]
        summary = {
            "outcome": outcome,
            "mission_time": self._mission_time if self.arrived else None,
            "duration": self.time,
            "arrived": float(self.at_goal[aimed].mean()) if aimed.any() else 0.0,
            **self.contacts.summary(),
            "deviation_cost": float(self._deviation[:end].sum() * self.dt),
            "stalled": [{"agent": names[i], "blocked_by": by} for i, by in self._stalled.items()],
            "no_solution": [] if self.arrived else self._impasses,
            "arrival_times": dict(zip(names, arrivals, strict=True)),
            "stops_served": dict(zip(names, self.itineraries.served.tolist(), strict=True)),
            "step_ms": None,
            **figures,
        }
        return Run(
            scenario=self.scenario,
            time=np.arange(end + 1, dtype=np.float64) * self.dt,
            position=self._position[: end + 1],
            velocity=self._velocity[: end + 1],
            acceleration=self._held[:end],
            deviation=self._deviation[:end],
            qp_ms=self._qp_ms[:end],
            yields=_rows(self._yields),
            waits=_rows(self._waits),
            mover_position=self._movers[: end + 1] if len(self._on_topics) else None,
            summary=summary,
        )

    def _note_movers(self, movers: Movers, indices: Ints) -> None:
        """At both ends of this interval. The next one corrects its end."""
        now, columns = self.intervals, self._on_topics.searchsorted(indices)
        ends = np.array([movers.position, movers.position + self.dt * movers.velocity])
        self._movers[now : now + 2, columns] = ends[..., : self.scenario.axes]

    def _sample(self, position: Floats, velocity: Floats) -> None:
        axes = self.scenario.axes
        self._state = position.copy(), velocity.copy()
        self._position[self.intervals] = position[:, :axes]
        self._velocity[self.intervals] = velocity[:, :axes]
        miss = position - self.goal
        self.at_goal: Bools = ~(np.einsum("ij,ij->i", miss, miss) > self.scenario.goal_tolerance**2)
        self.itineraries.advance(position)
        self.at_goal &= ~self.itineraries.calling
        self._arrived_at[~self.at_goal] = self.time + self.dt
        if self._mission_time is None and self.arrived:
            self._mission_time = round(self.time, 9)

    def _watch_stalls(self) -> None:
        window = min(math.ceil(STALL_TIME / self.dt), self.intervals)
        recent = self._position[self.intervals - window : self.intervals + 1]
        radius = np.array([agent.radius for agent in self.scenario.agents])
        still = np.linalg.norm(recent[-1] - recent[0], axis=1) < radius
        if self._waits:  # A route may lead out of the way and back.
            still &= np.linalg.norm(recent[len(recent) // 2] - recent[0], axis=1) < 2 * radius
        # One that waits its turn has only stalled if the one at the head of the queue has.
        waiting = self._waited_at >= self.time - STALL_TIME
        while (served := still & waiting & ~still[self._awaited]).any():
            still &= ~served
        stuck = ~self.at_goal & still & (window * self.dt >= 1)
        # One that was nudged off its goal a moment ago is only on its way back.
        miss = np.linalg.norm(recent[:, stuck] - self.goal[stuck, : self.scenario.axes], axis=2)
        calling = self.itineraries.calling[stuck]
        stuck[stuck] = calling | (miss.min(axis=0) > self.scenario.goal_tolerance)
        known, self._stalled = self._stalled, {}
        if not stuck.any():
            return
        near = self.contacts.neighbours(self._state[0], BLOCKING_GAP + 2 * self._margin)
        movers, names = self._tracks.at(self.time), [agent.name for agent in self.scenario.agents]
        for i in np.flatnonzero(stuck).tolist():
            gap = np.linalg.norm(movers.position - self._state[0][i], axis=1) - movers.radius
            close = self._tracks.present(self.time)[gap < radius[i] + 4 * BLOCKING_GAP]
            blockers = near.get(i, []) + [self.scenario.movers[m].name for m in close]
            if waiting[i]:
                blockers = list(dict.fromkeys([names[self._awaited[i]], *blockers]))
            if blockers or np.linalg.norm(self._state[1][i]) < STANDING:
                self._stalled[i] = blockers
        fresh = [i for i in self._stalled if i not in known]
        for i in fresh[:5]:
            cause = ", ".join(self._stalled[i]) or "nothing near"
            self._warn(f"{names[i]} is stalled at {self.time:.1f} s, blocked by {cause}")
        if fresh[5:]:
            self._warn(f"{len(fresh) - 5} more agents are stalled")


def _rows(pairs_by_interval: list[tuple[int, Ints]]) -> Ints:
    rows = [np.insert(pairs, 0, when, axis=1) for when, pairs in pairs_by_interval]
    return np.concatenate([np.zeros((0, 3), np.int64), *rows])
