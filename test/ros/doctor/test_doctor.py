"""`respalloc doctor` as a user runs it, beside bases that keep their last command for ever."""

import math
import re
import signal
import sys
from functools import partial

import pytest
import yaml
from known_base import KnownBase, play

from respalloc_cli.main import main

pytestmark = pytest.mark.ros

ROBOT = {"model": "unicycle", "command": "twist", "driver": "planner", "radius": 0.2}
FLEET = {
    "rate": 20,
    "max_speed": 0.3,
    "max_accel": 0.3,
    "position_error": 0.05,
    "base_lag": 0.5,
    "command_timeout": 1,
}


class Visit:
    """One run of the command, for a fleet of some of the robots on the graph."""

    def __init__(self, graph, agents, *flags):
        fleet = {**FLEET, "agents": [{**ROBOT, **agent} for agent in agents]}
        self._graph, path = graph, graph.write(fleet, f"fleet-{len(graph.children)}.yaml")
        self.child = graph.cli(
            "doctor", path, "--listen", "2", "--drive", agents[0]["name"], *flags
        )

    def end(self):
        self._graph.wait(lambda: self.child.ended, "the doctor")
        assert "Traceback" not in self.child.output
        return self.child.process.returncode, self.child.output


@pytest.fixture(scope="module")
def lab(module_domain, tmp_path_factory):
    """The measuring drive takes half a minute, so it runs while the other tests do."""
    from ros_graph import Graph

    with Graph(module_domain, tmp_path_factory.mktemp("lab")) as graph:
        base = play(graph, "m", KnownBase(decay=0.1, brake=0.8, timeout=math.inf, noise=0.001))
        words = "--ros-args", "-r", "__ns:=/m", "-p", "timeout:=0.3"
        graph.said(graph.run(sys.executable, "-m", "respalloc_ros", "watchdog", *words), "guarding")
        yield graph, base, Visit(graph, [{"name": "m"}], "--yes")


def undisturbed(first, again):
    """A busy machine can starve the odometry or the base, and the doctor is then right to fail."""
    status, output = first.end()
    for _ in range(3):
        if re.search(r"FAIL  (\w+, (rate|clock)|m, )|fell silent|paused", output):
            status, output = again().end()
    return status, output


def test_it_names_the_faults_of_a_live_fleet_and_commands_nothing(lab):
    from geometry_msgs.msg import Twist
    from rclpy.qos import DurabilityPolicy, QoSProfile

    graph, latched = lab[0], QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    bases = (
        play(graph, "a", KnownBase(noise=0.1)),
        play(graph, "b", KnownBase(place=(3, 0)), latched),
    )
    graph.node.create_publisher(Twist, "/a/cmd_vel", 1)
    status, output = Visit(
        graph, [{"name": "a"}, {"name": "b", "command": "twist_stamped"}], "--yes"
    ).end()
    for finding in (
        "a, rivals: /test publishes on /a/cmd_vel",
        "a, noise",
        "b, types",
        "b, QoS",
        "a, drive: refused: the base can be commanded by /test",
    ):
        assert f"FAIL  {finding}" in output
    assert (status, [base.commands for base in bases]) == (1, [[], []])


def test_a_closed_input_confirms_nothing(lab):
    graph, base = lab[0], play(lab[0], "c", KnownBase())
    visit = partial(Visit, graph, [{"name": "c"}])
    status, output = undisturbed(visit(), visit)
    assert (status, "not confirmed" in output, base.commands) == (2, True, [])


def test_ctrl_c_stops_the_robot_and_ctrl_z_does_not_get_in_the_way(lab):
    graph, base = lab[0], play(lab[0], "d", KnownBase(timeout=math.inf))

    def interrupted():
        visit = Visit(graph, [{"name": "d"}], "--yes")
        graph.wait(lambda: base.speed > 0.1 or visit.child.ended, "the drive")
        visit.child.process.send_signal(signal.SIGINT)
        visit.child.process.send_signal(signal.SIGTSTP)
        return visit

    assert undisturbed(interrupted(), interrupted)[0] == 130
    graph.wait(lambda: base.commands[-1] == 0 and base.speed < 0.01, "the robot to stand")


def test_it_measures_a_base_with_its_watchdog(lab):
    graph, base, visit = lab
    status, output = undisturbed(visit, partial(Visit, graph, [{"name": "m"}], "--yes"))
    assert (status, base.commands[-1]) == (0, 0), output
    keys = yaml.safe_load(re.search(r"fleet file:(.*)The fleet is fit", output, re.S)[1])
    assert keys["base_lag"] >= 0.1
    assert 0.3 <= keys["command_timeout"] < 4
    assert 0 < keys["agents"][0]["max_accel"] <= 0.8


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("nowhere.yaml", "nowhere.yaml"),
        ("swap --listen nan", "--listen: must be from 2 to 300"),
        ("swap --yes", "needs --drive"),
        ("swap --drive nobody", "has no robot 'nobody'"),
        ("swap --drive agent_0 --yes", "takes accelerations"),
    ],
)
def test_bad_input_is_refused_before_ros_starts(words, complaint, capsys):
    assert main(["doctor", *words.split()]) == 2
    assert complaint in capsys.readouterr().err
