"""Start a swarm's processes without launch_ros, and see them all end."""

from __future__ import annotations

import ctypes
import json
import os
import signal
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path

from respalloc_core.errors import BAD_INPUT, INTERRUPTED
from respalloc_ros.launcher.description import SAVE_WITHIN, NodeProcess, Swarm

KILL_AFTER = 1.6
"""Seconds after Ctrl-C at which whatever still runs is killed, unless it saves the recording."""


def command_line(process: NodeProcess, params_file: Path, *extra: str) -> list[str]:
    ros = ["--ros-args", "--params-file", str(params_file)]
    for name, value in process.parameters.items():
        text = (
            f"{value:.17e}" if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
        )
        ros += ["-p", f"{name}:={text}"]
    node = [process.executable, *process.arguments]
    return [sys.executable, "-m", "respalloc_ros", *node, *ros, *extra]


def run_swarm(swarm: Swarm, params_file: Path, ros_args: Sequence[str] = ()) -> int:
    """Run until the leading process ends, a node fails, or Ctrl-C. Returns the exit status."""
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda number, _: signals.append(number))
    running: dict[subprocess.Popen[bytes], NodeProcess] = {}
    try:
        for process in swarm.processes:
            child = subprocess.Popen(
                command_line(process, params_file, *ros_args),
                env={**os.environ, **swarm.environment},
                stdin=subprocess.DEVNULL,
                preexec_fn=_end_with_parent,
            )
            running[child] = process
        leader = next(child for child, process in running.items() if process.leads)
        failure = _watch(dict(running), leader, signals)
    finally:
        _end(running)
    status = failure or leader.returncode
    if signals and status <= 0:
        return INTERRUPTED
    return status if status in (0, 1, BAD_INPUT) else 1


def _watch(
    running: dict[subprocess.Popen[bytes], NodeProcess],
    leader: subprocess.Popen[bytes],
    signals: list[int],
) -> int:
    """A node that was killed is a fault that the fleet survives. One that failed ends the run."""
    while leader.poll() is None and not signals:
        time.sleep(0.05)
        for child in [
            child for child in running if child is not leader and child.poll() is not None
        ]:
            name = running.pop(child).executable
            if child.returncode > 0:
                print(f"respalloc: the {name} failed, so the run ends", file=sys.stderr)
                return child.returncode
            if not signals:
                print(f"warning: the {name} process {child.pid} has ended", file=sys.stderr)
    return 0


def _end(running: dict[subprocess.Popen[bytes], NodeProcess]) -> None:
    began = time.monotonic()
    for child in running:
        child.terminate()
    for child, process in sorted(running.items(), key=lambda item: item[1].saves):
        grace = SAVE_WITHIN if process.saves else KILL_AFTER
        try:
            child.wait(max(began + grace - time.monotonic(), 0.0))
        except subprocess.TimeoutExpired:
            child.kill()
            child.wait()


def _end_with_parent() -> None:
    """Have Linux stop this child if the starter is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Until the node has its own handler.
    if sys.platform == "linux":
        set_parent_death_signal = 1
        ctypes.CDLL(None).prctl(set_parent_death_signal, signal.SIGTERM)
