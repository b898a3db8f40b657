"""The plan that the robots are following, and how far each has got in it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from respalloc_core.arrays import Floats, Ints
from respalloc_core.fleet import Fleet
from respalloc_core.traffic.follow import follow, following_from
from respalloc_core.traffic.plan.retime import remainder
from respalloc_core.traffic.plan.timetable import ALONG, ARRIVE, DEPART
from respalloc_core.traffic.plan.travellers import Plan, Traveller
from respalloc_core.traffic.watch import Seen

_LOOK = 1.5  # braking paths at top speed, and a radius, that a robot is released ahead
_SOON = 0.6  # the part of its braking path that a robot which cannot stop dead has as good as done


class StandingPlan:
    def __init__(
        self, plan: Plan, asked: Mapping[str, Traveller], old: StandingPlan | None, fleet: Fleet
    ) -> None:
        """The robots may have driven on in the `old` one since they were asked about."""
        self.plan, self._index = plan, {name: i for i, name in enumerate(plan.names)}
        travellers, routes = [asked[name] for name in plan.names], plan.table.routes
        self._led = np.array([one.target is not None for one in travellers])
        self._length = np.array([route[-1, ALONG] for route in routes])
        self._soon = 0.0 if fleet.hard_stops else _SOON * fleet.timing.tau
        radius, self._speed = np.array([(one.radius, one.speed) for one in travellers]).T.copy()
        progress, self._before = np.zeros((2, len(routes)))
        self._asked_at: dict[str, float] = {}
        for name, asked_at in old._asked_at.items() if old else ():
            assert old is not None
            i, j = self._index[name], old._index[name]
            progress[i] = min(old._state.progress[j] - asked_at, plan.kept[i])
            self._before[i] = old._before[j] + asked_at
        look = _LOOK * fleet.timing.k * self._speed + radius
        self._state = following_from(progress, radius, look)
        self._seen: tuple[Sequence[str], Ints] = (), np.zeros(0, np.int64)
        self.has_waits = any((route[:-1, DEPART] > route[:-1, ARRIVE]).any() for route in routes)
        self._arrived = False

    @property
    def is_finished(self) -> bool:
        return self._arrived

    def lead(self, seen: Seen, aim: Floats, beyond: Floats) -> Ints:
        """Fill in the leads of the bodies seen. Returns who waits for whom."""
        if seen.names != self._seen[0]:
            where = {name: i for i, name in enumerate(seen.names)}
            self._seen = seen.names, np.array([where.get(name, -1) for name in self.plan.names])
        index, state = self._seen[1], self._state
        position, velocity = seen.position[index], seen.velocity[index]
        position[index < 0] = np.nan
        follow(
            self.plan.table.rows, self.plan.walls, state, position, position + self._soon * velocity
        )
        led = self._led & (index >= 0)
        aim[index[led]], beyond[index[led]] = state.aim[led], state.beyond[led]
        miss = np.linalg.norm(state.aim - position, axis=1)
        self._arrived = bool(
            ((state.progress >= self._length) & (miss < 0.1 * state.radius))[led].all()
        )

        held = led & (state.awaited >= 0) & (state.released - state.progress < state.look / 2)
        waits = np.column_stack([np.flatnonzero(held), state.awaited[held]]).tolist()
        for name, ahead in self.plan.queued.items():
            if self.is_resting(name):
                waits.append([self._index[name], self._index[ahead]])
        pairs: Ints = index[np.array(waits, np.int64).reshape(-1, 2)]
        return pairs[(pairs >= 0).all(axis=1)]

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
        route = remainder(self.plan.table.routes[i], progress)
        girth, committed = float(self.plan.table.girth[i]), float(state.limit[i]) - progress
        return one._replace(route=route, girth=girth, committed=committed)

    def routes(self) -> dict[str, Floats]:
        """The corners that each robot has still to pass."""
        ahead = zip(self.plan.names, self.plan.table.routes, self._state.progress, strict=True)
        return {name: route[route[:, ALONG] > done, :2] for name, route, done in ahead}
