"""Where each agent of a run is going, and whether it is there."""

from __future__ import annotations

import math
from collections import Counter
from typing import Any

import numpy as np

from respalloc_core.arrays import Bools, Floats
from respalloc_core.scenario.definition import Scenario
from respalloc_core.scenario.itinerary import Itineraries
from respalloc_core.thresholds import NOISE_SIGMAS

IDLE, UNDER_WAY, SUCCEEDED, FAILED = "idle", "under_way", "succeeded", "failed"
SAME_GOAL = 0.5
"""m. A plan that ends this near the goal in the fleet file is a plan for that goal."""


class Goals:
    """A goal comes from the scenario, from a message, or from the end of a planner's plan.

    A robot has reached the first two kinds within `goal_tolerance`, and the last when its planner
    says so. A planner that shows no plan is taken to head for the scenario's goal, if there is one.

    Attributes:
        goal: (N, 3), NaN where none is known.
        at_goal: (N,) who is there, or has nowhere to go.
        aimed: (N,) who has a goal, known or not.
        by_planner: (N,) for whom the planner's word counts.
        since: (N,) when each was given its present goal, if during the run.
        trips: by index, how the last trip of each robot with a planner stands.
        mission_time: when all first were at their goals, since the last trip began.
    """

    def __init__(self, scenario: Scenario, *, keep_to_starts: bool = False) -> None:
        """With `keep_to_starts`, an agent with no goal and no planner has its start for one."""
        agents, self._scenario = scenario.agents, scenario
        # A robot goes on when its own, noisy odometry says that it has served a stop.
        tolerance = scenario.goal_tolerance + NOISE_SIGMAS * scenario.plant.noise
        self.itineraries = Itineraries(agents, tolerance)
        self.goal, self._listed = self.itineraries.goal, self.itineraries.goal.copy()
        self.at_goal: Bools = np.ones(len(agents), bool)
        self.by_planner: Bools = np.zeros(len(agents), bool)
        self.since, self._arrived_at = np.full(len(agents), -math.inf), np.zeros(len(agents))
        self.trips: dict[int, str] = {}
        self._ended: Counter[tuple[int, str]] = Counter()
        self.mission_time: float | None = None
        self._time = 0.0
        for index, agent in enumerate(agents):
            if keep_to_starts and agent.goal is None and agent.start is not None:
                self.goal[index] = 0.0
                self.goal[index, : scenario.axes] = agent.start
            if agent.driver == "planner" and agent.goal is None:
                self.note_trip(index, IDLE, np.full(3, np.nan))
        self._all_listed = not np.isnan(self.goal).any() and any(a.goal or a.stops for a in agents)

    @property
    def aimed(self) -> Bools:
        aimed: Bools = ~np.isnan(self.goal[:, 0])
        for index, trip in self.trips.items():
            aimed[index] |= trip != IDLE
        return aimed

    @property
    def arrived(self) -> bool:
        """Whether there is a goal, and every agent that has one is at it now."""
        return bool(self.at_goal.all() and self.aimed.any())

    @property
    def is_mission(self) -> bool:
        """Whether the goals are all there is to do. A planner may always be given another."""
        planned = list(self.trips)
        off = np.linalg.norm(self.goal[planned] - self._listed[planned], axis=1)
        return self._all_listed and bool((off <= SAME_GOAL).all())

    def send(self, index: int, goal: Floats) -> None:
        """A robot that its planner drives ignores this, as its filter does."""
        if index not in self.trips and (goal != self.goal[index]).any():
            self.itineraries.send(index, goal)
            self.since[index] = self._time

    def note_trip(self, index: int, trip: str, end: Floats) -> None:
        """Take the word of a robot's planner. `end` is that of its plan, or NaN."""
        before, has_plan = self.trips.get(index), not np.isnan(end).any()
        if trip == IDLE and before in (SUCCEEDED, FAILED):
            return  # It has been moved aside since, which does not undo how the trip ended.
        self.trips[index] = trip
        if trip != before and trip in (SUCCEEDED, FAILED):
            self._ended[index, trip] += 1
        elif trip != before and trip == UNDER_WAY:
            self.since[index], self.mission_time = self._time, None
        listed = not np.isnan(self._listed[index, 0])
        self.by_planner[index] = has_plan or not listed or trip in (SUCCEEDED, FAILED)
        if has_plan:
            self.itineraries.send(index, end)
        elif trip in (IDLE, UNDER_WAY):
            self.goal[index] = self._listed[index]

    def see(self, position: Floats, time: float, dt: float) -> None:
        """Take the (N, 3) sample of that time. The next comes `dt` later."""
        miss, self._time = position - self.goal, time
        self.at_goal = ~(np.einsum("ij,ij->i", miss, miss) > self._scenario.goal_tolerance**2)
        self.itineraries.advance(position)
        self.at_goal &= ~self.itineraries.calling
        for index, trip in self.trips.items():
            if self.by_planner[index]:
                self.at_goal[index] = trip in (IDLE, SUCCEEDED)
        self._arrived_at[~self.at_goal] = time + dt
        if self.mission_time is None and self.arrived:
            self.mission_time = round(time, 9)

    def summary(self) -> dict[str, Any]:
        names, aimed = [agent.name for agent in self._scenario.agents], self.aimed
        times = zip(self._arrived_at.round(9).tolist(), self.at_goal & aimed, strict=True)
        arrivals = [time if there else None for time, there in times]
        trips = {
            names[index]: {"last": trip} | {e: self._ended[index, e] for e in (SUCCEEDED, FAILED)}
            for index, trip in sorted(self.trips.items())
        }
        goals = {
            names[index]: None if math.isnan(goal[0]) else goal[: self._scenario.axes]
            for index, goal in enumerate(self.goal.tolist())
            if index in self.trips or math.isfinite(self.since[index])
        }
        return {
            "mission_time": self.mission_time if self.arrived else None,
            "arrived": float(self.at_goal[aimed].mean()) if aimed.any() else None,
            "arrival_times": dict(zip(names, arrivals, strict=True)),
            "stops_served": dict(zip(names, self.itineraries.served.tolist(), strict=True)),
            **{key: value for key, value in (("trips", trips), ("goals", goals)) if value},
        }
