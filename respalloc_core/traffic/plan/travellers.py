"""What a planner is told of each body, and what it answers."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Floats
from respalloc_core.traffic.lanes.walls import Walls
from respalloc_core.traffic.plan.timetable import Timetable

MOVED = 0.5
"""A body that stands has moved once it is this many radii from where it was."""
_NOWHERE_ELSE = np.zeros((0, 2))
_RESIZED = 0.2  # of its radius


class Traveller(NamedTuple):
    """A robot that takes leads, or else a body that stands still. Points have two axes.

    Attributes:
        radius: all the room that it needs.
        turns: whether it must turn to steer, so that its speed is the same in every direction.
        stop: where it would rest if it braked now.
        target: its next stop or its goal. None for a body that takes no leads.
        calls: whether the target is a stop, which it will leave again.
        shovable: whether a body that takes no leads still makes way for its neighbours.
        will_hold: whether it cannot be moved once it is at its goal.
        later: (K, 2) the stops after its target, and its goal, where those are known.
        route, girth: what is left of its route in the standing plan, and its girth there. With no
            route, it starts afresh from `stop`.
        committed: the distance along that route which it may drive before it hears a new plan.
        pace: the part of its speed that it has lately kept up.
    """

    name: str
    radius: float
    speed: float
    turns: bool
    priority: float
    stop: Floats
    target: Floats | None
    calls: bool = False
    shovable: bool = False
    will_hold: bool = False
    later: Floats = _NOWHERE_ELSE
    route: Floats | None = None
    girth: float = 0.0
    committed: float = 0.0
    pace: float = 1.0


def is_new_body(one: Traveller, old: Traveller) -> bool:
    """Whether a plan that was made for the old one does not hold for this one."""
    if (one.target is None) != (old.target is None):
        return True
    moved = one.target is None and math.dist(one.stop, old.stop) > MOVED * one.radius
    return moved or abs(one.radius / old.radius - 1) > _RESIZED


def differs(one: Traveller, old: Traveller | None) -> bool:
    """The same, or whether it has a new target."""
    if old is None or is_new_body(one, old):
        return True
    if one.target is None or old.target is None:
        return False
    return one.calls != old.calls or math.dist(one.target, old.target) > 0


class Impasse(NamedTuple):
    """A robot for which no route was found.

    Attributes:
        others: the bodies in its way. There are none where the walls alone are.
        immovable: whether some of them cannot be moved at all.
    """

    robot: str
    others: tuple[str, ...]
    place: tuple[float, ...]
    immovable: bool

    def __str__(self) -> str:
        others = ", ".join(map(repr, self.others[:5])) + (" and more" if self.others[5:] else "")
        if not others:
            why = f"no way to {list(self.place)} is wide enough"
        elif self.immovable:
            why = f"it is blocked near {list(self.place)} by {others}, which cannot be moved"
        else:
            why = f"it finds no room to get past {others} near {list(self.place)}"
        return f"no solution for {self.robot!r}: {why}"


class GivenUp:
    """Some impasses, and what they rest on. A search that fails is too costly to repeat idly."""

    def __init__(self, impasses: Sequence[Impasse], travellers: Sequence[Traveller]) -> None:
        self._impasses, self._then = impasses, {one.name: one for one in travellers}

    def still(self, travellers: Sequence[Traveller]) -> dict[str, Impasse]:
        """Those that hold, by robot. None does once a standing body has gone."""
        same = {one.name for one in travellers if not differs(one, self._then.get(one.name))}
        if any(one.target is None and name not in same for name, one in self._then.items()):
            return {}
        return {i.robot: i for i in self._impasses if same.issuperset((i.robot, *i.others))}


@dataclass
class Plan:
    """A timetable, and what it means.

    Attributes:
        names: of the timetable's robots.
        kept: for each, the distance along its route that is as it was in the plan before.
        queued: the robots that wait for a place, each with the one whose turn it is.
        put_off: whether some robots are still to be routed.
    """

    names: list[str]
    table: Timetable
    walls: Walls
    kept: Floats
    impasses: list[Impasse] = field(default_factory=list)
    queued: dict[str, str] = field(default_factory=dict)
    put_off: bool = False
