"""Watch how each body behaves, and so decide what part it has in the next plan."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Bools, Floats
from respalloc_core.fleet import Fleet
from respalloc_core.scenario.definition import Scenario
from respalloc_core.stages.among_movers import guard_of
from respalloc_core.traffic.follow import THERE
from respalloc_core.traffic.plan.travellers import MOVED, Traveller
from respalloc_core.world.movers import Movers

_ABSENCE = 2.0  # s for which a robot that cannot drive keeps its route
_STANDING = 2.0  # s after which a body that takes no leads is planned round
_BERTH = 0.15  # m that a route keeps from a mover that stands, if the filter asks for no more
_PATIENCE = 3.0  # s without progress, and two braking times more, after which a robot has stalled
_LOOSE = 6.0  # s for which a robot that cannot follow is planned round, and doubled each time


class Seen(NamedTuple):
    """The robots and the movers at one moment, with vectors as (N, 3) rows.

    Attributes:
        radius: all the room that each needs.
        extent: the same, round all the places where it may be.
        turns, calls: as in `Traveller`.
        target: NaN for a body that takes no leads.
        able: whether it may drive now.
    """

    names: Sequence[str]
    position: Floats
    velocity: Floats
    radius: Floats
    extent: Floats
    speed: Floats
    turns: Bools
    priority: Floats
    target: Floats
    calls: Bools
    able: Bools
    movers: int = 0

    @property
    def robots(self) -> int:
        return len(self.names) - self.movers

    def with_movers(self, names: Sequence[str], movers: Movers, fleet: Fleet) -> Seen:
        """The same, with movers after the robots."""
        if not names:
            return self
        no, ones = np.zeros(len(names), bool), np.ones(len(names))
        radius = movers.radius + np.maximum(guard_of(fleet, movers) - fleet.margin / 2, _BERTH)
        body = movers.position, movers.velocity, radius, radius, movers.max_speed
        more = *body, no, ones, np.full_like(movers.position, np.nan), no, no
        arrays = (np.concatenate(both) for both in zip(self[1:-1], more, strict=True))
        return Seen._make([[*self.names, *names], *arrays, len(names)])


@dataclass
class _Conduct:
    """One body's recent past.

    Attributes:
        spot, since: where it stands, and since when.
        able_at: when it last could take a lead.
        mark, marked_at: how far it has got, by any measure, and when it last got further.
        lapses: how often in a row it has failed to follow.
    """

    spot: Floats
    since: float
    target: bytes = b""
    able_at: float = -math.inf
    loose_until: float = -math.inf
    mark: float = -math.inf
    marked_at: float = math.inf
    lapses: int = 0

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
        self.mark, self.marked_at = -math.inf, math.inf


class Watch:
    def __init__(self, scenario: Scenario, tau: float) -> None:
        self._tau, self._patience = tau, _PATIENCE + 2 * tau
        self._tolerance = scenario.goal_tolerance
        self._holders = {agent.name for agent in scenario.agents if agent.hold_still}
        self._places = {
            agent.name: np.array([*agent.stops, agent.goal or agent.stops[-1]])
            for agent in scenario.agents
            if agent.stops and self._holders
        }
        self._conduct: dict[str, _Conduct] = {}

    def travellers(self, seen: Seen, now: float) -> list[Traveller]:
        """Those that take leads, and those that stand."""
        known, self._conduct, travellers = self._conduct, {}, []
        for i, name in enumerate(seen.names):
            position, target = seen.position[i, :2].copy(), seen.target[i, :2].copy()
            conduct = self._conduct[name] = known.get(name) or _Conduct(position, now)
            if math.dist(position, conduct.spot) > MOVED * seen.radius[i]:
                conduct.spot, conduct.since, conduct.loose_until = position, now, -math.inf
            if conduct.target != target.tobytes():
                conduct.target = target.tobytes()
                conduct.excuse()
            bound, rests = not math.isnan(target[0]), math.dist(position, target) <= self._tolerance
            conduct.able_at = now if bound and seen.able[i] else conduct.able_at
            unable = now - conduct.able_at
            led = bound and unable <= _ABSENCE * (not rests) and now >= conduct.loose_until
            if led or rests or now - conduct.since >= _STANDING:
                radius = seen.radius[i] if led else seen.extent[i]
                build = float(radius), float(seen.speed[i]), bool(seen.turns[i])
                mission = position + self._tau * seen.velocity[i, :2], target if led else None
                manners = bool(seen.calls[i]), bool(seen.able[i])
                one = Traveller(name, *build, seen.priority[i], *mission, *manners)
                travellers.append(self._with_listing(one) if self._holders and led else one)
        return travellers

    def _with_listing(self, one: Traveller) -> Traveller:
        """Add what only the fleet file says. Of a stop that is listed twice, the first counts."""
        places = self._places.get(one.name, one.later) if one.calls else one.later
        current = np.flatnonzero((places == one.target).all(axis=1))
        later = places[current[0] + 1 :] if len(current) else one.later
        return one._replace(will_hold=one.name in self._holders, later=later)

    def is_any_stalled(self, travellers: list[Traveller], now: float) -> bool:
        """Whether a robot that finds its own way has long got no nearer to its target."""
        stalled = False
        for one in travellers:
            conduct = self._conduct[one.name]
            if one.target is None or (away := math.dist(one.stop, one.target)) <= self._tolerance:
                conduct.excuse()
            else:
                stalled |= conduct.is_stalled(-away, one.radius, now, 2 * self._patience)
        return stalled

    def astray(
        self,
        travellers: list[Traveller],
        now: float,
        state_of: Callable[[str], tuple[float, Floats] | None],
    ) -> set[str]:
        """The robots that have a lead, and get no further. `state_of` gives distance and aim.

        Each needs a new route from where it is. If that has not helped, the others go round it.
        """
        astray = set()
        for one in travellers:
            conduct, state, step = self._conduct[one.name], state_of(one.name), THERE * one.radius
            if one.target is None or state is None or math.dist(one.stop, state[1]) <= step:
                conduct.excuse()
            elif conduct.is_stalled(state[0], step, now, self._patience):
                astray.add(one.name)
                conduct.lapses += 1
                if conduct.lapses > 1:
                    conduct.loose_until = now + _LOOSE * 2 ** min(conduct.lapses - 2, 4)
        return astray

    def excuse_all(self) -> None:
        """Progress is to be measured in another way."""
        for conduct in self._conduct.values():
            conduct.excuse()
