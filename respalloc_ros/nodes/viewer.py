"""Markers for RViz, and its goal tool. It has its own process, so it never delays a grant."""

from __future__ import annotations

from collections import deque

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import Point, PointStamped, PoseStamped, Vector3
from nav_msgs.msg import OccupancyGrid
from rclpy.serialization import deserialize_message
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from respalloc import msg
from respalloc_core.arrays import Floats
from respalloc_core.runs import markers, traffic_markers
from respalloc_core.runs.waits import local_yields
from respalloc_ros.runtime import status
from respalloc_ros.runtime.maps import check_against_maps, with_maps
from respalloc_ros.runtime.parameters import declare, declare_scenario
from respalloc_ros.runtime.process import Process
from respalloc_ros.transport import topics
from respalloc_ros.transport.grids import grid_message

TRAIL_SEGMENTS = 600
"""For the whole fleet. Each costs four Python objects a frame."""


class ViewerNode:
    """A goal on /goal_pose goes to the robot nearest the last /clicked_point, or the first."""

    def __init__(self, process: Process) -> None:
        self._node = node = process.node("viewer")
        declared = declare_scenario(node)
        self._scenario = scenario = with_maps(process, node, declared)
        process.prepare(lambda: check_against_maps(node, declared, scenario))
        rate = declare(node, "marker_rate", 10.0, "Frames a second; halved above 30 robots.")
        self._scenery = markers.scenery(scenario) + traffic_markers.stops(scenario)
        self._sparse = sum(1 + len(marker.points) // 10 for marker in self._scenery) < 20
        self._data: bytes | None = None
        self._shown: tuple[list[str], int] = [], 0
        self._trails: deque[Floats] = deque(maxlen=max(TRAIL_SEGMENTS // len(scenario.agents), 2))
        self._frames = 0
        self._markers = node.create_publisher(MarkerArray, "/markers", topics.RELIABLE)
        for key, topic in markers.GRID_TOPICS.items():
            publisher = node.create_publisher(OccupancyGrid, topic, topics.LATCHED)
            if key in scenario.grids:
                publisher.publish(grid_message(scenario.grids[key], scenario.frame))
        self._select(0)
        graph = msg.ResponsibilityGraph
        node.create_subscription(graph, topics.GRAPH, self._on_graph, topics.lossy(), raw=True)
        node.create_subscription(PointStamped, "/clicked_point", self._on_click, topics.RELIABLE)
        node.create_subscription(PoseStamped, "/goal_pose", self._on_goal, topics.RELIABLE)
        if rate:
            process.every((2 if len(scenario.agents) > 30 else 1) / rate, self._draw, wall=True)
        status.publish_diagnostics(process, lambda: [self._diagnosis()])

    def _diagnosis(self) -> DiagnosticStatus:
        state = "running" if self._data else "waiting for the coordinator"
        values = {"state": state, "frames": self._frames, "goal_topic": self._goals.topic_name}
        return status.status("viewer", "viewer", status.OK, state, values)

    def _on_graph(self, data: bytes) -> None:
        self._data = data

    def _graph(self) -> msg.ResponsibilityGraph | None:
        return deserialize_message(self._data, msg.ResponsibilityGraph) if self._data else None

    def _draw(self) -> None:
        if not self._markers.get_subscription_count() or (graph := self._graph()) is None:
            return
        position, goal, movers = (
            np.reshape(values, (-1, graph.axes))
            for values in (graph.position, graph.goal, graph.mover_position)
        )
        header, messages = Header(frame_id=self._scenario.frame), []
        renewed = list(graph.names) != self._shown[0] or len(movers) < self._shown[1]
        if renewed:
            messages.append(Marker(header=header, action=Marker.DELETEALL))
        if list(graph.names) != self._shown[0]:
            self._trails.clear()
        self._shown = list(graph.names), len(movers)
        if self._frames % 2 == 0:
            self._trails.append(position)
        radius = np.array(graph.radius)
        yields = np.array([graph.yielder, graph.passer], np.int64).T
        waits = np.array([graph.waiter, graph.awaited], np.int64).T
        routes = np.split(np.reshape(graph.routes, (-1, 2)), np.cumsum(graph.route_length))[:-1]
        scene = markers.fleet(
            graph.names,
            position,
            radius,
            goal,
            [*self._trails, position],
            local_yields(yields, waits),
            movers,
            np.array(graph.mover_radius),
        )
        scene += traffic_markers.traffic(position, radius, waits, routes, graph.no_solution)
        if renewed or self._frames % 10 == 0 or self._sparse:
            scene += self._scenery
        self._frames += 1
        messages += [_message(marker, header) for marker in scene]
        self._markers.publish(MarkerArray(markers=messages))

    def _on_click(self, click: PointStamped) -> None:
        if (graph := self._graph()) is None:
            return
        point = np.array([click.point.x, click.point.y, click.point.z])[: graph.axes]
        distance = np.linalg.norm(np.reshape(graph.position, (-1, graph.axes)) - point, axis=1)
        nearest = graph.names[int(distance.argmin())]
        for index, agent in enumerate(self._scenario.agents):
            if agent.name == nearest:
                self._node.destroy_publisher(self._goals)
                self._select(index)
                self._node.get_logger().info(f"goals now go to {nearest}")

    def _select(self, index: int) -> None:
        topic = topics.topic_of(self._scenario.agents[index], "goal_pose")
        self._goals = self._node.create_publisher(PoseStamped, topic, topics.RELIABLE)

    def _on_goal(self, pose: PoseStamped) -> None:
        if self._goals.topic_name != self._node.resolve_topic_name("/goal_pose"):
            self._goals.publish(pose)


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
