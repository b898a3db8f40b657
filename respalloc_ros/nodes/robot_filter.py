"""One robot's topics, around its `Pilot`."""

from __future__ import annotations

import math
from typing import NamedTuple

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry

from respalloc import msg
from respalloc_core.fleet import Fleet
from respalloc_core.models.agent import Agent
from respalloc_core.models.interface import Command
from respalloc_core.protocol.messages import Grant, Report
from respalloc_core.protocol.odometry import BadOdometry
from respalloc_core.protocol.robot.condition import Condition, condition
from respalloc_core.protocol.robot.free_pilot import FreePilot
from respalloc_core.protocol.robot.stepped_pilot import SteppedPilot
from respalloc_core.scenario.definition import Scenario
from respalloc_core.thresholds import Tolerances
from respalloc_core.traffic.routes import Router
from respalloc_ros.runtime import status
from respalloc_ros.runtime.inbox import Inbox, InboxNode
from respalloc_ros.runtime.process import Process
from respalloc_ros.transport import cdr, topics
from respalloc_ros.transport.cdr import Status
from respalloc_ros.transport.frames import Frames
from respalloc_ros.transport.records import codec, unreadable
from respalloc_ros.transport.rivals import UNNAMED, command_topics, node_names, rivals
from respalloc_ros.transport.type_check import twist_mismatch


class Shared(NamedTuple):
    """What the filters of one process have in common.

    Attributes:
        in_bulk: whether each reads its odometry and grants only as its period begins.
    """

    process: Process
    scenario: Scenario
    fleet: Fleet
    router: Router
    stepped: bool
    in_bulk: bool
    complaints: status.Complaints


class RobotFilter:
    def __init__(
        self, node: InboxNode, agent: Agent, shared: Shared, tolerances: Tolerances, *, use_tf: bool
    ) -> None:
        self._node, self._shared, self._process = node, shared, shared.process
        self._frames = Frames(node, shared.scenario, use_tf=use_tf, timeout=tolerances.tf_timeout)
        self._odom_frame = shared.scenario.frame
        self._pack, self._unpack = codec(Report).pack, codec(Grant).unpack
        self._oldest_nominal = tolerances.nominal_timeout + tolerances.max_clock_skew
        self._reports = node.create_publisher(msg.Report, topics.REPORTS, topics.lossy())
        self._commands = node.create_publisher(
            cdr.COMMAND_TYPES[agent.command],
            topics.own_topic(agent, topics.command_topic(agent)),
            topics.RELIABLE,
        )
        self.pilot = (SteppedPilot if shared.stepped else FreePilot)(
            agent, shared.fleet, shared.router, tolerances, self._send_report, self._send_command
        )

        odom, nominal, goal = (
            topics.own_topic(agent, name) for name in ("odom", "cmd_vel_nominal", "goal_pose")
        )
        listen, twist = node.create_subscription, cdr.COMMAND_TYPES[agent.nominal_command]
        self.pilot.odom_topic = node.resolve_topic_name(odom)
        streams = [listen(Odometry, odom, self._on_odometry, topics.lossy(), raw=True)]
        self._nominal = listen(twist, nominal, self._on_nominal, topics.lossy(), raw=True)
        grants = topics.grant_topic(agent.name)
        streams.append(listen(msg.Grant, grants, self._on_grant, topics.lossy(), raw=True))
        self._inbox = Inbox(node, streams if shared.in_bulk else ())
        if agent.driver != "planner":
            listen(PoseStamped, goal, self._on_goal, topics.RELIABLE)
        out, self._base = command_topics(node, agent)
        if self._base != out:
            kind = cdr.COMMAND_TYPES[agent.command]
            listen(
                kind,
                topics.own_topic(agent, "cmd_vel_base"),
                self._on_echo,
                topics.lossy(),
                raw=True,
            )
        self._suspects: list[str] = []
        self._rivals: list[str] = []

    def tick(self) -> None:
        if isinstance(self.pilot, FreePilot) and self.pilot.beat.is_due(self._process.now()):
            self._inbox.read()
            self.pilot.tick(self._process.now())

    def check_topics(self) -> None:
        """A Twist and a TwistStamped on one topic never connect, and ROS says nothing."""
        if not isinstance(pilot := self.pilot, FreePilot):
            return
        node, agent = self._node, pilot.agent
        out, nominal = self._commands.topic_name, self._nominal.topic_name
        readers = node.get_subscriptions_info_by_topic(out)
        planners = node.get_publishers_info_by_topic(nominal)
        of_base = twist_mismatch(out, readers, "command", agent.command)
        of_planner = twist_mismatch(nominal, planners, "nominal_command", agent.nominal_command)
        if pilot.monitor is not None:
            writers = node.get_publishers_info_by_topic(self._base)
            ends = [*writers, *node.get_subscriptions_info_by_topic(self._base)]
            of_base = of_base or twist_mismatch(self._base, ends, "command", agent.command)
            relays = set(node_names(readers)).intersection(node_names(writers))
            pilot.monitor.wired = bool(relays - {UNNAMED})
        pilot.type_mismatch = of_base or of_planner

    def check_rivals(self) -> None:
        """A rival must be seen twice running, since discovery names a node after its topics."""
        out = self._commands.topic_name
        alone = out == self._base and self._node.count_publishers(out) <= 1
        before, self._suspects = (
            self._suspects,
            [] if alone else rivals(self._node, self.pilot.agent),
        )
        self._rivals = [rival for rival in self._suspects if rival in before]

    @property
    def warnings(self) -> list[str]:
        """What is amiss on the robot's command topics. None of it stops the robot."""
        monitor = self.pilot.monitor if isinstance(self.pilot, FreePilot) else None
        if monitor is None or not monitor.trouble:
            return self._rivals
        name = self.pilot.agent.name
        return [*self._rivals, f"{self._base}, the cmd_vel_base of {name}, {monitor.trouble}"]

    @property
    def condition(self) -> Condition:
        return condition(self.pilot, self._now)

    @property
    def _now(self) -> float:
        return self.pilot.time if isinstance(self.pilot, SteppedPilot) else self._process.now()

    def diagnosis(self) -> Status:
        pilot, grant, warnings = self.pilot, self.pilot.grant, self.warnings
        state, message, trouble = self.condition
        values = {
            "state": state,
            "sees": ", ".join(grant.neighbours) if grant else "",
            "waits_for": grant.awaited if grant else "",
            "least_gap": f"{grant.least_gap:.3f}" if grant else "",
            "late_grants": pilot.link.ignored,
            "missed_slots": pilot.missed,
            "solver_fallbacks": pilot.failures,
            "spread": f"{pilot.spread:.3f}",
            "second_coordinator": pilot.link.has_rival(self._now),
        }
        name, level = pilot.agent.name, status.WARN if trouble or warnings else status.OK
        return status.status(f"{name} filter", name, level, "; ".join([message, *warnings]), values)

    def _on_odometry(self, data: bytes) -> None:
        odometry, pilot = cdr.unpack_odometry(data), self.pilot
        try:
            pilot.place(self._frames.placement(pilot.agent, odometry.frame))
        except BadOdometry as error:
            return pilot.refuse_odometry(str(error))
        self._odom_frame = odometry.frame
        return pilot.on_odometry(odometry, self._process.now(), self._process.clock())

    def _on_grant(self, data: bytes) -> None:
        if (grant := self._unpack(data)) is None:
            return self._shared.complaints.say(unreadable("grant"))
        return self.pilot.on_grant(grant, self._process.now())

    def _on_nominal(self, data: bytes) -> None:
        twist, stamp = cdr.unpack_command(self.pilot.agent.nominal_command, data)
        stale = stamp and abs(self._process.clock() - stamp) > self._oldest_nominal
        self.pilot.on_twist(twist, -math.inf if stale else self._process.now())

    def _on_echo(self, data: bytes) -> None:
        if isinstance(pilot := self.pilot, FreePilot) and pilot.monitor is not None:
            twist, _ = cdr.unpack_command(pilot.agent.command, data)
            pilot.monitor.hear(twist, self._process.now())

    def _on_goal(self, pose: PoseStamped) -> None:
        pilot, say = self.pilot, self._shared.complaints.say
        try:
            pilot.driver.set_goal(self._frames.goal(pilot.agent, pose))
        except ValueError as error:
            return say(f"{pilot.agent.name} ignores a goal: {error}")
        if pilot.driver.twist is not None:
            say(f"{pilot.agent.name} ignores a goal: its planner drives it")
        elif pilot.center is not None and not pilot.driver.can_reach_goal(pilot.center):
            say(f"{pilot.agent.name} cannot reach its new goal")
        return None

    def _send_report(self, report: Report) -> None:
        self._reports.publish(self._pack(report))

    def _send_command(self, command: Command, slot: float | None) -> None:
        agent = self.pilot.agent
        stamp = (slot or 0.0) if self._shared.stepped else self._process.clock()
        frame = "base_link" if self.pilot.model.commands_in_body_frame else self._odom_frame
        self._commands.publish(cdr.pack_command(agent.command, command, stamp, frame))
