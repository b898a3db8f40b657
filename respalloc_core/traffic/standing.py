"""The plan that the robots are following, and how far each has got in it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from respalloc_core.arrays import Floats, Ints
from respalloc_core.fleet import Fleet
from respalloc_core.traffic.follow import Following, follow, following_from
from respalloc_core.traffic.plan.girths import CRAMPED
from respalloc_core.traffic.plan.retime import remainder, slowed
from respalloc_core.traffic.plan.timetable import ALONG, ARRIVE, DEPART
from respalloc_core.traffic.plan.travellers import Plan, Traveller
from respalloc_core.traffic.watch import Seen

_LOOK = 1.5  # braking paths at top speed, and a radius, that a robot is released ahead
_SOON = 0.6  # the part of its braking path that a robot which cannot stop dead has as good as done
_WAITING = 0.5  # of its top speed; a quicker robot follows another, and does not wait for it
_ARRIVED = 0.25  # radii from the end of its route
_PUNCTUAL = 0.8  # of its top speed; a robot that averages this when it is free to is not late
_MEMORY = 5.0  # s over which that is averaged
_PACES = (1.0, 0.7, 0.5, 0.35, 0.25)  # few, so that tables of travel times can be used again


class StandingPlan:
    """A plan in use.

    Attributes:
        is_finished: whether every robot is at the end of its route.
        could_improve: whether planning again may help, even if nothing changes.
    """

    def __init__(self, plan: Plan, asked: Mapping[str, Traveller], fleet: Fleet) -> None:
        self.plan, self._index = plan, {name: i for i, name in enumerate(plan.names)}
        travellers, routes = [asked[name] for name in plan.names], plan.table.routes
        self._led = np.array([one.target is not None for one in travellers])
        self._length = np.array([route[-1, ALONG] for route in routes])
        self._soon = 0.0 if fleet.hard_stops else _SOON * fleet.timing.tau
        radius, self._speed = np.array([(one.radius, one.speed) for one in travellers]).T.copy()
        # Where goals overlap, robots cannot quite get there. The filter then shares out the miss.
        self._overlap = 2 * np.maximum(radius - plan.table.girth, 0.0)
        look = _LOOK * fleet.timing.k * self._speed + radius
        self._state: Following = following_from(np.zeros(len(routes)), radius, look)
        self._before, self._asked_at = np.zeros(len(routes)), dict[str, float]()
        self._pace = np.array([one.pace for one in travellers])
        self._kept_up, self._memory = self._pace.copy(), fleet.timing.dt / _MEMORY
        self._seen: tuple[Sequence[str], Ints] = (), np.zeros(0, np.int64)
        self._blocked = [(i.robot, other) for i in plan.impasses for other in i.others]
        waits = any((route[:-1, DEPART] > route[:-1, ARRIVE]).any() for route in routes)
        self.could_improve = waits or bool((plan.table.girth < CRAMPED * radius).any())
        self.is_finished = False
        # Compile the kernel here, where a plan is made, and not in the control loop.
        nobody = following_from(*np.zeros((3, 0)))
        follow(plan.table.rows, plan.walls, nobody, nobody.aim, nobody.aim)

    def take_over(self, old: StandingPlan) -> None:
        """Count what the robots have driven in the old plan while this one was made."""
        state = self._state
        for name, asked_at in old._asked_at.items():
            i, j = self._index[name], old._index[name]
            driven = min(old._state.progress[j] - asked_at, self.plan.kept[i])
            state.progress[i] = state.aimed[i] = driven
            self._before[i] = old._before[j] + asked_at
            self._kept_up[i] = old._kept_up[j]

    def lead(self, seen: Seen, aim: Floats, beyond: Floats) -> Ints:
        """Fill in the leads of the bodies seen. Returns which robots wait for which."""
        if seen.names != self._seen[0]:
            where = {name: i for i, name in enumerate(seen.names)}
            self._seen = seen.names, np.array([where.get(name, -1) for name in self.plan.names])
        index, state = self._seen[1], self._state
        position = np.where(index[:, None] < 0, state.aim, seen.position[index])
        soon = position + self._soon * seen.velocity[index]
        soon[index < 0] = np.inf  # A robot that has left the fleet gets no further.
        follow(self.plan.table.rows, self.plan.walls, state, position, soon)
        led = self._led & (index >= 0)
        aim[index[led]], beyond[index[led]] = state.aim[led], state.beyond[led]
        miss = np.linalg.norm(state.aim - position, axis=1) + self._length - state.aimed
        self.is_finished = bool((miss < _ARRIVED * state.radius + self._overlap)[led].all())

        pace = np.linalg.norm(seen.velocity[index], axis=1) / self._speed
        free = state.released - state.progress >= state.look / 2
        self._kept_up += free * self._memory * (np.minimum(pace / _PUNCTUAL, 1.2) - self._kept_up)
        held = led & ~free & (pace < _WAITING) & (state.awaited >= 0)
        waits = np.column_stack([np.flatnonzero(held), state.awaited[held]]).tolist()
        for name, other in (*self.plan.queued.items(), *self._blocked):
            if self.is_resting(name):
                waits.append([self._index[name], self._index[other]])
        pairs: Ints = index[np.array(waits, np.int64).reshape(-1, 2)]
        return pairs[((pairs >= 0) & (pairs < seen.robots)).all(axis=1)]

    def is_resting(self, name: str) -> bool:
        """Whether it has no route left."""
        i = self._index.get(name)
        return i is None or bool(self._state.progress[i] >= self._length[i])

    def state_of(self, name: str) -> tuple[float, Floats] | None:
        """How far it has driven in this plan and those before, and its aim."""
        if (i := self._index.get(name)) is None:
            return None
        return float(self._before[i] + self._state.progress[i]), self._state.aim[i, :2]

    def continued(self, one: Traveller, notice: float) -> Traveller:
        """The same with its route. From now on it is released for only so many seconds more."""
        if (i := self._index.get(one.name)) is None:
            return one
        state = self._state
        progress = self._asked_at[one.name] = float(state.progress[i])
        free = state.awaited[i] < 0
        state.limit[i] = state.released[i] + free * notice * self._speed[i]
        pace = min(_PACES, key=lambda pace: abs(pace - self._kept_up[i]))
        route = slowed(remainder(self.plan.table.routes[i], progress), self._pace[i] / pace)
        girth, committed = float(self.plan.table.girth[i]), float(state.limit[i]) - progress
        return one._replace(route=route, girth=girth, committed=committed, pace=pace)

    def routes(self) -> dict[str, Floats]:
        """The corners that each robot has still to pass."""
        ahead = zip(self.plan.names, self.plan.table.routes, self._state.progress, strict=True)
        return {
            name: route[route[:, ALONG].searchsorted(done, "right") :, :2]
            for name, route, done in ahead
        }
