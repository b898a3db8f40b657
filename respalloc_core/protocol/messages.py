"""What pilots and the coordinator tell each other.

The files in msg/ have the same fields in the same order, and explain them.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from respalloc_core.arrays import Floats
from respalloc_core.fleet import Fleet
from respalloc_core.scenario.definition import Scenario
from respalloc_core.thresholds import GRANT_LIFETIME, GRANT_PERIODS

NOWHERE, NOTHING, _ZERO = np.full(3, np.nan), np.zeros(0), np.zeros(3)


class Readiness(IntEnum):
    BLIND = 0
    LOST = 1
    HOLDING = 2
    READY = 3


class Verdict(IntEnum):
    WAIT = 0
    HOLD = 1
    GO = 2


class Planner(IntEnum):
    NO_PLANNER = 0
    IDLE = 1
    BUSY = 2


class Trip(IntEnum):
    NO_PLANNER = 0
    IDLE = 1
    UNDER_WAY = 2
    SUCCEEDED = 3
    FAILED = 4


class Steering(IntEnum):
    ROUND = 0
    KEEP = 1
    LEAD = 2
    BACK_OUT = 3
    RETURN = 4
    GUESS = 5


@dataclass(slots=True)
class Report:
    name: str
    stamp: float
    started: float
    settings: str
    coordinator: int
    term: int
    heard: int
    roster_version: int
    roster: Sequence[str]
    fleet_stopped: bool
    readiness: int
    position: Floats
    velocity: Floats
    nominal: Floats
    goal: Floats
    home: Floats
    radius: float
    spread: float
    max_speed: float
    max_accel: float
    priority: float
    deviation_cost: float
    solver_failures: int
    reign: int
    position_error: float
    hull: Floats = field(default_factory=lambda: NOTHING)
    hull_radius: float = 0.0
    elsewhere: Floats = field(default_factory=lambda: NOWHERE)
    lease: int = 0
    driving: bool = False
    unyielding: bool = False
    leaving: bool = False
    doubt: Floats = field(default_factory=lambda: NOTHING)
    recalled: int = 0
    stop: Floats = field(default_factory=lambda: NOWHERE)
    planner: int = Planner.NO_PLANNER
    planned: Floats = field(default_factory=lambda: _ZERO)
    swerve: bool = True
    back_out: float = 0.0
    blocked: bool = False
    periods: int = 0
    periods_on_time: int = 0


@dataclass(slots=True)
class Grant:
    coordinator: int
    slot: int
    answers: float
    verdict: int = Verdict.WAIT
    reason: str = ""
    fleet_stopped: bool = False
    resumes: int = 0
    roster_version: int = 0
    roster: Sequence[str] = ()
    correction: Floats = field(default_factory=lambda: _ZERO)
    normals: Floats = field(default_factory=lambda: NOTHING)
    levels: Floats = field(default_factory=lambda: NOTHING)
    neighbours: Sequence[str] = ()
    least_gap: float = float("inf")
    reign: int = 0
    faces: int = 0
    duration: float = float("inf")
    course: Floats = field(default_factory=lambda: NOWHERE)
    recall: int = 0
    doubt: Floats = field(default_factory=lambda: NOTHING)
    aim: Floats = field(default_factory=lambda: NOWHERE)
    beyond: float = 0.0
    awaited: str = ""
    steering: int = Steering.ROUND
    release: float = float("inf")
    movers: Floats = field(default_factory=lambda: NOTHING)

    def hold(self, reason: str) -> None:
        """Take back a leave to move."""
        if self.verdict == Verdict.GO:
            self.verdict, self.reason = Verdict.HOLD, reason


@dataclass(slots=True)
class Tally:
    coordinator: int = 0
    stamp: float = 0.0
    answered: int = 0
    step_ms: float = float("nan")
    deviation_cost: float = 0.0
    solver_failures: int = 0
    missed_deadlines: int = 0
    unserved_pairs: int = 0
    periods: int = 0
    periods_on_time: int = 0


def grant_lifetime(dt: float) -> float:
    """For how long after a report, in s, the grant that answers it may be used."""
    return max(GRANT_LIFETIME, GRANT_PERIODS * dt)


def shared_settings(fleet: Fleet, scenario: Scenario, *, stepped: bool) -> str:
    """What a filter and its coordinator must agree on, as words of the form key=value."""
    return (
        f"barrier={scenario.method.barrier} axes={fleet.axes} rate={1 / fleet.timing.dt:.9g} "
        f"tau={fleet.timing.tau:.9g} margin={fleet.margin:.9g} "
        f"hard_stops={fleet.hard_stops:d} stepped={stepped:d} "
        + " ".join(f"{key}={grid.digest}" for key, grid in scenario.grids.items())
    ).strip()


def disagreement(filters: str, coordinators: str) -> str:
    """Name the settings that differ."""
    ours, theirs = filters.split(), coordinators.split()

    def only(words: list[str], others: list[str]) -> str:
        return " ".join(word for word in words if word not in others) or "no such setting"

    return (
        f"the filter has {only(ours, theirs)} but the "
        f"coordinator has {only(theirs, ours)}; start both "
        "with the same fleet file and arguments"
    )
