"""The traffic layer over DDS, where plans are made beside the control loop."""

import pytest
from buildings import drawn

from respalloc_core import load_run

pytestmark = pytest.mark.ros


@pytest.mark.parametrize("each", [{}, {"model": "unicycle", "radius": 0.2}], ids=["ideal", "real"])
def test_robots_take_turns_in_a_corridor_and_at_a_station(graph, each):
    from respalloc.msg import ResponsibilityGraph

    data = drawn("aB.###.bA ......... ...###...", each=each, rate=10, duration=200)
    for agent in data["agents"]:
        agent["stops"] = [[1.5, 0.5]]
    graphs = graph.listen(ResponsibilityGraph, "/responsibility_graph")
    swarm = graph.cli("swarm", graph.write(data), "--out", "run")
    graph.wait(lambda: swarm.ended, "the end")

    run = load_run(graph.folder / "run")
    assert (run.summary["outcome"], run.summary["stops_served"]) == ("arrived", {"a": 1, "b": 1})
    assert len(run.waits)
    waiting = next(message for message in graphs if len(message.waiter))
    pairs = zip(waiting.yielder, waiting.passer, strict=True)
    assert (waiting.waiter[0], waiting.awaited[0]) in pairs
    assert len(waiting.routes) == 2 * sum(waiting.route_length) > 0
