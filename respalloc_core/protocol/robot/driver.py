"""Where a robot's nominal command comes from: its planner, or the built-in goal controller."""

from __future__ import annotations

import math

import numpy as np

from respalloc_core.arrays import Floats, in_3d, length
from respalloc_core.models.agent import Agent
from respalloc_core.models.interface import Command, scale_to_limit
from respalloc_core.protocol.messages import NOWHERE
from respalloc_core.traffic.routes import Route, Router


class Driver:
    """Once a planner has spoken, it drives for good: its silence means stop, not go to a goal.

    Attributes:
        goal: (3,) NaN while there is none.
        twist: the planner's last command, if it drives.
    """

    def __init__(self, agent: Agent, router: Router, clearance: float, timeout: float) -> None:
        self._agent, self._router, self._clearance = agent, router, clearance
        self.scenario, self._timeout = router.scenario, timeout
        self._route: Route | None = None
        self._planned_at = -math.inf
        self.goal = NOWHERE
        self.twist: Command | None = Command(np.zeros(3)) if agent.driver == "planner" else None
        if agent.goal is not None:
            self.set_goal(in_3d(np.array(agent.goal)))

    def prepare(self) -> None:
        """Build the roadmap now. On a large map that would hold up the first period with a goal."""
        if self.twist is None:
            self._router.roadmap(self._clearance)

    def set_goal(self, goal: Floats) -> None:
        axes = self.scenario.axes
        self.goal = in_3d(goal[:axes])
        if self.scenario.walls:
            self._route = self._router.route(self._clearance, goal[:axes])

    def set_twist(self, twist: Command, now: float) -> None:
        if self._agent.driver == "goal":
            return
        usable = math.isfinite(length(twist.linear) + twist.turn_rate)
        self.twist = twist if usable else Command(np.zeros(3))
        self._planned_at = now if usable else -math.inf

    def can_reach_goal(self, center: Floats) -> bool:
        return self._route is None or self._route.reachable(center[: self.scenario.axes])

    def trouble(self, now: float) -> str:
        """Why there is nothing to follow, if there is not."""
        if self.twist is None:
            return "it has no goal and no nominal command" if math.isnan(self.goal[0]) else ""
        if not 0 <= now - self._planned_at <= self._timeout:
            return "its nominal command is missing, stale or not finite"
        return ""

    def holds_still(self, center: Floats) -> bool:
        """Whether the robot is where it wants to be, and must not be moved aside."""
        if not self._agent.hold_still:
            return False
        if self.twist is not None:
            return length(self.twist.linear) == 0 and self.twist.turn_rate == 0
        return length(self.goal - center) <= self.scenario.goal_tolerance / 2

    def toward_goal(self, center: Floats, velocity: Floats) -> Floats:
        """The goal controller's acceleration."""
        aim = self.goal
        if self._route is not None:
            aim = in_3d(self._route.aim(center[: self.scenario.axes]))
        if self._agent.look_ahead and length(self.goal - center) < self.scenario.goal_tolerance / 2:
            aim = center  # A unicycle would go on turning for the last millimetre.
        gains, to_aim = self.scenario.nominal, aim - center
        if self._agent.look_ahead:  # Beyond its top speed, it would never correct its course.
            to_aim *= scale_to_limit(length(to_aim) * gains.kp / gains.kd, self._agent.max_speed)
        return gains.acceleration(to_aim, velocity)
