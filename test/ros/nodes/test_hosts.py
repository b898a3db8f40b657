"""The coordinator and each robot on a host of its own, over a network that loses packets.

The hosts are network namespaces joined by a bridge inside one of them. Nothing is added to
this machine's own network.
"""

import math
import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from checkout import ROOT

pytestmark = [pytest.mark.ros, pytest.mark.netns]

POSES = {"a": (-1.0, 0.0, 0.0), "b": (1.0, 0.0, math.pi)}
LOSS = """
table inet lossy {
    chain in {
        type filter hook input priority 0
        iifname != "lo" numgen random mod 100 < 30 counter drop
    }
}
"""


def ip(host, command):
    subprocess.run(["ip", "-n", host, *command.split()], check=True, capture_output=True)


def nft(host, *arguments, rules=None):
    command = ["ip", "netns", "exec", host, "nft", *arguments]
    return subprocess.run(command, input=rules, check=True, capture_output=True, text=True).stdout


@pytest.fixture
def hosts():
    if not (shutil.which("ip") and shutil.which("nft")):
        pytest.skip("needs iproute2 and nftables")
    names = {role: f"respalloc-{os.getpid()}-{role}" for role in ("hub", *POSES)}
    try:
        try:
            _join(names)
            nft(names["hub"], "--check", "-f", "-", rules=LOSS)
        except subprocess.CalledProcessError as error:
            pytest.skip(f"cannot make network namespaces with nftables here: {error.stderr}")
        yield names
    finally:
        for name in names.values():
            subprocess.run(["ip", "netns", "delete", name], capture_output=True)


def _join(names):
    hub = names["hub"]
    for number, (role, name) in enumerate(names.items(), 1):
        subprocess.run(["ip", "netns", "add", name], check=True, capture_output=True)
        if name == hub:
            ip(hub, "link add eth0 type bridge mcast_snooping 0")
        else:
            ip(hub, f"link add {role}0 type veth peer name eth0 netns {name}")
            ip(hub, f"link set {role}0 master eth0 up")
        ip(name, f"address add 10.77.0.{number}/24 dev eth0")
        ip(name, "link set eth0 up")
        ip(name, "link set lo up")
        ip(name, "route add 224.0.0.0/4 dev eth0")


def test_robots_on_separate_hosts_swap_through_packet_loss(hosts, graph):
    from respalloc_ros.launcher.description import NodeProcess, config_file
    from respalloc_ros.launcher.starter import command_line

    agents = [
        {
            "name": name,
            "model": "unicycle",
            "origin": {"position": [x, y], "yaw": yaw},
            "goal": [-x, y],
        }
        for name, (x, y, yaw) in POSES.items()
    ]
    scenario = graph.write({"rate": 20, "max_speed": 0.5, "max_accel": 2, "agents": agents})
    # Shared memory would go round the lossy network.
    graph.environment |= {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",
        "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4",
    }

    def on(role, *command):
        return graph.run("ip", "netns", "exec", hosts[role], *command)

    def node(executable, *arguments):
        process = NodeProcess(executable, {"scenario": scenario}, arguments)
        return command_line(process, config_file("respalloc.yaml"))

    def track(name):
        rows = [line.split() for line in bases[name].output.splitlines()[:-1] if line[:1].isdigit()]
        return np.array(rows or [(0, *POSES[name][:2])], float)

    on("hub", *node("coordinator"))
    script, bases = ROOT / "test" / "support" / "played_robot.py", {}
    for name, pose in POSES.items():
        on(name, *node("filter", "--agents", name))
        bases[name] = on(name, sys.executable, script, name, *pose)
    graph.wait(lambda: max(abs(track(name)[-1, 1]) for name in POSES) < 0.95, "the first grants")
    for host in hosts.values():
        nft(host, "-f", "-", rules=LOSS)
    graph.wait(
        lambda: all(math.dist(track(n)[-1, 1:], (-x, y)) < 0.1 for n, (x, y, _) in POSES.items()),
        "arrival",
    )

    a, b = track("a"), track("b")
    apart = np.hypot(*(a[:, axis] - np.interp(a[:, 0], b[:, 0], b[:, axis]) for axis in (1, 2)))
    assert apart.min() > 0.3
    for host in hosts.values():
        assert int(re.search(r"packets (\d+)", nft(host, "list", "ruleset"))[1]) > 0
