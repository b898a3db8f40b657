"""Listen for what a fleet file leaves open about the view: its map, and robots with no start."""

from __future__ import annotations

import contextlib
import math
import time
from dataclasses import replace

import numpy as np
from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node

from respalloc import msg
from respalloc_core.arrays import Floats
from respalloc_core.errors import InputError
from respalloc_core.protocol.messages import Readiness
from respalloc_core.scenario.definition import Scenario
from respalloc_ros.rviz.camera import expected_place
from respalloc_ros.transport import topics
from respalloc_ros.transport.grids import grid_from


class Lookout:
    """Its `scenario` gains the map, once that has come."""

    def __init__(self, node: Node, scenario: Scenario) -> None:
        self._node, self.scenario = node, scenario
        self._unplaced = {a.name for a in scenario.agents if expected_place(a) is None}
        self._places: dict[str, Floats] = {}
        self._heard_at = math.inf
        listen, self._subscriptions = node.create_subscription, []
        if self._unplaced:
            reports = listen(msg.Report, topics.REPORTS, self._on_report, topics.lossy(100))
            self._subscriptions.append(reports)
        if source := scenario.awaited.get("map"):
            maps = listen(OccupancyGrid, source.topic, self._on_map, topics.LATCHED)
            self._subscriptions.append(maps)

    @property
    def seen(self) -> Floats:
        """(K, D) places of the robots that have been heard."""
        return np.reshape(list(self._places.values()), (-1, self.scenario.axes))

    def is_done(self, patience: float) -> bool:
        """Once the map or a robot is known, the other robots get `patience` seconds."""
        if "map" in self.scenario.awaited:
            return False
        return self._unplaced <= self._places.keys() or time.monotonic() > self._heard_at + patience

    def close(self) -> None:
        while self._subscriptions:
            self._node.destroy_subscription(self._subscriptions.pop())

    def _on_report(self, report: msg.Report) -> None:
        if report.readiness != Readiness.BLIND:
            self._places[report.name] = report.position[: self.scenario.axes]
            self._heard_at = min(self._heard_at, time.monotonic())

    def _on_map(self, message: OccupancyGrid) -> None:
        if source := self.scenario.awaited.get("map"):
            with contextlib.suppress(InputError):  # The other nodes say what is wrong with it.
                grid = grid_from(message, source, self.scenario.frame, mask=False)
                self.scenario, self._heard_at = replace(self.scenario, map=grid), time.monotonic()
