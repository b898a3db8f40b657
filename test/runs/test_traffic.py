"""What a run keeps of its traffic, and the markers that show it."""

from dataclasses import replace

import numpy as np
import pytest
from made_runs import made_run, passing, taking_turns

from respalloc_core.arrays import in_3d
from respalloc_core.runs import markers, traffic_markers
from respalloc_core.runs.driven import DrivenRoutes
from respalloc_core.runs.recorder import Recorder
from respalloc_core.runs.stops import served_at
from respalloc_core.runs.waits import local_yields, pairs_at, spells, time_waited


def test_the_recorder_keeps_waits_apart_and_among_the_yields():
    made = taking_turns()
    position, still = in_3d(made.position), np.zeros((3, 3))
    recorder = Recorder(made.scenario, position[0], still, 0.1, margin=0.0, warn=print)
    for step in range(20):
        waits = pairs_at(made.waits, step)
        yields = local_yields(pairs_at(made.yields, step), waits)
        twice = np.vstack([waits, waits])
        recorder.add(still, position[step + 1], still, deviation=0, yields=yields, waits=twice)
    run = recorder.finish()
    np.testing.assert_array_equal(run.waits, made.waits, strict=True)
    np.testing.assert_array_equal(run.yields, made.yields, strict=True)
    assert run.summary["stops_served"] == {"a": 1, "b": 0, "c": 0}
    assert [served.tolist() for served in served_at(run)] == [[10], [], []]


@pytest.mark.parametrize(("told", "served"), [({"a": 0}, []), ({"a": 10**30}, [10]), ("?", [10])])
def test_a_cancelled_stop_is_not_served_by_driving_over_it(told, served):
    assert served_at(taking_turns(summary={"stops_served": told}))[0].tolist() == served


def test_spells_end_at_a_gap_or_another_agent_and_time_counts_once():
    waits = [(0, 1, 0), (1, 1, 0), (1, 1, 2), (2, 1, 2), (3, 2, 0), (4, 1, 0)]
    run = made_run(np.zeros((6, 3, 2)), waits=waits)
    expected = [(1, 0, 0, 0.2), (1, 0, 0.4, 0.5), (1, 2, 0.1, 0.3), (2, 0, 0.3, 0.4)]
    np.testing.assert_allclose(np.column_stack(spells(run)), expected)
    np.testing.assert_allclose(time_waited(run), [0, 0.4, 0.1])
    assert len(spells(passing()).start) == time_waited(passing()).sum() == 0


def test_a_driven_route_runs_to_the_next_stop():
    routes = DrivenRoutes(taking_turns())
    assert [route.tolist() for route in routes.ahead(0)] == [[[2, 0]], [[1, -1]], []]
    assert routes.ahead(10)[0].tolist() == [[2, 2]]
    assert not any(map(len, routes.ahead(20)))
    assert not any(map(len, DrivenRoutes(passing()).ahead(0)))


def test_a_driven_route_keeps_a_turn_back_and_skips_what_was_not_seen():
    position = np.full((8, 2, 2), np.nan)
    position[:, 0] = [(x, 0) for x in (0, 1, np.nan, 3, 2, 1, 1, 1)]
    routes = DrivenRoutes(made_run(position, waits=[(0, 0, 1)]))
    assert [route.tolist() for route in routes.ahead(0)] == [[[3, 0], [1, 0]], []]
    assert len(routes.ahead(5)[0]) == 0


def scene(position, waits=(), routes=(), no_solution=()):
    position, waits = np.array(position, float), np.array(waits, np.int64).reshape(-1, 2)
    routes = [np.reshape(route, (-1, 2)) for route in routes]
    radius = np.full(len(position), 0.2)
    made = traffic_markers.traffic(position, radius, waits, routes, no_solution)
    return {marker.namespace: marker for marker in made}


def test_a_wait_is_a_dashed_arrow_in_its_own_colour():
    marker = scene([(0, 0), (9, 0)], [(0, 1)])["waits"]
    x = np.array(marker.points)[:, 0]
    np.testing.assert_allclose(x[:10], range(10))
    assert (x[11::2] < x[10::2]).all()
    assert marker.colour != markers.ARROW


def test_a_route_runs_from_its_agent_at_its_height():
    position = [(0, 0, 1), (5, 5, 2), (np.nan,) * 3]
    marker = scene(position, routes=[[], [(6, 5), (6, 7)], [(1, 1)]])["routes"]
    assert marker.points == ((5, 5, 2), (6, 5, 2), (6, 5, 2), (6, 7, 2))
    assert {colour[:3] for colour in marker.colours} == {markers.agent_colour(1)[:3]}
    assert len(marker.colours) == 4


def test_a_large_fleets_routes_and_sentences_are_cut_short():
    drawn = scene(np.zeros((200, 2)), routes=np.ones((200, 40, 2)), no_solution=["none"] * 200)
    assert len(drawn["routes"].points) == 2 * traffic_markers.ROUTE_SEGMENTS
    assert drawn["no_solution"].text == "none\n" * 5 + "and 195 more"


def test_traffic_that_has_gone_is_deleted():
    drawn = scene([(0, 0), (np.nan, np.nan)], [(0, 1)])
    assert {name: marker.action for name, marker in drawn.items()} == dict.fromkeys(
        ["waits", "routes", "no_solution"], markers.DELETE
    )


def test_a_shared_stop_is_marked_once_in_white():
    scenario = taking_turns().scenario
    [tiles] = traffic_markers.stops(scenario)
    assert tiles.points == ((2, 0, 0), (3, -1, 0))
    assert tiles.colours == (markers.WHITE, markers.agent_colour(1))
    assert traffic_markers.stops(replace(scenario, agents=scenario.agents[2:])) == []
