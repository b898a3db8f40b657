"""What real robots in a warehouse cost their coordinator, which has one core. Linux only.

The coordinator is the real node, with its memory on disk. The robots' filters and bases run in this
process, and talk to it over DDS. They could not keep real time on the other core, so the fleet runs
on simulated time, and the measure is the coordinator's processor time for each period of that.
"""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rosgraph_msgs.msg import Clock

from respalloc import msg
from respalloc_core.bench.output import table
from respalloc_core.method import Method
from respalloc_core.models.unicycle import Unicycle
from respalloc_core.protocol.messages import Grant, Report, Verdict
from respalloc_core.scenario.builtin import builtin_scenario
from respalloc_core.scenario.definition import Scenario
from respalloc_core.scenario.writer import dump_scenario
from respalloc_core.sim.bases import SUBSTEPS
from respalloc_core.sim.rehearsal import Rehearsal
from respalloc_ros.runtime.process import Executor
from respalloc_ros.transport import cdr, topics
from respalloc_ros.transport.messages import time_message
from respalloc_ros.transport.records import codec

START_WITHIN = 300.0
"""Seconds of wall time. The coordinator may have to compile first."""


class Robots(Rehearsal):
    """A rehearsal whose coordinator is on the ROS graph."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario, stepped=False)
        self.coordinators.clear()
        self.node = node = Node("robots")
        self._clock = node.create_publisher(Clock, "/clock", topics.RELIABLE)
        self._reports = node.create_publisher(msg.Report, topics.REPORTS, topics.lossy())
        self._odometry = [
            node.create_publisher(Odometry, topics.topic_of(agent, "odom"), topics.lossy())
            for agent in scenario.agents
        ]
        for robot, agent in enumerate(scenario.agents):
            hear, topic = partial(self._on_grant, robot), topics.grant_topic(agent.name)
            node.create_subscription(msg.Grant, topic, hear, topics.lossy(), raw=True)
        self._executor = Executor()
        self._executor.add_node(node)
        self.grants: dict[int, bytes] = {}
        self.bytes = Counter[str]()

    def period(self) -> tuple[int, float]:
        """Returns how many robots may go, and the wall time until the last grant came."""
        self.grants.clear()
        time.sleep(0.01)  # The last reports are to come before the round does.
        self._clock.publish(Clock(clock=time_message(self.time)))
        began = last = time.monotonic()
        while len(self.grants) < len(self.pilots) and time.monotonic() < began + 0.5:
            before = len(self.grants)
            self._executor.spin_once(timeout_sec=0.01)
            last = time.monotonic() if len(self.grants) > before else last
        going = 0
        for robot, data in self.grants.items():
            if (grant := codec(Grant).unpack(data)) is not None:
                self._hear_grant(robot, grant)
                going += grant.verdict == Verdict.GO
        for _ in range(SUBSTEPS):
            for out, odometry in zip(self._odometry, self.bases.odometry(self.time), strict=True):
                out.publish(cdr.pack_odometry(odometry, "base_link"))
            self.step()
        return going, last - began

    def _on_grant(self, robot: int, data: bytes) -> None:
        self.grants[robot] = data
        self.bytes["grant"] += len(data)

    def _send_report(self, robot: int, report: Report) -> None:
        self._reports.publish(data := codec(Report).pack(report))
        self.bytes["report"] += len(data)


def warehouse(robots: int, rate: float, *, traffic: bool) -> Scenario:
    scenario = builtin_scenario("warehouse", robots)
    wheels = {"model": "unicycle", "command": "twist"}
    agents = (
        replace(agent, **wheels, look_ahead=Unicycle.default_look_ahead(agent.radius))
        for agent in scenario.agents
    )
    return replace(scenario, agents=tuple(agents), rate=rate, method=Method(traffic=traffic))


def busy(pid: int) -> Counter[str]:
    """Processor seconds so far: in the loop, in DDS's threads, and in all."""
    seconds = Counter[str]()
    for thread in Path(f"/proc/{pid}/task").iterdir():
        kind = "dds" if (thread / "comm").read_text().startswith("dds") else thread.name
        seconds["loop" if kind == str(pid) else kind] += _seconds(thread / "stat")
    seconds["all"] = _seconds(Path(f"/proc/{pid}/stat"))
    return seconds


def _seconds(stat: Path) -> float:
    user, system = stat.read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def measure(scenario: Scenario, pid: int, settle: float, seconds: float) -> dict[str, Any]:
    robots, count, deadline = (
        Robots(scenario),
        len(scenario.agents),
        time.monotonic() + START_WITHIN,
    )
    while robots.period()[0] < count:
        if time.monotonic() > deadline:
            raise SystemExit("the coordinator never let every robot go")
    for _ in range(round(settle * scenario.rate)):
        robots.period()
    robots.bytes.clear()
    before, periods = busy(pid), round(seconds * scenario.rate)
    going, rounds = np.array([robots.period() for _ in range(periods)]).T
    spent = {kind: 1000 * (after - before[kind]) / periods for kind, after in busy(pid).items()}
    return {
        "robots": count,
        "rate (Hz)": f"{scenario.rate:g}",
        "granted": f"{going.mean() / count:.1%}",
        "moving": f"{(np.linalg.norm(robots.bases.velocity, axis=1) > 0.1).mean():.0%}",
        "loop (ms)": f"{spent['loop']:.1f}",
        "DDS (ms)": f"{spent['dds']:.1f}",
        "routing (ms)": f"{spent['all'] - spent['loop'] - spent['dds']:.1f}",
        "round, median / p99 (ms)": "{:.0f} / {:.0f}".format(
            *np.percentile(1000 * rounds, (50, 99))
        ),
        **{f"{kind} (bytes)": round(size / periods / count) for kind, size in robots.bytes.items()},
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--robots", type=int, default=500)
    parser.add_argument("--rate", type=float, default=10.0, metavar="HZ")
    parser.add_argument("--settle", type=float, default=10.0, help="seconds before it measures")
    parser.add_argument("--seconds", type=float, default=10.0, help="for which it measures")
    parser.add_argument("--no-traffic", dest="traffic", action="store_false", help="no routing")
    parser.add_argument("--domain", type=int, default=42, help="the ROS domain (default: 42)")
    args = parser.parse_args()
    os.environ.update(ROS_DOMAIN_ID=str(args.domain), ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST")
    scenario = warehouse(args.robots, args.rate, traffic=args.traffic)
    cores = sorted(os.sched_getaffinity(0))
    with tempfile.TemporaryDirectory() as folder:
        (fleet := Path(folder, "fleet.yaml")).write_text(dump_scenario(scenario), "utf-8")
        command = [sys.executable, "-m", "respalloc_ros", "coordinator", "--ros-args"]
        for parameter in (f"scenario:={fleet}", f"memory:={folder}/memory", "use_sim_time:=true"):
            command += ["-p", parameter]
        os.sched_setaffinity(0, cores[:1])
        with subprocess.Popen(command) as coordinator:
            try:
                os.sched_setaffinity(0, cores[1:] or cores)
                rclpy.init()
                figures = measure(scenario, coordinator.pid, args.settle, args.seconds)
            finally:
                coordinator.terminate()
    print(table(list(figures), [list(figures.values())]), flush=True)
    os._exit(0)  # Destroying a thousand endpoints one by one would take long.


if __name__ == "__main__":
    main()
