"""The nominal inputs of a simulated fleet of ideal agents."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from respalloc_core.arrays import Bools, Floats, Ints, in_3d
from respalloc_core.fleet import Fleet
from respalloc_core.runs.recorder import Recorder
from respalloc_core.runs.tracks import goals
from respalloc_core.scenario.definition import Scenario
from respalloc_core.thresholds import PAD
from respalloc_core.traffic.lead import has_traffic, toward_lead
from respalloc_core.traffic.routes import Routes
from respalloc_core.world.movers import Tracks

if TYPE_CHECKING:
    from respalloc_core.traffic.plan.planner import Effort


class GoalController:
    """u = kp (aim - p) - kd v for a whole fleet, where the aim leads round obstacles."""

    def __init__(self, scenario: Scenario, fleet: Fleet) -> None:
        self._gains, self._axes = scenario.nominal, scenario.axes
        self._routes = Routes(scenario, fleet.radius + fleet.margin / 2, goals(scenario))

    def __call__(self, position: Floats, velocity: Floats, targets: Floats | None = None) -> Floats:
        """`targets` replace the goals, from now on."""
        if targets is not None:
            self._routes.retarget(targets[:, : self._axes])
        aim = in_3d(self._routes.aim(position[:, : self._axes]))
        return self._gains.acceleration(aim - position, velocity)


class Navigator:
    """Agents follow their leads where the traffic layer gives any, and else the goal controller.

    Attributes:
        waits: after a call, rows of an agent and the agent that it waits for.
    """

    def __init__(self, scenario: Scenario, fleet: Fleet, effort: Effort | None = None) -> None:
        self._scenario, self._fleet = scenario, fleet
        self._controller, self._tracks = GoalController(scenario, fleet), Tracks(scenario.movers)
        self._hold_still = np.array([agent.hold_still for agent in scenario.agents])
        self._names = [agent.name for agent in scenario.agents]
        self._radius = fleet.radius + fleet.margin / 2 + PAD
        self._parked = np.zeros(len(self._names), bool)
        self.waits: Ints = np.zeros((0, 2), np.int64)
        self.traffic = None
        self._calls = calls = any(agent.stops for agent in scenario.agents)
        hemmed = fleet.obstacles or fleet.bounds or self._hold_still.any() or scenario.movers
        if has_traffic(scenario) and (hemmed or calls):
            from respalloc_core.traffic.control import Traffic  # It loads OR-Tools.

            self.traffic = Traffic(scenario, fleet, effort=effort)

    def __call__(
        self, position: Floats, velocity: Floats, recorder: Recorder
    ) -> tuple[Floats, Bools | None]:
        """The nominal inputs, and the agents that must not be moved, if there may be any."""
        targets, parked = recorder.itineraries.targets, recorder.at_goal & self._hold_still
        if self.traffic is None:
            nominal = self._controller(position, velocity, targets if self._calls else None)
            return nominal, parked if self._hold_still.any() else None
        from respalloc_core.traffic.watch import Seen

        fleet, count, time = self._fleet, len(position), recorder.time
        self._parked &= parked
        seen = Seen(
            names=self._names,
            position=position,
            velocity=velocity,
            radius=self._radius,
            extent=self._radius,
            speed=fleet.max_speed,
            turns=np.zeros(count, bool),
            priority=fleet.priority,
            target=targets,
            calls=recorder.itineraries.calling,
            able=~(self._parked if time else parked),
        )
        if self._scenario.movers:
            names = [self._scenario.movers[index].name for index in self._tracks.present(time)]
            seen = seen.with_movers(names, self._tracks.at(time), fleet)
        aim, beyond, self.waits = self.traffic.step(time, seen)
        aim, beyond, limits = aim[:count], beyond[:count], (fleet.max_speed, fleet.max_accel)
        last = (aim == targets).all(axis=1)
        nominal = toward_lead(aim - position, beyond, last, velocity, limits, fleet.timing)
        if (alone := np.isnan(aim[:, 0])).any():
            nominal[alone] = self._controller(position, velocity, targets)[alone]
        # One that only passes its goal on its route goes on.
        self._parked = parked & (alone | last)
        return nominal, self._parked
