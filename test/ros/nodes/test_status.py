"""What a user is told of idle planners, collision monitors and rival publishers."""

import json

import pytest

pytestmark = pytest.mark.ros
Robot = pytest.importorskip("played_robot").Robot


def test_idle_held_and_rivalled_robots_say_so(graph):
    from diagnostic_msgs.msg import DiagnosticArray
    from geometry_msgs.msg import Twist

    def word(name):
        told = [s for array in heard[-20:] for s in array.status if s.hardware_id == name]
        values = {pair.key: pair.value for pair in told[-1].values} if told else {}
        return values | ({"message": told[-1].message, "level": told[-1].level} if told else {})

    def relay(twist):
        base.publish(twist if passing else Twist())

    common = {"model": "unicycle", "radius": 0.15}
    topics = {"cmd_vel": "cmd_vel_filtered", "cmd_vel_base": "cmd_vel"}
    agents = [
        {**common, "name": "a", "origin": {"position": [0, 0], "yaw": 0}, "topics": topics},
        {**common, "name": "b", "driver": "planner", "origin": {"position": [0, 5], "yaw": 0}},
    ]
    fleet = graph.write({"rate": 10, "max_speed": 0.5, "duration": 900, "agents": agents})
    a, _, passing = Robot(graph.node, "a"), Robot(graph.node, "b", (0, 5, 0)), False
    base = graph.node.create_publisher(Twist, "/a/cmd_vel", 10)
    graph.node.create_subscription(Twist, "/a/cmd_vel_filtered", relay, 10)
    heard = graph.listen(DiagnosticArray, "/diagnostics")
    swarm = graph.cli("swarm", fleet, "--no-plant", "--out", "run")
    for name in "ab":
        graph.wait(lambda n=name: word(n).get("level") == b"\0", "a robot with no trouble")
        assert word(name)["state"] == "idle"
    graph.said(swarm, "0/2 at their goals")

    graph.send_goal("a", 2, 0)
    graph.node.create_publisher(Twist, "/b/cmd_vel", 10)
    graph.said(swarm, "braking a: its collision monitor holds it")
    graph.said(swarm, "/test publishes on /b/cmd_vel, past the filter of b")
    graph.wait(lambda: "/test publishes on /b/cmd_vel" in word("b")["message"], "the rival")
    assert word("b")["level"] == b"\1"
    graph.said(swarm, "s, because its collision monitor holds it")
    assert float(word("a")["spread"]) < 0.1
    passing = True
    graph.wait(lambda: a.place[0] > 0.3, "the robot to go on")

    assert swarm.interrupt() == 130
    assert "planner is idle" not in swarm.output
    assert "past the filter of a" not in swarm.output
    summary = json.loads((graph.folder / "run" / "summary.json").read_text())
    assert (summary["trips"]["b"]["last"], summary["open_ended"]) == ("idle", True)
