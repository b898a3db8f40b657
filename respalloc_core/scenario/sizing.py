"""Size a scenario's fleet: its braking time, and the margin that real robots need."""

from __future__ import annotations

import numpy as np

from respalloc_core.dynamics import Timing
from respalloc_core.fleet import Fleet
from respalloc_core.method import barrier_of
from respalloc_core.models.agent import Agent
from respalloc_core.scenario.definition import Scenario
from respalloc_core.thresholds import (
    ACCEL_STOP_TIME,
    BASE_LAG,
    LEAST_MARGIN,
    MARGIN_SPEED_CAP,
    NOISE_SIGMAS,
)


def make_fleet(scenario: Scenario, *, real: bool) -> Fleet:
    """`real` robots are any that are not exact double integrators."""
    agents = scenario.agents
    max_speed = np.array([agent.max_speed for agent in agents])
    max_accel = np.array([agent.max_accel for agent in agents])
    tau, margin = float((max_speed / max_accel).max()), 0.0
    if real:
        tau, lag = _with_run_on(scenario, tau), base_lag(scenario)
        speed = min(float(max_speed.max()), MARGIN_SPEED_CAP)
        margin = LEAST_MARGIN + 2 * lag * speed
    hard_stops = real if scenario.hard_stops is None else scenario.hard_stops
    reaction, settling = _sluggishness(scenario, tau) if real else (0.0, 0.0)
    return Fleet(
        axes=scenario.axes,
        radius=np.array([agent.radius + position_error(scenario, agent) for agent in agents]),
        max_speed=max_speed,
        max_accel=max_accel,
        priority=np.array([agent.priority for agent in agents]),
        timing=Timing.of(scenario.dt, tau),
        margin=margin if scenario.margin is None else scenario.margin,
        hard_stops=hard_stops or stops_for_movers(scenario),
        reaction=reaction,
        settling=settling,
        obstacles=scenario.walls,
        bounds=scenario.arena,
    )


def stops_for_movers(scenario: Scenario) -> bool:
    """Whether robots may stop dead for a mover, so that none may count on their coasting."""
    return bool(scenario.movers) and barrier_of(scenario.method).dodges_movers


def _sluggishness(scenario: Scenario, tau: float) -> tuple[float, float]:
    """`Fleet.reaction` and `Fleet.settling`, for the slowest kind of base among real robots."""
    lag, failsafe = base_lag(scenario), bool(scenario.mover_failsafe)
    if any(agent.command == "accel" for agent in scenario.agents):
        return lag + 2 * failsafe * scenario.dt, tau if failsafe else ACCEL_STOP_TIME
    return failsafe * scenario.command_timeout, lag + scenario.dt / 2


def own_tau(scenario: Scenario, fleet: Fleet, agent: Agent) -> float:
    """A real robot's braking time. Rooms let one with good brakes keep a shorter path than others.

    A base that takes accelerations coasts with the fleet's, and rows without rooms count on that.
    """
    has_rooms = barrier_of(scenario.method).guarantees_separation and not scenario.movers
    if agent.command == "accel" or not has_rooms:
        return fleet.timing.tau
    return max(_with_run_on(scenario, agent.max_speed / agent.max_accel), scenario.dt)


def _with_run_on(scenario: Scenario, tau: float) -> float:
    """A real base runs on until its command times out, and then stops as hard as it can."""
    return max(tau, tau / 2 + scenario.command_timeout) + base_lag(scenario)


def position_error(scenario: Scenario, agent: Agent) -> float:
    """How wrong the agent's position may be, in m: its own bound, the fleet's, or the plant's."""
    declared = (agent.position_error, scenario.position_error)
    return next((e for e in declared if e is not None), NOISE_SIGMAS * scenario.plant.noise)


def base_lag(scenario: Scenario) -> float:
    """How far a base may lag behind its command, in s."""
    return max(BASE_LAG, scenario.plant.lag) if scenario.base_lag is None else scenario.base_lag
