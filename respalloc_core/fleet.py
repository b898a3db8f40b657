"""What stays fixed about a fleet from step to step."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from respalloc_core.arrays import Floats
from respalloc_core.dynamics import Timing
from respalloc_core.scenario.model import Agent, Bounds, Box, Scenario, Sphere

BASE_LAG = 0.1
"""The lag, in s, of a real base behind its command that the defaults allow for."""
ACCEL_PERIODS = 2
"""For how many periods a real base may hold an acceleration before it brakes by itself."""


@dataclass(frozen=True, kw_only=True)
class Fleet:
    """N agents and their surroundings.

    Attributes:
        radius, max_speed, max_accel, priority: (N,) each. The limits hold per axis.
        margin: the distance kept between two agents beyond their radii, and half of it to
            an obstacle.
        hard_stops: whether an agent may stop anywhere on its braking path.
    """

    axes: int
    radius: Floats
    max_speed: Floats
    max_accel: Floats
    priority: Floats
    timing: Timing
    margin: float = 0.0
    hard_stops: bool = False
    obstacles: tuple[Box | Sphere, ...] = ()
    bounds: Bounds | None = None

    @classmethod
    def of(cls, scenario: Scenario, *, real: bool) -> Fleet:
        """The scenario's fleet. `real` robots are any that are not exact double integrators."""
        agents = scenario.agents
        max_speed = np.array([steered_speed(agent) for agent in agents])
        max_accel = np.array([agent.max_accel for agent in agents])
        tau, margin = float((max_speed / max_accel).max()), 0.0
        if real:
            # The braking path must also hold a base that runs on until its command times out,
            # and then stops as hard as it can.
            lag = max(BASE_LAG, scenario.plant.lag)
            tau = max(tau, tau / 2 + scenario.command_timeout) + lag
            margin = 0.05 + 2 * lag * min(float(max_speed.max()), 1.5) + 8 * scenario.plant.noise
        return cls(
            axes=scenario.axes,
            radius=np.array([steered_radius(agent) for agent in agents]),
            max_speed=max_speed,
            max_accel=max_accel,
            priority=np.array([agent.priority for agent in agents]),
            timing=Timing.of(scenario.dt, tau),
            margin=margin if scenario.margin is None else scenario.margin,
            hard_stops=real if scenario.hard_stops is None else scenario.hard_stops,
            obstacles=scenario.obstacles,
            bounds=scenario.bounds,
        )


def steered_radius(agent: Agent) -> float:
    """The radius of a ball that holds the robot, around the point that is steered."""
    return agent.radius + agent.look_ahead


def steered_speed(agent: Agent) -> float:
    """The per-axis speed limit of the point that is steered."""
    return math.hypot(agent.max_speed, agent.look_ahead * agent.max_turn_rate)
