"""The newest odometry of every robot and mover, for the nodes that see the whole fleet."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from nav_msgs.msg import Odometry
from rclpy.node import Node

from respalloc_core.protocol.odometry import BadOdometry, Sighting, locate
from respalloc_core.scenario.model import Agent, Scenario
from respalloc_ros.frames import Frames
from respalloc_ros.topics import lossy, topic_of
from respalloc_ros.wire import unpack_odometry


class Feeds:
    """Messages are kept as bytes, and read only when somebody asks."""

    def __init__(self, node: Node, scenario: Scenario, frames: Frames, *, robots: bool) -> None:
        self._scenario, self._frames = scenario, frames
        self._agents = {agent.name: agent for agent in scenario.agents}
        self._robots: dict[str, bytes] = {}
        self._movers: dict[int, bytes] = {}
        for agent in scenario.agents if robots else ():
            _keep_newest(node, topic_of(agent, "odom"), self._robots, agent.name)
        for index, mover in enumerate(scenario.movers):
            if mover.topic is not None:
                _keep_newest(node, mover.topic, self._movers, index)

    def robot(self, name: str) -> Sighting | None:
        """Its newest odometry, if that is usable."""
        if name not in self._robots:
            return None
        agent = self._agents[name]
        return self._locate(self._robots[name], agent, agent.twist_frame)

    def new_movers(self) -> Iterator[tuple[int, Sighting]]:
        """The scenario's index and a sighting of each mover heard since the last call."""
        while self._movers:
            index, data = self._movers.popitem()
            if seen := self._locate(data, None, self._scenario.movers[index].twist_frame):
                yield index, seen

    def _locate(self, data: bytes, agent: Agent | None, twist_frame: str) -> Sighting | None:
        odometry = unpack_odometry(data)
        try:
            placement = self._frames.placement(agent, odometry.frame)
            return locate(odometry, placement, twist_frame, self._scenario.axes)
        except BadOdometry:
            return None


def _keep_newest(node: Node, topic: str, store: dict[Any, bytes], key: object) -> None:
    def keep(data: bytes) -> None:
        store[key] = data

    node.create_subscription(Odometry, topic, keep, lossy(), raw=True)
