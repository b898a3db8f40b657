"""Record a run as it happens, and sum it up."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from respalloc_core.arrays import Bools, Floats, Ints, distinct
from respalloc_core.runs.contacts import Contacts
from respalloc_core.runs.goals import Goals
from respalloc_core.runs.run import Run
from respalloc_core.runs.stalls import STALL_TIME, Stalls
from respalloc_core.runs.tracks import on_topics
from respalloc_core.runs.trajectory import MAX_SAMPLES
from respalloc_core.scenario.definition import Scenario
from respalloc_core.world.movers import Movers, Tracks


class Recorder:
    """Takes one interval at a time, with vectors as (N, 3) rows.

    Attributes:
        goals: they may change while the run goes on.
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
        goals: Goals | None = None,
    ) -> None:
        self.scenario, self.dt, self._warn = scenario, dt, warn
        self.goals = goals or Goals(scenario)
        self.itineraries = self.goals.itineraries
        self._impasses: list[str] = []
        self._told: set[str] = set()
        self.contacts, self._tracks = Contacts(scenario, warn), Tracks(scenario.movers)
        self.stalls = Stalls(scenario, self.goals, self.contacts, margin, warn)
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
        return self.goals.arrived

    @property
    def at_goal(self) -> Bools:
        return self.goals.at_goal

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
            self.stalls.note_waits(waits, self.time)
            self._waits.append((now, distinct(waits)))
            yields = waits if yields is None else distinct(yields, waits)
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
        summary = {
            "outcome": outcome,
            "duration": self.time,
            **self.goals.summary(),
            **self.contacts.summary(),
            "deviation_cost": float(self._deviation[:end].sum() * self.dt),
            "stalled": list(self.stalls.found.values()),
            "no_solution": [] if self.arrived else self._impasses,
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
        self.goals.see(position, self.time, self.dt)

    def _watch_stalls(self) -> None:
        first = max(self.intervals - math.ceil(STALL_TIME / self.dt), 0)
        self.stalls.watch(self._position[first : self.intervals + 1], *self._state, self.time)


def _rows(pairs_by_interval: list[tuple[int, Ints]]) -> Ints:
    rows = [np.insert(pairs, 0, when, axis=1) for when, pairs in pairs_by_interval]
    return np.concatenate([np.zeros((0, 3), np.int64), *rows])
