"""Draw a fleet, and a schedule of faults for it, from a seed."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from random import Random
from typing import Any

from respalloc_core.scenario.definition import Scenario
from respalloc_core.scenario.reader import scenario_from_dict

LATE = ("delay", "repeat", "reorder")
NETWORK = ("loss", *LATE, "cut_off", "partition")
COORDINATOR = ("coordinator_killed", "coordinator_paused", "second_coordinator")
RESTARTS = ("filter_killed", "all_restarted")
NO_ODOMETRY = ("silent", "nan", "zero_quaternion")
CLOCKS = ("skew", "clock_jump")
FREEZES = ("frozen", "frozen_at_rest", "stuck")
JUMPS = ("jump", "heading")
BASE = ("held", "commands_lost", "slowed")
OPERATOR = ("stopped", "joins", "leaves")
# An ideal robot's odometry is exact or absent, and its base obeys.
IDEAL = (*NETWORK, *COORDINATOR, "filter_killed", "filter_paused", "silent", "nan")
REAL = (
    *IDEAL,
    "all_restarted",
    "zero_quaternion",
    *CLOCKS,
    *BASE,
    *OPERATOR,
    *2 * (FREEZES + JUMPS),
)
LONGEST_FAULT = 20.0
NOTICE = 0.6
"""Seconds in which a filter notices false odometry, and tells the coordinator."""


@dataclass(frozen=True)
class Fault:
    kind: str
    robot: int
    start: float
    end: float
    size: float  # from 0 to 1

    @property
    def is_remote(self) -> bool:
        """Whether the coordinator that it starts has a memory of its own."""
        return self.size < 0.5


@dataclass(frozen=True)
class Case:
    """`noise` is the largest error that a robot's position has without a fault."""

    scenario: Scenario
    stepped: bool
    noise: float
    faults: list[Fault]


def make_case(seed: int) -> Case:
    random = Random(seed)
    stepped = random.random() < 0.2
    count = random.choices(range(2, 13), (88, 60, 30, 10, 5, 2, 1, 1, 1, 1, 1))[0]
    kinds = random.sample(IDEAL if stepped else REAL, random.choice((1, 2, 2, 3, 4)))
    faults: list[Fault] = []
    for kind in kinds:
        start = random.uniform(0.6, 3.0)
        lasts = 0.1 * (LONGEST_FAULT / 0.1) ** random.random() ** 1.8
        # Half of the faults strike one robot, so that they pile up on it.
        robot = random.choice((0, random.randrange(count)))
        faults.append(Fault(kind, robot, start, start + lasts, random.random()))
    faults = _detectable(faults)
    error = 0.0 if stepped else random.choice((0, 0, 0.03, 0.08, 0.15))
    guests = {fault.robot for fault in faults if fault.kind == "joins"}
    scenario = _draw_scenario(random, count, error, guests, stepped=stepped)
    # A monitor slows twists. No base scales its accelerations.
    faults = [
        replace(f, kind="held")
        if f.kind == "slowed" and scenario.agents[f.robot].command == "accel"
        else f
        for f in faults
    ]
    return Case(scenario, stepped, error * random.choice((0.3, 1.0)), faults)


def _draw_scenario(
    random: Random, count: int, error: float, guests: set[int], *, stepped: bool
) -> Scenario:
    """Robots on a ring, which cross to the other side."""
    speed = random.uniform(1.0, 5.0) if stepped else 0.4 * 7.5 ** random.random()
    axes = 3 if random.random() < 0.15 else 2
    models = ("double_integrator", "holonomic", "unicycle", "unicycle")
    models = models[: 1 if stepped else 4 if axes == 2 else 2]
    cluttered = not stepped and random.random() < 0.3
    spacing = 1.0 + 2 * error
    ring = max(
        1.0 + error + 0.5 * speed * (not stepped) + 0.6 * cluttered, count * spacing / math.tau
    )
    agents = []
    for index in range(count):
        angle = math.tau * (index + random.uniform(-0.05, 0.05)) / count
        place = [ring * math.cos(angle), ring * math.sin(angle), random.uniform(-0.1, 0.1)][:axes]
        outside = 1 + (1.5 + speed) / ring * (index in guests)
        agents.append(
            {
                "name": f"robot_{index}",
                "start": [outside * x for x in place],
                "goal": [-x for x in place],
                "model": random.choice(models),
                "radius": random.uniform(0.1, 0.22),
                "heading": 0.0 if stepped else angle + math.pi + random.uniform(-1.5, 1.5),
                "driver": "planner" if not stepped and random.random() < 0.3 else "goal",
            }
        )
    document: dict[str, Any] = {
        "rate": random.choice((10,) * 19 + (20,)),
        "max_speed": speed,
        "max_accel": speed * random.uniform(1.0, 3.0),
        "goal_tolerance": 0.2,
        "nominal": {"kp": 4.0, "kd": 4.0},
        "agents": agents,
    }
    if stepped:
        return scenario_from_dict(document | {"hard_stops": random.random() < 0.3})
    document |= {"plant": {"lag": random.choice((0, 0.05, 0.1))}, "position_error": error}
    if cluttered:
        center = [random.uniform(-0.3, 0.3) for _ in range(axes)]
        box = {"type": "box", "center": center, "size": [random.uniform(0.1, 0.6)] * axes}
        document["obstacles"] = [
            random.choice((box, {"type": "sphere", "center": center, "radius": 0.25}))
        ]
    if cluttered and not guests:
        document["bounds"] = {"min": [-ring - 0.8] * axes, "max": [ring + 0.8] * axes}
    return scenario_from_dict(document)


def _detectable(faults: list[Fault]) -> list[Fault]:
    """Drop each fault that, with an earlier one, breaks an assumption of docs/protocol.md."""
    kept: list[Fault] = []
    for fault in faults:
        if not any(_hides(a, b) for other in kept for a, b in ((fault, other), (other, fault))):
            kept.append(fault)
    false = [fault for fault in kept if fault.kind in FREEZES + JUMPS]
    if not (false and any(fault.kind in RESTARTS for fault in kept)):
        return kept
    # False odometry must begin under the eyes of a filter, in time to tell a coordinator.
    later = max(fault.start for fault in false) + NOTICE
    delay = max(later - min(fault.start for fault in kept if fault not in false), 0.0)
    return [
        replace(fault, start=fault.start + delay * (fault not in false), end=fault.end + delay)
        for fault in kept
    ]


def _hides(fault: Fault, other: Fault) -> bool:
    false_odometry, same = fault.kind in FREEZES + JUMPS, fault.robot == other.robot
    return (
        # Both witnesses are wrong at once.
        (false_odometry and same and other.kind in FREEZES + JUMPS + BASE)
        # resume_fleet vouches for a jump.
        or (fault.kind in JUMPS and other.kind == "stopped")
        # A stamp that is ahead hides a delay.
        or (fault.kind in CLOCKS and other.kind in LATE)
        # A coordinator on another computer is followed only by filters that know of no other.
        or (fault.kind == "partition" and fault.is_remote and other.kind in (*RESTARTS, "joins"))
        # A robot that is not there has no faults.
        or (fault.kind in ("joins", "leaves") and (same or other.kind in ("joins", "leaves")))
    )
