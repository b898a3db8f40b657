"""Take a fleet's map and keep-out mask from their topics."""

from __future__ import annotations

import time
from dataclasses import replace
from functools import partial
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy

from respalloc_core.errors import InputError
from respalloc_core.maps.grid import Grid
from respalloc_core.preflight import preflight
from respalloc_core.scenario.definition import GRIDS, Scenario
from respalloc_core.scenario.map_file import usable
from respalloc_ros.runtime import status
from respalloc_ros.runtime.process import Process
from respalloc_ros.transport.cdr import pack_diagnostics
from respalloc_ros.transport.grids import grid_from
from respalloc_ros.transport.topics import DIAGNOSTICS, LATCHED, RELIABLE

_TELL_EVERY = 1.0  # s


class MapTopics:
    """The first usable grid on each topic counts for as long as the process runs."""

    def __init__(self, process: Process, node: Node, scenario: Scenario) -> None:
        self._process, self._node, self._scenario = process, node, scenario
        self._sources, self._complaints = scenario.awaited, status.Complaints(process)
        self._taken: dict[str, Grid] = {}
        self._faults: dict[str, str] = {}
        self._subscriptions = [
            node.create_subscription(OccupancyGrid, source.topic, partial(self._hear, key), LATCHED)
            for key, source in self._sources.items()
        ]

    def wait(self) -> Scenario:
        """The scenario with its grids in place of their topics. Ctrl-C ends the wait."""
        if not self._sources:
            return self._scenario
        diagnostics = self._node.create_publisher(DiagnosticArray, DIAGNOSTICS, RELIABLE)
        told = time.monotonic()
        for _ in self._process.spinning(self._node):
            if not (missing := [key for key in self._sources if key not in self._taken]):
                break
            if time.monotonic() - told >= _TELL_EVERY:
                told = time.monotonic()
                diagnostics.publish(self._tell("; ".join(map(self._waiting_for, missing))))
        self._node.destroy_publisher(diagnostics)
        grids: dict[str, Any] = self._taken
        return replace(self._scenario, **grids)

    def close(self) -> None:
        while self._subscriptions:
            self._node.destroy_subscription(self._subscriptions.pop())

    @property
    def change(self) -> str:
        """How the topics now differ from the grids that were taken; empty if they do not."""
        changes = "; ".join(f"{self._name(key)} {fault}" for key, fault in self._faults.items())
        return changes and f"{changes}. Publish the first again, or restart every node"

    def _hear(self, key: str, message: OccupancyGrid) -> None:
        self._faults.pop(key, None)
        try:
            grid = grid_from(message, self._sources[key], self._scenario.frame, mask=key != "map")
            if key not in self._taken:
                self._taken[key] = usable(grid)
                size = f"{grid.width} x {grid.height} cells of {grid.resolution:g} m"
                self._node.get_logger().info(f"took {self._name(key)}: {size}")
            elif grid.digest != self._taken[key].digest:
                self._faults[key] = "has changed"
        except InputError as error:
            self._faults[key] = f"is refused: it {error}"

    def _waiting_for(self, key: str) -> str:
        offers = [
            (publisher.qos_profile.durability, publisher.qos_profile.reliability)
            for publisher in self._node.get_publishers_info_by_topic(self._sources[key].topic)
        ]
        why = self._faults.get(key, "")
        if offers and (DurabilityPolicy.TRANSIENT_LOCAL, ReliabilityPolicy.RELIABLE) not in offers:
            why = "needs a publisher that is reliable and transient local"
        return f"waiting for {self._name(key)}" + (why and f", which {why}")

    def _tell(self, trouble: str) -> bytes:
        self._complaints.say(trouble)
        name = self._node.get_fully_qualified_name().strip("/").replace("/", " ")
        state = status.status(name, name.split()[0], status.WARN, trouble, {"state": "waiting"})
        return pack_diagnostics(self._process.clock(), [state])

    def _name(self, key: str) -> str:
        return f"{GRIDS[key]} on {self._sources[key].topic}"


def with_maps(process: Process, node: Node, scenario: Scenario) -> Scenario:
    """Wait for the grids, in a node that leaves later ones to the coordinator."""
    topics = MapTopics(process, node, scenario)
    scenario = topics.wait()
    topics.close()
    return scenario


def check_against_maps(node: Node, before: Scenario, scenario: Scenario) -> None:
    """Log what the launcher could not find in the mission `before` its grids had come."""
    if not before.awaited:
        return
    try:
        known = preflight(before, simulated=False)
        found = [
            warning for warning in preflight(scenario, simulated=False) if warning not in known
        ]
    except InputError as error:
        found = [str(error)]
    for warning in found:
        node.get_logger().warning(warning)
