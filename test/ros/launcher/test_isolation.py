"""A simulated fleet stays off the network, under every middleware and whatever the lab has set."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from respalloc_core import InputError
from respalloc_ros.launcher.description import describe_swarm
from respalloc_ros.launcher.isolation import (
    CYCLONE,
    FAST_DDS,
    OUTWARD,
    Ros,
    off_the_network,
    room_on_localhost,
)

ZENOH = "rmw_zenoh_cpp"
HUMBLE, JAZZY, KILTED = (Ros(version, (CYCLONE, FAST_DDS, ZENOH)) for version in (3, 7, 9))


@pytest.mark.parametrize("ros", [HUMBLE, JAZZY, KILTED])
@pytest.mark.parametrize("middleware", [FAST_DDS, CYCLONE, ZENOH])
def test_nothing_is_left_that_names_another_computer(ros, middleware):
    lab = {"RMW_IMPLEMENTATION": middleware, **dict.fromkeys(OUTWARD, "robot.local")}
    settings, notes = off_the_network(lab, ros)
    assert "robot.local" not in str({**lab, **settings})
    assert all(f" {name}=" in notes[-1] for name in OUTWARD)
    assert settings["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST"
    assert ("ROS_LOCALHOST_ONLY" in settings) == (ros is HUMBLE)


@pytest.mark.parametrize(("ros", "name"), [(JAZZY, "FASTRTPS"), (KILTED, "FASTDDS")])
def test_fast_dds_gets_its_profile_by_the_name_that_it_reads(ros, name):
    settings, notes = off_the_network({}, ros)
    assert "FILTER_DIFFERENT_HOST" in Path(settings[f"{name}_DEFAULT_PROFILES_FILE"]).read_text()
    assert notes == []


@pytest.mark.parametrize("ros", [HUMBLE, JAZZY])
def test_cyclone_is_bound_to_loopback_once_and_has_room_for_the_largest_swarm(ros):
    settings, _ = off_the_network({"RMW_IMPLEMENTATION": CYCLONE}, ros)
    config = ElementTree.fromstring(settings["CYCLONEDDS_URI"])
    addresses = [interface.get("address") for interface in config.iter("NetworkInterface")]
    assert addresses == ([] if "ROS_LOCALHOST_ONLY" in settings else ["127.0.0.1"])
    largest = describe_swarm("swap:24", {}, plant=True, filter_processes=24, recording={})
    assert int(config.findtext(".//MaxAutoParticipantIndex")) > len(largest.processes) + 10


@pytest.mark.parametrize("ros", [HUMBLE, JAZZY])
def test_the_line_for_another_terminal_sets_it_up_for_cyclone(ros):
    settings, (note,) = off_the_network({"RMW_IMPLEMENTATION": CYCLONE}, ros)
    line = note[note.index("export ") :]
    exported = subprocess.check_output(["/bin/sh", "-c", f"{line}; env"], env={}, text=True)
    assert {f"{name}={value}" for name, value in settings.items()} <= set(exported.splitlines())
    assert off_the_network({"RMW_IMPLEMENTATION": CYCLONE, **settings}, ros) == (settings, [])


def test_the_only_middleware_is_the_one_in_use():
    assert "CYCLONEDDS_URI" in off_the_network({}, Ros(7, [CYCLONE]))[0]


@pytest.mark.parametrize("middleware", [ZENOH, "rmw_connextdds"])
def test_another_middleware_gives_way_to_fast_dds_or_is_refused(middleware):
    settings, (note, _) = off_the_network({"RMW_IMPLEMENTATION": middleware}, JAZZY)
    assert settings["RMW_IMPLEMENTATION"] == FAST_DDS
    assert f"cannot be kept off the network under {middleware}" in note
    with pytest.raises(InputError, match=f"under {middleware}. .* localhost:=false"):
        off_the_network({}, Ros(7, [middleware]))


@pytest.mark.parametrize("options", [{"plant": False}, {"plant": True, "localhost": False}])
def test_other_fleets_keep_the_labs_settings(options, monkeypatch):
    monkeypatch.setenv("RMW_IMPLEMENTATION", ZENOH)
    monkeypatch.setenv("ROS_STATIC_PEERS", "robot.local")
    assert describe_swarm("head_on", {}, recording={}, **options).environment == {}


def test_real_robots_on_localhost_get_room_from_cyclone_and_keep_their_config():
    lab = {"RMW_IMPLEMENTATION": CYCLONE, "ROS_LOCALHOST_ONLY": "1", "CYCLONEDDS_URI": "lab.xml"}
    ours, theirs = room_on_localhost(lab, HUMBLE)["CYCLONEDDS_URI"].split(",")
    assert ElementTree.fromstring(ours).findtext(".//MaxAutoParticipantIndex") == "60"
    assert theirs == "lab.xml"


LISTEN = """
import rclpy
from nav_msgs.msg import Odometry
rclpy.init()
node, heard = rclpy.create_node("robot"), set()
for name in ("control", "agent_0"):
    node.create_subscription(Odometry, f"/{name}/odom", lambda m, n=name: print(n, flush=True), 1)
rclpy.spin(node)
"""
TALK = """
import rclpy
from nav_msgs.msg import Odometry
rclpy.init()
node = rclpy.create_node("control")
publisher = node.create_publisher(Odometry, "/control/odom", 1)
node.create_timer(0.1, lambda: publisher.publish(Odometry()))
rclpy.spin(node)
"""


@pytest.fixture
def hosts():
    """Two network namespaces on one cable. Nothing is added to this machine's own network."""
    if not shutil.which("ip"):
        pytest.skip("needs iproute2")
    here, there = names = [f"respalloc-{os.getpid()}-{role}" for role in ("here", "there")]
    steps = [f"netns add {name}" for name in names]
    steps.append(f"-n {here} link add eth0 type veth peer name eth0 netns {there}")
    for number, name in enumerate(names, 1):
        steps.append(f"-n {name} address add 10.77.1.{number}/24 dev eth0")
        steps += [f"-n {name} link set {link} up" for link in ("eth0", "lo")]
    try:
        for step in steps:
            if subprocess.run(["ip", *step.split()], capture_output=True).returncode:
                pytest.skip("cannot make network namespaces here")
        yield names
    finally:
        for name in names:
            subprocess.run(["ip", "netns", "delete", name], capture_output=True)


@pytest.mark.ros
@pytest.mark.netns
def test_a_robot_that_has_this_computer_as_a_peer_hears_nothing(hosts, graph):
    """It does hear a node that has only the discovery range to keep it at home."""
    for show in (["ip", "-n", host, "link", "show", "eth0"] for host in hosts):
        graph.wait(lambda show=show: b"state UP" in subprocess.check_output(show), "the cable")
    here, there = (("ip", "netns", "exec", host) for host in hosts)
    (graph.folder / "machine-id").write_text("0123456789abcdef" * 2)
    # `ip netns exec` gives the robot mounts of its own, so it can have its own name and memory.
    own = "mount --bind machine-id /etc/machine-id; mount -t tmpfs none /dev/shm"
    as_robot = "sh", "-c", f'{own}; ROS_STATIC_PEERS=10.77.1.1 exec "$@"', "sh"
    robot = graph.run(*there, *as_robot, sys.executable, "-c", LISTEN)
    graph.run(*here, sys.executable, "-c", TALK)
    graph.said(robot, "control")

    command = sys.executable, "-m", "respalloc_cli", "swarm", "head_on", "--out", "run"
    swarm = graph.run(*here, "env", "ROS_STATIC_PEERS=10.77.1.2", *command)
    graph.wait(lambda: swarm.ended, "the end")
    assert swarm.process.returncode == 0
    assert "export ROS_STATIC_PEERS=''" in swarm.output
    assert "agent_0" not in robot.output
