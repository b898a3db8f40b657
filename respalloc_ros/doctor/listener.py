"""Listen to a live fleet, and take notes.

It has no end on any command topic: a filter or a watchdog would take a subscriber for a base.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from nav_msgs.msg import OccupancyGrid, Odometry
from rcl_interfaces.srv import GetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import QoSProfile

from respalloc_core.doctor.floor import is_a_planners_map
from respalloc_core.doctor.notes import GRID, Diagnosis, End, Notes, Reading, Source, Topic
from respalloc_core.errors import InputError
from respalloc_core.maps.grid import Grid, GridTopic
from respalloc_core.models.agent import Agent
from respalloc_core.protocol.odometry import BadOdometry
from respalloc_core.scenario.definition import Scenario
from respalloc_core.scenario.map_file import usable
from respalloc_ros.runtime.parameters import declare_tolerances, declare_use_tf
from respalloc_ros.transport import frames, topics
from respalloc_ros.transport.cdr import unpack_odometry
from respalloc_ros.transport.grids import grid_from
from respalloc_ros.transport.messages import seconds
from respalloc_ros.transport.rivals import WATCHDOG, command_topics, node_name, rivals

DISCOVERY = 8.0
"""Seconds that robots and maps get to be heard for the first time."""
_LOOK_EVERY = 0.5
_NEVER = 1e9  # s. Each DDS has an infinity of its own above this, and zero means the same.
_MOST_MAPS = 4  # of planners, to compare with the fleet's


class Listener:
    """Callbacks run only inside `spin`.

    Attributes:
        on_reading: is given each robot's and mover's name and odometry as it comes.
    """

    def __init__(self, node: Node, scenario: Scenario) -> None:
        self.node, self._scenario = node, scenario
        self.simulated_time = bool(node.get_parameter("use_sim_time").value)
        self.on_reading: Callable[[str, Reading], None] = lambda name, reading: None
        self._tolerances, use_tf = declare_tolerances(node), declare_use_tf(node)
        self._frames, self._use_tf = frames.Frames(node, scenario, use_tf=use_tf), use_tf
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)
        self._agents = {agent.name: agent for agent in scenario.agents}
        self._odom = {agent.name: topics.topic_of(agent, "odom") for agent in scenario.agents}
        self._odom |= {mover.name: mover.topic for mover in scenario.movers if mover.topic}
        self._readings: dict[str, list[Reading]] = {name: [] for name in self._odom}
        self._diagnoses: dict[str, Diagnosis] = {}
        self._grids: dict[str, Any] = {}
        self._watchdogs: dict[str, Any] = {}
        self._timeouts: dict[str, float] = {}
        listen = node.create_subscription
        for name, topic in self._odom.items():
            listen(Odometry, topic, partial(self._on_odometry, name), topics.lossy(200), raw=True)
        listen(DiagnosticArray, topics.DIAGNOSTICS, self._on_diagnostics, topics.lossy(50))
        self._awaited = {k: node.resolve_topic_name(s.topic) for k, s in scenario.awaited.items()}
        for topic in self._awaited.values():
            self._ask_for_grid(topic)

    def clock(self) -> float:
        """Seconds on the clock that should stamp the odometry."""
        return float(self.node.get_clock().now().nanoseconds / 1e9)

    def spin(self, seconds: float, until: Callable[[], object] = bool) -> None:
        """For that long on the steady clock, at the most."""
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0 and not until():
            self._executor.spin_once(timeout_sec=min(left, 0.1))

    def listen(self, seconds: float) -> Notes:
        """Wait for discovery, and then take notes for that long."""
        self.spin(DISCOVERY, until=self._has_heard_all)
        self.spin(_LOOK_EVERY)  # What was queued meanwhile would seem late.
        self._readings = {name: [] for name in self._odom}
        self._diagnoses.clear()
        began, end = self.clock(), time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0:
            self._ask_around()
            self.spin(min(left, _LOOK_EVERY))
        return self._notes(began, self.clock())

    def close(self) -> None:
        self._executor.shutdown()

    def _has_heard_all(self) -> bool:
        placed = all(heard and not heard[-1].unplaced for heard in self._readings.values())
        return placed and all(self._grids[topic] is not None for topic in self._awaited.values())

    def _on_odometry(self, name: str, data: bytes) -> None:
        arrival, odometry, agent = self.clock(), unpack_odometry(data), self._agents.get(name)
        try:
            placement = self._frames.placement(agent, odometry.frame)
            reading = Reading(
                arrival, odometry, placement, "", self._frames.stamp(agent, odometry.frame)
            )
        except BadOdometry as error:
            reading = Reading(arrival, odometry, unplaced=str(error))
        self._readings[name].append(reading)
        self.on_reading(name, reading)

    def _on_diagnostics(self, array: DiagnosticArray) -> None:
        ahead = seconds(array.header.stamp) - self.clock()
        for said in array.status:
            fine = said.level == DiagnosticStatus.OK
            self._diagnoses[said.name] = Diagnosis(fine, said.message, ahead)

    def _ask_for_grid(self, topic: str) -> None:
        if topic not in self._grids:
            self._grids[topic] = None
            self.node.create_subscription(
                OccupancyGrid, topic, lambda grid: self._grids.update({topic: grid}), topics.LATCHED
            )

    def _ask_around(self) -> None:
        """For the planners' maps and the watchdogs' time-outs, as they are discovered."""
        if self._scenario.map is not None:
            offered = self.node.get_topic_names_and_types()
            maps = [name for name, kinds in offered if kinds == [GRID] and is_a_planners_map(name)]
            for topic in sorted(maps)[:_MOST_MAPS]:
                self._ask_for_grid(topic)
        for name in filter(None, map(self._watchdog_of, self._scenario.agents)):
            if name not in self._watchdogs:
                service = f"{name}/get_parameters"
                self._watchdogs[name] = self.node.create_client(GetParameters, service)
            if name not in self._timeouts and self._watchdogs[name].service_is_ready():
                reply = self._watchdogs[name].call_async(GetParameters.Request(names=["timeout"]))
                reply.add_done_callback(partial(self._on_timeout, name))

    def _on_timeout(self, name: str, reply: Any) -> None:
        for value in reply.result().values:
            if timeout := value.double_value or value.integer_value:
                self._timeouts[name] = float(timeout)

    def _watchdog_of(self, agent: Agent) -> str:
        ends = self.node.get_publishers_info_by_topic(command_topics(self.node, agent)[1])
        return next((node_name(end) for end in ends if end.node_name == WATCHDOG), "")

    def _notes(self, began: float, ended: float) -> Notes:
        node, names = self.node, [name for name, _ in self.node.get_topic_names_and_types()]
        offers = {name: self._others(node.get_publishers_info_by_topic(name)) for name in names}
        return Notes(
            sources={name: self._source(name) for name in self._odom},
            began=began,
            ended=ended,
            published={name: {end.topic_type for end in e} for name, e in offers.items() if e},
            alone=not any(offers.values()),
            simulated_time=self.simulated_time,
            has_tf=frames.has_tf(),
            tolerances=self._tolerances,
            grid_topics={k: self.topic(t, asked=topics.LATCHED) for k, t in self._awaited.items()},
            grids={t: self._grid(t) for t, grid in self._grids.items() if grid is not None},
            coordinator=self._diagnoses.get("respalloc: coordinator"),
        )

    def _source(self, name: str) -> Source:
        source = Source(
            topics={"odom": self.topic(self._odom[name])}, readings=[*self._readings[name]]
        )
        if (agent := self._agents.get(name)) is None:
            return source
        for key in ("cmd_vel_nominal", "goal_pose", "plan"):
            source.topics[key] = self.topic(topics.topic_of(agent, key))
        source.topics |= self.command_topics(agent)
        source.rivals = rivals(self.node, agent)
        source.watchdog_timeout = self._timeouts.get(self._watchdog_of(agent))
        source.diagnosis = self._diagnoses.get(f"respalloc: {name} filter")
        source.without_tf = frames.missing_tf(agent) if self._use_tf else ""
        return source

    def command_topics(self, agent: Agent) -> dict[str, Topic]:
        out, base = command_topics(self.node, agent)
        return {
            "cmd_vel": self.topic(out, offered=topics.RELIABLE),
            "cmd_vel_base": self.topic(base),
        }

    def topic(
        self, name: str, offered: QoSProfile | None = None, asked: QoSProfile | None = None
    ) -> Topic:
        """With the QoS that a filter will have on it, where that could fail to connect."""
        name = self.node.resolve_topic_name(name)
        senders = self._others(self.node.get_publishers_info_by_topic(name))
        takers = self._others(self.node.get_subscriptions_info_by_topic(name))
        offers = [(node_name(end), end.qos_profile) for end in senders]
        asks = [(node_name(end), end.qos_profile) for end in takers]
        clashes = []
        for sender, offer in [("the filter", offered)] if offered else offers:
            for taker, ask in [("the filter", asked)] if asked else asks:
                if want := _unmet(offer, ask):
                    clashes.append(f"on {name}, {taker} asks for {want}, and {sender} offers less")
        ends = (tuple(End(node_name(e), e.topic_type) for e in side) for side in (senders, takers))
        return Topic(name, next(ends), next(ends), tuple(clashes))

    def _others(self, ends: list[Any]) -> list[Any]:
        return [end for end in ends if node_name(end) != self.node.get_fully_qualified_name()]

    def _grid(self, topic: str) -> Grid | str:
        key = next((key for key, name in self._awaited.items() if name == topic), "")
        source = self._scenario.awaited.get(key, GridTopic(topic=topic))
        try:
            grid = grid_from(
                self._grids[topic], source, self._scenario.frame, mask=key == "keep_out"
            )
            return usable(grid) if key else grid
        except InputError as error:
            return str(error)


def _unmet(offer: QoSProfile, ask: QoSProfile) -> str:
    """What keeps two ends apart. rclpy's own check takes a discovered infinity for a deadline."""
    if (offer.reliability.name, ask.reliability.name) == ("BEST_EFFORT", "RELIABLE"):
        return "reliable delivery"
    if (offer.durability.name, ask.durability.name) == ("VOLATILE", "TRANSIENT_LOCAL"):
        return "transient local durability"
    if ask.liveliness.name == "MANUAL_BY_TOPIC" != offer.liveliness.name:
        return "manual liveliness"
    for policy in ("deadline", "liveliness_lease_duration"):
        offered, asked = (getattr(qos, policy).nanoseconds / 1e9 or _NEVER for qos in (offer, ask))
        if asked < min(offered, _NEVER):
            return f"a {policy} of {asked:g} s"
    return ""
