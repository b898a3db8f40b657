"""The ROS 2 messages that replay a run, as `rosbags` objects."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from respalloc_core.arrays import Floats, Ints
from respalloc_core.maps.grid import Grid
from respalloc_core.models.registry import MODELS, model_of
from respalloc_core.runs import markers, traffic_markers
from respalloc_core.runs.account import impasses_of
from respalloc_core.runs.driven import DrivenRoutes
from respalloc_core.runs.run import Run
from respalloc_core.runs.tracks import goals, mover_positions
from respalloc_core.runs.waits import local_yields, pairs_at
from respalloc_core.scenario.names import ros_names

GRAPH = "respalloc/msg/ResponsibilityGraph"
# A copy of msg/ResponsibilityGraph.msg, which an install without ROS does not have.
GRAPH_DEFINITION = """\
std_msgs/Header header
uint64 slot
uint8 axes
string[] names
float64[] position
float64[] goal
float64[] radius
uint32[] yielder
uint32[] passer
float64[] mover_position
float64[] mover_radius
uint32[] waiter
uint32[] awaited
uint32[] route_length
float64[] routes
string[] no_solution
uint8 NO_PLANNER = 0
uint8 IDLE = 1
uint8 UNDER_WAY = 2
uint8 SUCCEEDED = 3
uint8 FAILED = 4
uint8[] trip
"""
MARKER_RATE = 10.0
TRAIL_POINTS = 15
AT_REST = 1e-3
"""Below this speed, in m/s, a velocity says nothing about a unicycle's heading."""
NO_COVARIANCE = np.zeros(36)


class _Moment(NamedTuple):
    """What the graph and the markers of one step share."""

    yields: Ints
    waits: Ints
    routes: list[Floats]
    no_solution: list[str]
    movers: Floats


class Messages:
    """Builds the messages of each step of one run."""

    def __init__(self, run: Run) -> None:
        self.types = get_typestore(Stores.ROS2_JAZZY)
        self.types.register(get_types_from_msg(GRAPH_DEFINITION, GRAPH))
        self._classes = {name.replace("/msg/", "/"): c for name, c in self.types.types.items()}
        self._run, scenario = run, run.scenario
        self._namespaces = list(ros_names(scenario).values())
        self._names = [agent.name for agent in scenario.agents]
        self._radius = np.array([agent.radius for agent in scenario.agents], float)
        self._mover_radius = np.array([mover.radius for mover in scenario.movers], float)
        self._goal = goals(scenario)
        self._yaw = headings(run)
        self._routes = DrivenRoutes(run)
        self._scenery = markers.scenery(scenario) + traffic_markers.stops(scenario)
        # Searching a column of a row-major array would copy it at every step.
        self._yields, self._waits = np.asfortranarray(run.yields), np.asfortranarray(run.waits)
        self._models = [model_of(agent, run.scenario.axes) for agent in run.scenario.agents]
        self._marker_stride = max(1, round(scenario.rate / MARKER_RATE))

    def nanoseconds(self, step: int) -> int:
        """A step's stamp. The bag's clock starts at zero."""
        return round(1e9 * (self._run.time[step] - self._run.time[0]))

    def at(self, step: int) -> Iterator[tuple[str, Any]]:
        """(topic, message) for a sample and for the interval that starts at it."""
        run, last = self._run, len(self._run.time) - 1
        stamp = self._new("builtin_interfaces/Time", *divmod(self.nanoseconds(step), 10**9))
        world = self._new("std_msgs/Header", stamp, run.scenario.frame)
        for key, grid in run.scenario.grids.items() if step == 0 else ():
            yield markers.GRID_TOPICS[key], self._grid(world, grid)
        seen = np.isfinite(run.position[step : step + 2].sum(axis=2))
        for agent in np.flatnonzero(seen[0]).tolist():
            yield f"/{self._namespaces[agent]}/odom", self._odometry(world, step, agent)
            if step < last and seen[1, agent]:
                topic, command = self._command(world, step, agent)
                yield f"/{self._namespaces[agent]}/{topic}", command

        now = _Moment(
            yields=pairs_at(self._yields, step),
            waits=pairs_at(self._waits, step),
            routes=self._routes.ahead(step),
            no_solution=impasses_of(run.summary) if step == last else [],
            movers=mover_positions(run, slice(step, step + 1))[0],
        )
        yield "/responsibility_graph", self._graph(world, step, now)
        if step % self._marker_stride == 0 or step == last:
            yield "/markers", self._markers(world, step, now)

    def _grid(self, world: Any, grid: Grid) -> Any:
        origin = self._pose(list(grid.origin[:2]), grid.origin[2])
        size = grid.resolution, grid.width, grid.height
        info = self._new("nav_msgs/MapMetaData", world.stamp, *size, origin)
        return self._new("nav_msgs/OccupancyGrid", world, info, grid.cells.ravel())

    def _odometry(self, world: Any, step: int, agent: int) -> Any:
        yaw = self._yaw[step, agent]
        pose = self._pose(self._run.position[step, agent].tolist(), yaw)
        twist = self._twist(self._run.velocity[step, agent], yaw, self._turn_rate(step - 1, agent))
        return self._new(
            "nav_msgs/Odometry",
            world,
            self._body_frame(agent),
            self._new("geometry_msgs/PoseWithCovariance", pose, NO_COVARIANCE),
            self._new("geometry_msgs/TwistWithCovariance", twist, NO_COVARIANCE),
        )

    def _command(self, world: Any, step: int, index: int) -> tuple[str, Any]:
        """The acceleration held over an interval, or the velocity reached at its end."""
        agent, model = self._run.scenario.agents[index], self._models[index]
        if not model.takes_velocity:
            linear = self._vector(*self._run.acceleration[step, index].tolist())
            accel = self._new("geometry_msgs/Accel", linear, self._vector())
            return "cmd_accel", self._new("geometry_msgs/AccelStamped", world, accel)
        in_world = not model.commands_in_body_frame
        yaw = 0.0 if in_world else self._yaw[step + 1, index]
        twist = self._twist(self._run.velocity[step + 1, index], yaw, self._turn_rate(step, index))
        if agent.command == "twist":
            return "cmd_vel", twist
        frame = world.frame_id if in_world else self._body_frame(index)
        header = self._new("std_msgs/Header", world.stamp, frame)
        return "cmd_vel", self._new("geometry_msgs/TwistStamped", header, twist)

    def _graph(self, world: Any, step: int, now: _Moment) -> Any:
        present = np.isfinite(now.movers[:, 0])
        yields = np.vstack([local_yields(now.yields, now.waits), now.waits])
        return self._new(
            "respalloc/ResponsibilityGraph",
            header=world,
            slot=step,
            axes=self._run.scenario.axes,
            names=self._names,
            position=self._run.position[step].ravel(),
            goal=self._goal.ravel(),
            radius=self._radius,
            yielder=yields[:, 0].astype(np.uint32),
            passer=yields[:, 1].astype(np.uint32),
            mover_position=now.movers[present].ravel(),
            mover_radius=self._mover_radius[present],
            waiter=now.waits[:, 0].astype(np.uint32),
            awaited=now.waits[:, 1].astype(np.uint32),
            route_length=np.array([len(route) for route in now.routes], np.uint32),
            routes=np.concatenate(now.routes).ravel(),
            no_solution=now.no_solution,
            trip=np.zeros(len(self._radius), np.uint8),
        )

    def _markers(self, world: Any, step: int, now: _Moment) -> Any:
        position = self._run.position
        trails = position[step :: -self._marker_stride][:TRAIL_POINTS][::-1]
        scene = markers.fleet(
            self._names,
            position[step],
            self._radius,
            self._goal,
            trails,
            local_yields(now.yields, now.waits),
            now.movers,
            self._mover_radius,
        )
        scene += traffic_markers.traffic(
            position[step], self._radius, now.waits, now.routes, now.no_solution
        )
        # The scenery comes again each second, for a viewer that joins late.
        if step % (self._marker_stride * round(MARKER_RATE)) == 0:
            scene += self._scenery
        return self._new("visualization_msgs/MarkerArray", [self._marker(world, m) for m in scene])

    def _marker(self, world: Any, marker: markers.Marker) -> Any:
        nothing = np.zeros(0, np.uint8)
        return self._new(
            "visualization_msgs/Marker",
            header=world,
            ns=marker.namespace,
            id=marker.id,
            type=marker.type,
            action=marker.action,
            pose=self._pose(list(marker.position), 0.0),
            scale=self._vector(*marker.scale),
            color=self._new("std_msgs/ColorRGBA", *marker.colour),
            lifetime=self._new("builtin_interfaces/Duration", 0, 0),
            frame_locked=False,
            points=[self._new("geometry_msgs/Point", *point) for point in marker.points],
            colors=[self._new("std_msgs/ColorRGBA", *colour) for colour in marker.colours],
            texture_resource="",
            texture=self._new("sensor_msgs/CompressedImage", world, "", nothing),
            uv_coordinates=[],
            text=marker.text,
            mesh_resource="",
            mesh_file=self._new("visualization_msgs/MeshFile", "", nothing),
            mesh_use_embedded_materials=False,
        )

    def _turn_rate(self, interval: int, agent: int) -> float:
        if interval < 0:
            return 0.0
        time, yaw = self._run.time, self._yaw[:, agent]
        return float((yaw[interval + 1] - yaw[interval]) / (time[interval + 1] - time[interval]))

    def _body_frame(self, agent: int) -> str:
        return f"{self._namespaces[agent]}/base_link"

    def _pose(self, position: list[float], yaw: float) -> Any:
        point = self._new("geometry_msgs/Point", *[*position, 0.0][:3])
        turn = (0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))
        return self._new("geometry_msgs/Pose", point, self._new("geometry_msgs/Quaternion", *turn))

    def _twist(self, velocity: Floats, yaw: float, turn_rate: float) -> Any:
        """A world velocity as seen from a frame that is turned by yaw."""
        x, y, *z = velocity.tolist()
        cos, sin = math.cos(yaw), math.sin(yaw)
        linear = self._vector(cos * x + sin * y, cos * y - sin * x, *z)
        return self._new("geometry_msgs/Twist", linear, self._vector(z=turn_rate))

    def _vector(self, x: float = 0.0, y: float = 0.0, z: float = 0.0) -> Any:
        return self._new("geometry_msgs/Vector3", x, y, z)

    def _new(self, kind: str, *values: Any, **fields: Any) -> Any:
        return self._classes[kind](*values, **fields)


def headings(run: Run) -> Floats:
    """(T, N) yaw, which a run does not record.

    An agent keeps its starting heading, except that a nonholonomic one lines up with its velocity,
    forwards or backwards, by the smaller turn.
    """
    yaw = np.tile([float(agent.heading) for agent in run.scenario.agents], (len(run.time), 1))
    steered = np.flatnonzero([MODELS[agent.model].nonholonomic for agent in run.scenario.agents])
    for step in range(1, len(run.time) if len(steered) else 0):
        before, (x, y) = yaw[step - 1, steered], run.velocity[step, steered, :2].T
        turn = (np.arctan2(y, x) - before + np.pi / 2) % np.pi - np.pi / 2
        yaw[step, steered] = before + np.where(np.hypot(x, y) > AT_REST, turn, 0.0)
    return yaw
