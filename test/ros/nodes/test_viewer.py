"""The viewer shows the traffic."""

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

    scene = shown(graph.wait(lambda: heard, "markers")[-1])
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
