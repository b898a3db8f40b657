"""Real-time robots on real DDS, through faults. None may touch, and all must arrive.

One fleet serves all the tests. A relay stands between the nodes and spoils their messages; in
each test the robots swap places, and the fault strikes as they close in.
"""

import heapq
import itertools
import math
import signal
import time
from random import Random

import numpy as np
import pytest
from fault_cases import Fault
from fault_effects import FaultyNetwork

from respalloc_core import load_run

pytestmark = pytest.mark.ros

NAMES = ("uni", "holo", "accel")
PLACES = np.array([[1.0, 0.0], [-0.5, 0.87], [-0.5, -0.87]])
RADIUS = 0.12
FLEET = {
    "rate": 10,
    "safety_radius": 2 * RADIUS,
    "max_speed": 0.8,
    "max_accel": 2.0,
    "duration": 3600,
    "nominal": {"kp": 2.0, "kd": 2.8},
    "plant": {"lag": 0.1},
    "agents": [
        {"name": "uni", "model": "unicycle", "command": "twist_stamped", "heading": 3.0},
        {"name": "holo", "model": "holonomic", "origin": {"position": [3, 1], "yaw": 1.0}},
        {"name": "accel", "heading": 0.5},
    ],
}
for agent, place in zip(FLEET["agents"], PLACES.tolist(), strict=True):
    agent["start"] = place


class Rig:
    def __init__(self, graph):
        from nav_msgs.msg import Odometry

        from respalloc.msg import Grant, Report

        self.graph, self.scenario = graph, graph.write(FLEET)
        self.faults, self.side, self.trips = [], 1, 0
        self._network = FaultyNetwork(self.faults, Random(0), stepped=False)
        self._queue, self._order = [], itertools.count()
        self.position, self.speed, self.least_gap = PLACES.copy(), np.zeros(3), math.inf
        self._stamps = np.zeros(3)
        for index, name in enumerate(NAMES):
            self._relay(Odometry, f"/{name}/true_odom", f"/{name}/odom", "odometry", index)
            self._relay(Grant, f"/{name}/sent_grant", f"/{name}/grant", "grant", index)
            self._relay(Report, f"/{name}/sent_report", "/respalloc/reports", "report", index)
        graph.node.create_timer(0.02, self._flush)
        rules = [f"/{name}/odom:=/{name}/true_odom" for name in NAMES]
        self.plant = graph.start("plant", remap=rules, scenario=self.scenario, out="run")
        self.coordinator = self.start_coordinator()
        self.filters = [self.start_filter(index) for index in range(3)]

    def start_coordinator(self):
        rules = [f"/{name}/grant:=/{name}/sent_grant" for name in NAMES]
        return self.graph.start("coordinator", remap=rules, scenario=self.scenario)

    def start_filter(self, index):
        rules = [f"/respalloc/reports:=/{NAMES[index]}/sent_report"]
        return self.graph.start(
            "filter", NAMES[index], remap=rules, scenario=self.scenario, simulated=True
        )

    def set_off(self):
        self.side, self.least_gap, self.trips = -self.side, math.inf, self.trips + 1
        for name, place in zip(NAMES, self.side * PLACES, strict=True):
            self.graph.send_goal(name, *place)
        gone = lambda: np.linalg.norm(self.position + self.side * PLACES, axis=1).min()  # noqa: E731
        self.graph.wait(lambda: gone() > 0.25, "the robots to set off")

    def strike(self, kind, robot=0, size=0.5):
        self.faults.append(Fault(kind, robot, 0.0, math.inf, size))

    def at_rest(self, robots=slice(None)):
        self.graph.wait(lambda: self.speed[robots].max() < 0.05, "the robots to stop")

    def arrive(self):
        self.faults.clear()
        miss = lambda: np.linalg.norm(self.position - self.side * PLACES, axis=1).max()  # noqa: E731
        self.graph.wait(lambda: miss() < 0.12, "arrival")
        assert 0 < self.least_gap < 1

    def _relay(self, kind, source, target, role, robot):
        from ros_graph import LOSSY

        from respalloc_ros.transport import cdr

        publisher = self.graph.node.create_publisher(kind, target, LOSSY)

        def forward(data):
            if role == "odometry":
                truth = cdr.unpack_odometry(data)
                self._measure(robot, truth)
                data = cdr.pack_odometry(self._network.odometry(robot, truth), "base_link")
            for delay in self._network.delays(role, robot, int(role != "odometry"), time.time()):
                heapq.heappush(
                    self._queue, (time.time() + delay, next(self._order), publisher, data)
                )
            self._flush()

        self.graph.node.create_subscription(kind, source, forward, LOSSY, raw=True)

    def _flush(self):
        while self._queue and self._queue[0][0] <= time.time():
            *_, publisher, data = heapq.heappop(self._queue)
            publisher.publish(data)

    def _measure(self, robot, truth):
        x, y, _ = truth.position
        if NAMES[robot] == "holo":
            x, y = 3 + x * math.cos(1) - y * math.sin(1), 1 + x * math.sin(1) + y * math.cos(1)
        self.position[robot], self._stamps[robot] = (x, y), truth.stamp
        self.speed[robot] = math.hypot(*truth.linear)
        for other in np.flatnonzero(self._stamps == truth.stamp):
            if other != robot:
                gap = math.dist(self.position[robot], self.position[other]) - 2 * RADIUS
                self.least_gap = min(self.least_gap, gap)


@pytest.fixture(scope="module")
def running_rig(module_domain, tmp_path_factory):
    from ros_graph import Graph

    with Graph(module_domain, tmp_path_factory.mktemp("faults")) as graph:
        rig = Rig(graph)
        yield rig
        assert rig.plant.interrupt() == 0
        assert load_run(graph.folder / "run").summary["collisions"] == 0


@pytest.fixture
def rig(running_rig):
    running_rig.set_off()
    yield running_rig
    running_rig.faults.clear()
    assert "CONTACT" not in running_rig.plant.output
    assert running_rig.plant.output.count("All at their goals") <= 1 + running_rig.trips


def test_the_coordinator_is_killed_and_restarted(rig):
    rig.coordinator.kill()
    rig.graph.said(rig.filters[0], "no coordinator answers")
    rig.at_rest()
    rig.coordinator = rig.start_coordinator()
    rig.arrive()


def test_a_second_coordinator_stands_by_and_then_takes_over(rig):
    second = rig.start_coordinator()
    rig.graph.said(second, "this second coordinator stands by")
    rig.arrive()
    rig.set_off()
    rig.coordinator.kill()
    rig.coordinator = second
    rig.arrive()


def test_a_filter_is_killed(rig):
    rig.filters[0].kill()
    rig.graph.said(rig.coordinator, "no report from uni")
    rig.at_rest(0)
    rig.filters[0] = rig.start_filter(0)
    rig.arrive()


def test_the_filters_are_paused(rig):
    try:
        for child in rig.filters:
            child.process.send_signal(signal.SIGSTOP)
        rig.at_rest()
    finally:
        for child in rig.filters:
            child.process.send_signal(signal.SIGCONT)
    rig.arrive()


@pytest.mark.parametrize(
    ("kind", "robot", "size", "complaint"),
    [
        ("frozen", 0, 0, "/uni/odom has stopped or frozen"),
        ("jump", 1, 0.9, "/holo/odom jumped by"),
        ("nan", 2, 0, "/accel/odom carries NaN"),
        ("zero_quaternion", 1, 0, "/holo/odom carries a quaternion of length 0"),
        ("skew", 0, 20, "/uni/odom has stamps 39 s ahead of this node's clock"),
        ("cut_off", 1, 0, "no coordinator answers"),
    ],
)
def test_a_robot_in_trouble_stops_and_says_why(rig, kind, robot, size, complaint):
    rig.strike(kind, robot, size)
    rig.at_rest(robot)
    rig.graph.spend(1.5)
    rig.graph.said(rig.filters[robot], complaint)
    rig.arrive()


@pytest.mark.parametrize(
    ("kind", "size"), [("loss", 0), ("delay", 0.4), ("repeat", 0.3), ("reorder", 0.7)]
)
def test_grants_reports_and_odometry_are_mistreated(rig, kind, size):
    rig.strike(kind, size=size)
    rig.graph.spend(4)
    rig.arrive()


def test_a_stop_outlasts_a_coordinator_restart(rig):
    assert rig.graph.call("/stop_fleet").success
    rig.at_rest()
    rig.graph.said(rig.filters[0], "the fleet has been stopped")
    rig.coordinator.kill()
    rig.coordinator = rig.start_coordinator()
    rig.graph.said(rig.coordinator, "the fleet has been stopped")
    stopped_at = rig.position.copy()
    rig.graph.spend(1)
    assert abs(rig.position - stopped_at).max() < 0.05
    assert rig.graph.call("/resume_fleet").success
    rig.arrive()
