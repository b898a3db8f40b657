"""`respalloc swarm` and `ros2 launch` with the simulated plant, as a user runs them."""

import importlib.util
import os
import re
import shutil
import signal
from pathlib import Path

import numpy as np
import pytest

from respalloc_core import load_run
from respalloc_core.dynamics import advance

pytestmark = pytest.mark.ros


def exact_and_safe(folder):
    """The run, checked from its arrays alone."""
    run = load_run(folder)
    dt, radius = run.scenario.dt, np.array([agent.radius for agent in run.scenario.agents])
    p, v, a = run.position, run.velocity, run.acceleration
    np.testing.assert_allclose((p[1:], v[1:]), advance(p[:-1], v[:-1], a, dt), atol=1e-9)
    assert abs(a).max() <= run.scenario.max_accel + 1e-9
    i, j = np.triu_indices(len(radius), 1)
    for part in np.linspace(0, 1, 9):
        between = advance(p[:-1], v[:-1], a, part * dt)[0]
        assert (
            np.linalg.norm(between[:, i] - between[:, j], axis=2) >= radius[i] + radius[j]
        ).all()
    assert run.summary["collisions"] == 0
    return run


def speed(odometry):
    return np.hypot(odometry.twist.twist.linear.x, odometry.twist.twist.linear.y)


def test_a_swap_arrives_and_shows_itself(graph):
    from diagnostic_msgs.msg import DiagnosticArray
    from visualization_msgs.msg import MarkerArray

    from respalloc.msg import ResponsibilityGraph

    graphs = graph.listen(ResponsibilityGraph, "/responsibility_graph")
    markers, diagnostics = (
        graph.listen(MarkerArray, "/markers"),
        graph.listen(DiagnosticArray, "/diagnostics"),
    )
    swarm = graph.cli("swarm", "swap:6", "--out", "run", "--filter-processes", 2)
    graph.wait(lambda: graphs, "the first slot")
    for pid in swarm.children()["filter"]:
        loaded = Path(f"/proc/{pid}/maps").read_text()
        assert "osqp" in loaded
        assert "ortools" not in loaded
        assert "llvmlite" not in loaded
    graph.wait(lambda: swarm.ended, "the end")

    assert swarm.process.returncode == 0
    assert "All arrived" in swarm.output
    assert swarm.output.count("The fleet is up") == 1
    run = exact_and_safe(graph.folder / "run")
    goals = np.array([agent.goal for agent in run.scenario.agents])
    assert np.linalg.norm(run.position[-1] - goals, axis=1).max() <= 0.1
    assert (run.scenario.method.solver, run.summary["solver_failures"]) == ("cpsat", 0)
    assert run.summary["deviation_cost"] > 0
    assert len(run.yields)
    assert any(len(message.yielder) for message in graphs)
    drawn = {marker.ns for array in markers for marker in array.markers if marker.action == 0}
    assert drawn >= {"agents", "names", "goals", "trails"}
    statuses = {status.name: status for array in diagnostics for status in array.status}
    assert {"respalloc: coordinator", "respalloc: agent_5 filter"} <= statuses.keys()
    keys = {value.key for value in statuses["respalloc: agent_5 filter"].values}
    assert keys >= {"state", "sees", "least_gap", "late_grants", "solver_fallbacks"}


def test_frozen_nodes_only_slow_the_run(graph):
    from geometry_msgs.msg import AccelStamped
    from nav_msgs.msg import Odometry

    odometry = graph.listen(Odometry, "/agent_0/odom")
    commands = graph.listen(AccelStamped, "/agent_0/cmd_accel")
    options = "--filter-processes", 2, "--allocation", "joint"
    swarm = graph.cli("swarm", "swap:8", "--out", "run", *options)
    graph.wait(lambda: odometry and speed(odometry[-1]) > 1, "the fleet to get going")
    for pid in (swarm.children()["coordinator"][0], swarm.children()["filter"][1]):
        os.kill(pid, signal.SIGSTOP)
        slots = len(odometry)
        graph.wait(lambda since=slots: len(odometry) > since + 12 or swarm.ended, "more slots")
        os.kill(pid, signal.SIGCONT)
    graph.wait(lambda: swarm.ended, "the end")

    assert swarm.process.returncode == 0
    assert exact_and_safe(graph.folder / "run").summary["grants_on_time"] < 1
    ungranted = [c.accel.linear.x for c in commands if c.header.stamp.sec == 0]
    assert max(ungranted) > 0.3, "with no grant, the filter of an agent going in -x brakes"


def test_a_large_fleets_odometry_is_heard_only_where_a_filter_is_silent(graph):
    from respalloc.msg import Tally

    agents = [
        {"name": f"r{i}", "model": "unicycle", "start": [0, 3 * i], "goal": [900, 3 * i]}
        for i in range(34)
    ]
    scenario = graph.write({"rate": 5, "max_speed": 1, "duration": 900, "agents": agents})
    tallies = graph.listen(Tally, "/respalloc/tally")
    swarm = graph.cli("swarm", scenario, "--out", "run", "--filter-processes", 2)

    def heard():
        readers = (graph.node.get_subscriptions_info_by_topic(f"/r{i}/odom") for i in range(34))
        return sum(any(one.node_name == "coordinator" for one in some) for some in readers)

    graph.wait(lambda: tallies and tallies[-1].periods > 100, "the fleet to get going")
    graph.wait(lambda: heard() <= 12, "the coordinator to do without most odometry")
    os.kill(pid := swarm.children()["filter"][0], signal.SIGSTOP)
    graph.wait(lambda: heard() >= 17, "it to listen to the robots of the silent filters")
    os.kill(pid, signal.SIGCONT)
    missed = lambda tally: tally.periods - tally.periods_on_time  # noqa: E731
    graph.wait(lambda: missed(tallies[-1]) >= 17, "their lost periods to be counted")
    assert swarm.interrupt() in (0, 130)
    assert 0 < load_run(graph.folder / "run").summary["grants_on_time"] < 1


def test_a_goal_retargets_an_agent_and_ctrl_c_keeps_the_recording(graph):
    from nav_msgs.msg import Odometry

    agents = [
        {"name": "Robot 1", "start": [0, 0], "goal": [400, 0]},
        {"name": "007", "start": [0, 2], "goal": [400, 2]},
    ]
    scenario = graph.write(
        {"rate": 20, "max_speed": 2, "max_accel": 4, "duration": 600, "agents": agents}
    )
    first, second = (
        graph.listen(Odometry, "/Robot_1/odom"),
        graph.listen(Odometry, "/agent_007/odom"),
    )
    swarm = graph.cli("swarm", scenario, "--out", "run", "--solver", "scip")
    graph.wait(lambda: first and second and speed(first[-1]) > 0.5, "the fleet to get going")
    graph.send_goal("agent_007", 1, 1, frame="elsewhere")
    graph.said(swarm, "007 ignores a goal: its frame elsewhere is not the world frame")
    graph.send_goal("", 0, -2)  # RViz's tool, which the viewer passes on.
    graph.wait(lambda: first[-1].pose.pose.position.y < -1.5, "the new goal")
    pids = [pid for pids in swarm.children().values() for pid in pids]

    assert swarm.interrupt() == 130
    assert not any(Path(f"/proc/{pid}").exists() for pid in pids)
    assert "Traceback" not in swarm.output
    assert "'Robot 1' runs in the namespace /Robot_1" in swarm.output
    run = exact_and_safe(graph.folder / "run")
    assert run.summary["outcome"] == "interrupted"
    assert run.position[-1, 0, 1] < -1.5 < run.position[-1, 1, 1]


def test_ctrl_c_while_starting_is_quiet(graph):
    swarm = graph.cli("swarm", "swap", "--out", "run")
    graph.said(swarm, "Starting")
    graph.spend(0.3)
    assert swarm.interrupt() == 130
    assert "Traceback" not in swarm.output


def test_a_collision_under_the_papers_barrier_is_reported(graph):
    agents = [{"start": [-2, 0], "goal": [2, 0]}, {"start": [2, 0.02], "goal": [-2, 0.02]}]
    scenario = graph.write({"rate": 50, "duration": 4, "agents": agents})
    swarm = graph.cli("swarm", scenario, "--out", "run", "--barrier", "hocbf")
    graph.wait(lambda: swarm.ended, "the end")
    assert swarm.process.returncode == 1
    assert "CONTACT" in swarm.output
    assert load_run(graph.folder / "run").summary["colliding_pairs"] == [["agent_0", "agent_1"]]


def test_a_solver_failure_in_the_last_slot_is_counted(graph):
    agents = [{"start": [x, 0], "goal": [-9 * x, 0]} for x in (-0.05, 0.05)]
    method = {"barrier": "hocbf", "hocbf": {"input_limits": True}}
    one_slot = {"rate": 10, "duration": 0.1, "max_accel": 0.001, "method": method, "agents": agents}
    swarm = graph.cli("swarm", graph.write(one_slot), "--out", "run")
    graph.wait(lambda: swarm.ended, "the end")
    run = load_run(graph.folder / "run")
    assert len(run.time) == 2
    assert run.summary["solver_failures"] > 0
    assert "QPs have failed in all" in swarm.output


def test_obstacles_and_a_recorded_mover(graph):
    scenario = {
        "rate": 20,
        "max_speed": 2,
        "max_accel": 5,
        "nominal": {"kp": 4, "kd": 4},
        "agents": [{"start": [-2, 0], "goal": [2, 0]}, {"start": [2, 0], "goal": [-2, 0]}],
        "obstacles": [{"type": "box", "center": [0, 0], "size": [0.4, 1.5]}],
        "bounds": {"min": [-3, -2], "max": [3, 2]},
        "movers": [{"name": "walker", "track": [[0, 1.2, 2], [4, 1.2, -2]]}],
    }
    swarm = graph.cli("swarm", graph.write(scenario), "--out", "run")
    graph.wait(lambda: swarm.ended, "the end")
    assert swarm.process.returncode == 0
    assert exact_and_safe(graph.folder / "run").summary["min_obstacle_gap"] >= 0


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        (("--params-file", "own.yaml"), "parameter odom_timeout: must be a number"),
        (("--ros-args", "-r", "odom"), "ROS could not start"),
    ],
)
def test_a_bad_ros_setting_ends_the_swarm_with_its_cause(graph, flags, complaint):
    (graph.folder / "own.yaml").write_text("/**: {ros__parameters: {odom_timeout: soon}}")
    swarm = graph.cli("swarm", "head_on", "--out", "run", *flags)
    graph.wait(lambda: swarm.ended, "the end")
    assert swarm.process.returncode == 2
    assert complaint in swarm.output
    assert "Traceback" not in swarm.output


needs_launch = pytest.mark.skipif(
    importlib.util.find_spec("launch_ros") is None or shutil.which("ros2") is None,
    reason="launch_ros and ros2cli come only with a system ROS 2",
)


@needs_launch
def test_ros2_launch_runs_the_default_swap(graph):
    launch = graph.run("ros2", "launch", "respalloc", "swarm.launch.py", "rviz:=false", "out:=run")
    graph.said(launch, "All at their goals")
    assert launch.interrupt() == 0
    assert "Traceback" not in launch.output
    run = exact_and_safe(graph.folder / "run")
    assert (len(run.scenario.agents), run.summary["outcome"]) == (12, "arrived")


@needs_launch
def test_ros2_launch_waits_for_a_recording_that_is_slow_to_save(graph):
    launch = graph.run("ros2", "launch", "respalloc", "swarm.launch.py", "rviz:=false", "out:=run")
    graph.said(launch, "All at their goals")
    plant = int(re.search(r"\[plant-1\]: process started with pid \[(\d+)", launch.output)[1])
    os.kill(plant, signal.SIGSTOP)
    os.killpg(launch.process.pid, signal.SIGINT)
    graph.spend(12)  # By default, launch kills it after 10 s.
    os.kill(plant, signal.SIGCONT)
    graph.wait(lambda: launch.ended, "the end")
    assert load_run(graph.folder / "run").summary["outcome"] == "arrived"


@needs_launch
def test_ros2_launch_starts_the_coordinator_and_a_robot_apart(graph):
    robot = {"name": "007", "model": "unicycle", "start": [0, 0], "goal": [1, 0]}
    fleet = graph.write({"rate": 10, "max_speed": 0.5, "max_accel": 1, "agents": [robot]})
    launch = "ros2", "launch", "respalloc"
    graph.run(*launch, "coordinator.launch.py", f"scenario:={fleet}", "rviz:=false", "rate:=10")
    graph.run(*launch, "robot.launch.py", f"scenario:={fleet}", "name:=007")
    plant = graph.start("plant", scenario=fleet, out="run", end_on_arrival=True)
    graph.wait(lambda: plant.ended, "the end")
    assert plant.process.returncode == 0
