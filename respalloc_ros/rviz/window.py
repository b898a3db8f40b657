"""Run rviz2 on a copy of the config that is framed on the scenario, and remove the copy after."""

from __future__ import annotations

import shutil
import signal
import subprocess
import tempfile
import time
from pathlib import Path

from respalloc_core.errors import InputError
from respalloc_ros.launcher.description import config_file
from respalloc_ros.runtime.parameters import declare, declare_scenario
from respalloc_ros.runtime.process import Process
from respalloc_ros.rviz.camera import Camera, frame
from respalloc_ros.rviz.config import framed
from respalloc_ros.rviz.lookout import Lookout

CLOSING_TIME = 3.0  # s that rviz2 gets to close its window


class Window:
    """Lives for as long as rviz2 does.

    RViz reads its camera once. So if the map or the first robots come late, and lie outside the
    view, it is opened again. That happens once at most.
    """

    def __init__(self, process: Process) -> None:
        self._process, self._node = process, process.node("rviz_window")
        scenario = declare_scenario(self._node)
        self._wait = declare(self._node, "frame_wait", 4.0, "The wait for a map or robots, in s.")
        if shutil.which("rviz2") is None:
            raise InputError("rviz2 is not installed")
        self._config = config_file("swarm.rviz").read_text("utf-8")
        self._lookout: Lookout | None = Lookout(self._node, scenario)
        self._rviz: subprocess.Popen[bytes] | None = None
        self._camera: Camera | None = None
        self._began, self._status = time.monotonic(), 0
        self._folder = tempfile.TemporaryDirectory(prefix="respalloc-")
        process.on_exit = self._end
        process.every(0.1, self._watch, wall=True)

    def _watch(self) -> None:
        if self._rviz and (status := self._rviz.poll()) is not None:
            if status != -signal.SIGINT:  # A terminal sends Ctrl-C to rviz2 too.
                self._status = status if status >= 0 else 128 - status
            return self._process.finish()
        if (lookout := self._lookout) is None:
            return None
        if done := lookout.is_done(self._wait):
            self._lookout = None
            lookout.close()
        if self._camera is None:
            if done or time.monotonic() > self._began + self._wait:
                self._open(lookout)
        elif done and not self._camera.shows(lookout.scenario, lookout.seen):
            self._node.get_logger().info("opening RViz again, on the map and robots now known")
            self._close()
            self._open(lookout)
        return None

    def _open(self, lookout: Lookout) -> None:
        self._camera = frame(lookout.scenario, lookout.seen)
        clock = f"use_sim_time:={str(self._node.get_parameter('use_sim_time').value).lower()}"
        copy = Path(self._folder.name, "swarm.rviz")
        try:
            copy.unlink(missing_ok=True)
            copy.write_text(framed(self._config, lookout.scenario, lookout.seen), "utf-8")
            copy.chmod(0o444)  # Save Config then asks for a lasting place.
            self._rviz = subprocess.Popen(["rviz2", "-d", copy, "--ros-args", "-p", clock])
        except OSError as error:
            raise InputError(f"rviz2 could not start: {error}") from None

    def _close(self) -> None:
        if self._rviz is not None:
            self._rviz.send_signal(signal.SIGINT)
            try:
                self._rviz.wait(CLOSING_TIME)
            except subprocess.TimeoutExpired:
                self._rviz.kill()
                self._rviz.wait()

    def _end(self) -> int:
        self._folder.cleanup()
        self._close()
        return self._status


def start(process: Process) -> None:
    Window(process)
