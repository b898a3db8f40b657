"""What the viewer draws of a live fleet, given its messages and the time."""

from types import SimpleNamespace

import numpy as np
import pytest

pytest.importorskip("rclpy")

from respalloc_core.maps.grid import GridTopic
from respalloc_core.models.agent import Agent
from respalloc_core.protocol.coordinator.reign import STANDS_BY
from respalloc_core.runs import markers
from respalloc_core.scenario.definition import Scenario
from respalloc_ros.rviz import overlay
from respalloc_ros.rviz.news import STALE, News
from respalloc_ros.rviz.scene import Scene

STOPPED = "the fleet has been stopped; call resume_fleet"


class Fleet:
    """Robots 3 m apart in a row, whose nodes are all well until a test says otherwise."""

    def __init__(self, names="abc", axes=2, starts=True, **scenario):
        self.places = {n: (3.0 * i, 0.0, 1.5)[:axes] for i, n in enumerate(names)}
        agents = (Agent(name=n, start=p if starts else None) for n, p in self.places.items())
        self.scene = Scene(Scenario(agents=tuple(agents), axes=axes, **scenario))
        self.news, self.now, self.axes = News(0.0), 0.0, axes

    def says(self, node, message="well", fine=True, **values):
        self.news.hear(f"respalloc: {node}", message, values, self.now, fine=fine)

    def round(self, **fields):
        lists = "yielder passer waiter awaited routes route_length mover_position mover_radius"
        graph = dict.fromkeys([*lists.split(), "no_solution"], ())
        position = np.ravel(list(self.places.values()))
        graph |= {"axes": self.axes, "names": list(self.places), "position": position}
        graph |= {"goal": position * np.nan, "radius": [0.15] * len(self.places)}
        self.scene.see_graph(SimpleNamespace(**graph | fields), self.now)

    def goes_on(self, seconds=1.0, but=(), **fields):
        self.now += seconds
        self.round(**fields)
        self.says("coordinator", state="granting")
        for name in self.places.keys() - set(but):
            self.says(f"{name} filter", state="following", waits_for="")
        return self

    def drawn(self, namespace, coordinator_runs=False):
        scene = self.scene.draw(self.news, self.now, coordinator_runs=coordinator_runs)
        assert len({(marker.namespace, marker.id) for marker in scene}) == len(scene)
        shown = [marker for marker in scene if marker.action == markers.ADD]
        assert all(np.isfinite([marker.position, *marker.points]).all() for marker in shown)
        return [marker for marker in shown if marker.namespace == namespace]

    def texts(self, namespace, **options):
        return [marker.text.replace("\n", " ") for marker in self.drawn(namespace, **options)]

    def faded(self):
        return [body.id for body in self.drawn("agents") if body.colour[3] < 0.5]

    def marked(self, namespace):
        """{robot: colour} of the lines round robots."""
        return {
            list(self.places)[round(point[0] / 3)]: colour
            for lines in self.drawn(namespace)
            for point, colour in zip(
                lines.points, lines.colours or [None] * len(lines.points), strict=True
            )
        }


def test_before_any_round_the_starts_are_drawn_faded_with_what_is_awaited():
    fleet = Fleet()
    assert [body.position[0] for body in fleet.drawn("agents")] == [0, 3, 6]
    assert fleet.faded() == [0, 1, 2]
    assert fleet.texts("notice") == ["waiting for a coordinator"]
    assert "compiles kernels" in fleet.texts("notice", coordinator_runs=True)[0]

    fleet.now = 2 * STALE
    fleet.says("a filter", state="following")
    fleet.says("b filter", state="following")
    fleet.says("coordinator", "holding the fleet: no robot has reported", fine=False)
    assert fleet.texts("notice") == ["holding the fleet: no robot has reported"]
    assert fleet.texts("reasons") == ["no word from the filter yet"]

    fleet.goes_on()
    assert (fleet.faded(), fleet.texts("notice"), fleet.marked("states")) == ([], [], {})


def test_robots_with_no_start_are_named_until_their_filters_place_them():
    fleet = Fleet(starts=False)
    fleet.now = 2 * STALE
    assert fleet.drawn("agents") == []
    assert "a, b, c: no word from the filter yet" in fleet.texts("notice")[0]
    fleet.scene.see_robot("b", np.array([80.0, 40.0, 0.0]), 0.2, fleet.now)
    assert [(body.id, body.position) for body in fleet.drawn("agents")] == [(1, (80, 40, 0))]
    assert fleet.drawn("notice")[0].position[:2] == pytest.approx((80, 46), abs=2)


def test_a_map_that_is_awaited_is_named_once():
    fleet, waiting = Fleet(map=GridTopic(topic="/map")), "waiting for the map on /map"
    fleet.now = 2 * STALE
    for node in ("viewer", "coordinator", "a filter"):
        fleet.says(node, waiting, fine=False, state="waiting")
    assert (fleet.texts("notice", coordinator_runs=True), fleet.texts("reasons")) == ([waiting], [])
    fleet.now += 2 * STALE
    assert "compiles kernels" in fleet.texts("notice", coordinator_runs=True)[0], "not silent"


@pytest.mark.parametrize(
    ("state", "fine", "awaited", "kind", "reason"),
    [
        ("braking", False, "", "braking", "why"),
        ("waiting", True, "a", "waiting", "why"),
        ("backing_out", True, "a", "backing_out", "why"),
        ("following", False, "", "warning", "why"),
        ("waiting", False, "a", "warning", "why"),
        ("idle", False, "", "warning", "why"),
        ("following", True, "", None, None),
        ("braking", True, "", None, None),
        ("idle", True, "a", None, None),
    ],
)
def test_a_filters_state_is_a_ring_and_a_reason(state, fine, awaited, kind, reason):
    fleet = Fleet().goes_on()
    fleet.says("b filter", "why", fine, state=state, waits_for=awaited)
    assert fleet.marked("states") == ({"b": overlay.COLOURS[kind]} if kind else {})
    assert fleet.texts("reasons") == ([reason] if kind else [])
    assert all(reason.position[0] == pytest.approx(3) for reason in fleet.drawn("reasons"))


def test_a_trouble_may_be_written_over_another_robot_and_a_wait_may_not():
    fleet = Fleet()
    fleet.places["c"] = (3.0, -0.6)
    fleet.goes_on().says("b filter", "why", state="waiting")
    assert fleet.texts("reasons") + fleet.texts("notice") == []
    fleet.says("b filter", "why", False, state="braking")
    assert fleet.texts("reasons") == ["why"]


def test_an_old_reason_gives_way_to_silence():
    fleet = Fleet().goes_on()
    fleet.says("b filter", "braking: its QP failed", False, state="braking")
    assert fleet.goes_on(STALE - 0.1, but="b").texts("reasons") == ["braking: its QP failed"]
    assert fleet.goes_on(0.2, but="b").texts("reasons") == ["the filter has gone silent"]
    assert (fleet.faded(), fleet.marked("states")) == ([1], {"b": overlay.COLOURS["silent"]})

    del fleet.places["b"]
    assert fleet.goes_on().texts("notice") + fleet.texts("reasons") == [], "it was removed"


def test_a_dead_coordinator_leaves_no_arrow_route_or_old_complaint():
    traffic = {"yielder": [0], "passer": [1], "routes": [1.0, 1.0], "route_length": [1, 0, 0]}
    fleet = Fleet().goes_on(**traffic, mover_position=[1.0, 2.0], mover_radius=[0.3])
    fleet.says("coordinator", STOPPED, fine=False, state="holding")
    assert all(map(fleet.drawn, ("yields", "routes", "movers")))
    fleet.now += 2 * STALE
    assert not any(map(fleet.drawn, ("yields", "routes", "movers")))
    assert fleet.texts("notice")[0].startswith("the coordinator has gone silent")
    assert "stopped" not in fleet.texts("notice")[0]
    assert fleet.faded() == [0, 1, 2]


def test_what_holds_the_whole_fleet_is_said_once():
    fleet = Fleet().goes_on()
    fleet.says("coordinator", f"holding the fleet: {STOPPED}", fine=False)
    fleet.says("coordinator", f"{STANDS_BY}, while an older one leads a", fine=False)
    for name in "abc":
        fleet.says(f"{name} filter", f"braking: {STOPPED}", False, state="braking")
    assert fleet.texts("notice") == [f"holding the fleet: {STOPPED}".replace(";", "")]
    assert (fleet.texts("reasons"), list(fleet.marked("states"))) == ([], ["a", "b", "c"])


def test_a_trouble_with_no_room_for_a_caption_goes_to_the_notice():
    fleet = Fleet([f"r{i}" for i in range(30)]).goes_on()
    for i in range(10, 30):
        fleet.says(f"r{i} filter", "braking: no grant", False, state="braking")
    for i in (1, 2):
        fleet.says(f"r{i} filter", f"braking: reason number {i}", False, state="braking")
    assert fleet.texts("reasons") == ["braking: reason number 1"]
    assert fleet.drawn("notice")[0].text.split("\n") == [
        "r2: braking: reason number 2",
        "r10, r11, r12, r13, r14 and 15 more: braking: no grant",
    ]
    assert not {f"r{i}" for i in range(10, 30)} & set(fleet.texts("names"))
    assert fleet.scene.pick(np.array([60.0, 0.1, 0.0]))
    assert fleet.texts("reasons")[0] == "braking: no grant"


def test_a_robot_with_no_route_is_not_named_twice():
    fleet = Fleet().goes_on(no_solution=["a has no route; b is in its way"])
    fleet.says("coordinator", "no odometry from c; a has no route; b is in its way", fine=False)
    assert fleet.texts("notice") == ["no odometry from c"]


def test_the_picked_robot_is_marked_and_may_be_one_that_the_file_lacks():
    fleet = Fleet()
    assert list(fleet.marked("picked")) == ["a"]
    assert not fleet.scene.pick(np.full(3, np.nan))
    del fleet.places["a"]
    fleet.places = {"guest": (9.0, 0.0), **fleet.places}
    fleet.goes_on(yielder=[0], passer=[1])
    assert fleet.scene.pick(np.array([8.0, 1.0, 0.0]))
    assert fleet.scene.names[fleet.scene.picked] == "guest"
    assert np.mean(fleet.drawn("picked")[0].points, axis=0)[:2] == pytest.approx((9, 0))
    assert [point[0] for point in fleet.drawn("yields")[0].points[:2]] == [9, 3]
    assert fleet.drawn("agents")[0].colour[:3] == markers.agent_colour(1)[:3], "b keeps its colour"


def test_a_drones_height_is_known_only_while_it_is_heard():
    fleet = Fleet(axes=3)
    assert np.isnan(fleet.scene.height(fleet.now))
    assert fleet.goes_on().scene.height(fleet.now) == 1.5
    assert np.isnan(fleet.scene.height(fleet.now + 2 * STALE))
    assert fleet.drawn("picked")[0].points[-2:] == ((0, 0, 1.5), (0, 0, 0))
