"""Rehearsals of robots like the Nav2 example's, each under a planner of its own."""

import math

import numpy as np
from navigator import Costmap, Navigator
from rehearsals import fleet, rehearse, shifted, twisted

from respalloc_core.protocol.messages import Steering, Trip

RADIUS = 0.18


def box(x0, x1, y0, y1):
    return {"type": "box", "center": [(x0 + x1) / 2, (y0 + y1) / 2], "size": [x1 - x0, y1 - y0]}


def floor(half_length, half_width, *obstacles):
    bounds = {"min": [-half_length, -half_width], "max": [half_length, half_width]}
    return {"bounds": bounds, "obstacles": list(obstacles)}


def passage(length, width=1.0, room=4.0):
    """Two rooms, joined along the x axis."""
    x, y = length / 2, width / 2
    return floor(x + room, 2.5, box(-x, x, y, 2.5), box(-x, x, -2.5, -y))


def corridor_with_bay(at=0.0, length=1.1):
    walls = box(-6, at - length / 2, 0.5, 1.5), box(at + length / 2, 6, 0.5, 1.5)
    return {"bounds": {"min": [-6, -0.5], "max": [6, 1.5]}, "obstacles": list(walls)}


OPEN, DOOR = floor(5, 3), passage(0.15)


def trip(name, start, to=None, **more):
    """An agent. `to` is its planner's goal, and `planner` are further arguments for that."""
    end = to or more.get("goal") or (start[0] + 1, start[1])
    heading = math.atan2(end[1] - start[1], end[0] - start[0])
    usual = {"model": "unicycle", "radius": RADIUS, "max_turn_rate": 1.8, "heading": heading}
    if "goal" not in more:
        usual |= {"driver": "planner", "hold_still": True}
    return {"name": name, "start": list(start), "to": to, **usual, **more}


class Navigated:
    """It checks the invariant throughout.

    Attributes:
        poses, commands: (T, N, 3) x, y and yaw, and (T, N, 2) the speed and turn rate sent.
        waits, backed, said: who waited for whom, who backed out, and every `no_solution`.
    """

    def __init__(self, world, *agents, publishes=True, status=True, **settings):
        """The planners may keep their plans, or their status, to themselves."""
        agents = [dict(agent) for agent in agents]
        missions = [(agent.pop("to"), agent.pop("planner", {})) for agent in agents]
        usual = {"max_speed": 0.3, "max_accel": 1.5, "position_error": 0.15, "rate": 10}
        self.scenario = scenario = fleet(*agents, **usual | world | settings)
        self.rehearsal, self.network = rehearse(scenario, remembers=False)
        self.costmap = Costmap(scenario.walls, scenario.arena, 0.3)
        self.planners = {
            index: Navigator(self.costmap, goal, **more)
            for index, (goal, more) in enumerate(missions)
            if goal
        }
        self.names, self._publishes, self._status = [a["name"] for a in agents], publishes, status
        self.poses, self.commands, self.waits, self.backed, self.said = [], [], set(), set(), set()
        self._sent, self._told, self.trips = np.zeros((len(agents), 2)), {}, {}
        self._error, self.network.command = np.zeros((len(agents), 3)), self._note

    def send(self, index, goal, **more):
        self.planners[index] = Navigator(self.costmap, goal, **more)

    def mislocalise(self, x, y, yaw=0.0):
        """From now on the first robot's pose is off by so much, for its planner too."""
        self._error[0] = x, y, yaw
        self.network.spoil = lambda index, truth: twisted(yaw)(index, shifted(x, y)(index, truth))

    @property
    def position(self):
        return self.rehearsal.bases.position[:, :2]

    @property
    def arrived(self):
        routed = [(a.goal, p) for a, p in zip(self.scenario.agents, self.position, strict=True)]
        there = all(math.dist(goal, place) < 0.15 for goal, place in routed if goal)
        return there and all(one.arrived_at is not None for one in self.planners.values())

    def run(self, seconds, *, until_arrival=True):
        """Returns the time at which it ends."""
        rehearsal, end = self.rehearsal, self.rehearsal.time + seconds
        while rehearsal.time < end and not (until_arrival and self.arrived):
            self._plan()
            for _ in range(2):
                rehearsal.step()
                self._watch()
            self.poses.append(np.column_stack([self.position, rehearsal.bases.yaw]))
            self.commands.append(self._sent.copy())
        return rehearsal.time

    def track(self, index):
        return np.array(self.poses)[:, index]

    def _note(self, index, sent, time):
        self._sent[index] = sent.linear[0], sent.turn_rate
        return sent

    def _plan(self):
        rehearsal, now = self.rehearsal, self.rehearsal.time
        for index, planner in self.planners.items():
            bodies = [(*p, RADIUS) for k, p in enumerate(self.position) if k != index]
            error = self._error[index]
            pose = self.position[index] + error[:2], rehearsal.bases.yaw[index] + error[2]
            twist, plan = planner.step(now, *pose, bodies)
            if twist is not None and index in rehearsal.pilots:
                rehearsal.pilots[index].on_twist(twist, now)
            for coordinator in rehearsal.coordinators.values() if self._publishes else ():
                plans, name = coordinator.leading.plans, self.names[index]
                if self._status and now >= planner.begins:
                    state = Trip.UNDER_WAY if planner.arrived_at is None else Trip.SUCCEEDED
                    plans.hear(name, state, now)
                if plan is not None:
                    plans.take(name, plan, now)

    def _watch(self):
        for result in self.rehearsal.rounds:
            self.trips = {name: state for name, (state, _) in result.trips.items()}
            for name, grant in result.grants.items():
                self.waits |= {(name, grant.awaited)} if grant.awaited else set()
                self.backed |= {name} if grant.steering == Steering.BACK_OUT else set()
        for coordinator in self.rehearsal.coordinators.values():
            self.said.update(coordinator.leading.impasses)
