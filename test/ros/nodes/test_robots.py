"""`--no-plant`: robots that the tests play themselves, with ordinary ROS messages."""

import importlib.util
import math
import time

import numpy as np
import pytest

from respalloc_core import load_run

pytestmark = pytest.mark.ros
Robot = pytest.importorskip("played_robot").Robot


def fleet(*robots, **settings):
    agents = [{"model": "unicycle", "radius": 0.15, **robot} for robot in robots]
    return {
        "rate": 10,
        "max_speed": 0.5,
        "max_accel": 2,
        "duration": 900,
        "agents": agents,
        **settings,
    }


def at(x, y, yaw=0.0):
    return {"position": [x, y], "yaw": yaw}


def watch_distance(graph, first, second):
    distances = []
    graph.node.create_timer(0.04, lambda: distances.append(math.dist(first.place, second.place)))
    return distances


def test_planners_pass_through_until_there_is_a_conflict(graph):
    wheels = {"odom": "/wheels/odometry", "cmd_vel": "/wheels/cmd"}
    robots = (
        {"name": "a", "origin": at(-1, 0), "command": "twist_stamped", "topics": wheels},
        {"name": "b", "origin": at(1.5, 0, math.pi), "hold_still": True},
    )
    a, b = (
        Robot(graph.node, "a", (-1, 0, 0), stamped=True, topics=wheels),
        Robot(graph.node, "b", (1.5, 0, math.pi)),
    )
    distances = watch_distance(graph, a, b)
    swarm = graph.cli("swarm", graph.write(fleet(*robots)), "--no-plant", "--out", "run")
    a.nominal, b.nominal = (0.4, 0.01), (0.0, 0.0)
    graph.wait(lambda: a.commands.count((0.4, 0.01)) > 5, "the nominal command, unchanged")
    graph.wait(lambda: distances[-1] < 1 or a.place[0] > 1.5, "the robots to meet")
    graph.spend(3)

    a.nominal_stamp = int(time.time()) - 5
    graph.wait(lambda: a.commands[-5:] == [(0.0, 0.0)] * 5, "a stop")
    graph.said(swarm, "braking a: its nominal command is missing, stale or not finite")
    assert min(distances) > 0.3
    assert set(b.commands) == {(0.0, 0.0)}
    assert swarm.interrupt() == 130
    run = load_run(graph.folder / "run")
    np.testing.assert_allclose(run.position[-1], [a.place, b.place], atol=0.05)


def test_mistakes_are_named_once_and_stop_the_robot(graph):
    names = ("mute", "crossed", "early", "fast", "odd", "fine")
    robots = [{"name": name, "origin": at(0, 3 * k)} for k, name in enumerate(names)]
    scenario = graph.write(fleet(*robots))
    played = {
        name: Robot(
            graph.node,
            name,
            stamped=name == "crossed",
            clock=lambda n=name: time.time() - 90 * (n == "early"),
        )
        for name in names
    }
    played["mute"].powered, played["fast"].claimed_speed = False, 0.9
    for robot in played.values():
        robot.nominal = (0.2, 0.0)
    coordinator = graph.start("coordinator", scenario=scenario, rate=10)
    # Whole numbers stand for floats.
    filters = graph.start("filter", *names[:4], "fine", scenario=scenario, rate=10, odom_timeout=1)
    odd = graph.start("filter", "odd", scenario=scenario, rate=20)

    graph.said(filters, "braking mute: its odometry on /mute/odom has not arrived")
    graph.said(filters, "set `command: twist_stamped` in the fleet file")
    graph.said(filters, "braking early: its odometry on /early/odom has stamps 90 s behind")
    graph.said(filters, "shows the robot faster than its max_speed of 0.5 m/s")
    graph.said(odd, "the filter has rate=20 but the coordinator has rate=10")
    graph.said(coordinator, "holding odd")
    graph.wait(lambda: played["fine"].pose[0] > 0.3, "the sound robot to go on")
    for name in ("mute", "crossed", "early", "odd"):
        assert played[name].pose[0] == 0
    assert played["fast"].commands[-1] == (0.0, 0.0)
    assert filters.output.count("/mute/odom") <= 1 + (time.time() - graph.began) // 30


def test_robots_that_all_begin_at_zero_are_held(graph):
    from diagnostic_msgs.msg import DiagnosticArray

    robots = Robot(graph.node, "a"), Robot(graph.node, "b")
    diagnostics = graph.listen(DiagnosticArray, "/diagnostics")
    scenario = graph.write(fleet({"name": "a", "goal": [2, 0]}, {"name": "b", "goal": [-2, 0]}))
    swarm = graph.cli("swarm", scenario, "--no-plant", "--out", "run")
    graph.said(swarm, "a and b report the same origin")
    nodes = "coordinator", "a filter", "b filter", "recorder", "viewer"
    graph.wait(
        lambda: (
            {s.name for d in diagnostics for s in d.status} == {f"respalloc: {n}" for n in nodes}
        ),
        "every node's diagnostics",
    )
    graph.wait(lambda: all(robot.commands for robot in robots), "commands")
    assert [set(robot.commands) for robot in robots] == [{(0.0, 0.0)}] * 2


def test_a_robot_joins_and_leaves(graph):
    from std_msgs.msg import String

    listed, guest = {"name": "a", "origin": at(0, 0)}, {"name": "guest", "origin": at(1.2, 0)}
    a, b = Robot(graph.node, "a"), Robot(graph.node, "guest", (1.2, 0, 0))
    distances = watch_distance(graph, a, b)
    scenario = graph.write(fleet(listed))
    coordinator = graph.start("coordinator", scenario=scenario)
    graph.start("filter", "a", scenario=scenario)
    visitor = graph.start("filter", "guest", scenario=graph.write(fleet(guest), "guest.yaml"))
    graph.send_goal("guest", 1.5, 0)
    graph.wait(lambda: b.place[0] > 1.4, "the guest to be granted")

    assert visitor.interrupt() == 0
    graph.said(coordinator, "no report from guest")
    graph.send_goal("a", 1.5, 0)
    graph.wait(lambda: a.place[0] > 0.1, "the approach")
    graph.spend(4)
    assert min(distances) > 0.3, "a silent robot stays in the world"
    b.powered, remove = False, graph.node.create_publisher(String, "/remove_robot", 10)
    graph.node.create_timer(0.5, lambda: remove.publish(String(data="guest")))
    graph.wait(lambda: math.dist(a.place, (1.5, 0)) < 0.1, "the place to be taken")


def test_simulated_time_that_jumps(graph):
    from rosgraph_msgs.msg import Clock

    began, offset = time.time(), [1000.0]
    publisher = graph.node.create_publisher(Clock, "/clock", 10)

    def now():
        return offset[0] + 0.7 * (time.time() - began)

    def tick():
        message, stamp = Clock(), now()
        message.clock.sec, message.clock.nanosec = int(stamp), int(stamp % 1 * 1e9)
        publisher.publish(message)

    graph.node.create_timer(0.01, tick)
    robots = (
        {"name": "a", "origin": at(-1, 0), "goal": [1, 0]},
        {"name": "b", "origin": at(1, 0, math.pi), "goal": [-1, 0]},
    )
    a, b = (
        Robot(graph.node, "a", (-1, 0, 0), clock=now),
        Robot(graph.node, "b", (1, 0, math.pi), clock=now),
    )
    distances = watch_distance(graph, a, b)
    in_simulation = "--ros-args", "-p", "use_sim_time:=true"
    swarm = graph.cli(
        "swarm", graph.write(fleet(*robots)), "--no-plant", "--out", "run", *in_simulation
    )
    for distance, jump in ((1.7, -500), (1.2, 100)):
        graph.wait(lambda d=distance: min(distances, default=2) < d, "the approach")
        offset[0] += jump
    graph.wait(lambda: swarm.ended, "the end")
    assert swarm.process.returncode == 0
    assert math.dist(a.place, (1, 0)) < 0.2
    assert min(distances) > 0.3


def test_a_mover_on_a_topic_is_avoided(graph):
    robot, late = Robot(graph.node, "a", (-1.5, 0, 0)), [90]
    person = Robot(graph.node, "person", clock=lambda: time.time() - late[0])
    distances = watch_distance(graph, robot, person)
    movers = [{"name": "person", "topic": "/person/odom", "max_speed": 0.3}]
    scenario = fleet({"name": "a", "origin": at(-1.5, 0), "goal": [1.5, 0]}, movers=movers)
    swarm = graph.cli("swarm", graph.write(scenario), "--no-plant", "--out", "run")
    graph.said(swarm, "the odometry of the mover person has stamps")
    late[0] = 0
    graph.wait(lambda: swarm.ended, "the end")
    assert swarm.process.returncode == 0
    assert min(distances) > 0.15 + 0.25
    assert load_run(graph.folder / "run").mover_position[-1].tolist() == [[0, 0]]


@pytest.mark.parametrize("lag", [0, 0.1], ids=["ideal", "lagging"])
def test_robots_on_one_spot_part_gently(graph, lag):
    agents = [
        {"start": start, "goal": goal}
        for start, goal in (([0, 0], [1, 0]), ([0, 0], [-1, 0]), ([0, 0.1], [0, -1]))
    ]
    scenario = {
        "rate": 10,
        "max_speed": 1,
        "max_accel": 2,
        "plant": {"lag": lag},
        "duration": 300,
        "agents": agents,
    }
    swarm = graph.cli("swarm", graph.write(scenario), "--out", "run")
    graph.wait(lambda: swarm.ended, "the end")
    run = load_run(graph.folder / "run")
    assert (swarm.process.returncode, run.summary["arrived"]) == (1, 1.0), "the overlap is reported"
    for i, j in ((0, 1), (0, 2), (1, 2)):
        distance = np.linalg.norm(run.position[:, i] - run.position[:, j], axis=1)
        parted = np.argmax(distance >= 0.3)
        assert distance[parted:].min() >= 0.3
        assert distance.min() >= distance[0] - 0.02 * bool(lag) - 1e-9
        assert np.diff(distance[:parted]).max() / run.time[1] < 1.5


@pytest.mark.skipif(
    importlib.util.find_spec("tf2_ros") is None, reason="tf2_ros comes only with a system ROS 2"
)
def test_tf_places_a_robot_and_the_plant_publishes_it(graph):
    from geometry_msgs.msg import TransformStamped
    from tf2_msgs.msg import TFMessage
    from tf2_ros import StaticTransformBroadcaster

    origin = TransformStamped(child_frame_id="a/odom")
    origin.header.frame_id, origin.transform.translation.x = "map", 5.0
    origin.transform.rotation.z = origin.transform.rotation.w = math.sqrt(0.5)
    broadcaster = StaticTransformBroadcaster(graph.node)
    broadcaster.sendTransform(origin)
    robot = Robot(graph.node, "a", (5, 0, math.pi / 2))
    swarm = graph.cli(
        "swarm", graph.write(fleet({"name": "a", "goal": [5, 1]})), "--no-plant", "--out", "run"
    )
    graph.wait(lambda: swarm.ended, "the end")
    assert math.dist(robot.place, (5, 1)) < 0.15

    transforms = graph.listen(TFMessage, "/tf")
    graph.cli("swarm", "head_on", "--out", "simulated")
    first = graph.wait(lambda: transforms, "/tf")[0].transforms[0]
    assert (first.header.frame_id, first.child_frame_id) == ("map", "agent_0/base_link")


def test_a_wider_max_clock_skew_reaches_the_coordinator_too(graph):
    Robot(graph.node, "a", (-1.5, 0, 0))
    person = Robot(graph.node, "person", clock=lambda: time.time() - 5)
    person.pose[1] = 3
    movers = [{"name": "person", "topic": "/person/odom", "max_speed": 0.3}]
    scenario = fleet({"name": "a", "origin": at(-1.5, 0), "goal": [0, 0]}, movers=movers)
    flags = "--no-plant", "--out", "run", "--ros-args", "-p", "max_clock_skew:=60"
    swarm = graph.cli("swarm", graph.write(scenario), *flags)
    graph.wait(lambda: swarm.ended, "the end")
    assert swarm.process.returncode == 0
    assert "has stamps" not in swarm.output


def test_a_dead_robot_is_remembered_through_a_restart_of_everything(graph):
    from respalloc.msg import Place

    robots = {"name": "a", "origin": at(-2, 0)}, {"name": "b", "origin": at(0, 1, -math.pi / 2)}
    a, b = Robot(graph.node, "a", (-2, 0, 0)), Robot(graph.node, "b", (0, 1, -math.pi / 2))
    distances, scenario = watch_distance(graph, a, b), graph.write(fleet(*robots))

    def start(*names):
        coordinator = graph.start("coordinator", scenario=scenario)
        return coordinator, graph.start("filter", *names, scenario=scenario)

    children = start("a", "b")
    graph.send_goal("b", 0, 0)
    graph.wait(lambda: math.dist(b.place, (0, 0)) < 0.1, "b to be in the way")
    b.powered = False
    for child in children:
        child.kill()
    coordinator, _ = start("a")
    graph.send_goal("a", 2, 0)
    graph.said(coordinator, "no report from b")
    graph.wait(lambda: a.place[0] > 1.8, "a to go round")
    assert min(distances) > 0.3

    # Its goal lies in the room that was kept for b, until an operator says where b stands.
    place = graph.node.create_publisher(Place, "/place_robot", 10)
    graph.node.create_timer(0.5, lambda: place.publish(Place(name="b", position=b.place.tolist())))
    graph.send_goal("a", b.place[0] + 0.5, b.place[1])
    graph.wait(lambda: distances[-1] < 0.6, "a to come close")
    assert min(distances) > 0.3


def test_an_unreadable_memory_holds_real_robots_and_no_simulated_ones(graph):
    domain = graph.environment["ROS_DOMAIN_ID"]
    memory = graph.folder / "state" / "respalloc" / f"fleet-{domain}.json"
    memory.parent.mkdir(parents=True)
    memory.write_text("{")
    scenario = graph.write(fleet({"name": "a", "start": [0, 0], "goal": [0.5, 0]}))
    simulated = graph.cli("swarm", scenario, "--out", "simulated")
    graph.wait(lambda: simulated.ended, "the end")
    assert (simulated.process.returncode, memory.read_text()) == (0, "{")

    robot = Robot(graph.node, "a")
    swarm = graph.cli("swarm", scenario, "--no-plant", "--out", "run")
    graph.said(swarm, f"holding the fleet: {memory}, which says where silent robots are, cannot")
    assert robot.pose[0] == 0
    assert graph.call("/forget_fleet").success
    graph.wait(lambda: robot.pose[0] > 0.3, "the robot to go on")


@pytest.mark.skipif(
    importlib.util.find_spec("tf2_ros") is None, reason="tf2_ros comes only with a system ROS 2"
)
def test_a_robot_stops_while_its_transform_is_old(graph):
    from geometry_msgs.msg import TransformStamped
    from tf2_ros import TransformBroadcaster

    broadcaster, alive = TransformBroadcaster(graph.node), [True]

    def localise():
        transform = TransformStamped(child_frame_id="a/odom")
        transform.header.frame_id, transform.transform.translation.x = "map", 5.0
        transform.header.stamp = graph.node.get_clock().now().to_msg()
        if alive[0]:
            broadcaster.sendTransform(transform)

    graph.node.create_timer(0.1, localise)
    robot = Robot(graph.node, "a", (5, 0, 0))
    scenario = graph.write(fleet({"name": "a", "goal": [500, 0]}))
    swarm = graph.cli("swarm", scenario, "--no-plant", "--out", "run")
    graph.wait(lambda: robot.pose[0] > 0.3, "the robot to set off")
    alive[0] = False
    graph.said(swarm, "the transform to a/odom on /tf, which is")
    graph.wait(lambda: robot.commands[-5:] == [(0.0, 0.0)] * 5, "a stop")
    alive[0], stopped_at = True, robot.pose[0]
    graph.wait(lambda: robot.pose[0] > stopped_at + 0.5, "the robot to go on")
