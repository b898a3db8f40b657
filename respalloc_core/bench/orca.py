"""ORCA, through the RVO2 library in `pyrvo`, as a filter on the same double integrators."""

from __future__ import annotations

import math
import time
from dataclasses import replace
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np

from respalloc_core.arrays import Floats, clip, in_3d
from respalloc_core.dynamics import advance, input_box
from respalloc_core.fleet import Fleet
from respalloc_core.method import Method
from respalloc_core.runs.recorder import Recorder
from respalloc_core.runs.run import Run
from respalloc_core.scenario.definition import Scenario
from respalloc_core.scenario.sizing import make_fleet
from respalloc_core.sim.navigator import GoalController
from respalloc_core.world.movers import NO_MOVERS, Movers, Tracks

MISSING = "ORCA is left out, because pyrvo is not installed: pip install pyrvo"
FREE, LIMITED = "ORCA, any acceleration", "ORCA, limited acceleration"
NEIGHBOURS = 10


def have_orca() -> bool:
    return find_spec("pyrvo") is not None


class OrcaSettings(NamedTuple):
    """How ORCA is run.

    Attributes:
        limited: whether its corrections are cut to max_accel. The nominal input always is.
        horizon: its time horizon, in s.
        margin: the distance that it keeps between two bodies beyond their radii, in m.
        sight: the distance within which it looks for its neighbours, in m.
    """

    limited: bool
    horizon: float
    margin: float
    sight: float = 3.0

    @property
    def label(self) -> str:
        return LIMITED if self.limited else FREE


class Orca:
    """Filters a planar fleet's inputs. Movers are for a fleet of one.

    Attributes:
        seconds: the processor time of the latest `do_step`.
    """

    def __init__(self, fleet: Fleet, settings: OrcaSettings, tries: int = 30) -> None:
        """`tries` is the most calls of `do_step` in one period."""
        self._fleet, self._settings, self._tries = fleet, settings, tries
        self._simulator: Any = None
        self.seconds = 0.0

    def filter(
        self, position: Floats, velocity: Floats, nominal: Floats, movers: Movers = NO_MOVERS
    ) -> tuple[Floats, Floats]:
        """The (N, 3) inputs to hold, and the nominal inputs within the limits.

        ORCA prefers the velocity that the nominal input gives after one period, so the two are
        the same for an agent without a conflict.
        """
        fleet, timing = self._fleet, self._fleet.timing
        max_speed, max_accel = fleet.max_speed[:, None], fleet.max_accel[:, None]
        wanted = clip(nominal, *input_box(velocity, max_speed, max_accel, timing))
        preferred = velocity + timing.dt * wanted

        # ORCA limits speed to a disc, and the fleet limits each axis. It gets the disc round that
        # square, and Dykstra's projections then lead it to its best velocity inside the square.
        excess, chosen = np.zeros_like(preferred), np.full_like(preferred, np.inf)
        for _ in range(self._tries):
            before, chosen = chosen, self._choose(position, velocity, preferred - excess, movers)
            outside = (abs(chosen) > 1.001 * max_speed).any(axis=1)
            if not (outside & (chosen != before).any(axis=1)).any():
                break
            excess += chosen - clip(chosen + excess, -max_speed, max_speed)

        allowed = max_accel if self._settings.limited else np.inf
        held = (chosen - velocity) / timing.dt
        return clip(held, *input_box(velocity, max_speed, allowed, timing)), wanted

    def _choose(
        self, position: Floats, velocity: Floats, preferred: Floats, movers: Movers
    ) -> Floats:
        """ORCA's new velocities."""
        # ORCA changes velocity at once. Under a held acceleration, p + v dt/2 moves just so.
        velocities = np.concatenate([velocity, movers.velocity])
        points = np.concatenate([position, movers.position])
        points += self._fleet.timing.dt / 2 * velocities
        radius = np.concatenate([self._fleet.radius, movers.radius]) + self._settings.margin / 2
        top_speed = math.sqrt(2) * self._fleet.max_speed
        if not len(movers.radius):
            return self._step(points, velocities, radius, preferred, top_speed)
        # RVO2 makes half of each correction, and a mover will not make the rest. In a frame that
        # moves at v/2, its problem is the one with whole corrections, scaled by a half.
        (own,) = velocity
        return 2 * self._step(points, velocities - own / 2, radius, preferred / 2, top_speed / 2)

    def _step(
        self, points: Floats, velocity: Floats, radius: Floats, preferred: Floats, top_speed: Floats
    ) -> Floats:
        """One `do_step` for all bodies, and the new velocities of the agents among them."""
        simulator = self._holding(len(points))
        bodies = points[:, :2].tolist(), velocity[:, :2].tolist(), radius.tolist()
        for i, (p, v, r) in enumerate(zip(*bodies, strict=True)):
            simulator.set_agent_position(i, p)
            simulator.set_agent_velocity(i, v)
            simulator.set_agent_radius(i, r)
        agents = preferred[:, :2].tolist(), top_speed.tolist()
        for i, (v, speed) in enumerate(zip(*agents, strict=True)):
            simulator.set_agent_pref_velocity(i, v)
            simulator.set_agent_max_speed(i, speed)
        start = time.process_time()
        simulator.do_step()
        self.seconds = time.process_time() - start
        chosen = [simulator.get_agent_velocity(i).to_tuple() for i in range(len(preferred))]
        return in_3d(np.array(chosen))

    def _holding(self, count: int) -> Any:
        """A simulator of so many bodies. `clear_agents` would leave its k-d tree dangling."""
        if self._simulator is None or self._simulator.get_num_agents() != count:
            from pyrvo import RVOSimulator

            dt, sight, horizon = self._fleet.timing.dt, self._settings.sight, self._settings.horizon
            radius = speed = 0.0  # set in every step
            self._simulator = RVOSimulator(dt, sight, NEIGHBOURS, horizon, horizon, radius, speed)
            for _ in range(count):
                self._simulator.add_agent((0.0, 0.0))
        return self._simulator


def run_orca(scenario: Scenario, settings: OrcaSettings) -> Run:
    """`run_scenario` with ORCA in place of the four stages."""
    scenario = replace(scenario, method=Method(barrier="none"))
    fleet, tracks = make_fleet(scenario, real=False), Tracks(scenario.movers)
    orca, controller = Orca(fleet, settings), GoalController(scenario, fleet)
    position = in_3d(np.array([agent.start for agent in scenario.agents], float))
    velocity = np.zeros_like(position)
    recorder = Recorder(scenario, position, velocity, scenario.dt, margin=0.0, warn=lambda _: None)
    while not (recorder.arrived or recorder.full):
        nominal = controller(position, velocity)
        held, wanted = orca.filter(position, velocity, nominal, tracks.at(recorder.time))
        position, velocity = advance(position, velocity, held, scenario.dt)
        recorder.add(held, position, velocity, deviation=float(((held - wanted) ** 2).sum()))
    return recorder.finish(label=settings.label, orca=settings._asdict())
