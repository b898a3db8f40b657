"""What movers add to a step."""

from __future__ import annotations

import math

import numpy as np

from respalloc_core.arrays import Bools, Floats
from respalloc_core.fleet import Fleet
from respalloc_core.kernels.search import overlapping
from respalloc_core.stages.bodies import Bodies, BodyMaker
from respalloc_core.stages.dodge import Brakes, Manners, dodge
from respalloc_core.stages.full_stop import hold_all_back
from respalloc_core.stages.history import History
from respalloc_core.stages.rows import LocalRows
from respalloc_core.thresholds import MOVER_CLEARANCE, PAD
from respalloc_core.world.movers import Movers, top_speed, whereabouts


def guard_of(fleet: Fleet, movers: Movers) -> Floats:
    """How far from each mover an agent at rest is out of touch, and so free to move.

    Rows and routes keep agents that far off. One that came nearer to a standing mover might have
    to brake for ever. A full stop needs a period of its own, but a real robot may always creep.
    """
    dt, periods = fleet.timing.dt, 2 if fleet.hard_stops and not fleet.settling else 1
    first_step = math.sqrt(fleet.axes) * np.minimum(dt * fleet.max_accel, fleet.max_speed).max()
    travel: Floats = dt * (periods * top_speed(movers) + first_step)
    return fleet.margin / 2 + PAD + travel + MOVER_CLEARANCE


class AmongMovers:
    def __init__(self, fleet: Fleet, maker: BodyMaker, *, dodging: bool) -> None:
        """`dodging` is whether agents avoid movers early."""
        self._timing, self._maker, self._dodging = fleet.timing, maker, dodging
        self._fleet, self._manners = fleet, Manners()
        self._brakes = Brakes(fleet.timing.k, 2 * fleet.timing.dt + fleet.reaction, fleet.settling)

    def bodies(
        self,
        position: Floats,
        velocity: Floats,
        nominal: Floats,
        radius: Floats,
        pinned: Bools | None,
        movers: Movers,
    ) -> tuple[Bodies, Floats]:
        """As `BodyMaker.make`, with the movers after the agents."""
        maker = self._maker
        if not len(movers.radius):
            return maker.make(position, velocity, nominal, radius, pinned)

        def bend(wanted: Floats) -> Floats:
            agents = position, velocity, wanted, nominal, radius, maker.max_speed, maker.max_accel
            wide = movers.radius + self._berth(movers)
            return dodge(*agents, movers, wide, top_speed(movers), self._brakes, self._manners)

        near = self._within_touch(position, velocity, radius, movers)
        pinned = near if pinned is None else pinned | near
        bodies, wanted = maker.make(
            position, velocity, nominal, radius, pinned, bend if self._dodging else None
        )
        return Bodies._make(map(np.concatenate, zip(bodies, self._of(movers), strict=True))), wanted

    def overrule(self, bodies: Bodies, local: LocalRows, applied: Floats, movers: Movers) -> None:
        """The last word on the filtered inputs, which may be changed in place.

        A full stop meets every row of a fleet with hard stops, and so does any input on the way
        from the filter's to it. Without hard stops, a follower might run into the agent.
        """
        if len(movers.radius) and self._dodging and self._fleet.hard_stops:
            agents = bodies.position, bodies.velocity, applied, bodies.radius, self._fleet.max_accel
            hold_all_back(*agents, whereabouts(movers), self._timing.dt)

    def _of(self, movers: Movers) -> Bodies:
        """A mover is predicted to keep its velocity."""
        position, velocity, radius = movers[:3]
        inputs, pinned = (np.zeros_like(position),) * 4, np.ones(len(radius), bool)
        history = History.blank(len(radius))
        guard = guard_of(self._fleet, movers)
        bodies = self._maker.describe(position, velocity, inputs, radius + guard, pinned, history)
        return bodies._replace(
            headroom=np.maximum(self._berth(movers) / 2 - guard, MOVER_CLEARANCE)
        )

    def _berth(self, movers: Movers) -> Floats:
        """The extra distance that a course keeps from each mover. The guides ask for half."""
        speed = np.linalg.norm(movers.velocity, axis=1)
        wanted = self._manners.berth + self._manners.berth_time * speed
        return np.maximum(wanted, guard_of(self._fleet, movers) + 2 * MOVER_CLEARANCE)

    def _within_touch(
        self, position: Floats, velocity: Floats, radius: Floats, movers: Movers
    ) -> Bools:
        """The agents that a mover could touch within this period. They must brake."""
        dt, maker, count = self._timing.dt, self._maker, len(radius)
        fastest = np.minimum(abs(velocity) + dt * maker.max_accel, maker.max_speed)
        agent_range = radius + dt * np.linalg.norm(np.maximum(fastest, abs(velocity)), axis=1)
        pairs = overlapping(
            np.concatenate([position, movers.position]),
            np.concatenate([agent_range, movers.radius + maker.grown + dt * top_speed(movers)]),
        )
        near = np.zeros(count, bool)
        near[pairs[(pairs[:, 0] < count) & (pairs[:, 1] >= count), 0]] = True
        return near
