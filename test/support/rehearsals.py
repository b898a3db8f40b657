"""Small fleets for the protocol without ROS, and ways to watch and disturb them."""

import math
from dataclasses import replace

import numpy as np
from checkout import ROOT

from respalloc_core import load_scenario
from respalloc_core.models.interface import Command
from respalloc_core.scenario.reader import scenario_from_dict
from respalloc_core.sim.rehearsal import Network, Rehearsal

FAR_APART = (0, 0, 0), (0, 50, 0)
CUT_OFF = "report", "grant", "sighting"


def fleet(*agents, **settings):
    common = {"rate": 20, "max_speed": 0.6, "max_accel": 2, "plant": {"lag": 0.1}}
    return scenario_from_dict({**common, "agents": list(agents), **settings})


def robot(name, start, goal=None, **more):
    return {"name": name, "model": "holonomic", "start": start, "goal": goal or start, **more}


def run_for(rehearsal, seconds, each=lambda: None):
    """Returns the least distance between the first two robots."""
    end, least = rehearsal.time + seconds, math.inf
    while rehearsal.time < end:
        each()
        rehearsal.step()
        if len(rehearsal.bases.position) > 1:
            least = min(least, math.dist(*rehearsal.bases.position[:2]))
    return least


def commands_of(rehearsal):
    """A list that fills with (robot, command) as the bases get them."""
    sent, obey = [], rehearsal.bases.command
    rehearsal.bases.command = lambda *arguments: (sent.append(arguments), obey(*arguments))
    return sent


class Rules(Network):
    """A network that is changed while it runs."""

    def __init__(self):
        self.lost = lambda kind, robot, coordinator: False
        self.spoil = lambda robot, odometry: odometry

    def delays(self, kind, robot, coordinator, time):
        return () if self.lost(kind, robot, coordinator) else (0.0,)

    def odometry(self, robot, truth):
        return self.spoil(robot, truth)


def rehearse(scenario, **options):
    """A rehearsal of real robots, which fails on a breach of the invariant, and its network."""
    network = Rules()
    return Rehearsal(scenario, stepped=False, network=network, **options), network


def nav2(*poses, **settings):
    """The same for the example fleet, at (x, y, yaw), with no map and no collision monitor."""
    scenario = load_scenario(ROOT / "config" / "fleets" / "nav2.yaml")
    agents = (
        replace(agent, start=pose[:2], heading=pose[2], topics=())
        for agent, pose in zip(scenario.agents, poses, strict=True)
    )
    return rehearse(replace(scenario, agents=tuple(agents), map=None, **settings))


def planners(rehearsal, *speeds, turn_rate=0.0):
    """For `run_for`: the planners of the first robots each ask for a forward speed."""

    def plan():
        for index, speed in enumerate(speeds):
            if index in rehearsal.pilots:
                twist = Command(np.array([speed, 0.0, 0.0]), turn_rate)
                rehearsal.pilots[index].on_twist(twist, rehearsal.time)

    return plan


def travel(rehearsal, index, seconds, each=lambda: None):
    """How far a robot gets along x."""
    began = rehearsal.bases.position[index, 0]
    run_for(rehearsal, seconds, each)
    return rehearsal.bases.position[index, 0] - began


def of_first(spoil):
    """For `Rules.spoil`, as are the next three."""
    return lambda index, truth: truth if index else spoil(truth)


def shifted(x, y):
    return of_first(lambda o: o._replace(position=(o.position[0] + x, o.position[1] + y, 0.0)))


def twisted(angle):
    yaw = lambda odometry: 2 * math.atan2(*odometry.orientation[2:])  # noqa: E731
    return of_first(lambda o: o._replace(orientation=facing(yaw(o) + angle)))


def frozen_at_rest(rehearsal):
    frozen = rehearsal.bases.odometry(0)[0]._replace(linear=(0.0, 0.0, 0.0), turn_rate=0.0)
    return of_first(lambda truth: frozen._replace(stamp=truth.stamp))


def facing(yaw):
    return 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2)


def losing(*kinds, robot=0):
    """For `Rules.lost`."""
    return lambda kind, index, _: index == robot and kind in kinds
