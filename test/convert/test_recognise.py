"""A file that holds no problem to convert is named for what it is."""

import io

import numpy as np
import pytest

from respalloc_cli.main import main


def npz():
    stream = io.BytesIO()
    np.savez(stream, time=[0.0])
    return stream.getvalue()


RISING = "runs on from row to row"
LEVELS = "levels:\n  ground:\n    lanes: [[0, 1, {}]]\n    vertices: [[0, 0, {}], [2, 0, {}]]\n"
FOREIGN = [
    ("Time [msec],x [m],y [m],z [m],Red\n0,0,0,0,9\n200,0,0,1,9\n400,0,1,2,9\n", RISING),
    ("t;x;y\ns;m;m\n0,5;0;0\n0,75;1;0\n1;2;0\n", RISING),
    ("x,y,time_s\n0,0,9\n1,0,10\n", RISING),
    ("frame,x,y,z\n1,0,0,1\n2,1,0,1\n3,2,0,1\n", RISING),
    ("# t x y\n0 0 0\n1 1 0\n2 2 0\n", RISING),
    ("timestamp,x,y\n2025-01-31 09:59:59.5,0,0\n2025-01-31 10:00:00,1,0\n", RISING),
    ("t,x,y\n0,0,0\n0,5,5\n1,1,0\n1,4,5\n", RISING),
    ("t,x,y,mode\n2,0,0,land\n1,1,0,fly\n0,2,0,fly\n", RISING),
    ("t,x,y,goal_x,goal_y\n0,0,0,5,5\n1,1,1,5,5\n", RISING),
    ("t,x,y,target_x,target_y\n0,0,0,1,0\n1,0.1,0,2,0\n2,0.2,0,3,0\n", RISING),
    ("id,time,x,y\n1,0,0,0\n2,0.1,0.05,0\n3,0.2,0.1,0\n", RISING),
    ("%time,field.pose.position.x,field.pose.position.y\n17e17,0,0\n18e17,1,0\n", RISING),
    ("t,x1,y1,x2,y2\n0,0,0,5,5\n1,1,0,4,5\n", RISING),
    ("time,name,x,y\n0,a,0,0\n1,a,1,0\n0,b,5,5\n1,b,4,5\n", "each robot has several rows"),
    ("0 0 0 1\n0.1 0.2 0 1\n0.2 0.4 0 1\n", "its first column rises"),
    ("# timestamp tx ty tz qx qy qz qw\n1.5 0 0 1 0 0 0 1\n1.6 1 0 1 0 0 0.6 0.8\n", "TUM poses"),
    ("1 0 0 0 0 1 0 0 0 0 1 0\n1 0 0 2 0 1 0 0 0 0 1 0\n", "KITTI poses"),
    ("Duration,x^0,x^1,x^2,y^0,y^1,y^2,\n1.5,0,0,1,0,0,0,\n", "a Crazyswarm trajectory"),
    ("name: depot\nlifts: {}\n" + LEVELS, "an Open-RMF building"),
    ("building_name: depot\n" + LEVELS, "an Open-RMF navigation graph"),
    ("rmf_fleet:\n  name: carts\n  robots:\n    cart1: {charger: dock}\n", "Open-RMF fleet"),
    ("rmf_fleet: {name: carts}\nrobots:\n  cart1: {rmf_config: {}}\n", "Open-RMF fleet"),
    ("statistics: {cost: 1}\nschedule:\n  a:\n    - {x: 0, y: 0, t: 0}\n", "Planning schedule"),
    ("roadmap: {edges: [[A, B]]}\nagents:\n  - {start: A, goal: B}\n", "problem on a roadmap"),
    ("result:\n  - states: [[0, 0], [1, 0]]\n    actions: [[1, 0]]\n", "a db-CBS result"),
    ('{"type":"FeatureCollection","features":[]}', "a GeoJSON file"),
    ("/**:\n  ros__parameters:\n    use_sim_time: true\n", "ROS parameters"),
    ("rosbag2_bagfile_information:\n  version: 9\n", "metadata of a ROS bag"),
    ('<?xml version="1.0"?>\n<sdf version="1.9"><world name="w"/></sdf>\n', "Gazebo SDF"),
    (b"P5\n2 1\n255\n\xfe\xfe", "give the YAML file that names it"),
    (b"\x89MCAP0\r\n\x01", "a ROS bag"),
    (npz(), "a NumPy file"),
]


@pytest.fixture
def simulate(tmp_path, capsys):
    def refusal(content):
        path = tmp_path / "file"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        assert main(["simulate", str(path), "--out", str(tmp_path / "run")]) == 2
        return capsys.readouterr().err

    return refusal


@pytest.mark.parametrize(("content", "name"), FOREIGN, ids=range(len(FOREIGN)))
def test_an_unsupported_file_is_named(convert, simulate, content, name):
    for flags in ("", "--goals mirror"):
        scenario, said = convert(content, flags=flags)
        assert scenario is None
        assert name in said
    assert name in simulate(content)


@pytest.mark.parametrize(
    "content",
    [
        "name,time,x,y\na,0,0,0\nb,1,2,0\nc,2,4,0\n",
        "id,t,x,y\n1,0,0,0\n2,1,2,0\n3,2,4,0\n",
        "vehicle,time,x,y\nred,0,0,0\ngreen,1,2,0\nblue,2,4,0\n",
        "time,start_x,start_y\n0,0,0\n1,2,0\n2,4,0\n",
        "time,x,y,radius\n0,0,0,0.2\n1,2,0,0.2\n2,4,0,0.3\n",
        "time,x,y,gx,gy\n0,0,0,0,5\n1,2,0,2,5\n2,4,0,4,5\n",
        "time,x,y\n7,0,0\n7,2,0\n7,4,0\n",
        "time,x,y\n7,0,0\n9,2,0\n8,4,0\n",
        "takeoff_time,x,y\n0,0,0\n1,2,0\n2,4,0\n",
        "Schedule: Monday\nx,y\n0,0\n2,0\n4,0\n",
    ],
)
def test_a_fleet_may_have_a_column_of_times(convert, content):
    scenario, _ = convert(content, flags="" if "gx" in content else "--goals next")
    assert [agent.start for agent in scenario.agents] == [(0, 0), (2, 0), (4, 0)]


def test_small_robots_may_stand_close(convert):
    table = "id,time,x,y\n1,0,0,0\n2,1,0.1,0\n3,2,0.2,0\n"
    assert len(convert(table, flags="--goals next --radius 0.02")[0].agents) == 3


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("name,x,y\na,0,0\n", "is a table, not a scenario; `respalloc convert` reads it"),
        ("map: {dimensions: [2, 2]}\nagents: []\n", "is a libMultiRobotPlanning problem"),
        ("agents: [{nme: a}]\n", "did you mean 'name'?"),
        ("robots: [{name: a}]\n", "a YAML mapping with the key 'agents'"),
        ("agents: [{name: a}\n", "not valid YAML"),
    ],
)
def test_simulate_tells_a_file_to_convert_from_a_faulty_scenario(simulate, content, message):
    assert message in simulate(content)
