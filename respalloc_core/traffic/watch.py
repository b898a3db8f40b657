"""Watch how each body behaves, and so decide what part it has in the next plan."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Bools, Floats
from respalloc_core.traffic.plan.travellers import Traveller
from respalloc_core.world.movers import Movers

_ABSENCE = 2.0  # s for which a robot that cannot drive keeps its route
_STANDING = 2.0  # s after which a body that takes no leads is planned round
_BERTH = 0.15  # m that a route keeps from a mover that stands
_MOVED = 0.5  # radii
_LOOSE = 6.0  # s for which a robot that cannot follow its routes finds its own way


class Seen(NamedTuple):
    """The robots and the movers at one moment, with vectors as (N, 3) rows.

    Attributes:
        radius: all the room that each needs.
        turns, calls: as in `Traveller`.
        target: NaN for a body that takes no leads.
        able: whether it may drive now.
    """

    names: Sequence[str]
    position: Floats
    velocity: Floats
    radius: Floats
    speed: Floats
    turns: Bools
    priority: Floats
    target: Floats
    calls: Bools
    able: Bools

    def with_movers(self, names: Sequence[str], movers: Movers) -> Seen:
        """The same, with movers after the robots."""
        if not names:
            return self
        no, ones = np.zeros(len(names), bool), np.ones(len(names))
        body = movers.position, movers.velocity, movers.radius + _BERTH, movers.max_speed
        more = *body, no, ones, np.full_like(movers.position, np.nan), no, no
        arrays = (np.concatenate(both) for both in zip(self[1:], more, strict=True))
        return Seen._make([[*self.names, *names], *arrays])


@dataclass
class Conduct:
    """One body's recent past. Times are those of the traffic layer's own clock.

    Attributes:
        spot, since: where it stands, and since when.
        able_at: when it last could take a lead.
        mark, marked_at: how far it has got, by any measure, and when it last got further.
        lapses: how often in a row it has failed to follow.
    """

    spot: Floats
    since: float
    able_at: float = -math.inf
    loose_until: float = -math.inf
    mark: float = -math.inf
    marked_at: float = math.inf
    lapses: int = 0

    def part(
        self, seen: Seen, i: int, now: float, tau: float, *, resting: bool
    ) -> Traveller | None:
        """None for a body that moves as it likes. `resting` is whether it has no route left."""
        position, target, radius = seen.position[i, :2], seen.target[i, :2], float(seen.radius[i])
        if math.dist(position, self.spot) > _MOVED * radius:
            self.spot, self.since = position.copy(), now
        bound = not math.isnan(target[0])
        if bound and seen.able[i]:
            self.able_at = now
        led = bound and now - self.able_at <= _ABSENCE * (not resting) and now >= self.loose_until
        was_led = now - self.able_at <= _ABSENCE + _STANDING
        if not (led or now - self.since >= _STANDING or (was_led and resting)):
            return None
        return Traveller(
            name=seen.names[i],
            radius=radius,
            speed=float(seen.speed[i]),
            turns=bool(seen.turns[i]),
            priority=float(seen.priority[i]),
            stop=position + tau * seen.velocity[i, :2],
            target=target.copy() if led else None,
            calls=bool(seen.calls[i]),
            shovable=bool(seen.able[i]),
        )

    def is_stalled(self, got: float, step: float, now: float, patience: float) -> bool:
        """Whether `got` has not grown by a step for too long. The wait then begins again."""
        if got >= self.mark + step:
            self.lapses *= self.mark == -math.inf
            self.mark, self.marked_at = got, now
        if now - self.marked_at < patience:
            return False
        self.excuse()
        return True

    def excuse(self) -> None:
        """It has no way to get further now."""
        self.mark, self.marked_at = -math.inf, math.inf

    def lapse(self, now: float) -> None:
        """It gets a new route from where it is. If that does not help, the others go round it."""
        self.lapses += 1
        if self.lapses > 1:
            self.lapses, self.loose_until = 0, now + _LOOSE
