"""How long to allow for a mission. A run ends on arrival, so too long costs little."""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np

from respalloc_core.arrays import Floats, Vector
from respalloc_core.convert.ways import length, shortest_ways
from respalloc_core.models.agent import Agent
from respalloc_core.models.registry import MODELS
from respalloc_core.scenario.definition import Scenario
from respalloc_core.scenario.limits import LARGEST
from respalloc_core.scenario.sizing import make_fleet
from respalloc_core.world.free_space import FreeSpace, norm, unit

_WALK = 1.0  # m/s; corners and other robots keep even a fast robot to about this
_SETTLING = 20.0  # s, for the goal controller's slow approach
_TRIPS = 3  # in a single lane: in, back out for another robot, and in again
_HEADWAY = 6.0  # radii that a robot drives before the next can follow it through a door


def time_enough(scenario: Scenario) -> float:
    """Several times the slowest trip, and a wait for the other robots, in whole tens of seconds."""
    agents = scenario.agents
    waits = [_driving(agent, _HEADWAY * agent.radius) for agent in agents]
    # Between walls all may queue at one door. In the open, a robot crosses the crowd's width.
    walled = scenario.walls or scenario.arena
    queue = sum(waits) / (1 if walled else math.sqrt(len(agents)))
    seconds = _SETTLING + _TRIPS * max(_trips(scenario)) + queue
    return min(max(Scenario.duration, 10.0 * math.ceil(seconds / 10)), LARGEST)


def _trips(scenario: Scenario) -> list[float]:
    """The time that each agent would take alone."""
    world = FreeSpace(scenario.axes, scenario.walls, scenario.arena)
    fleet = make_fleet(scenario, real=not scenario.ideal)
    by_size: dict[float, list[tuple[int, Vector, Vector]]] = {}
    for i, agent in enumerate(scenario.agents):
        for start, goal in pairwise(_places(agent)):
            size = float(fleet.radius[i] + fleet.margin / 2)
            by_size.setdefault(size, []).append((i, start, goal))
    trips = [0.0] * len(scenario.agents)
    for size, stretches in by_size.items():
        owners, starts, goals = map(np.array, zip(*stretches, strict=True))
        ways = shortest_ways(world, size, starts, goals)
        for i, straight, legs in zip(owners, goals - starts, ways, strict=True):
            trips[i] += _travelling(scenario.agents[i], straight[None] if legs is None else legs)
    return trips


def _places(agent: Agent) -> list[Vector]:
    return [place for place in (agent.start, *agent.stops, agent.goal) if place is not None]


def _travelling(agent: Agent, legs: Floats) -> float:
    turned = float(2 * np.arcsin(np.minimum(norm(np.diff(unit(legs), axis=0)) / 2, 1)).sum())
    # Each right angle costs a stop and a start.
    stops = 1 + turned / (math.pi / 2)
    seconds = stops * _driving(agent, length(legs) / stops)
    if MODELS[agent.model].nonholonomic:  # which may also start facing the wrong way
        seconds += (turned + math.pi) / agent.max_turn_rate
    return seconds


def _driving(agent: Agent, distance: float) -> float:
    """The time from rest to rest along a straight line."""
    speed = min(agent.max_speed, _WALK, math.sqrt(distance * agent.max_accel))
    return distance / speed + speed / agent.max_accel if speed else 0.0
