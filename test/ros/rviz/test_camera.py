"""The framed config shows the whole scenario, by RViz's own sums for an orbit camera."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
import yaml
from checkout import ROOT

from respalloc_core.maps.grid import FREE, UNKNOWN, GridTopic, as_map
from respalloc_core.models.agent import Agent, Origin
from respalloc_core.scenario.builtin import BUILTINS, builtin_scenario
from respalloc_core.scenario.definition import Scenario
from respalloc_core.scenario.reader import load_scenario
from respalloc_core.world.shapes import Bounds, Box
from respalloc_ros.rviz.camera import frame
from respalloc_ros.rviz.config import framed

CONFIG = (ROOT / "config" / "swarm.rviz").read_text("utf-8")


def manager(scenario, seen=None):
    text = framed(CONFIG, scenario, seen)
    return yaml.safe_load(text)["Visualization Manager"]


def on_screen(scenario, points, seen=None):
    """From -1 to 1 across a view that is 1.2 times as wide as it is high."""
    view = manager(scenario, seen)["Views"]["Current"]
    yaw, pitch = view["Yaw"], view["Pitch"]
    back = np.array([np.cos(yaw) * np.cos(pitch), np.sin(yaw) * np.cos(pitch), np.sin(pitch)])
    eye = np.array([view["Focal Point"][axis] for axis in "XYZ"]) + view["Distance"] * back
    right = np.cross([0, 0, 1], back) / np.cos(pitch)
    rays = np.array([[*point, 0][:3] for point in points]) - eye
    assert (rays @ back < 0).all()
    flat = rays @ np.array([right / 1.2, np.cross(back, right)]).T
    return flat / (-rays @ back * np.tan(np.pi / 8))[:, None]


def assert_fills_the_view(scenario, points, seen=None, least=0.4):
    places = on_screen(scenario, points, seen)
    assert abs(places).max() < 0.95
    assert places[:, 1].max() < 0.65, "the top is for the notice"
    assert np.ptp(places, axis=0).max() / 2 > least


def corners(low, high):
    return list(itertools.product(*zip(low, high, strict=True)))


@pytest.mark.parametrize("name", BUILTINS)
def test_every_built_in_is_whole_and_on_the_grid(name):
    scenario = builtin_scenario(name)
    places = np.array([p for a in scenario.agents for p in (a.start, a.goal, *a.stops) if p])
    assert_fills_the_view(scenario, places, least=0.3)
    grid = manager(scenario)["Displays"][0]
    middle = np.array([grid["Offset"]["X"], grid["Offset"]["Y"]])
    assert abs(places[:, :2] - middle).max() < grid["Cell Size"] * grid["Plane Cell Count"] / 2


@pytest.mark.parametrize("scale", [0.01, 1, 300])
def test_a_world_of_any_size_far_from_the_origin(scale):
    start, goal = (500 * scale, -70 * scale), (520 * scale, -65 * scale)
    agent = Agent(name="a", start=start, goal=goal, radius=0.2 * scale)
    scenario = Scenario(agents=(agent,), frame="no: 7")
    assert_fills_the_view(scenario, [start, goal])
    config = manager(scenario)
    grid = config["Displays"][0]
    assert config["Global Options"]["Fixed Frame"] == "no: 7"
    assert 10 <= grid["Plane Cell Count"] <= 44
    lines = grid["Offset"]["X"] / grid["Cell Size"]
    assert lines == pytest.approx(round(lines))


def test_a_map_counts_as_far_as_it_is_known():
    cells = np.full((400, 400), UNKNOWN, np.int8)
    cells[20:100, 200:360] = FREE
    scenario = Scenario(agents=(Agent(name="a"),), map=as_map(cells, 0.1, (30.0, 50.0, 0.0)))
    assert_fills_the_view(scenario, corners((50, 52), (66, 60)), least=0.8)


def test_only_the_grids_that_a_scenario_has_are_switched_on():
    scenario = Scenario(agents=(Agent(name="a"),), map=GridTopic(topic="/map"))
    enabled = {display["Name"]: display["Enabled"] for display in manager(scenario)["Displays"]}
    assert enabled == {"Grid": True, "Map": True, "Keep-out mask": False, "Fleet": True}


def test_wide_bounds_do_not_shrink_the_robots_to_dots():
    scenario = replace(builtin_scenario("swap"), bounds=Bounds(min=(-1e4, -1e4), max=(1e4, 1e4)))
    assert_fills_the_view(scenario, corners((-20, -20), (20, 20)))


def test_obstacles_are_in_view():
    wall = Box(center=(9.0, 0.0), size=(2.0, 12.0))
    scenario = replace(builtin_scenario("swap"), obstacles=(wall,))
    assert_fills_the_view(scenario, corners((-3, -6), (10, 6)))


def test_robots_with_no_start_are_framed_where_they_are_seen_or_begin():
    scenario = Scenario(agents=(Agent(name="a"), Agent(name="b")), map=GridTopic(topic="/map"))
    assert_fills_the_view(scenario, corners((-4, -4), (4, 4)))
    seen = np.array([[80.0, 3.0], [84.0, 5.0], [np.nan, 0.0]])
    assert_fills_the_view(scenario, corners((77, 0), (87, 8)), seen)
    placed = Agent(name="a", origin=Origin(position=(-60.0, 9.0)))
    assert_fills_the_view(replace(scenario, agents=(placed,)), corners((-64, 5), (-56, 13)))


def test_late_robots_need_a_new_view_only_outside_the_old_one():
    scenario = Scenario(agents=(Agent(name="a"),))
    assert frame(scenario).shows(scenario, np.array([[3.0, -4.0]]))
    assert not frame(scenario).shows(scenario, np.array([[3.0, -4.0], [9.0, 0.0]]))


def test_the_drones_of_the_example_have_their_bounds_in_view():
    scenario = load_scenario(str(ROOT / "config" / "fleets" / "mavros.yaml"))
    assert_fills_the_view(scenario, corners(scenario.bounds.min, scenario.bounds.max))
