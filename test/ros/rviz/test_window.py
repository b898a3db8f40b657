"""The window's process, with a script in the place of rviz2 that keeps what it was given."""

import os
import signal
import sys

import numpy as np
import pytest
import yaml

from respalloc_core.maps.grid import as_map

pytestmark = pytest.mark.ros


def open_window(graph, scenario, then):
    script = graph.folder / "rviz2"
    script.write_text(f'#!/bin/sh\ncp "$2" seen.rviz; echo $$ "$@" > a; mv a arguments; {then}\n')
    script.chmod(0o755)
    (temporary := graph.folder / "tmp").mkdir()
    path = f"{graph.folder}{os.pathsep}{os.environ['PATH']}"
    graph.environment |= {"PATH": path, "TMPDIR": str(temporary)}
    given = "-p", f"scenario:={scenario}", "-p", "use_sim_time:=true", "-p", "frame_wait:=600"
    window = graph.run(sys.executable, "-m", "respalloc_ros.rviz", "--ros-args", *given)
    graph.wait(lambda: (graph.folder / "arguments").exists(), "rviz2")
    config = yaml.safe_load((graph.folder / "seen.rviz").read_text())
    return window, config["Visualization Manager"], temporary


def test_it_is_framed_on_a_map_topic_and_a_live_robot_and_leaves_nothing(graph):
    from nav_msgs.msg import OccupancyGrid

    from respalloc.msg import Report
    from respalloc_ros.transport import topics
    from respalloc_ros.transport.grids import grid_message

    grid = as_map(np.zeros((20, 20), np.int8), 0.5, (100.0, 200.0, 0.0))
    maps = graph.node.create_publisher(OccupancyGrid, "/map", topics.LATCHED)
    maps.publish(grid_message(grid, "hall"))
    reports = graph.node.create_publisher(Report, topics.REPORTS, topics.lossy())
    report = Report(name="a", readiness=Report.READY, position=[120.0, 205.0, 0.0])
    graph.node.create_timer(0.1, lambda: reports.publish(report))
    fleet = graph.write({"frame": "hall", "map": {"topic": "/map"}, "agents": [{"name": "a"}]})

    window, config, temporary = open_window(graph, fleet, "exec sleep 600")
    focus = config["Views"]["Current"]["Focal Point"]
    assert (focus["X"], focus["Y"]) == (pytest.approx(110), pytest.approx(205, abs=2))
    assert config["Global Options"]["Fixed Frame"] == "hall"
    pid, _, copy, *rest = (graph.folder / "arguments").read_text().split()
    assert copy.startswith(str(temporary))
    assert rest == ["--ros-args", "-p", "use_sim_time:=true"]

    window.process.send_signal(signal.SIGHUP)
    graph.wait(lambda: window.ended, "the end")
    assert (window.process.returncode, list(temporary.iterdir())) == (0, [])
    assert not os.path.exists(f"/proc/{pid}")


def test_it_ends_with_rviz_and_passes_its_status_on(graph):
    window, _, temporary = open_window(graph, "swap", "exit 3")
    graph.wait(lambda: window.ended, "the end")
    assert (window.process.returncode, list(temporary.iterdir())) == (3, [])
