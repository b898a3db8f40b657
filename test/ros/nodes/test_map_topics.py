"""A real fleet takes its map and its keep-out mask from topics."""

import array
import math

import numpy as np
import pytest
from made_maps import save_map, two_rooms

from respalloc_core import InputError, load_run
from respalloc_core.maps.grid import GridTopic
from respalloc_core.scenario.map_file import load_map

pytestmark = pytest.mark.ros
Robot = pytest.importorskip("played_robot").Robot
grid_from = pytest.importorskip("respalloc_ros.transport.grids").grid_from


def message_of(cells, resolution=0.05, origin=(0.0, 0.0, 0.0), frame="map"):
    from nav_msgs.msg import OccupancyGrid

    message = OccupancyGrid(data=array.array("b", np.asarray(cells, np.int8).tobytes()))
    info, pose = message.info, message.info.origin
    message.header.frame_id, info.resolution = frame, resolution
    info.height, info.width = np.shape(cells)
    pose.position.x, pose.position.y, yaw = origin
    pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
    return message


def test_a_topic_gives_the_same_map_as_its_file(tmp_path):
    grid = load_map(save_map(tmp_path, two_rooms(), resolution=0.03, origin=[-1.1, 2, 4]))
    message = message_of(grid.cells, grid.resolution, grid.origin, "/map")
    assert grid_from(message, GridTopic(topic="/m"), "map", mask=False).digest == grid.digest


def test_graded_cells_are_free_only_up_to_the_threshold():
    message, source = message_of([[-1, 0, 29, 30, 100]]), GridTopic(topic="/m", free_thresh=0.29)
    assert grid_from(message, source, "map", mask=False).cells.tolist() == [[-1, 0, 0, -1, 100]]
    assert grid_from(message, source, "map", mask=True).cells.tolist() == [[0, 0, 0, 0, 100]]


@pytest.mark.parametrize(
    ("part", "name", "value", "cause"),
    [
        (lambda m: m.header, "frame_id", "odom", "in the frame 'odom'"),
        (lambda m: m.info, "width", 3, "2 values for 3 x 1"),
        (lambda m: m.info, "width", 0, "is empty"),
        (lambda m: m.info, "width", 2**31, "too large"),
        (lambda m: m.info, "resolution", 0.0, "resolution of 0"),
        (lambda m: m.info.origin.position, "x", math.nan, "origin at"),
        (lambda m: m.info.origin.orientation, "x", 0.5, "orientation"),
        (lambda m: m.info.origin.orientation, "w", 0.0, "orientation"),
        (lambda m: m, "data", [0, 101], "outside -1 to 100"),
    ],
)
def test_a_bad_grid_is_refused_with_its_cause(part, name, value, cause):
    setattr(part(message := message_of([[0, 100]])), name, value)
    with pytest.raises(InputError, match=cause):
        grid_from(message, GridTopic(topic="/m"), "map", mask=False)


def test_the_fleet_waits_for_its_map_keeps_to_it_and_holds_while_it_differs(graph):
    from nav_msgs.msg import OccupancyGrid

    from respalloc_ros.transport.topics import LATCHED

    rooms = load_map(save_map(graph.folder, two_rooms(), resolution=0.05))
    agents = [
        {"name": name, "model": "unicycle", "origin": {"position": [1, y]}}
        for name, y in (("a", 3), ("b", 1))
    ]
    agents[0] |= {"driver": "planner", "goal": [3, 3]}
    grids = {"map": {"topic": "/map"}, "keep_out": {"topic": "/mask"}}
    fleet = {"rate": 10, "max_speed": 0.5, "max_accel": 2, "duration": 900, "agents": agents}
    a, b = Robot(graph.node, "a", (1, 3, 0)), Robot(graph.node, "b", (1, 1, 0))
    a.nominal = b.nominal = (0.4, 0.0)
    maps, masks = (graph.node.create_publisher(OccupancyGrid, t, LATCHED) for t in ("map", "mask"))
    swarm = graph.cli("swarm", graph.write(fleet | grids), "--no-plant", "--out", "run")
    masks.publish(message_of([[100]], 1.5, (4.0, 0.25, 0.0)))
    graph.said(swarm, "waiting for the map on /map")
    maps.publish(message_of(rooms.cells, frame="odom"))
    graph.said(swarm, "which is refused: it is in the frame 'odom'")
    assert a.commands == b.commands == []

    maps.publish(message_of(rooms.cells))
    graph.wait(lambda: a.place[0] > 2.5 and b.place[0] > 3.6, "the wall and the mask")
    graph.wait(lambda: swarm.output.count("took the map") == 5, "every node to have the map")
    graph.said(swarm, "'a' (radius 0.15 m) reaches into the map")
    graph.spend(2)
    assert a.place[0] <= 2.9 - 0.15
    assert b.place[0] <= 4.0 - 0.15

    shown = graph.listen(OccupancyGrid, "/respalloc/map", LATCHED)
    graph.wait(lambda: shown, "the map for RViz")
    assert grid_from(shown[0], GridTopic(topic="/m"), "map", mask=False) == rooms

    maps.publish(message_of(rooms.cells[::-1]))
    graph.said(swarm, "braking a: the map on /map has changed")
    a.nominal, held = (-0.4, 0.0), len(a.commands)
    graph.wait(lambda: len(a.commands) > held + 5, "more commands")
    assert a.commands[-1] == (0.0, 0.0)
    maps.publish(message_of(rooms.cells))
    graph.wait(lambda: a.place[0] < 2.3, "the fleet to go on")
    assert swarm.interrupt() == 130
    assert load_run(graph.folder / "run").scenario.map == rooms


def test_a_filter_with_another_map_is_held_and_a_volatile_publisher_is_named(graph):
    from nav_msgs.msg import OccupancyGrid

    def fleet(name, source):
        agent = {"name": "a", "model": "unicycle", "origin": {"position": [1, 1]}}
        return graph.write({"rate": 10, "agents": [agent], "map": source}, f"{name}.yaml")

    wide, narrow = (save_map(graph.folder, two_rooms(d), f"m{d}", resolution=0.05) for d in (20, 9))
    robot = Robot(graph.node, "a", (1, 1, 0))
    robot.nominal = (0.2, 0.0)
    graph.node.create_publisher(OccupancyGrid, "/map", 1)
    viewer = graph.start("viewer", scenario=fleet("topic", {"topic": "/map"}))
    coordinator = graph.start("coordinator", scenario=fleet("wide", wide.name))
    graph.start("filter", "a", scenario=fleet("narrow", narrow.name))
    graph.said(coordinator, f"holding a: the filter has map={load_map(narrow).digest} but")
    assert robot.pose[0] == 0
    graph.said(viewer, "needs a publisher that is reliable and transient local")
    assert viewer.interrupt() == 0
