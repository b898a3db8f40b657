"""Run rviz2 on a copy of the config that is framed on the scenario, and remove the copy after."""

from __future__ import annotations

import shutil
import signal
import subprocess
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node

from respalloc import msg
from respalloc_core.arrays import Floats
from respalloc_core.errors import InputError
from respalloc_core.protocol.messages import Readiness
from respalloc_core.scenario.definition import Scenario
from respalloc_ros.launcher.description import config_file
from respalloc_ros.runtime.parameters import declare, declare_scenario
from respalloc_ros.runtime.process import Process
from respalloc_ros.rviz.camera import expected_place
from respalloc_ros.rviz.config import framed
from respalloc_ros.transport import topics
from respalloc_ros.transport.grids import grid_from

CLOSING_TIME = 3.0  # s that rviz2 gets to close its window


class Window:
    """Lives for as long as rviz2 does."""

    def __init__(self, process: Process) -> None:
        self._process, node = process, process.node("rviz_window")
        scenario = declare_scenario(node)
        wait = declare(node, "frame_wait", 4.0, "The longest wait for a map or robots, in s.")
        if (rviz := shutil.which("rviz2")) is None:
            raise InputError("rviz2 is not installed")
        scenario, seen = _look(process, node, scenario, wait)
        text = framed(config_file("swarm.rviz").read_text("utf-8"), scenario, seen)
        clock = f"use_sim_time:={str(node.get_parameter('use_sim_time').value).lower()}"
        self._folder = tempfile.TemporaryDirectory(prefix="respalloc-")
        copy = Path(self._folder.name, "swarm.rviz")
        try:
            copy.write_text(text, "utf-8")
            copy.chmod(0o444)  # Save Config then asks for a lasting place.
            self._rviz = subprocess.Popen([rviz, "-d", copy, "--ros-args", "-p", clock])
        except OSError as error:
            self._folder.cleanup()
            raise InputError(f"rviz2 could not start: {error}") from None
        process.every(0.2, self._watch, wall=True)
        process.on_exit = self._close
        self._status = 0

    def _watch(self) -> None:
        if (status := self._rviz.poll()) is not None:
            if status != -signal.SIGINT:  # A terminal sends Ctrl-C to rviz2 too.
                self._status = status if status >= 0 else 128 - status
            self._process.finish()

    def _close(self) -> int:
        self._folder.cleanup()
        self._rviz.send_signal(signal.SIGINT)
        try:
            self._rviz.wait(CLOSING_TIME)
        except subprocess.TimeoutExpired:
            self._rviz.kill()
        return self._status


def _look(process: Process, node: Node, scenario: Scenario, wait: float) -> tuple[Scenario, Floats]:
    """RViz reads its camera once. So listen a while for what the fleet file leaves open.

    Returns:
        The scenario, with its map if that has come, and the places of the robots that were heard.
    """
    unplaced = {agent.name for agent in scenario.agents if expected_place(agent) is None}
    source = scenario.awaited.get("map")
    found: dict[str, Any] = {}
    seen: dict[str, Any] = {}

    def on_report(report: msg.Report) -> None:
        if report.readiness != Readiness.BLIND:
            seen[report.name] = report.position[: scenario.axes]

    def on_map(message: OccupancyGrid) -> None:
        assert source is not None
        try:
            found["map"] = grid_from(message, source, scenario.frame, mask=False)
        except InputError:  # The other nodes say what is wrong with it.
            found["map"] = source

    listen, heard = node.create_subscription, []
    if unplaced:
        heard.append(listen(msg.Report, topics.REPORTS, on_report, topics.lossy(100)))
    if source is not None:
        heard.append(listen(OccupancyGrid, source.topic, on_map, topics.LATCHED))
    end = time.monotonic() + wait
    for _ in process.spinning(node):
        whole = unplaced <= seen.keys() and (source is None or found)
        if whole or time.monotonic() > end:
            break
    for subscription in heard:
        node.destroy_subscription(subscription)
    return replace(scenario, **found), np.array(list(seen.values()))


def start(process: Process) -> None:
    Window(process)
