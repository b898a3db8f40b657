"""Where a robot's nominal command comes from: its planner, or the built-in goal controller."""

from __future__ import annotations

import math

import numpy as np

from respalloc_core.arrays import Floats, in_3d, length
from respalloc_core.dynamics import Timing
from respalloc_core.kernels.vectors import Vec
from respalloc_core.models.agent import Agent
from respalloc_core.models.interface import Command, scale_to_limit
from respalloc_core.protocol.messages import NOWHERE, Grant, Verdict
from respalloc_core.scenario.itinerary import Itineraries
from respalloc_core.thresholds import MOVING_SPEED
from respalloc_core.traffic.lead import toward_lead
from respalloc_core.traffic.routes import Route, Router

_WELL_WITHIN = 0.75  # of the goal tolerance; whoever watches then agrees that a stop was served
_THERE = 0.2  # radii from its aim, within which a robot that must turn does not bother

IDLE = "its planner is idle"
NO_GOAL = "it has no goal and no nominal command"


class Driver:
    """Once a planner has spoken, it drives for good: its silence means stop, not go to a goal.

    Attributes:
        goal, stop: (3,) its goal, and the next stop before that. NaN while there is none.
        aim: that of its lead, or NaN.
        twist: the planner's last command, if it drives.
    """

    def __init__(self, agent: Agent, router: Router, clearance: float, timeout: float) -> None:
        self._agent, self._router, self._clearance = agent, router, clearance
        self.scenario, self._timeout = router.scenario, timeout
        self._route: Route | None = None
        self._planned_at, self._rests = -math.inf, True
        self._itinerary = Itineraries([agent], self.scenario.goal_tolerance)
        self.aim, self._beyond = NOWHERE, 0.0
        self.twist: Command | None = Command(np.zeros(3)) if agent.driver == "planner" else None
        self._head_on()

    def prepare(self) -> None:
        """Build the roadmap now. On a large map that would hold up the first period with a goal."""
        if self.twist is None:
            self._router.roadmap(self._clearance)

    def set_goal(self, goal: Floats) -> None:
        """A new goal takes the place of the stops that are left."""
        goal = in_3d(goal[: self.scenario.axes])
        if (goal != self.goal).any():
            self._itinerary.send(0, goal)
            self._head_on()

    def set_lead(self, grant: Grant) -> None:
        """A grant that holds the robot says nothing of its route."""
        if grant.verdict == Verdict.GO:
            usable = math.isfinite(length(grant.aim)) and 0 <= grant.beyond < math.inf
            self.aim, self._beyond = (grant.aim, grant.beyond) if usable else (NOWHERE, 0.0)

    def pass_by(self, center: Vec | Floats, velocity: Floats) -> None:
        """Serve the next stop, if the robot is well within its tolerance, or rests within it."""
        if self.twist is not None or self.stop is NOWHERE:
            return
        share = _WELL_WITHIN if length(velocity) > MOVING_SPEED else 1.0
        if len(self._itinerary.advance(np.array([center]), share)):
            self._head_on()

    def _head_on(self) -> None:
        self.goal, self._target = self._itinerary.goal[0].copy(), self._itinerary.targets[0].copy()
        self.stop = self._target if self._itinerary.calling[0] else NOWHERE
        if self.scenario.walls and not math.isnan(self._target[0]):
            self._route = self._router.route(self._clearance, self._target[: self.scenario.axes])

    def set_twist(self, twist: Command, now: float) -> None:
        if self._agent.driver == "goal":
            return
        usable = math.isfinite(length(twist.linear) + twist.turn_rate)
        self.twist = twist if usable else Command(np.zeros(3))
        self._planned_at = now if usable else -math.inf
        self._rests = self._planned_at > -math.inf and not (twist.linear.any() or twist.turn_rate)

    @property
    def idle(self) -> bool:
        """Whether it has nothing to do. A planner that fell silent in mid-motion is not idle."""
        return math.isnan(self._target[0]) if self.twist is None else self._rests

    def can_reach_goal(self, center: Floats) -> bool:
        return self._route is None or self._route.reachable(center[: self.scenario.axes])

    def trouble(self, now: float) -> str:
        """Why there is nothing to follow, if there is not."""
        if self.twist is None:
            return NO_GOAL if self.idle else ""
        if not 0 <= now - self._planned_at <= self._timeout:
            return IDLE if self.idle else "its nominal command is missing, stale or not finite"
        return ""

    def holds_still(self, center: Vec | Floats) -> bool:
        """Whether the robot is where it wants to be, and must not be moved aside."""
        if not self._agent.hold_still:
            return False
        if self.twist is not None:
            return length(self.twist.linear) == 0 and self.twist.turn_rate == 0
        passing = length(self.aim - self.goal) > 0 or not math.isnan(self.stop[0])
        return not passing and math.dist(self.goal, center) <= self.scenario.goal_tolerance / 2

    def toward_goal(self, center: Floats, velocity: Floats, timing: Timing, speed: float) -> Floats:
        """The acceleration after its lead, at up to that speed, or else the goal controller's."""
        if not math.isnan(self.aim[0]):
            agent, to_aim, turns = self._agent, self.aim - center, bool(self._agent.look_ahead)
            there = min(self.scenario.goal_tolerance / 2, _THERE * self._clearance)
            if turns and length(to_aim) < there:
                to_aim = np.zeros(3)
            limits, last = (speed, agent.max_accel), length(self.aim - self._target) == 0
            return toward_lead(to_aim, self._beyond, last, velocity, limits, timing, turns=turns)
        aim = self._target
        if self._route is not None:
            aim = in_3d(self._route.aim(center[: self.scenario.axes]))
        if (
            self._agent.look_ahead
            and length(self._target - center) < self.scenario.goal_tolerance / 2
        ):
            aim = center  # A unicycle would go on turning for the last millimetre.
        gains, to_aim = self.scenario.nominal, aim - center
        if self._agent.look_ahead:  # Beyond its top speed, it would never correct its course.
            to_aim *= scale_to_limit(length(to_aim) * gains.kp / gains.kd, self._agent.max_speed)
        return gains.acceleration(to_aim, velocity)
