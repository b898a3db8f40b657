"""Small fleets for the protocol without ROS, and ways to watch and disturb them."""

import math

from respalloc_core.scenario.reader import scenario_from_dict
from respalloc_core.sim.rehearsal import Network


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
