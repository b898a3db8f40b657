"""The coordinator: takes every robot's odometry and report, and publishes who yields."""

from __future__ import annotations

import array
import time
from pathlib import Path

import numpy as np
from builtin_interfaces.msg import Time
from rclpy.publisher import Publisher
from std_msgs.msg import String
from std_srvs.srv import Trigger

from respalloc import msg
from respalloc_core.arrays import distinct
from respalloc_core.kernels.jit import announce_compiling
from respalloc_core.protocol.coordinator.coordinator import Coordinator
from respalloc_core.protocol.coordinator.granter import Round
from respalloc_core.protocol.coordinator.store import FileStore, default_path
from respalloc_core.protocol.coordinator.tally import Tallier
from respalloc_core.protocol.messages import NOWHERE, Grant, Report, Tally, Trip, Verdict
from respalloc_core.scenario.sizing import make_fleet
from respalloc_core.sim.warm_up import warm_up_stages
from respalloc_core.traffic.lead import has_traffic
from respalloc_core.traffic.warm_up import warm_up_traffic
from respalloc_ros.nodes.planners import PlannerFeeds
from respalloc_ros.nodes.roll_call import RollCall
from respalloc_ros.nodes.stragglers import StragglerWait
from respalloc_ros.nodes.troubles import troubles
from respalloc_ros.runtime import status
from respalloc_ros.runtime.background import Background
from respalloc_ros.runtime.inbox import Inbox
from respalloc_ros.runtime.maps import MapTopics
from respalloc_ros.runtime.parameters import (
    declare,
    declare_scenario,
    declare_stepped,
    declare_tolerance,
    declare_use_tf,
)
from respalloc_ros.runtime.process import Process
from respalloc_ros.transport import topics
from respalloc_ros.transport.cdr import Status
from respalloc_ros.transport.feeds import LARGE_FLEET, Feeds
from respalloc_ros.transport.frames import Frames
from respalloc_ros.transport.messages import doubles, seconds, time_message
from respalloc_ros.transport.records import codec, unreadable

NO_MEMORY = "none"
SHOWN_CORNERS = 40  # of each route, in the responsibility graph
_NO_ROUTE = np.zeros((0, 2))


class CoordinatorNode:
    """Real robots get a round every period. A stepped fleet gets one when its reports are in."""

    def __init__(self, process: Process) -> None:
        self._process, node = process, process.node("coordinator")
        scenario, self._stepped = declare_scenario(node), declare_stepped(node)
        self._node, self._scenario = node, scenario
        share = declare(node, "solver_deadline", 0.25, "The assignment's share of a period.")
        wait = declare(node, "wait_for_all", False, "Move nobody until every listed robot is seen.")
        use_tf, max_clock_skew = declare_use_tf(node), declare_tolerance(node, "max_clock_skew")
        tf_timeout = declare_tolerance(node, "tf_timeout")
        simulated = declare(node, "simulated", False, "The robots are simulated: keep no memory.")
        memory = declare(
            node, "memory", "", "The memory's file; empty for the usual one, or `none`."
        )
        forgets = simulated or self._stepped or memory == NO_MEMORY
        self._maps = MapTopics(process, node, scenario)
        self._scenario = self._maps.wait()
        walled = bool(self._scenario.walls or self._scenario.arena)
        announce_compiling(node.get_logger().info)
        process.prepare(lambda: warm_up_stages(self._scenario, real=not self._stepped))
        planned = scenario.axes == 2 and any(a.driver == "planner" for a in scenario.agents)
        # Open floor seldom needs routes.
        if planned or (has_traffic(scenario) and (walled or not simulated)):
            process.prepare(lambda: warm_up_traffic(make_fleet(self._scenario, real=False)))

        self._core = Coordinator(
            self._scenario,
            time.time_ns(),
            stepped=self._stepped,
            deadline=share * scenario.dt,
            wait_for_all=wait or self._stepped,
            max_clock_skew=max_clock_skew,
            store=None
            if forgets
            else FileStore(Path(memory).expanduser() if memory else default_path()),
            executor=Background(),
        )
        self._tallier, self._complaints = Tallier(self._core.identity), status.Complaints(process)
        self._last = Round(0, {}, "no robot has reported", [])
        self._slot_stamp = self._opened_at = self._decided_at = self._decided_stamp = -np.inf
        self._missed, self._heard_at = 0, -np.inf
        self._roll_call = RollCall((a.name for a in scenario.agents), node.get_logger().info)
        self._expected: set[str] = set()
        self._reported: set[str] = set()
        self._stragglers = StragglerWait(long=0.5, short=0.4 * scenario.dt)
        self._connect(
            Frames(node, scenario, use_tf=use_tf and not self._stepped, timeout=tf_timeout)
        )

    def _connect(self, frames: Frames) -> None:
        node, process, scenario = self._node, self._process, self._scenario
        self._feeds = Feeds(node, scenario, frames, process.clock, robots=True)
        plans = self._core.leading.plans
        self._planners = PlannerFeeds(node, scenario, frames, self._feeds, plans, self._now)
        self._pack_grant, self._pack_tally = codec(Grant).pack, codec(Tally).pack
        self._unpack_report = codec(Report).unpack
        self._grants: dict[str, Publisher] = {}
        for agent in scenario.agents:
            self._grant_publisher(agent.name)
        self._graph = node.create_publisher(msg.ResponsibilityGraph, topics.GRAPH, topics.RELIABLE)
        self._tally = node.create_publisher(msg.Tally, topics.TALLY, topics.RELIABLE)
        depth = 100 + 4 * len(scenario.agents)
        qos = topics.lossy(depth)
        reports = node.create_subscription(
            msg.Report, topics.REPORTS, self._on_report, qos, raw=True
        )
        large = len(scenario.agents) > LARGE_FLEET
        self._inbox = Inbox(node, [reports] if large and not self._stepped else ())
        node.create_subscription(Time, topics.MISSION_START, self._on_start, topics.LATCHED)
        node.create_subscription(String, "/remove_robot", self._on_remove, topics.RELIABLE)
        node.create_subscription(msg.Place, "/place_robot", self._on_place, topics.RELIABLE)
        node.create_service(Trigger, "/forget_fleet", self._on_forget)
        node.create_service(Trigger, "/stop_fleet", self._on_stop)
        node.create_service(Trigger, "/resume_fleet", self._on_resume)
        if self._stepped:
            process.every(scenario.dt / 4, self._stop_waiting)
        else:
            process.every(scenario.dt, self._on_period)
        if self._stepped or large:
            process.work_in_batches()
        process.every(0.5, self._log_troubles, wall=True)
        status.publish_diagnostics(process, lambda: [self._diagnosis()])

    def _on_report(self, data: bytes) -> None:
        if (report := self._unpack_report(data)) is None:
            return self._complaints.say(unreadable("report"))
        self._planners.notice(report)
        if not self._stepped:
            return self._core.receive(report, self._process.now())
        if self._slot_stamp < report.stamp < np.inf:
            self._slot_stamp, self._opened_at = report.stamp, self._process.now()
            self._expected, self._reported = self._reported, set()
        self._core.receive(report, self._slot_stamp)
        self._reported.add(report.name)
        if report.stamp == self._slot_stamp:
            self._heard_at = self._process.now()
            self._expected.discard(report.name)
        if not self._expected and self._decided_stamp < self._slot_stamp:
            self._decide_slot()
        return None

    def _now(self) -> float:
        """On the clock of the rounds."""
        return self._slot_stamp if self._stepped else self._process.now()

    def _stop_waiting(self) -> None:
        now = self._process.now()
        undecided = self._decided_stamp < self._slot_stamp
        if undecided and self._stragglers.is_over(now - self._opened_at, now - self._heard_at, now):
            self._decide_slot()

    def _decide_slot(self) -> None:
        """Never twice for one slot: two sets of grants would not be safe together."""
        self._decided_stamp = self._slot_stamp
        self._decide(self._slot_stamp, self._slot_stamp)

    def _on_period(self) -> None:
        self._inbox.read()
        now = self._process.now()
        if not 0 <= now - self._decided_at < self._scenario.dt / 2:  # Timers bunch after a stall.
            self._decide(now, self._process.clock())

    def _decide(self, now: float, clock: float) -> None:
        for seen in self._feeds.new_movers():
            self._core.movers.see(seen, now)
        self._decided_at, self._core.map_change = now, self._maps.change
        self._last = result = self._core.round(now, clock, self._feeds.robot)
        for name, grant in result.grants.items():
            self._grant_publisher(name).publish(self._pack_grant(grant))
        self._roll_call.note(result.grants)
        self._tally.publish(self._pack_tally(self._tallier.add(result, clock)))
        if result.step is not None:
            self._graph.publish(self._graph_of(result, clock))
        self._feeds.need_only(self._core.fading(now), now)

    def _graph_of(self, result: Round, stamp: float) -> msg.ResponsibilityGraph:
        assert result.step is not None
        axes, world = self._scenario.axes, result.world
        own = [(Trip.NO_PLANNER, one.latest.goal if one.latest else NOWHERE) for one in world]
        trips, goals = zip(*map(result.trips.get, (one.name for one in world), own), strict=True)
        ahead = self._core.leading.routes()
        routes = [ahead.get(member.name, _NO_ROUTE)[:SHOWN_CORNERS] for member in world]
        yields = distinct(result.yields, result.waits)
        graph = msg.ResponsibilityGraph(
            slot=result.slot,
            axes=axes,
            names=[member.name for member in world],
            position=doubles(result.step.bodies.position[: len(world), :axes]),
            goal=doubles(np.array(goals)[:, :axes]),
            radius=[member.build.radius for member in world],
            yielder=array.array("I", yields[:, 0].tolist()),
            passer=array.array("I", yields[:, 1].tolist()),
            mover_position=doubles(result.movers.position[:, :axes]),
            mover_radius=doubles(result.movers.radius),
            waiter=array.array("I", result.waits[:, 0].tolist()),
            awaited=array.array("I", result.waits[:, 1].tolist()),
            route_length=array.array("I", map(len, routes)),
            routes=doubles(np.concatenate(routes)),
            no_solution=self._core.leading.impasses,
            trip=array.array("B", trips),
        )
        graph.header.stamp, graph.header.frame_id = time_message(stamp), self._scenario.frame
        return graph

    def _grant_publisher(self, name: str) -> Publisher:
        if name not in self._grants:
            topic = topics.grant_topic(name)
            self._grants[name] = self._node.create_publisher(msg.Grant, topic, topics.lossy())
        return self._grants[name]

    def _on_start(self, start: Time) -> None:
        self._core.mission_start = seconds(start)
        self._stragglers.reset()

    def _on_remove(self, name: String) -> None:
        if refusal := self._core.remove(name.data, self._decided_at):
            self._node.get_logger().warning(f"not removed: {refusal}")
        else:
            self._node.get_logger().info(f"{name.data} has left the world")

    def _on_place(self, place: msg.Place) -> None:
        if refusal := self._core.place(place.name, list(place.position), self._decided_at):
            self._node.get_logger().warning(f"not placed: {refusal}")
        else:
            self._node.get_logger().info(f"{place.name} stands at {list(place.position)}")

    def _on_forget(self, request: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        refusal = self._core.forget(self._decided_at)
        said = refusal or "silent robots are forgotten, and all odometry is believed"
        self._node.get_logger().info(said)
        return Trigger.Response(success=not refusal, message=said)

    def _on_stop(self, request: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._core.stop()
        return Trigger.Response(success=True, message="every robot brakes until resume_fleet")

    def _on_resume(self, request: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        lost = self._core.resume()
        accepted = f", and the jump of {status.some_of(lost)} is accepted" if lost else ""
        self._node.get_logger().info(f"the fleet resumes{accepted}")
        return Trigger.Response(success=True, message=f"the fleet may move{accepted}")

    def _troubles(self) -> list[str]:
        return [
            *troubles(self._core, self._last, self._decided_at),
            *self._planners.troubles.values(),
        ]

    def _log_troubles(self) -> None:
        # Give discovery its time. The simulated plant says itself what it is waiting for.
        if self._core.mission_start is None and (self._stepped or self._core.reign.is_early):
            found = [trouble for trouble in self._troubles() if "the fleet:" not in trouble]
        else:
            found = self._troubles()
        for trouble in found:
            self._complaints.say(trouble)
        if self._tallier.tally.missed_deadlines > self._missed:
            self._missed = self._tallier.tally.missed_deadlines
            self._complaints.say(f"the closed form has stood in for {self._missed} late solves")

    def _diagnosis(self) -> Status:
        last, tally, found = self._last, self._tallier.tally, self._troubles()
        traffic = self._core.traffic
        gaps = last.step.rows.gap if last.step is not None else np.zeros(0)
        values = {
            "state": "holding" if last.hold_reason else "granting",
            "sees": ", ".join(member.name for member in last.world if not member.assumed),
            "least_gap": f"{gaps.min(initial=np.inf):.3f}",
            "granted": sum(grant.verdict == Verdict.GO for grant in last.grants.values()),
            "step_ms": f"{tally.step_ms:.2f}",
            "solver_fallbacks": tally.missed_deadlines,
            "filter_solver_fallbacks": tally.solver_failures,
            "unserved_pairs": tally.unserved_pairs,
            "routing": traffic is not None and traffic.standing is not None,
            "reorders": traffic.planner.reorders if traffic else 0,
            "failed_reorders": traffic.planner.failures if traffic else 0,
        }
        level, message = (status.WARN, "; ".join(found)) if found else (status.OK, "granting")
        return status.status("coordinator", "coordinator", level, message, values)


def start(process: Process) -> None:
    CoordinatorNode(process)
