"""The safety filter of each robot, between its planner and its base.

`filter --agents A B ...` runs a node for each of those namespaces in one process. Without the
flag it runs one node, for the robot that its own namespace names.
"""

from __future__ import annotations

from collections import defaultdict

from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.parameter import Parameter

from respalloc import msg
from respalloc_core.errors import InputError
from respalloc_core.fleet import Fleet
from respalloc_core.navigation import Router
from respalloc_core.protocol.estimator import Tolerances
from respalloc_core.protocol.free_pilot import FreePilot
from respalloc_core.protocol.messages import Grant, Report
from respalloc_core.protocol.models import Command
from respalloc_core.protocol.odometry import BadOdometry
from respalloc_core.protocol.pilot import HOLDING_STILL, NO_GRANT
from respalloc_core.protocol.stepped_pilot import SteppedPilot
from respalloc_core.scenario.model import Agent, Scenario
from respalloc_core.scenario.names import ros_name, ros_names
from respalloc_core.scenario.preflight import with_goals
from respalloc_ros import status, topics, wire
from respalloc_ros.frames import Frames, require_tf
from respalloc_ros.messages import Packer, unpack
from respalloc_ros.parameters import declare, declare_scenario, declare_stepped
from respalloc_ros.process import Process
from respalloc_ros.wiring import twist_mismatch

FULL_NODES = 16
"""With more nodes in a process, they go without services and rosout, to start in good time."""
QUIET_START = 3.0
"""Seconds that discovery gets before a filter complains."""
TOLERANCES = {
    "odom_timeout": "Stop when odometry has been silent or frozen for this long, in s.",
    "nominal_timeout": "Stop when cmd_vel_nominal has been silent for this long, in s.",
    "max_clock_skew": "Stop when odometry's stamps are this far from the node's clock, in s.",
    "max_jump": "Stop the fleet when odometry jumps by more than this, in m.",
}


class Filter:
    """One robot's topics, around its `Pilot`."""

    def __init__(
        self, node: Node, agent: Agent, host: Host, tolerances: Tolerances, *, use_tf: bool
    ) -> None:
        self._node, self._host, self._process = node, host, host.process
        self._frames = Frames(node, host.scenario, use_tf=use_tf)
        self._odom_frame, self._pack = host.scenario.frame, Packer(Report)
        self._reports = node.create_publisher(msg.Report, topics.REPORTS, topics.lossy())
        self._commands = node.create_publisher(
            wire.COMMAND_TYPES[agent.command],
            topics.own_topic(agent, topics.command_topic(agent)),
            topics.RELIABLE,
        )
        self.pilot = (SteppedPilot if host.stepped else FreePilot)(
            agent, host.fleet, host.router, tolerances, self._send_report, self._send_command
        )

        odom, nominal, goal = (
            topics.own_topic(agent, name) for name in ("odom", "cmd_vel_nominal", "goal_pose")
        )
        listen, twist = node.create_subscription, wire.COMMAND_TYPES[agent.nominal_command]
        self.pilot.odom_topic = listen(
            Odometry, odom, self._on_odometry, topics.lossy(), raw=True
        ).topic_name
        self._nominal = listen(twist, nominal, self._on_nominal, topics.lossy(), raw=True)
        listen(msg.Grant, topics.grant_topic(agent.name), self._on_grant, topics.lossy())
        if agent.driver != "planner":
            listen(PoseStamped, goal, self._on_goal, topics.RELIABLE)

    def check_wiring(self) -> None:
        """A Twist and a TwistStamped on one topic never connect, and ROS says nothing."""
        if not isinstance(pilot := self.pilot, FreePilot):
            return
        node, agent = self._node, pilot.agent
        out, nominal = self._commands.topic_name, self._nominal.topic_name
        bases = node.get_subscriptions_info_by_topic(out)
        planners = node.get_publishers_info_by_topic(nominal)
        pilot.miswired = twist_mismatch(out, bases, "command", agent.command) or twist_mismatch(
            nominal, planners, "nominal_command", agent.nominal_command
        )

    def diagnosis(self) -> DiagnosticStatus:
        pilot, grant = self.pilot, self.pilot.grant
        now = pilot.time if isinstance(pilot, SteppedPilot) else self._process.now()
        fine = pilot.braking in ("", HOLDING_STILL)
        values = {
            "state": "braking" if pilot.braking else "following",
            "sees": ", ".join(grant.neighbours) if grant else "",
            "least_gap": f"{grant.least_gap:.3f}" if grant else "",
            "late_grants": pilot.link.ignored,
            "missed_slots": pilot.missed,
            "solver_fallbacks": pilot.failures,
            "second_coordinator": pilot.link.has_rival(now),
        }
        message = f"braking: {pilot.braking}" if pilot.braking else "following grants"
        name = pilot.agent.name
        return status.status(
            f"{name} filter", name, status.OK if fine else status.WARN, message, values
        )

    def _on_odometry(self, data: bytes) -> None:
        odometry, pilot = wire.unpack_odometry(data), self.pilot
        try:
            pilot.place(self._frames.placement(pilot.agent, odometry.frame))
        except BadOdometry as error:
            return pilot.refuse_odometry(str(error))
        self._odom_frame = odometry.frame
        return pilot.on_odometry(odometry, self._process.now(), self._process.clock())

    def _on_grant(self, message: msg.Grant) -> None:
        self.pilot.on_grant(unpack(Grant, message), self._process.now())

    def _on_nominal(self, data: bytes) -> None:
        twist, _ = wire.unpack_command(self.pilot.agent.nominal_command, data)
        self.pilot.on_twist(twist, self._process.now())

    def _on_goal(self, pose: PoseStamped) -> None:
        pilot, say = self.pilot, self._host.complaints.say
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
        stamp = (slot or 0.0) if self._host.stepped else self._process.clock()
        in_body = agent.model == "unicycle" or (
            agent.command != "accel" and agent.command_frame == "body"
        )
        frame = "base_link" if in_body else self._odom_frame
        self._commands.publish(wire.pack_command(agent.command, command, stamp, frame))


class Host:
    """What the filters of one process share: the scenario, the timers and the log."""

    def __init__(self, process: Process, scenario: Scenario, *, stepped: bool) -> None:
        self.process, self.scenario, self.stepped = process, scenario, stepped
        self.fleet, self.router = Fleet.of(scenario, real=not stepped), Router(scenario)
        self.complaints = status.Complaints(process)
        self.filters: list[Filter] = []
        self._checks = 0
        self._reasons: dict[str, str] = {}
        self._failures = 0
        if not stepped:
            process.every(scenario.dt / 4, self._tick)
        process.every(0.5, self._check, wall=True)
        status.publish_diagnostics(process, lambda: (one.diagnosis() for one in self.filters))
        process.on_exit = self._halt

    def _tick(self) -> None:
        for one in self.filters:
            one.pilot.tick(self.process.now())

    def _check(self) -> None:
        """Log why robots brake. A mere gap in the grants must last from one check to the next."""
        self._checks += 1
        if self._checks * 0.5 < QUIET_START:
            for one in self.filters:
                one.check_wiring()
            return
        before, self._reasons = self._reasons, {}
        braking = defaultdict(list)
        for one in self.filters:
            one.check_wiring()
            pilot = one.pilot
            name, reason = pilot.agent.name, pilot.braking
            self._reasons[name] = reason
            starting = self.stepped and not pilot.has_moved
            passing = reason == NO_GRANT and before.get(name) != reason
            if reason not in ("", HOLDING_STILL) and not (starting or passing):
                braking[reason].append(name)
        for reason, names in braking.items():
            self.complaints.say(f"braking {status.some_of(names)}: {reason}")
        if (failures := sum(one.pilot.failures for one in self.filters)) > self._failures:
            failed = [one.pilot.agent.name for one in self.filters if one.pilot.failures]
            self.complaints.say(f"{failures} QPs have failed so far, of {status.some_of(failed)}")
            self._failures = failures
        if self.process.clock() == 0:
            self.complaints.say("use_sim_time is set, but nothing publishes /clock")

    def _halt(self) -> None:
        for one in self.filters:
            if isinstance(one.pilot, FreePilot):
                one.pilot.halt()


def start(process: Process) -> None:
    flag, *namespaces = process.arguments or ["--agents"]
    if flag != "--agents":
        raise InputError(f"unknown argument {flag!r}; the only one is --agents NAMESPACE...")
    host: Host | None = None
    for namespace in namespaces or [""]:
        lean = len(namespaces) > FULL_NODES
        node = process.node(
            "filter",
            namespace=namespace,
            start_parameter_services=not lean,
            enable_rosout=host is None or not lean,
            parameter_overrides=[Parameter("start_type_description_service", value=not lean)],
        )
        scenario, stepped = declare_scenario(node), declare_stepped(node)
        simulated = declare(node, "simulated", False, "An agent with no goal keeps to its start.")
        tolerances = {
            name: declare(node, name, getattr(Tolerances, name), description)
            for name, description in TOLERANCES.items()
        }
        use_tf = declare(node, "use_tf", True, "Place odometry by TF, where tf2_ros is installed.")
        host = host or Host(
            process, with_goals(scenario) if simulated else scenario, stepped=stepped
        )
        agent = _agent_in(node.get_namespace(), host.scenario)
        if use_tf := use_tf and not simulated:
            require_tf(agent)
        host.filters.append(Filter(node, agent, host, Tolerances(**tolerances), use_tf=use_tf))


def _agent_in(namespace: str, scenario: Scenario) -> Agent:
    for agent in scenario.agents:
        if f"/{ros_name(agent.name)}" == namespace:
            return agent
    raise InputError(
        f"{scenario.name} has no robot for the namespace {namespace}; its robots are "
        f"{status.some_of(list(ros_names(scenario).values()))}"
    )
