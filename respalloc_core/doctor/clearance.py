"""Decide whether a robot may go on a test drive."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

import numpy as np

from respalloc_core.arrays import Floats
from respalloc_core.doctor.checkup import Checkup
from respalloc_core.doctor.drive import ASIDE, REACH
from respalloc_core.doctor.findings import FAIL, FLEET, Finding
from respalloc_core.doctor.notes import Topic
from respalloc_core.doctor.signals import is_moving
from respalloc_core.doctor.wiring import listeners
from respalloc_core.models.agent import Agent
from respalloc_core.scenario.sizing import position_error
from respalloc_core.traffic.passages import Passages

_NEEDED = (
    "network",
    "map",
    "topics",
    "types",
    "QoS",
    "rate",
    "clock",
    "frame",
    "odometry",
    "place",
)
"""The checks that the robot must pass. A drive is how the others are put right."""
_STEPS = 33  # points on the way that are tested for walls


class Lane:
    """The strip of floor that a drive may cover, for a robot that was seen."""

    def __init__(self, checkup: Checkup, agent: Agent) -> None:
        scenario, yaw = checkup.scenario, checkup.seen[agent.name][-1].yaw
        self._start, self._body = checkup.place(agent.name), agent.radius
        self._ahead = np.array([math.cos(yaw), math.sin(yaw), 0.0])[: scenario.axes]
        self._radius = agent.radius + position_error(scenario, agent) + ASIDE
        self._sizes = {mover.name: mover.radius for mover in scenario.movers}
        self._sizes |= {a.name: a.radius + position_error(scenario, a) for a in scenario.agents}

    def holds(self, name: str, place: Floats) -> bool:
        """Whether that robot or mover is in the way. One that is behind is not."""
        offset = place[: len(self._start)] - self._start
        along = float(offset @ self._ahead)
        distance = np.linalg.norm(offset - min(max(along, 0.0), REACH) * self._ahead)
        return bool(along > -self._body and distance < self._radius + self._sizes[name])

    def wall(self, passages: Passages) -> tuple[float, str] | None:
        """How far ahead a wall comes too near, and which. It may leave one that is behind it."""
        first = passages.nearest_wall(self._start)[0]
        for along in np.linspace(0, REACH, _STEPS)[1:]:
            distance, wall = passages.nearest_wall(self._start + along * self._ahead)
            if distance < min(self._radius, first + along / 2):
                return float(along), wall
        return None


def commanders(topics: Mapping[str, Topic]) -> list[str]:
    """The nodes that could command a robot's base, even if they are silent now."""
    out, base = topics["cmd_vel"], topics["cmd_vel_base"]
    names = [end.node for end in out.publishers if end.name != "watchdog"]
    if base.name != out.name:
        others = [end.node for end in base.publishers if end.name != "watchdog"]
        monitor = next((end.node for end in listeners(out) if end.node in others), None)
        names += [name for name in others if name != monitor]
    return sorted(set(names))


def objections(checkup: Checkup, agent: Agent) -> Iterator[Finding]:
    """Each reason not to drive."""
    name, scenario = agent.name, checkup.scenario

    def refusal(found: str, change: str) -> Finding:
        return Finding(FAIL, name, "drive", f"refused: {found}", change)

    own = (one for one in checkup.findings if one.subject in (name, FLEET) and one.level == FAIL)
    if failed := list(dict.fromkeys(one.check for one in own if one.check in _NEEDED)):
        yield refusal(f"these checks failed: {', '.join(failed)}", "mend them first")
    if names := commanders(checkup.notes.sources[name].topics):
        change = "end that for the drive, its filter too. A killed node is gone within a minute"
        yield refusal(f"the base can be commanded by {', '.join(names)}", change)
    if failed:
        return
    lane, clear = Lane(checkup, agent), f"give it {REACH:g} m of free floor straight ahead"
    if (scenario.walls or scenario.arena) and (wall := lane.wall(Passages(scenario))):
        yield refusal(f"{wall[0]:.2f} m ahead, it would be too near {wall[1]}", clear)
    for other in scenario.agents:
        if other.name in checkup.seen and is_moving(checkup.seen[other.name]):
            yield refusal(f"{other.name} is moving", "stop every robot first")
    places = {a.name: a.start or (a.origin and a.origin.position) for a in scenario.agents}
    known = {other: np.array(place) for other, place in places.items() if place}
    known |= {other: checkup.place(other) for other in checkup.seen}
    for body, place in known.items():
        if body != name and lane.holds(body, place):
            yield refusal(f"{body} is in the way", clear)
