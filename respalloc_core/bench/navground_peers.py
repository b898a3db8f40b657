"""Three methods for wheeled robots, from the navground library, on the same simulated bases."""

from __future__ import annotations

from dataclasses import replace
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np

from respalloc_core.arrays import length
from respalloc_core.kernels.search import overlapping
from respalloc_core.method import Method
from respalloc_core.models.agent import Agent
from respalloc_core.models.interface import Command
from respalloc_core.runs.recorder import Recorder
from respalloc_core.runs.run import Run
from respalloc_core.scenario.definition import Scenario
from respalloc_core.sim.bases import SUBSTEPS, Bases

MISSING = "navground is left out, because it is not installed: pip install navground"
_SIGHT = 4.0  # m
_TURNING = 0.25  # s, in which a robot turns to its velocity. Half and twice that did worse.
_SETTLE = 1.0  # s, in which the velocity asked for would reach the goal. Ours takes about as long.


def have_navground() -> bool:
    return find_spec("navground") is not None


class PeerSettings(NamedTuple):
    """How one of navground's behaviours is run.

    Attributes:
        behaviour: ORCA, HRVO, HL, or Dummy, which avoids nothing.
        horizon: ORCA's time horizon, and the time that HL keeps from a collision, in s. HRVO looks
            as far as a robot drives in twice this time.
        margin: the distance that it keeps between two bodies beyond their radii, in m.
    """

    behaviour: str
    horizon: float
    margin: float

    @property
    def label(self) -> str:
        return "navground, " + self.behaviour.replace("Dummy", "no avoidance")


def run_peer(scenario: Scenario, settings: PeerSettings) -> Run:
    """Every robot knows its neighbours' states exactly and at once."""
    from navground import core

    bases = Bases(scenario, stepped=False)
    recorded = replace(scenario, method=Method(barrier="none"))
    robots = [_behaviour(core, agent, settings) for agent in scenario.agents]
    start = bases.position, bases.velocity
    recorder = Recorder(recorded, *start, bases.dt, margin=0.0, warn=lambda _: None)
    while not (recorder.arrived or recorder.full):
        if recorder.intervals % SUBSTEPS == 0:
            _sense(core, robots, bases)
            for i, (robot, agent) in enumerate(zip(robots, scenario.agents, strict=True)):
                way = np.array(agent.goal) - bases.position[i, :2]
                wanted = way / max(_SETTLE, length(way) / agent.max_speed)
                robot.target = core.Target.Velocity(wanted)
                twist = robot.compute_cmd(scenario.dt, core.Frame.relative, True)
                bases.command(i, Command(np.array([twist.velocity[0], 0, 0]), twist.angular_speed))
        recorder.add(bases.step(), bases.position, bases.velocity, deviation=0.0)
    return recorder.finish(label=settings.label)


def _sense(core: Any, robots: list[Any], bases: Bases) -> None:
    """Tell each robot its own state, and those of all within sight."""
    position, velocity = (rows[:, :2].astype("f") for rows in (bases.position, bases.velocity))
    bodies = list(map(core.Neighbor, position, (robot.radius for robot in robots), velocity))
    near: list[list[Any]] = [[] for _ in robots]
    for i, j in overlapping(bases.position, np.full(len(robots), _SIGHT / 2)).tolist():
        near[i].append(bodies[j])
        near[j].append(bodies[i])
    for i, robot in enumerate(robots):
        robot.position, robot.orientation, robot.velocity = position[i], bases.yaw[i], velocity[i]
        if isinstance(robot.environment_state, core.GeometricState):
            robot.environment_state.neighbors = near[i]


def _behaviour(core: Any, agent: Agent, settings: PeerSettings) -> Any:
    """It may reverse, and turn at full speed, as the simulated base may.

    ORCA's `effective_center` is left off, since a quarter of the robots then never arrive.
    """
    behaviour = core.Behavior.make_type(settings.behaviour)
    behaviour.kinematics = core.kinematics.TwoWheelsDifferentialDriveKinematics(
        agent.max_speed + agent.radius * agent.max_turn_rate,
        2 * agent.radius,
        agent.max_turn_rate,
        agent.max_speed,
        agent.max_speed,
    )
    behaviour.radius, behaviour.safety_margin = agent.radius, settings.margin
    behaviour.optimal_speed = behaviour.max_speed = agent.max_speed
    behaviour.rotation_tau, behaviour.horizon = _TURNING, _SIGHT
    if settings.behaviour == "ORCA":
        behaviour.set("time_horizon", settings.horizon)
    elif settings.behaviour == "HL":
        behaviour.set("eta", settings.horizon)
    elif settings.behaviour == "HRVO":
        behaviour.horizon = 2 * settings.horizon * agent.max_speed
    return behaviour
