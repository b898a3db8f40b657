"""Wheeled robots in MuJoCo swap places, while their localisation drifts and is corrected."""

import math

import pytest
from wheeled_robots import COMMAND_TIMEOUT, RADIUS, WheeledRobots

RATE, SPEED = 20, 0.22
POSITION_ERROR, TOLERANCE = 0.2, 0.1
CORRECTIONS = 0.15, 0.195  # m; the noise comes on top
TIME_LIMIT = 120  # simulated seconds from the first motion
POSES = {
    "east": (1.5, 0, math.pi),
    "north": (0, 1.5, -math.pi / 2),
    "west": (-1.5, 0, 0),
    "south": (0, -1.5, math.pi / 2),
}
GOALS = {name: [-x, -y] for name, (x, y, _) in POSES.items()}
FLEET = {
    "rate": RATE,
    "max_speed": SPEED,
    "max_accel": 1.0,
    "position_error": POSITION_ERROR,
    "goal_tolerance": TOLERANCE,
    "command_timeout": COMMAND_TIMEOUT,
    "duration": 3600,
    "agents": [
        {"name": name, "model": "unicycle", "radius": RADIUS, "goal": goal}
        for name, goal in GOALS.items()
    ],
}


def test_without_a_filter_the_robots_touch():
    robots = WheeledRobots(POSES)
    for seconds, touching in ((5, set()), (3, set(POSES))):
        for _ in range(seconds * RATE):
            for name in POSES:
                robots.command(name, SPEED, 0.0)
            robots.run(1 / RATE)
        assert set().union(*robots.touched) == touching


def test_a_base_follows_its_command_until_that_times_out():
    robots = WheeledRobots({"a": (0, 0, 0)})
    robots.command("a", 0.2, 1.0)
    robots.run(COMMAND_TIMEOUT)
    assert robots.state("a")[2:] == pytest.approx((0.2, 1.0), rel=0.1)
    robots.run(0.5)
    assert robots.state("a")[2:] == pytest.approx((0, 0), abs=0.01)


@pytest.mark.ros
def test_corrected_localisation_needs_no_operator(graph):
    from ros_graph import TIMEOUT
    from wheeled_bridge import Bridge

    robots = WheeledRobots(POSES)
    bridge = Bridge(graph, robots, 1 / RATE, CORRECTIONS)
    flags = "--no-plant", "--out", "run", "--ros-args", "-p", "use_sim_time:=true"
    swarm = graph.cli("swarm", graph.write(FLEET), *flags)

    while not swarm.ended and max(abs(robots.state(name).speed) for name in POSES) < SPEED / 4:
        assert robots.time < TIMEOUT, "no robot has begun to move"
        bridge.step()
    began = robots.time
    while not swarm.ended:
        assert robots.time < began + TIME_LIMIT, "the robots have not arrived"
        assert "jumped" not in swarm.output
        bridge.step()
    robots.run(2 * COMMAND_TIMEOUT)

    assert not robots.touched
    assert swarm.process.returncode == 0
    assert "jumped" not in swarm.output
    assert "resume_fleet" not in swarm.output
    for name, localiser in bridge.localisers.items():
        assert math.dist(robots.state(name).place, GOALS[name]) < TOLERANCE + POSITION_ERROR
        assert localiser.worst_error <= POSITION_ERROR
    speeds = [speed for one in bridge.localisers.values() for _, speed in one.corrections]
    assert sum(speed > SPEED / 4 for speed in speeds) >= 6, "corrections while moving"
