"""The safety filter of each robot, between its planner and its base.

`filter --agents A B ...` runs a node for each of those namespaces in one process. Without the
flag it runs one node, for the robot that its own namespace names.
"""

from __future__ import annotations

from collections import defaultdict

from rclpy.parameter import Parameter

from respalloc_core.errors import InputError
from respalloc_core.models.agent import Agent
from respalloc_core.protocol.robot.condition import MONITOR_HOLDS, NO_TROUBLE
from respalloc_core.protocol.robot.free_pilot import FreePilot
from respalloc_core.protocol.robot.pilot import NO_GRANT
from respalloc_core.scenario.definition import Scenario
from respalloc_core.scenario.names import ros_name, ros_names
from respalloc_core.scenario.overrides import with_goals
from respalloc_core.scenario.sizing import make_fleet
from respalloc_core.thresholds import GRANT_GRACE
from respalloc_core.traffic.routes import Router
from respalloc_ros.nodes.robot_filter import RobotFilter, Shared
from respalloc_ros.runtime import status
from respalloc_ros.runtime.maps import with_maps
from respalloc_ros.runtime.parameters import (
    declare,
    declare_scenario,
    declare_stepped,
    declare_tolerances,
    declare_use_tf,
)
from respalloc_ros.runtime.process import Process
from respalloc_ros.transport.feeds import LARGE_FLEET
from respalloc_ros.transport.frames import require_tf

FULL_NODES = 16
"""With more nodes in a process, they go without services and rosout, to start in good time."""
CHECK_EVERY = 0.5
LOOKS = 10
"""The most filters that look at their topics between two checks. It is slow, so they take turns."""
PASSING = NO_GRANT, MONITOR_HOLDS
"""Reasons for braking that are logged only if they last from one check to the next."""
QUIET_START = 3.0
"""Seconds that discovery gets before a filter complains."""


class Host:
    """Runs the filters of one process, on one set of timers and one log."""

    def __init__(
        self, process: Process, scenario: Scenario, *, stepped: bool, simulated: bool
    ) -> None:
        scenario, self._simulated = with_goals(scenario) if simulated else scenario, simulated
        self._process, self._complaints = process, status.Complaints(process)
        fleet, router = make_fleet(scenario, real=not stepped), Router(scenario)
        in_bulk = simulated and not stepped and len(scenario.agents) > LARGE_FLEET
        self.shared = Shared(process, scenario, fleet, router, stepped, in_bulk, self._complaints)
        self.filters: list[RobotFilter] = []
        self._checks = self._looks = 0
        self._reasons: dict[str, str] = {}
        self._failures = 0
        if stepped or in_bulk:
            process.work_in_batches()
        if not stepped:
            process.every(GRANT_GRACE * scenario.dt, self._tick)
        process.every(CHECK_EVERY / LOOKS, self._look, wall=True)
        process.every(CHECK_EVERY, self._check, wall=True)
        status.publish_diagnostics(process, lambda: (one.diagnosis() for one in self.filters))
        process.on_exit = self._halt

    def _tick(self) -> None:
        for one in self.filters:
            one.tick()

    def _look(self) -> None:
        turn, self._looks = self._looks % max(len(self.filters), LOOKS), self._looks + 1
        if turn < len(self.filters):
            self.filters[turn].check_topics()
            self.filters[turn].check_rivals()

    def _check(self) -> None:
        """Log what is amiss, and why robots brake."""
        self._checks += 1
        if self._checks * CHECK_EVERY < QUIET_START:
            return
        before, self._reasons = self._reasons, {}
        braking = defaultdict(list)
        for one in self.filters:
            pilot, now = one.pilot, one.condition
            name, fault, pilot.fault = pilot.agent.name, pilot.fault, ""
            fault = "" if fault in NO_TROUBLE or not pilot.has_moved else fault
            reason = self._reasons[name] = fault or now.trouble
            starting = self._simulated and not pilot.has_moved  # The plant speaks for them.
            passing = reason in PASSING and before.get(name) != reason
            if reason and not (starting or passing):
                braking[reason].append(name)
            for warning in one.warnings:
                self._complaints.say(warning)
            if now.state == "backing_out":
                self._complaints.say(f"{name} is {now.message}")
        for reason, names in braking.items():
            self._complaints.say(f"braking {status.some_of(names)}: {reason}")
        self._tell_failures("so far", beyond=self._failures)
        if self._process.clock() == 0:
            self._complaints.say("use_sim_time is set, but nothing publishes /clock")

    def _halt(self) -> None:
        for one in self.filters:
            if isinstance(one.pilot, FreePilot):
                one.pilot.halt(self._process.now())
        self._tell_failures("in all", beyond=0)

    def _tell_failures(self, when: str, *, beyond: int) -> None:
        self._failures = sum(one.pilot.failures for one in self.filters)
        if self._failures > beyond:
            failed = status.some_of([f.pilot.agent.name for f in self.filters if f.pilot.failures])
            self._complaints.say(f"{self._failures} QPs have failed {when}, of {failed}")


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
        tolerances, use_tf = declare_tolerances(node), declare_use_tf(node)
        if host is None:
            scenario = with_maps(process, node, scenario)
            host = Host(process, scenario, stepped=stepped, simulated=simulated)
        agent = _agent_in(node.get_namespace(), host.shared.scenario)
        if use_tf := use_tf and not simulated:
            require_tf(agent)
        host.filters.append(RobotFilter(node, agent, host.shared, tolerances, use_tf=use_tf))
        if scenario.grids or scenario.awaited:
            process.prepare(host.filters[-1].pilot.driver.prepare)


def _agent_in(namespace: str, scenario: Scenario) -> Agent:
    for agent in scenario.agents:
        if f"/{ros_name(agent.name)}" == namespace:
            return agent
    raise InputError(
        f"{scenario.place} has no robot for the namespace {namespace}; its robots are "
        f"{status.some_of(list(ros_names(scenario).values()))}"
    )
