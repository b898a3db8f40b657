"""The plans of the robots' own planners, and the status of their trips."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from action_msgs.msg import GoalStatus, GoalStatusArray
from nav_msgs.msg import Path
from rclpy.node import Node

from respalloc_core.models.agent import Agent
from respalloc_core.protocol.coordinator.plans import Plans
from respalloc_core.protocol.messages import Report, Trip
from respalloc_core.protocol.odometry import Placement
from respalloc_core.scenario.definition import Scenario
from respalloc_ros.runtime.status import some_of
from respalloc_ros.transport.cdr import unpack_path
from respalloc_ros.transport.feeds import Feeds
from respalloc_ros.transport.frames import Frames
from respalloc_ros.transport.messages import seconds
from respalloc_ros.transport.topics import LATCHED, RELIABLE, topic_of

_LIVE = GoalStatus.STATUS_ACCEPTED, GoalStatus.STATUS_EXECUTING, GoalStatus.STATUS_CANCELING


class PlannerFeeds:
    """Hands them to the coordinator's `Plans`, in the world frame.

    Attributes:
        troubles: by robot, why its last plan could not be used.
    """

    def __init__(
        self,
        node: Node,
        scenario: Scenario,
        frames: Frames,
        feeds: Feeds,
        plans: Plans,
        now: Callable[[], float],
    ) -> None:
        self._node, self._scenario, self._frames, self._feeds = node, scenario, frames, feeds
        self._plans, self._now = plans, now
        self._followed: set[str] = set()
        self.troubles: dict[str, str] = {}
        self._follow([agent for agent in scenario.agents if agent.driver == "planner"])

    def notice(self, report: Report) -> None:
        """A robot may get a planner later, or join with one."""
        if report.planner and report.name not in self._followed:
            listed = [agent for agent in self._scenario.agents if agent.name == report.name]
            self._follow(listed or [Agent(name=report.name, swerve=report.swerve)])

    def _follow(self, agents: list[Agent]) -> None:
        listen, scenario = self._node.create_subscription, self._scenario
        for agent in agents:
            self._followed.add(agent.name)
            plan, status = topic_of(agent, "plan"), topic_of(agent, "plan_status")
            listen(Path, plan, partial(self._on_plan, agent), RELIABLE, raw=True)
            listen(GoalStatusArray, status, partial(self._on_status, agent.name), LATCHED)
        blind = [agent.name for agent in agents if agent.swerve]
        if blind and not (scenario.walls or scenario.arena):
            self._node.get_logger().warning(
                f"no walls are known, and {some_of(blind)} may swerve off a planner's path and "
                "into one; give the fleet file a `map`, `obstacles` or `bounds`, or `swerve: false`"
            )

    def _on_plan(self, agent: Agent, data: bytes) -> None:
        frame, points = unpack_path(data)
        self.troubles.pop(agent.name, None)
        try:
            if agent.origin is not None and frame == self._feeds.frame_of(agent.name):
                placement = Placement.of(agent.origin)
            else:
                placement = self._frames.placement_of(agent, frame) if len(points) else None
            if not np.isfinite(points).all():
                raise ValueError("it is not finite")
        except ValueError as error:
            self.troubles[agent.name] = f"ignoring the plan on {topic_of(agent, 'plan')}: {error}"
            placement, points = None, points[:0]
        if placement is not None:
            points = points @ placement.rotation.T + placement.shift
        self._plans.take(agent.name, points[:, :2], self._now())

    def _on_status(self, name: str, message: GoalStatusArray) -> None:
        if any(goal.status in _LIVE for goal in message.status_list):
            self._plans.hear(name, Trip.UNDER_WAY, self._now())
        elif message.status_list:
            last = max(reversed(message.status_list), key=lambda g: seconds(g.goal_info.stamp))
            succeeded = last.status == GoalStatus.STATUS_SUCCEEDED
            self._plans.hear(name, Trip.SUCCEEDED if succeeded else Trip.FAILED, self._now())
