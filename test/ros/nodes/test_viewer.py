"""The viewer shows the traffic and what a fleet waits for, and passes goals on."""

import pytest

from respalloc_core import load_run

pytestmark = pytest.mark.ros


def shown(array):
    return {marker.ns: marker for marker in array.markers if marker.action == marker.ADD}


def xy(marker):
    return [(point.x, point.y) for point in marker.points]


def test_waits_routes_and_impasses_come_and_go_with_the_graph(graph):
    from visualization_msgs.msg import MarkerArray

    from respalloc.msg import ResponsibilityGraph

    agents = [{"name": name, "start": [0, y], "goal": [9, y]} for y, name in enumerate("abc")]
    agents[0]["stops"] = [[4, 5]]
    fleet = {
        "axes": 2,
        "names": ["a", "b", "c"],
        "position": [0.0, 0.0, 0.0, 1.0, 0.0, 2.0],
        "goal": [9.0, 0.0, 9.0, 1.0, 9.0, 2.0],
        "radius": [0.15] * 3,
    }
    traffic = {
        "yielder": [0, 2],
        "passer": [1, 1],
        "waiter": [2],
        "awaited": [1],
        "route_length": [0, 2, 1],
        "routes": [3.0, 1.0, 3.0, 4.0, 7.0, 2.0],
        "no_solution": ["no solution for 'a'"],
    }
    message = ResponsibilityGraph(**fleet, **traffic)
    publisher = graph.node.create_publisher(ResponsibilityGraph, "/responsibility_graph", 1)
    graph.node.create_timer(0.1, lambda: publisher.publish(message))
    heard = graph.listen(MarkerArray, "/markers")
    graph.start("viewer", scenario=graph.write({"agents": agents}))

    graph.wait(lambda: heard and "waits" in shown(heard[-1]), "markers")
    scene = shown(heard[-1])
    assert xy(scene["yields"])[:2] == [(0, 0), (0, 1)]
    assert max(y for _, y in xy(scene["yields"])) == 1
    assert (xy(scene["waits"])[0], xy(scene["waits"])[9]) == ((0, 2), (0, 1))
    assert scene["waits"].color != scene["yields"].color
    assert xy(scene["routes"]) == [(0, 1), (3, 1), (3, 1), (3, 4), (0, 2), (7, 2)]
    assert xy(scene["stops"]) == [(4, 5)]
    assert scene["no_solution"].text == "no solution for 'a'"

    message = ResponsibilityGraph(**fleet)
    graph.wait(lambda: "waits" not in shown(heard[-1]), "the wait to end")
    deleted = {marker.ns for marker in heard[-1].markers if marker.action == marker.DELETE}
    assert deleted >= {"yields", "waits", "routes", "no_solution"}


def test_a_fleet_at_a_corridor_shows_and_records_its_waits(graph):
    from visualization_msgs.msg import MarkerArray

    walls = [{"type": "box", "center": [0, y], "size": [3, 1.5]} for y in (-1, 1)]
    agents = [
        {"name": "a", "start": [-2.5, 0], "stops": [[2.5, 1]], "goal": [2.5, -1]},
        {"name": "b", "start": [2.5, 0], "goal": [-2.5, 1]},
    ]
    world = {"obstacles": walls, "bounds": {"min": [-3.5, -1.75], "max": [3.5, 1.75]}}
    limits = {"rate": 10, "max_speed": 1.5, "max_accel": 3, "duration": 600}
    heard = graph.listen(MarkerArray, "/markers")
    swarm = graph.cli("swarm", graph.write({"agents": agents} | world | limits), "--out", "run")
    graph.wait(lambda: swarm.ended, "the end")

    run = load_run(graph.folder / "run")
    assert (run.summary["outcome"], run.summary["stops_served"]) == ("arrived", {"a": 1, "b": 0})
    assert len(run.waits)
    assert set(map(tuple, run.waits)) <= set(map(tuple, run.yields))
    assert {name for array in heard for name in shown(array)} >= {"routes", "stops"}


def test_it_draws_while_it_waits_for_a_map_and_shows_a_filters_reason(graph):
    from diagnostic_msgs.msg import DiagnosticArray
    from visualization_msgs.msg import MarkerArray

    from respalloc_ros.runtime import status
    from respalloc_ros.transport.cdr import pack_diagnostics

    braking = status.status("a filter", "a", status.WARN, "braking: why", {"state": "braking"})
    publisher = graph.node.create_publisher(DiagnosticArray, "/diagnostics", 1)
    graph.node.create_timer(0.2, lambda: publisher.publish(pack_diagnostics(0.0, [braking])))
    world = {"map": {"topic": "/map"}, "bounds": {"min": [-3, -3], "max": [3, 3]}}
    heard = graph.listen(MarkerArray, "/markers")
    graph.start(
        "viewer", scenario=graph.write({"agents": [{"name": "a", "start": [1, 2]}]} | world)
    )

    def texts():
        return {name: marker.text for name, marker in shown(heard[-1]).items()} if heard else {}

    graph.wait(lambda: "waiting for the map on /map" in texts().get("notice", ""), "the notice")
    graph.wait(lambda: texts().get("reasons") == "braking: why", "the reason")
    assert texts().keys() >= {"agents", "bounds", "picked", "states"}


def test_a_2d_goal_keeps_the_picked_drones_height(graph):
    from geometry_msgs.msg import Point, PointStamped, PoseStamped

    from respalloc.msg import ResponsibilityGraph

    agents = [{"name": "a", "start": [0, 0, 0]}, {"name": "b", "start": [3, 0, 0]}]
    viewer = graph.start("viewer", scenario=graph.write({"axes": 3, "agents": agents}))
    goals = graph.listen(PoseStamped, "/b/goal_pose")
    clicks = graph.node.create_publisher(PointStamped, "/clicked_point", 1)
    graph.node.create_timer(0.2, lambda: clicks.publish(PointStamped(point=Point(x=2.9, z=1.0))))
    graph.send_goal("", 5, 6)
    graph.said(viewer, "no goal was sent to b: its height is not known")
    assert goals == []

    place = [0.0, 0.0, 1.0, 3.0, 0.0, 2.5]
    fleet = ResponsibilityGraph(
        axes=3, names=["a", "b"], position=place, goal=place, radius=[0.15] * 2
    )
    rounds = graph.node.create_publisher(ResponsibilityGraph, "/responsibility_graph", 1)
    graph.node.create_timer(0.1, lambda: rounds.publish(fleet))
    assert graph.wait(lambda: goals, "the goal")[0].pose.position == Point(x=5.0, y=6.0, z=2.5)

    graph.send_goal("", 5, 6, frame="cellar")
    graph.said(viewer, "no goal was sent to b: its frame cellar is not the world frame")
    with_height = PoseStamped()
    with_height.pose.position.z = 4.0
    sender = graph.node.create_publisher(PoseStamped, "/goal_pose", 1)
    graph.node.create_timer(0.2, lambda: sender.publish(with_height))
    graph.wait(lambda: goals[-1] == with_height, "a goal with a height of its own")
