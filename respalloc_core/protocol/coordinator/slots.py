"""Grants for ideal robots, which are good for the one slot whose exact state they answer."""

from __future__ import annotations

import numpy as np

from respalloc_core.models.interface import Sighting
from respalloc_core.protocol.coordinator.granter import Granter, Round
from respalloc_core.protocol.coordinator.roster import Member
from respalloc_core.protocol.coordinator.roster_pipeline import States
from respalloc_core.protocol.messages import Report, Verdict


class SlotGranter(Granter):
    """A robot that was granted a slot and is not seen after it may or may not have used it.

    Its body grows by that grant's reach to cover both, and whoever is inside that body brakes.
    """

    def take(self, member: Member, report: Report, now: float, slot: int) -> None:
        if report is member.trusted or member.position is None or member.assumed:
            member.take(report, report.stamp)
            member.accounted |= report is member.trusted

    def misses(self, member: Member, now: float) -> bool:
        return member.as_of != now

    def see(self, member: Member, seen: Sighting, now: float) -> None:
        if seen.stamp == now:
            member.place(seen.position, seen.velocity, now)

    def is_current(self, member: Member, now: float) -> bool:
        return member.trusted is not None and member.trusted.stamp == now

    def grant(self, result: Round, now: float) -> None:
        world, states = result.world, self._states(result.world, now)
        step, result.velocity = self._steer(result, states, self._pinned(result)), states.velocity
        self._write_steps(result, step, step.allocation.target - step.bodies.nominal)
        if states.growth.any():
            for pair in step.rows.pair[step.rows.gap < 0].tolist():
                if min(pair) >= 0 and max(pair) < len(world):
                    for me, other in (pair, pair[::-1]):
                        if states.growth[other] and (grant := result.grants.get(world[me].name)):
                            grant.hold(f"{world[other].name} is near, and its last move is unknown")
        for member, reach in zip(world, step.bodies.reach.tolist(), strict=False):
            if (grant := result.grants.get(member.name)) and grant.verdict == Verdict.GO:
                member.granted, member.granted_reach = result.slot, reach

    def _states(self, world: list[Member], now: float) -> States:
        """Without hard stops, a silent robot has coasted."""
        position = np.array([member.position for member in world])
        velocity = np.array([member.velocity for member in world])
        if not self._fleet.hard_stops:
            timing = self._fleet.timing
            silent = np.array([[max(now - member.as_of, 0.0) / timing.dt] for member in world])
            if silent.any():
                position, velocity = timing.coast(position, velocity, silent)
        nominal, growth = np.array([m.nominal for m in world]), [m.granted_reach for m in world]
        return States(position, velocity, nominal, np.array(growth))
