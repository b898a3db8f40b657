"""The window's process, with a script in the place of rviz2 that keeps what it was given."""

import os
import signal
import sys

import numpy as np
import pytest
import yaml

from respalloc_core.maps.grid import as_map

pytestmark = pytest.mark.ros


def open_window(graph, scenario, then, wait=600):
    script = graph.folder / "rviz2"
    script.write_text(f'#!/bin/sh\ncp "$2" seen.rviz; echo $$ "$@" > a; mv a arguments; {then}\n')
    script.chmod(0o755)
    (temporary := graph.folder / "tmp").mkdir()
    path = f"{graph.folder}{os.pathsep}{os.environ['PATH']}"
    graph.environment |= {"PATH": path, "TMPDIR": str(temporary)}
    given = "-p", f"scenario:={scenario}", "-p", "use_sim_time:=true", "-p", f"frame_wait:={wait}"
    return graph.run(sys.executable, "-m", "respalloc_ros.rviz", "--ros-args", *given), temporary


def next_opening(graph):
    """The focus and the fixed frame that rviz2 was given, its process id and its arguments."""
    graph.wait((file := graph.folder / "arguments").exists, "rviz2")
    config = yaml.safe_load((graph.folder / "seen.rviz").read_text())["Visualization Manager"]
    focus, (pid, *arguments) = config["Views"]["Current"]["Focal Point"], file.read_text().split()
    file.unlink()
    return (focus["X"], focus["Y"]), config["Global Options"]["Fixed Frame"], pid, arguments


def publish_map(graph):
    from nav_msgs.msg import OccupancyGrid

    from respalloc_ros.transport import topics
    from respalloc_ros.transport.grids import grid_message

    grid = as_map(np.zeros((20, 20), np.int8), 0.5, (100.0, 200.0, 0.0))
    maps = graph.node.create_publisher(OccupancyGrid, "/map", topics.LATCHED)
    maps.publish(grid_message(grid, "hall"))


FLEET = {"frame": "hall", "map": {"topic": "/map"}, "agents": [{"name": "a"}]}


def test_it_is_framed_on_a_map_topic_and_a_live_robot_and_leaves_nothing(graph):
    from respalloc.msg import Report

    publish_map(graph)
    reports = graph.node.create_publisher(Report, "/respalloc/reports", 1)
    report = Report(name="a", readiness=Report.READY, position=[120.0, 205.0, 0.0])
    graph.node.create_timer(0.1, lambda: reports.publish(report))

    window, temporary = open_window(graph, graph.write(FLEET), "exec sleep 600")
    focus, frame, pid, (_, copy, *rest) = next_opening(graph)
    assert (focus, frame) == (pytest.approx((110, 205), abs=3), "hall")
    assert copy.startswith(str(temporary))
    assert rest == ["--ros-args", "-p", "use_sim_time:=true"]

    window.process.send_signal(signal.SIGHUP)
    graph.wait(lambda: window.ended, "the end")
    assert (window.process.returncode, list(temporary.iterdir())) == (0, [])
    assert not os.path.exists(f"/proc/{pid}")


def test_it_opens_without_a_late_map_and_again_with_it(graph):
    window, _ = open_window(graph, graph.write(FLEET), "exec sleep 600", wait=0)
    focus, _, first, _ = next_opening(graph)
    assert focus == pytest.approx((0, 0), abs=3)
    publish_map(graph)
    assert next_opening(graph)[0] == pytest.approx((105, 205), abs=3)
    assert not os.path.exists(f"/proc/{first}")
    assert window.interrupt() == 0


def test_it_ends_with_rviz_and_passes_its_status_on(graph):
    window, temporary = open_window(graph, "swap", "exit 3")
    graph.wait(lambda: window.ended, "the end")
    assert (window.process.returncode, list(temporary.iterdir())) == (3, [])
