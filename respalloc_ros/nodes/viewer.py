"""Markers for RViz, and its goal tool. It has its own process, so it never delays a grant."""

from __future__ import annotations

import math
import time
from concurrent.futures import Future
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Point, PointStamped, PoseStamped, Vector3
from nav_msgs.msg import OccupancyGrid
from rclpy.serialization import deserialize_message
from rclpy.subscription import Subscription
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from respalloc import msg
from respalloc_core.models.agent import Agent
from respalloc_core.protocol.messages import Readiness
from respalloc_core.runs import markers, traffic_markers
from respalloc_ros.runtime import status
from respalloc_ros.runtime.background import Background
from respalloc_ros.runtime.maps import check_against_maps, with_maps
from respalloc_ros.runtime.parameters import declare, declare_scenario
from respalloc_ros.runtime.process import Process
from respalloc_ros.rviz.news import News
from respalloc_ros.rviz.scene import Scene
from respalloc_ros.transport import topics
from respalloc_ros.transport.cdr import Status
from respalloc_ros.transport.frames import Frames
from respalloc_ros.transport.grids import grid_message

REMARK_TIME = 6.0
"""Seconds for which the notice says that a goal was refused."""


class ViewerNode:
    """A goal on /goal_pose goes to the robot nearest the last /clicked_point, or the first."""

    def __init__(self, process: Process) -> None:
        self._node = node = process.node("viewer")
        self._scenario = declared = declare_scenario(node)
        rate = declare(node, "marker_rate", 10.0, "Frames a second; halved above 30 robots.")
        self._scene, self._news = Scene(declared), News(time.monotonic())
        self._scenery = markers.scenery(declared) + traffic_markers.stops(declared)
        self._sparse = sum(1 + len(marker.points) // 10 for marker in self._scenery) < 20
        self._unread: tuple[bytes, float] | None = None
        self._has_heard, self._frames = False, 0
        self._remark = "", -math.inf
        self._listening: dict[str, Subscription] = {}
        self._check: Future[Any] = Future()
        self._markers = node.create_publisher(MarkerArray, "/markers", topics.RELIABLE)
        self._aim_goals()
        graph = msg.ResponsibilityGraph
        node.create_subscription(graph, topics.GRAPH, self._on_graph, topics.lossy(), raw=True)
        node.create_subscription(PointStamped, "/clicked_point", self._on_click, topics.RELIABLE)
        node.create_subscription(PoseStamped, "/goal_pose", self._on_goal, topics.RELIABLE)
        if rate:
            process.every((2 if len(declared.agents) > 30 else 1) / rate, self._draw, wall=True)

        # All of the above is already served while the maps are awaited.
        self._scenario = scenario = with_maps(process, node, declared)
        self._scene.set_scenario(scenario)
        for key, topic in markers.GRID_TOPICS.items():
            publisher = node.create_publisher(OccupancyGrid, topic, topics.LATCHED)
            if key in scenario.grids:
                publisher.publish(grid_message(scenario.grids[key], scenario.frame))
        self._check = Background().submit(check_against_maps, node, declared, scenario)
        status.publish_diagnostics(process, lambda: [self._diagnosis()])

    def _diagnosis(self) -> Status:
        state = "running" if self._has_heard else "waiting for the coordinator"
        values = {"state": state, "frames": self._frames, "goal_topic": self._goals.topic_name}
        return status.status("viewer", "viewer", status.OK, state, values)

    def _on_graph(self, data: bytes) -> None:
        self._unread, self._has_heard = (data, time.monotonic()), True

    def _read_graph(self) -> None:
        if self._unread is not None:
            (data, arrival), self._unread = self._unread, None
            self._scene.see_graph(deserialize_message(data, msg.ResponsibilityGraph), arrival)

    def _on_report(self, report: msg.Report) -> None:
        if report.readiness != Readiness.BLIND:
            self._scene.see_robot(report.name, report.position, report.radius, time.monotonic())

    def _on_diagnostics(self, array: DiagnosticArray) -> None:
        now = time.monotonic()
        for one in array.status:
            values = {pair.key: pair.value for pair in one.values}
            self._news.hear(one.name, one.message, values, now, fine=one.level == status.OK)

    def _listen(self, wanted: bool, kind: Any, topic: str, callback: Any) -> None:
        """Only while it is of use: a listener costs the filters time."""
        if wanted and topic not in self._listening:
            qos = topics.lossy(100)
            self._listening[topic] = self._node.create_subscription(kind, topic, callback, qos)
        elif not wanted and topic in self._listening:
            self._node.destroy_subscription(self._listening.pop(topic))

    def _draw(self) -> None:
        if self._check.done():
            self._check.result()  # Raises what the check raised.
        now, watched = time.monotonic(), self._markers.get_subscription_count() > 0
        if watched:
            self._read_graph()
        else:
            self._news = News(now)
        between_rounds = watched and not self._scene.in_rounds(now)
        self._listen(watched, DiagnosticArray, topics.DIAGNOSTICS, self._on_diagnostics)
        self._listen(between_rounds, msg.Report, topics.REPORTS, self._on_report)
        if not watched:
            return
        remark, made = self._remark
        scene = self._scene.draw(
            self._news,
            now,
            coordinator_runs=between_rounds and "coordinator" in self._node.get_node_names(),
            remarks=[remark] if now - made < REMARK_TIME else [],
        )
        header, messages = Header(frame_id=self._scenario.frame), []
        if self._frames == 0:  # RViz may still show an earlier fleet.
            messages.append(Marker(header=header, action=Marker.DELETEALL))
        if self._frames % 10 == 0 or self._sparse:
            scene += self._scenery
        self._frames += 1
        messages += [_message(marker, header) for marker in scene]
        self._markers.publish(MarkerArray(markers=messages))

    def _on_click(self, click: PointStamped) -> None:
        self._read_graph()
        scene, before = self._scene, self._scene.picked
        if scene.pick(np.array([click.point.x, click.point.y, click.point.z])):
            if scene.picked != before:
                self._node.destroy_publisher(self._goals)
                self._aim_goals()
            self._node.get_logger().info(f"goals now go to {self._picked.name}")

    @property
    def _picked(self) -> Agent:
        index, listed = self._scene.picked, self._scenario.agents
        return listed[index] if index < len(listed) else Agent(name=self._scene.names[index])

    def _aim_goals(self) -> None:
        topic = topics.topic_of(self._picked, "goal_pose")
        self._goals = self._node.create_publisher(PoseStamped, topic, topics.RELIABLE)

    def _on_goal(self, pose: PoseStamped) -> None:
        if self._goals.topic_name == self._node.resolve_topic_name("/goal_pose"):
            return
        if self._scenario.axes == 3 and pose.pose.position.z == 0:  # As RViz's tool sends it.
            try:
                pose.pose.position.z = self._height(pose)
            except ValueError as error:
                self._remark = f"no goal was sent to {self._picked.name}: {error}", time.monotonic()
                self._node.get_logger().warning(self._remark[0])
                return
        self._goals.publish(pose)

    def _height(self, pose: PoseStamped) -> float:
        """The picked robot's, in the goal's frame. Raises ValueError, saying why, if unknown."""
        Frames(self._node, self._scenario, use_tf=False).goal(self._picked, pose)
        self._read_graph()
        if math.isnan(height := self._scene.height(time.monotonic())):
            raise ValueError("its height is not known")
        return height


def _message(marker: markers.Marker, header: Header) -> Marker:
    message = Marker(
        header=header,
        ns=marker.namespace,
        id=marker.id,
        type=marker.type,
        action=marker.action,
        scale=Vector3(x=float(marker.scale[0]), y=float(marker.scale[1]), z=float(marker.scale[2])),
        color=_colour(marker.colour),
        points=list(map(_point, marker.points)),
        colors=list(map(_colour, marker.colours)),
        text=marker.text,
    )
    message.pose.position = _point(marker.position)
    return message


def _point(point: markers.Point) -> Point:
    return Point(x=point[0], y=point[1], z=point[2])


def _colour(colour: markers.Colour) -> ColorRGBA:
    return ColorRGBA(r=colour[0], g=colour[1], b=colour[2], a=colour[3])


def start(process: Process) -> None:
    ViewerNode(process)
