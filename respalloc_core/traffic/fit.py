"""Find where a mission lacks the room that its robots keep round their bodies."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from respalloc_core.arrays import Vector
from respalloc_core.fleet import Fleet
from respalloc_core.models.agent import Agent
from respalloc_core.scenario.definition import Scenario
from respalloc_core.traffic.mission import overlapping_pairs, some
from respalloc_core.traffic.passages import Passages
from respalloc_core.world.free_space import TOUCH, norm


def check_fit(scenario: Scenario, fleet: Fleet) -> list[str]:
    """Warnings for a mission that `check_mission` has passed with bare bodies."""
    mission = _Mission(scenario, fleet)
    kinds = mission.goals_by_walls, mission.goals_together, mission.narrow_ways, mission.no_passing
    return [finding for kind in kinds for finding in some(kind())] + some(mission.stops_by_walls())


class _Mission:
    """The robots that have a goal. Each needs a disc of its fleet radius and half of the margin."""

    def __init__(self, scenario: Scenario, fleet: Fleet) -> None:
        listed = [i for i, agent in enumerate(scenario.agents) if agent.goal is not None]
        self._agents = agents = [scenario.agents[i] for i in listed]
        self._passages, self._tolerance = Passages(scenario), scenario.goal_tolerance
        self._body, self._margin = np.array([agent.radius for agent in agents]), fleet.margin
        self._error = fleet.radius[listed] - self._body
        self._needed = fleet.radius[listed] + fleet.margin / 2
        everyone = zip(scenario.agents, (fleet.radius + fleet.margin / 2).tolist(), strict=True)
        self._callers = [(agent, needed) for agent, needed in everyone if agent.stops]

        world, unknown = self._passages.world, (np.nan,) * scenario.axes
        self._goal = np.reshape([agent.goal for agent in agents], (-1, scenario.axes))
        self._start = np.reshape([_start_of(a) or unknown for a in agents], self._goal.shape)
        placed = np.flatnonzero(np.isfinite(self._start).all(axis=1))
        # A robot does not begin at an origin where its body does not fit.
        self._placed = placed[world.is_free(self._start[placed], self._body[placed])]

        # A goal with no room anywhere near it is left to the search for a way, if there is one.
        end = world.push_out(self._goal, self._needed)
        self._by_wall = np.where(
            world.is_free(end, self._needed),
            norm(end - self._goal) > self._tolerance + 1e-3 * self._needed,
            ~np.isin(np.arange(len(agents)), self._placed),
        )

    def goals_by_walls(self) -> Iterator[str]:
        for i in np.flatnonzero(self._by_wall).tolist():
            distance, wall = self._passages.nearest_wall(self._goal[i])
            yield (
                f"{self._agents[i].name!r} cannot reach its goal {self._goal[i].tolist()}: it is "
                f"{distance:.3g} m from {wall}, and the robot needs {self._sum([i], 1)}"
            )

    def stops_by_walls(self) -> Iterator[str]:
        world = self._passages.world
        for agent, needed in self._callers:
            stops, radius = np.array(agent.stops), np.full(len(agent.stops), needed)
            miss = norm(world.push_out(stops, radius) - stops)
            tight = ~world.is_free(stops, max(needed - self._tolerance, 2 * TOUCH))
            for stop in stops[tight | (miss > self._tolerance + 1e-3 * needed)][:1]:
                distance, wall = self._passages.nearest_wall(stop)
                yield (
                    f"{agent.name!r} cannot reach its stop {stop.tolist()}: it is "
                    f"{distance:.3g} m from {wall}, and the robot needs {needed:.3g} m"
                )

    def goals_together(self) -> Iterator[str]:
        for i, j, distance in overlapping_pairs(self._goal, self._needed, self._tolerance):
            yield (
                f"{self._both(i, j)} cannot both arrive: their goals are {distance:.3g} m apart, "
                f"and they need {self._sum([i, j], 1)}"
            )

    def narrow_ways(self) -> Iterator[str]:
        passages = self._passages
        # `check_mission` has already found a way for a bare body from its `start`.
        started = np.array([agent.start is not None for agent in self._agents], bool)
        known = started & (self._needed == self._body)
        asked = self._placed[~(known | self._by_wall)[self._placed]]
        trips = self._start, self._goal, self._body, self._needed
        for i in asked[passages.blocked(*(column[asked] for column in trips))]:
            pinch = passages.pinch(self._start[i], self._goal[i], self._body[i], self._needed[i])
            if pinch is None:
                found = "no way there is that wide"
            elif pinch.width < 2 * self._needed[i] - TOUCH:
                found = f"the widest way there is {pinch.width:.3g} m, {pinch.place}"
            else:  # The roadmap misses a door that only just fits.
                continue
            yield (
                f"{self._agents[i].name!r} cannot reach its goal: it needs a width of "
                f"{self._sum([i], 2)}, and {found}"
            )

    def no_passing(self) -> Iterator[str]:
        """Pairs that must change order along a closed corridor that cannot hold them abreast."""
        placed, needed = self._placed, self._needed
        for i in placed:
            room = self._passages.corridor(self._start[i], 4 * needed.max())
            if room is None:
                continue
            low, high = room
            inside = ((low < self._start[placed]) & (self._start[placed] < high)).all(axis=1)
            others, along = placed[inside & (placed > i)], np.argmax(high - low)
            across, apart = np.delete(high - low, along), needed[i] + needed[others]
            abreast = norm(np.maximum(across - apart[:, None], 0.0)) >= apart - TOUCH
            before = self._start[others, along] - self._start[i, along]
            after = (self._goal[others, along] - self._goal[i, along]) * np.sign(before)
            for j in others[~abreast & (abs(before) >= apart) & (after < 0)]:
                yield (
                    f"{self._both(i, j)} cannot pass each other: side by side they need a width "
                    f"of {self._sum([i, j], 2)}, and their corridor is "
                    f"{' by '.join(f'{side:.3g}' for side in across)} m wide"
                )

    def _both(self, i: int, j: int) -> str:
        return f"{self._agents[i].name!r} and {self._agents[j].name!r}"

    def _sum(self, robots: list[int], sides: int) -> str:
        """The room on one side or both sides of some robots, and what it is made of."""
        parts = {
            "body": self._body[robots].sum(),
            "position_error": self._error[robots].sum(),
            "margin": len(robots) * self._margin / 2,
        }
        terms = " + ".join(f"{name} {sides * size:.3g}" for name, size in parts.items())
        return f"{sides * sum(parts.values()):.3g} m ({terms})"


def _start_of(agent: Agent) -> Vector | None:
    """Odometry usually begins counting where the robot stands."""
    return agent.start or (agent.origin.position if agent.origin else None)
