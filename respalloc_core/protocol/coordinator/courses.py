"""What the coordinator wants of real robots before any row is built. It only steers."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Bools, Floats, Ints
from respalloc_core.fleet import Fleet
from respalloc_core.method import barrier_of
from respalloc_core.models.registry import MODELS
from respalloc_core.pipeline import Step
from respalloc_core.protocol.coordinator.roster import Build, Member
from respalloc_core.protocol.coordinator.roster_pipeline import States
from respalloc_core.protocol.messages import NOWHERE
from respalloc_core.scenario.definition import Scenario
from respalloc_core.scenario.sizing import own_tau
from respalloc_core.stages.outlook import Crowd, Outlook
from respalloc_core.world.movers import Movers, top_speed
from respalloc_core.world.solids import Solids

_DYING = 3.0  # time constants, in which a lagging base loses nearly all of its speed


class Wishes(NamedTuple):
    """Of N robots.

    Attributes:
        states: as the pipeline is to see them.
        nominal: (N, 3) the nominal inputs of those states, had the outlook not changed any.
        yields: (K, 2) rows of a robot that the outlook steers, and the one that it avoids.
    """

    states: States
    nominal: Floats
    yields: Ints

    def correction(self, step: Step) -> Floats:
        """What the outlook and that step change in all. It is exactly zero where neither does."""
        steered, count = (self.states.nominal != self.nominal).any(axis=1), len(self.nominal)
        nominal = np.where(steered[:, None], self.nominal, step.bodies.nominal[:count])
        return step.allocation.target[:count] - nominal


class Courses:
    """The pipeline has one braking time for all, and each robot has its own.

    So the pipeline sees a robot with good brakes as a slower one, which has the same stop point
    and moves that in the same way.

    Attributes:
        tau: (N,) the robots' own, as of the last call.
    """

    def __init__(self, scenario: Scenario, fleet: Fleet, solids: Solids) -> None:
        self._scenario, self._fleet, self._solids = scenario, fleet, solids
        self._listed = {agent.name: agent for agent in scenario.agents}
        self._builds: list[tuple[int, Build]] = []
        method = scenario.method
        shares = method.allocation != "decentralized" and barrier_of(method).guarantees_separation
        self._looks_ahead = method.traffic and shares

    def wishes(self, world: list[Member], states: States, pinned: Bools, movers: Movers) -> Wishes:
        if (builds := [(member.number, member.build) for member in world]) != self._builds:
            self._set_up(world)
            self._builds = builds
        timing, tau, velocity = self._fleet.timing, self.tau[:, None], states.velocity
        seen = velocity * (tau / timing.tau)
        unseen = velocity - seen + (tau - timing.tau) * states.nominal
        nominal = states.nominal + unseen / timing.k
        wished, yields = nominal, np.zeros((0, 2), np.int64)
        if self._looks_ahead:
            free = zip(world, pinned.tolist(), strict=True)
            target = [NOWHERE if held or one.led else one.target for one, held in free]
            motion = states.position, np.where(pinned[:, None], 0.0, velocity), self.tau
            build = self._radius + states.growth, self._max_speed, self._turns, self._priority
            crowd = self._with_movers(Crowd(*motion, *build, np.array(target)), movers)
            course, yields = self._outlook.step(crowd)
            wished = np.where(np.isnan(course), nominal, (course - seen) / timing.k)
        return Wishes(states._replace(velocity=seen, nominal=wished), nominal, yields)

    def _with_movers(self, crowd: Crowd, movers: Movers) -> Crowd:
        """A robot must be slow as far from a mover as that can run while the robot stops."""
        if not len(movers.radius):
            return crowd
        fleet, ones = self._fleet, np.ones(len(movers.radius))
        halfway = float(np.median(fleet.max_speed / fleet.max_accel)) / 2
        stop = 2 * fleet.timing.dt + fleet.reaction + halfway + _DYING * fleet.settling
        radius, nowhere = movers.radius + stop * top_speed(movers), np.nan * movers.position
        body = fleet.timing.dt * ones, radius, ones, ones > 0, ones, nowhere
        both = zip(crowd, (movers.position, movers.velocity, *body), strict=True)
        return Crowd._make(map(np.concatenate, both))

    def _set_up(self, world: list[Member]) -> None:
        """A robot that the fleet file does not list is taken to brake as badly as any."""
        scenario, fleet, timing = self._scenario, self._fleet, self._fleet.timing
        agents = [self._listed.get(member.name) for member in world]
        self.tau = np.array([own_tau(scenario, fleet, a) if a else timing.tau for a in agents])
        self._turns = np.array([not a or MODELS[a.model].nonholonomic for a in agents])
        builds = np.array([member.build for member in world])
        radius, self._max_speed, _, self._priority, error = builds.T.copy()
        self._radius = radius + error + fleet.margin / 2
        approach = scenario.nominal.kd / scenario.nominal.kp
        settle = max(approach - float(np.median(self.tau)), approach / 2)
        self._outlook = Outlook(len(world), self._solids, timing.dt, settle)
