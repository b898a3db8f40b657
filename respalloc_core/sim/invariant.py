"""Watch a rehearsal for breaches of the invariant in docs/protocol.md."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from respalloc_core.protocol.coordinator.granter import Round
from respalloc_core.protocol.messages import Report
from respalloc_core.scenario.definition import Scenario
from respalloc_core.sim.bases import Bases
from respalloc_core.sim.truth import braking_paths, directions_in, overreach, unparted
from respalloc_core.world.rooms import Room, Rooms

_ROUNDING = 1e-6  # m


class Breach(AssertionError):
    """The invariant does not hold. The text says how."""


def fail(what: str) -> None:
    raise Breach(what)


class Watch:
    """The rooms of the last round that was ruled count until the next.

    Attributes:
        excused: (N,) for each robot, an error in m that nothing could have detected.
        worst: the furthest that a body has been outside its rooms, beyond that; negative if never.
    """

    def __init__(self, scenario: Scenario, on_breach: Callable[[str], None]) -> None:
        self._names, self._on_breach = [agent.name for agent in scenario.agents], on_breach
        self._index = {name: index for index, name in enumerate(self._names)}
        self._radius = np.array([agent.radius for agent in scenario.agents])
        self._directions = directions_in(scenario.axes)
        self._rooms: Rooms | None = None
        self._hulls: dict[int, Room] = {}
        self.excused, self.worst = np.zeros(len(self._names)), -np.inf

    def note(self, result: Round, time: float) -> None:
        """Take a round of a coordinator that rules, and check that its new rooms are disjoint."""
        rooms: list[Room] = []
        owners: list[int] = []
        new = []
        for member in result.world:
            held, newest = member.holding.rooms, member.holding.leases.get(result.slot)
            new += [len(rooms) + at for at, room in enumerate(held) if room is newest]
            rooms += held
            owners += [self._index[member.name]] * len(held)
        self._rooms = Rooms.of(rooms, owners) if rooms else None
        if self._rooms is None or not new:
            return
        for one, other in unparted(self._rooms, np.array(new), _ROUNDING).tolist():
            pair = self._names[owners[one]], self._names[owners[other]]
            if pair in result.overlaps or pair[::-1] in result.overlaps:
                continue
            if (depth := _overlap(rooms[one], rooms[other])) > _ROUNDING:
                names = " and ".join(pair)
                self._on_breach(f"at {time:.2f} s, the rooms of {names} overlap by {depth:.3g} m")

    def hear(self, robot: int, report: Report) -> None:
        """A robot takes a new room on the word of its hull, so that must be true as well."""
        if report.lease:
            self._hulls[robot] = Room(report.hull.reshape(-1, 3), report.hull_radius)

    def check(self, bases: Bases, time: float) -> None:
        if self._rooms is None:
            return
        paths, claims = braking_paths(bases.kinds, bases.motion()), {"room": self._rooms}
        if self._hulls:
            claims["hull"] = Rooms.of(list(self._hulls.values()), list(self._hulls))
            self._hulls.clear()
        for what, rooms in claims.items():
            out = overreach(*paths, self._radius, rooms, self._directions) - self.excused
            self.worst = max(self.worst, most := float(out.max()))
            if most > _ROUNDING:
                name = self._names[int(out.argmax())]
                self._on_breach(f"at {time:.2f} s, {name} could leave its {what} by {most:.3f} m")


def _overlap(a: Room, b: Room) -> float:
    """At most this, by their hulls or their faces. The kernel may miss a gap that is there."""
    from scipy.optimize import linprog, nnls  # Few runs get here, and the import is slow.

    between = (a.points[:, None] - b.points).reshape(-1, 3)
    weight = 1e4  # of the row that makes the weights add up to 1
    _, distance = nnls(np.vstack([between.T, np.full(len(between), weight)]), [0, 0, 0, weight])
    faces, free = np.concatenate([a.faces, b.faces]), [(None, None)] * 3
    inside = np.column_stack([-faces[:, :3], np.ones(len(faces))])
    ball = linprog([0, 0, 0, -1], inside, -faces[:, 3], bounds=[*free, (None, a.radius)])
    return min(a.radius + b.radius - float(distance), -2 * ball.fun)
