"""The newest odometry of every robot and mover, for the nodes that see the whole fleet."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from itertools import islice
from typing import Any

from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.subscription import Subscription

from respalloc_core.models.agent import Agent
from respalloc_core.models.interface import Sighting
from respalloc_core.protocol.coordinator.mover_watch import MoverSighting
from respalloc_core.protocol.odometry import BadOdometry, locate
from respalloc_core.scenario.definition import Scenario
from respalloc_ros.transport.cdr import unpack_odometry
from respalloc_ros.transport.frames import Frames
from respalloc_ros.transport.topics import lossy, topic_of

LARGE_FLEET = 32
"""With more robots, their odometry would cost a coordinator more than their reports do."""
_KEPT_FOR = 30.0  # s for which a robot that has been needed again is heard, so as not to flap
_ROUNDS_TO_DROP = 60  # Every process hears of each that is dropped, and no round must wait long.


class Feeds:
    """Messages are kept as bytes, and read only when somebody asks."""

    def __init__(
        self,
        node: Node,
        scenario: Scenario,
        frames: Frames,
        clock: Callable[[], float],
        *,
        robots: bool,
    ) -> None:
        self._scenario, self._frames, self._clock = scenario, frames, clock
        self._agents = {agent.name: agent for agent in scenario.agents}
        self._robots: dict[str, bytes] = {}
        self._movers: dict[int, tuple[bytes, float]] = {}
        self._node, self._listening = node, dict[str, Subscription]()
        self._kept_until: dict[str, float] = {}
        for name in self._agents if robots else ():
            self._listen_to(name)
        for index, mover in enumerate(scenario.movers):
            if mover.topic is not None:
                _listen(node, mover.topic, self._keep_mover, index)

    def need_only(self, names: Collection[str], now: float) -> None:
        """In a large fleet, hear those robots' odometry, and by and by no other's."""
        if len(self._agents) <= LARGE_FLEET:
            return
        for name in names:
            if name in self._agents and name not in self._listening:
                self._listen_to(name)
                self._kept_until[name] = now + _KEPT_FOR
        unneeded = (
            name
            for name in self._listening
            if name in self._robots and name not in names and now >= self._kept_until.get(name, now)
        )
        for name in list(islice(unneeded, len(self._agents) // _ROUNDS_TO_DROP + 1)):
            self._node.destroy_subscription(self._listening.pop(name))

    def robot(self, name: str) -> Sighting | None:
        """Its newest odometry, if that is usable."""
        if name not in self._robots:
            return None
        agent = self._agents[name]
        return self._locate(self._robots[name], agent, agent.twist_frame)

    def frame_of(self, name: str) -> str | None:
        """That of a robot's odometry."""
        return unpack_odometry(self._robots[name]).frame if name in self._robots else None

    def new_movers(self) -> Iterator[MoverSighting]:
        """Of each mover that was heard since the last call. A zero stamp means no delay."""
        while self._movers:
            index, (data, arrival) = self._movers.popitem()
            if seen := self._locate(data, None, self._scenario.movers[index].twist_frame):
                delay = arrival - seen.stamp if seen.stamp else 0.0
                yield MoverSighting(index, seen, delay, max(self._clock() - arrival, 0.0))

    def _listen_to(self, name: str) -> None:
        topic = topic_of(self._agents[name], "odom")
        self._listening[name] = _listen(self._node, topic, self._robots.__setitem__, name)

    def _keep_mover(self, index: int, data: bytes) -> None:
        self._movers[index] = data, self._clock()

    def _locate(self, data: bytes, agent: Agent | None, twist_frame: str) -> Sighting | None:
        odometry = unpack_odometry(data)
        try:
            placement = self._frames.placement(agent, odometry.frame)
            return locate(odometry, placement, twist_frame, self._scenario.axes)
        except BadOdometry:
            return None


def _listen(
    node: Node, topic: str, keep: Callable[[Any, bytes], None], key: object
) -> Subscription:
    return node.create_subscription(
        Odometry, topic, lambda data: keep(key, data), lossy(), raw=True
    )
