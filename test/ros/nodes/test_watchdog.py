"""The watchdog, beside a base that keeps its last command for ever."""

import math
import shutil
import sys

import pytest
from checkout import ROOT
from known_base import KnownBase, play

pytestmark = pytest.mark.ros

IN_A = "--ros-args", "-r", "__ns:=/a"
ALONE = """
import runpy, sys
for name in "respalloc respalloc_core respalloc_ros scipy numba osqp ortools".split():
    sys.modules[name] = None
runpy.run_path(sys.argv.pop(1), run_name="__main__")
"""


def watchdog(graph, *arguments):
    return graph.run(sys.executable, "-m", "respalloc_ros", "watchdog", *arguments)


def test_the_base_stops_when_its_filter_is_killed(graph):
    from geometry_msgs.msg import Twist, Vector3

    base = play(graph, "a", KnownBase(timeout=math.inf))
    planner = graph.node.create_publisher(Twist, "/a/cmd_vel_nominal", 10)
    graph.node.create_timer(0.05, lambda: planner.publish(Twist(linear=Vector3(x=0.2))))
    agent = {"name": "a", "model": "unicycle", "command": "twist"}
    fleet = graph.write({"rate": 10, "max_speed": 0.3, "max_accel": 1, "agents": [agent]})
    graph.start("coordinator", scenario=fleet)
    pilot, dog = graph.start("filter", "a", scenario=fleet), watchdog(graph, *IN_A)
    graph.said(dog, "guarding /a/cmd_vel (geometry_msgs/msg/Twist)")
    graph.wait(lambda: base.commands[-5:] == [0.2] * 5, "the robot to cruise")
    pilot.kill()
    graph.wait(lambda: base.commands[-5:] == [0.0] * 5, "a zero, and its repeats")
    graph.wait(lambda: base.speed < 0.001, "the robot to stand")
    graph.said(dog, "stopped in motion")
    assert dog.interrupt() == 0
    assert "Traceback" not in dog.output


def test_a_lone_copy_follows_the_bases_type_and_keeps_quiet_while_commands_come(graph):
    from geometry_msgs.msg import Twist, TwistStamped
    from ros_graph import LOSSY

    copy = shutil.copy(ROOT / "respalloc_ros/nodes/watchdog.py", graph.folder)
    frozen_clock = "-p", "use_sim_time:=true", "-p", "timeout:=1"
    dog = graph.run(sys.executable, "-c", ALONE, copy, *IN_A, *frozen_clock)
    graph.said(dog, "no base takes a Twist or a TwistStamped on /a/cmd_vel")

    heard = []
    base = graph.node.create_subscription(Twist, "/a/cmd_vel", lambda m: heard.append(m), 10)
    graph.wait(lambda: heard, "a zero for a base that was running away before the watchdog came")
    assert heard[0] == Twist()
    graph.node.destroy_subscription(base)
    graph.spend(0.1)

    heard = graph.listen(TwistStamped, "/a/cmd_vel")
    graph.wait(lambda: heard, "a zero of the new base's type")
    planner, command = (
        graph.node.create_publisher(TwistStamped, "/a/cmd_vel", LOSSY),
        TwistStamped(),
    )
    command.header.frame_id, command.twist.linear.x = "a/base", 0.2
    timer = graph.node.create_timer(0.05, lambda: planner.publish(command))
    graph.wait(lambda: heard[-30:] == [command] * 30, "commands with no zero between them")
    timer.cancel()
    graph.wait(lambda: heard[-1].twist == Twist(), "a zero")
    assert heard[-1].header.frame_id == "a/base"


def test_bad_arguments_are_refused(graph):
    cases = {
        "not 400": ("--ros-args", "-p", "timeout:=400"),
        "not 'soon'": ("--ros-args", "-p", "timeout:=soon"),
        "unknown argument '/a/cmd_vel'": ("/a/cmd_vel",),
    }
    for text, dog in {text: watchdog(graph, *words) for text, words in cases.items()}.items():
        graph.wait(lambda dog=dog: dog.ended, "the refusal")
        assert (dog.process.returncode, text in dog.output) == (2, True)
