"""Bags are written with rosbags and read back here with mcap, an unrelated library."""

import errno
import os
import sys
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest
import yaml
from checkout import ROOT
from made_runs import made_run, passing, taking_turns, through_a_wall

from respalloc_cli.main import main
from respalloc_core.errors import InputError
from respalloc_core.runs.bag import export_bag
from respalloc_core.runs.folder import save_run
from respalloc_core.world.shapes import Box, Mover

pytest.importorskip("rosbags", reason="the bag extra is not installed")
reader = pytest.importorskip("mcap.reader", reason="mcap is not installed")
decoder = pytest.importorskip("mcap_ros2.decoder", reason="mcap-ros2-support is not installed")


def read(path):
    """The type and the messages of each topic."""
    types, messages = {}, defaultdict(list)
    with path.open("rb") as file:
        bag = reader.make_reader(file, decoder_factories=[decoder.DecoderFactory()])
        for schema, channel, record, message in bag.iter_decoded_messages():
            types[channel.topic] = schema.name
            messages[channel.topic].append(message)
            if hasattr(message, "header"):
                stamp = message.header.stamp
                assert record.log_time == stamp.sec * 10**9 + stamp.nanosec
    return types, messages


def exported(run, tmp_path):
    export_bag(run, tmp_path / "run.mcap")
    return read(tmp_path / "run.mcap")


def xyz(vector):
    return [vector.x, vector.y, vector.z]


def test_the_command_writes_a_bag_that_holds_the_run(tmp_path, capsys):
    run = passing(
        axes=3,
        rate=20.0,
        names=["Robot 1", "007"],
        yields=[(4, 1, 0)],
        obstacles=(Box(center=(0, 5, 0), size=(1, 1, 1)),),
        movers=(Mover(name="m", track=((0.1, 0, 3, 0), (0.3, 2, 3, 0))),),
    )
    run = replace(run, acceleration=np.random.default_rng(0).random(run.acceleration.shape))
    save_run(run, tmp_path / "run")
    assert main(["export", str(tmp_path / "run"), "--out", str(tmp_path / "bag")]) == 0
    assert capsys.readouterr().out.strip() == str(tmp_path / "bag")
    assert sorted(os.listdir(tmp_path)) == ["bag", "run"]

    about = yaml.safe_load((tmp_path / "bag/metadata.yaml").read_text())
    about = about["rosbag2_bagfile_information"]
    assert about["storage_identifier"] == "mcap"
    types, messages = read(tmp_path / "bag" / about["relative_file_paths"][0])
    assert types == {
        "/Robot_1/odom": "nav_msgs/msg/Odometry",
        "/Robot_1/cmd_accel": "geometry_msgs/msg/AccelStamped",
        "/agent_007/odom": "nav_msgs/msg/Odometry",
        "/agent_007/cmd_accel": "geometry_msgs/msg/AccelStamped",
        "/responsibility_graph": "respalloc/msg/ResponsibilityGraph",
        "/markers": "visualization_msgs/msg/MarkerArray",
    }
    odometry, commands = messages["/agent_007/odom"], messages["/agent_007/cmd_accel"]
    assert [xyz(m.pose.pose.position) for m in odometry] == run.position[:, 1].tolist()
    assert [xyz(m.twist.twist.linear) for m in odometry] == run.velocity[:, 1].tolist()
    assert [xyz(m.accel.linear) for m in commands] == run.acceleration[:, 1].tolist()

    graphs = messages["/responsibility_graph"]
    assert [(g.slot, list(g.yielder), list(g.passer)) for g in graphs if len(g.yielder)] == [
        (4, [1], [0])
    ]
    assert (graphs[4].names, graphs[4].axes) == (["Robot 1", "007"], 3)
    assert list(graphs[4].position) == run.position[4].ravel().tolist()
    assert list(graphs[4].mover_position) == pytest.approx([1, 3, 0])
    assert len(graphs[0].mover_radius) == 0

    scenes = [{m.ns for m in array.markers if m.action == 0} for array in messages["/markers"]]
    assert len(scenes) == 11
    assert scenes[0] == {"agents", "names", "goals", "obstacles"}
    assert scenes[2] == {"agents", "names", "goals", "trails", "yields", "movers"}


@pytest.mark.parametrize(("frame", "command"), [("body", [0, -2, 0]), ("world", [2, 0, 0])])
def test_twists_are_in_the_frames_that_the_robot_uses(tmp_path, frame, command):
    robot = {"model": "holonomic", "command": "twist", "command_frame": frame, "heading": np.pi / 2}
    types, messages = exported(passing(agent=robot), tmp_path)
    odometry = messages["/a0/odom"][3]
    assert (odometry.header.frame_id, odometry.child_frame_id) == ("map", "a0/base_link")
    assert odometry.pose.pose.orientation.z == pytest.approx(np.sin(np.pi / 4))
    assert xyz(odometry.twist.twist.linear) == pytest.approx([0, -2, 0])
    assert types["/a0/cmd_vel"] == "geometry_msgs/msg/Twist"
    assert xyz(messages["/a0/cmd_vel"][3].linear) == pytest.approx(command)


@pytest.mark.parametrize(("heading", "speed"), [(np.pi / 2, 1), (-np.pi / 2, -1)])
def test_a_unicycle_on_a_circle_drives_along_its_heading(tmp_path, heading, speed):
    angle = np.arange(40) / 10
    robot = {"model": "unicycle", "command": "twist_stamped", "heading": heading}
    circle = made_run(np.column_stack([np.cos(angle), np.sin(angle)])[:, None], agent=robot)
    commands = exported(circle, tmp_path)[1]["/a0/cmd_vel"][1:-1]
    twists = [[*xyz(m.twist.linear), m.twist.angular.z] for m in commands]
    np.testing.assert_allclose(twists, [[speed, 0, 0, 1]] * 37, atol=1e-3)


def test_a_single_sample_with_an_unseen_agent(tmp_path):
    _, messages = exported(made_run([[[0, 0], [np.nan] * 2]], agent={"goal": None}), tmp_path)
    assert set(messages) == {"/a0/odom", "/responsibility_graph", "/markers"}
    assert np.isnan(messages["/responsibility_graph"][0].goal).all()


def test_a_bag_shows_the_traffic(tmp_path):
    run = taking_turns(summary={"no_solution": ["no solution for 'b'"]})
    _, messages = exported(run, tmp_path)
    graphs = messages["/responsibility_graph"]
    assert (list(graphs[5].waiter), list(graphs[5].awaited)) == ([1], [0])
    assert sorted(zip(graphs[5].yielder, graphs[5].passer, strict=True)) == [(1, 0), (2, 0)]
    assert (list(graphs[5].route_length), list(graphs[5].routes)) == ([1, 1, 0], [2, 0, 1, -1])
    assert [list(g.no_solution) for g in graphs[-2:]] == [[], ["no solution for 'b'"]]

    scenes = [{m.ns for m in array.markers if m.action == 0} for array in messages["/markers"]]
    assert scenes[0] == {"agents", "names", "goals", "waits", "routes", "stops"}
    assert scenes[5] >= {"waits", "yields"}
    assert scenes[-1] == {"agents", "names", "goals", "trails", "stops", "no_solution"}


def test_the_carried_graph_definition_matches_the_msg_file():
    from respalloc_core.runs.bag_messages import GRAPH_DEFINITION

    def fields(text):
        return [words for line in text.splitlines() if (words := line.split("#")[0].split())]

    original = ROOT / "msg" / "ResponsibilityGraph.msg"
    assert fields(GRAPH_DEFINITION) == fields(original.read_text())


@pytest.mark.parametrize("name", ["bag", "run.mcap"])
def test_nothing_is_overwritten(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="already exists"):
        export_bag(passing(), tmp_path / name)
    assert (tmp_path / name).read_text() == "mine"


def test_a_full_disk_leaves_no_bag(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        export_bag(passing(), tmp_path / "bag")
    assert os.listdir(tmp_path) == []


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "rosbags", None)
    with pytest.raises(InputError, match="pip install rosbags"):
        export_bag(passing(), tmp_path / "bag")


def test_a_bag_holds_the_map_once_and_latched(tmp_path):
    export_bag(run := through_a_wall(), tmp_path / "bag")
    _, messages = read(tmp_path / "bag" / "bag.mcap")
    [grid], [mask] = messages["/respalloc/map"], messages["/respalloc/keep_out"]
    assert (list(grid.data), list(mask.data)) == (run.scenario.map.cells.ravel().tolist(), [100])
    assert (grid.info.width, xyz(grid.info.origin.position)) == (6, [1, 0.5, 0])
    assert grid.info.origin.orientation.z == pytest.approx(0.5**0.5)
    bag = yaml.safe_load((tmp_path / "bag" / "metadata.yaml").read_text())
    topics = bag["rosbag2_bagfile_information"]["topics_with_message_count"]
    offers = {
        t["topic_metadata"]["name"]: t["topic_metadata"]["offered_qos_profiles"] for t in topics
    }
    assert yaml.safe_load(offers["/respalloc/map"])[0]["durability"] == 1
