"""Who may publish on a robot's command topics."""

import pytest

from respalloc_core.models.agent import Agent

pytestmark = pytest.mark.ros


@pytest.fixture
def add(graph):
    import rclpy
    from geometry_msgs.msg import Twist

    nodes = []

    def add(name, publishes, subscribes=None, remap=()):
        namespace, _, name = name.rpartition("/")
        options = {"start_parameter_services": False, "cli_args": ["--ros-args", *remap]}
        node = rclpy.create_node(name, namespace=namespace, context=graph.node.context, **options)
        node.create_publisher(Twist, publishes, 1)
        if subscribes:
            node.create_subscription(Twist, subscribes, print, 1)
        nodes.append(node)
        return node

    yield add
    for node in nodes:
        node.destroy_node()


def expect(graph, node, agent, *beginnings):
    from respalloc_ros.transport.rivals import rivals

    def found():
        said = rivals(node, agent)
        return len(said) == len(beginnings) and all(map(str.startswith, said, beginnings))

    graph.wait(found, beginnings)


def test_all_but_the_robots_own_filter_and_a_watchdog_are_named(graph, add):
    agent = Agent(name="a", command="twist")
    own = add("/a/filter", "cmd_vel")
    add("/watchdog", "/a/cmd_vel", "/a/cmd_vel")
    add("/collision_monitor", "/a/cmd_vel")
    add("/b/filter", "/a/cmd_vel")
    others = (
        "/b/filter publishes on /a/cmd_vel",
        ("/collision_monitor publishes on /a/cmd_vel, past the filter of a; put it after"),
    )
    expect(graph, own, agent, *others)
    expect(graph, graph.node, agent, *others)
    add("/a/filter", "cmd_vel")
    expect(graph, own, agent, "a second filter, /a/filter,", *others)


def test_a_filters_remapping_is_followed(graph, add):
    own = add("/a/filter", "cmd_vel", remap=("-r", "cmd_vel:=/wheels"))
    add("/joy", "/wheels")
    add("/harmless", "/a/cmd_vel")
    expect(graph, own, Agent(name="a", command="twist"), "/joy publishes on /wheels")


def test_one_monitor_may_pass_the_commands_on(graph, add):
    topics = ("cmd_vel", "filtered"), ("cmd_vel_base", "cmd_vel")
    agent, own = Agent(name="a", command="twist", topics=topics), add("/a/filter", "filtered")
    add("/a/collision_monitor", "cmd_vel", "filtered")
    add("/a/docking_server", "cmd_vel")
    add("/a/smoother", "filtered")
    smoother, docking = "/a/smoother publishes on /a/filtered", "/a/docking_server publishes on"
    expect(graph, own, agent, smoother, docking)
    add("/a/relay", "cmd_vel", "filtered")
    relays = "/a/collision_monitor is one of 2", "/a/relay is one of 2"
    expect(graph, own, agent, smoother, relays[0], docking, relays[1])
