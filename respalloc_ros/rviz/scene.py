"""A live fleet as markers: each robot where it was last heard of, and all that is still current."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from respalloc_core.arrays import Floats, Ints
from respalloc_core.runs import markers, traffic_markers
from respalloc_core.runs.markers import Marker
from respalloc_core.runs.thinning import Emphasis
from respalloc_core.runs.tracks import goals
from respalloc_core.runs.waits import local_yields
from respalloc_core.scenario.definition import Scenario
from respalloc_ros.rviz.camera import expected_place, frame
from respalloc_ros.rviz.news import SILENT, STALE, News
from respalloc_ros.rviz.overlay import Overlay

TRAIL_SEGMENTS = 600
"""For the whole fleet. Each costs four Python objects a frame."""


class Scene:
    """A robot keeps its index, and so its colour. Those that the file does not list come last.

    Attributes:
        picked: the robot that takes RViz's goals.
    """

    def __init__(self, scenario: Scenario) -> None:
        agents, self._nowhere = scenario.agents, (np.nan,) * scenario.axes
        self.names = [agent.name for agent in agents]
        self._position = np.array([expected_place(a) or self._nowhere for a in agents], float)
        self._heard = np.full(len(agents), -math.inf)
        self.picked = 0
        self._indices = {name: index for index, name in enumerate(self.names)}
        self._radius, self._goal = np.array([a.radius for a in agents], float), goals(scenario)
        self._unplaced = {agent.name for agent in agents if expected_place(agent) is None}
        self._first_places: list[Floats] = []
        self._graph: Any = None
        self._graph_time, self._in_graph = -math.inf, np.zeros(0, np.int64)
        self._trails: deque[Floats] = deque(maxlen=max(TRAIL_SEGMENTS // len(agents), 2))
        self._frames = self._movers_shown = 0
        self.set_scenario(scenario)

    def set_scenario(self, scenario: Scenario) -> None:
        """The same scenario, once its map has come."""
        self._scenario = scenario
        self._camera = frame(scenario, np.array(self._first_places))

    def in_rounds(self, now: float) -> bool:
        return self._is_current(self._graph_time, now)

    def see_graph(self, graph: Any, now: float) -> None:
        """Take a respalloc/ResponsibilityGraph. A robot that it lacks is out of the world."""
        if graph.axes != self._scenario.axes:
            return
        self._graph, self._graph_time = graph, now
        self._in_graph = rows = np.array([self._index(name) for name in graph.names], np.int64)
        self._position[:], self._goal[:] = np.nan, np.nan
        self._goal[rows] = np.reshape(graph.goal, (-1, graph.axes))
        self._place(rows, np.reshape(graph.position, (-1, graph.axes)), graph.radius, now)

    def see_robot(self, name: str, position: Floats, radius: float, now: float) -> None:
        """Take a filter's own word, while the coordinator gives none."""
        rows = np.array([self._index(name)])
        self._place(rows, position[None, : self._scenario.axes], [radius], now)

    def pick(self, point: Floats) -> bool:
        """Pick the robot whose rim is nearest to a point. False if there is none."""
        gap = np.linalg.norm(self._position - point[: self._scenario.axes], axis=1) - self._radius
        if found := bool(np.isfinite(gap).any()):
            self.picked = int(np.nanargmin(gap))
        return found

    def height(self, now: float) -> float:
        """That of the picked robot, or NaN where it is only assumed or out of date."""
        known = self._is_current(self._heard[self.picked], now)
        return float(self._position[self.picked, 2]) if known else math.nan

    def draw(
        self, news: News, now: float, *, coordinator_runs: bool, remarks: Sequence[str] = ()
    ) -> list[Marker]:
        """All but the scenery. `remarks` join the notice."""
        graph = self._graph if self.in_rounds(now) else None
        notice = news.of_fleet(now, in_rounds=graph is not None, coordinator_runs=coordinator_runs)
        for sentence in graph.no_solution if graph else ():  # These have a marker of their own.
            notice = [said.replace(sentence, "") for said in notice]
        notice = [*remarks, *(part for said in notice for part in said.split("; ") if part)]
        placed = np.isfinite(self._position).all(axis=1)
        conditions = {
            index: condition
            for index, name in enumerate(self.names)
            if (condition := news.of_robot(name, now))
            # The coordinator speaks for a robot that is out of its world, and a process that
            # waits for a map has only started its first filter.
            and not (condition.kind == SILENT and graph and not placed[index])
            and not (condition.kind == SILENT and self._scenario.awaited)
        }
        faded = {
            i for i, time in enumerate(self._heard.tolist()) if not self._is_current(time, now)
        }
        faded |= {index for index, condition in conditions.items() if condition.kind == SILENT}
        overlay = Overlay(
            self._camera, self.names, self._position, self._radius, self.picked, conditions, notice
        )
        return self._fleet(graph, replace(overlay.emphasis, faded=faded)) + overlay.markers

    def _fleet(self, graph: Any, emphasis: Emphasis) -> list[Marker]:
        position, radius, rows = self._position.copy(), self._radius, self._in_graph
        if self._frames % 2 == 0:
            self._trails.append(np.where(np.isfinite(self._heard)[:, None], position, np.nan))
        self._frames += 1
        yields = waits = np.zeros((0, 2), np.int64)
        routes = [np.zeros((0, 2))] * len(position)
        if graph:
            yields = rows[np.array([graph.yielder, graph.passer], np.int64).T]
            waits = rows[np.array([graph.waiter, graph.awaited], np.int64).T]
            ahead = np.split(np.reshape(graph.routes, (-1, 2)), np.cumsum(graph.route_length))
            for row, route in zip(rows.tolist(), ahead[:-1], strict=False):
                routes[row] = route
        trails, yields = [*self._trails, position], local_yields(yields, waits)
        sentences = graph.no_solution if graph else ()
        return markers.fleet(
            self.names, position, radius, self._goal, trails, yields, *self._movers(graph), emphasis
        ) + traffic_markers.traffic(position, radius, waits, routes, sentences, emphasis)

    def _movers(self, graph: Any) -> tuple[Floats, Floats]:
        """Padded with NaN to the most that there have been, so that those that left are deleted."""
        count = len(graph.mover_radius) if graph else 0
        self._movers_shown = max(self._movers_shown, count)
        position = np.full((self._movers_shown, self._scenario.axes), np.nan)
        radius = np.zeros(self._movers_shown)
        if count:
            position[:count] = np.reshape(graph.mover_position, (count, -1))
            radius[:count] = graph.mover_radius
        return position, radius

    def _is_current(self, time: float, now: float) -> bool:
        return now - time <= STALE + self._scenario.dt

    def _place(self, rows: Ints, position: Floats, radius: Sequence[float], now: float) -> None:
        self._position[rows], self._radius[rows], self._heard[rows] = position, radius, now
        if new := [row for row in rows.tolist() if self.names[row] in self._unplaced]:
            self._unplaced -= {self.names[row] for row in new}
            self._first_places += list(self._position[new])
            self.set_scenario(self._scenario)

    def _index(self, name: str) -> int:
        if name not in self._indices:
            self._indices[name] = len(self.names)
            self.names.append(name)
            self._position = np.vstack([self._position, self._nowhere])
            self._goal = np.vstack([self._goal, self._nowhere])
            self._radius, self._heard = (
                np.append(self._radius, 0),
                np.append(self._heard, -math.inf),
            )
            self._trails.clear()
        return self._indices[name]
