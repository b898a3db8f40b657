"""Planners that publish as Nav2 does, over DDS."""

import math
import time

import numpy as np
import pytest
from navigated import DOOR, RADIUS, trip
from navigator import Costmap, Navigator

from respalloc_core import load_run, load_scenario

pytestmark = pytest.mark.ros


class Nav2Like:
    def __init__(self, graph, name, navigator):
        from action_msgs.msg import GoalStatusArray
        from geometry_msgs.msg import Twist
        from nav_msgs.msg import Odometry, Path

        from respalloc_ros.transport.topics import LATCHED

        self.navigator, publisher = navigator, graph.node.create_publisher
        self.odometry = graph.listen(Odometry, f"/{name}/odom")
        self._twist = publisher(Twist, f"/{name}/cmd_vel_nominal", 10)
        self._plan = publisher(Path, f"/{name}/plan", 10)
        self._status = publisher(
            GoalStatusArray, f"/{name}/navigate_to_pose/_action/status", LATCHED
        )

    def step(self):
        from action_msgs.msg import GoalStatus, GoalStatusArray
        from geometry_msgs.msg import Point, Pose, PoseStamped, Twist, Vector3
        from nav_msgs.msg import Path
        from std_msgs.msg import Header

        pose = self.odometry[-1].pose.pose
        place = np.array([pose.position.x, pose.position.y])
        yaw = 2 * math.atan2(pose.orientation.z, pose.orientation.w)
        twist, plan = self.navigator.step(time.monotonic(), place, yaw)
        done = self.navigator.arrived_at is not None
        state = GoalStatus.STATUS_SUCCEEDED if done else GoalStatus.STATUS_EXECUTING
        self._status.publish(GoalStatusArray(status_list=[GoalStatus(status=state)]))
        if twist is not None:
            parts = Vector3(x=float(twist.linear[0])), Vector3(z=float(twist.turn_rate))
            self._twist.publish(Twist(linear=parts[0], angular=parts[1]))
        if plan is not None:
            poses = [
                PoseStamped(pose=Pose(position=Point(x=x, y=y))) for x, y in plan[::4].tolist()
            ]
            self._plan.publish(Path(header=Header(frame_id="map"), poses=poses))


def test_two_robots_swap_through_a_door_and_the_run_says_so(graph):
    from respalloc.msg import ResponsibilityGraph

    agents = [trip("a", (-1.8, 0), (1.8, 0)), trip("b", (1.8, 0), (-1.8, 0))]
    goals = [agent.pop("to") for agent in agents]
    limits = {"max_speed": 0.5, "max_accel": 1.5, "position_error": 0.1, "rate": 10}
    path = graph.write({**DOOR, **limits, "duration": 400, "plant": {"lag": 0.1}, "agents": agents})
    scenario = load_scenario(path)
    costmap = Costmap(scenario.walls, scenario.arena, RADIUS + 0.1)
    graphs = graph.listen(ResponsibilityGraph, "/responsibility_graph")
    swarm = graph.cli("swarm", path, "--out", "run")
    planners = [
        Nav2Like(graph, name, Navigator(costmap, goal, speed=0.5))
        for name, goal in zip("ab", goals, strict=True)
    ]
    graph.said(swarm, "The fleet is up")
    graph.wait(lambda: graphs and all(one.odometry for one in planners), "odometry")
    graph.node.create_timer(0.1, lambda: [one.step() for one in planners])
    graph.wait(lambda: list(graphs[-1].trip) == [ResponsibilityGraph.SUCCEEDED] * 2, "both goals")
    graph.said(swarm, "All at their goals")
    swarm.interrupt()

    summary = load_run(graph.folder / "run").summary
    assert (summary["outcome"], summary["arrived"], summary["collisions"]) == ("arrived", 1, 0)
    assert any(len(message.waiter) and sum(message.route_length) for message in graphs)
    assert graphs[-1].goal == pytest.approx(np.ravel(goals), abs=0.11)
    assert "no walls are known" not in swarm.output


def test_the_coordinator_warns_of_swerving_blind_and_of_a_plan_that_it_cannot_place(graph):
    from geometry_msgs.msg import PoseStamped
    from nav_msgs.msg import Path

    agents = [{"name": name, "driver": "planner", "swerve": name == "a"} for name in "ab"]
    coordinator = graph.start("coordinator", scenario=graph.write({"agents": agents}), use_tf=False)
    graph.said(coordinator, "no walls are known, and a may swerve")
    plan = Path(poses=[PoseStamped()])
    plan.header.frame_id = "attic"
    publisher = graph.node.create_publisher(Path, "/b/plan", 10)
    graph.node.create_timer(0.3, lambda: publisher.publish(plan))
    graph.said(coordinator, "ignoring the plan on /b/plan: its frame attic is not the world frame")
