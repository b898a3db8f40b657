"""The settings in config/nav2, and how they are laid over a robot's own Nav2 parameters."""

import subprocess
import sys

import pytest
import yaml
from checkout import ROOT

from respalloc_core.errors import InputError
from respalloc_ros.launcher.arguments import Arguments
from respalloc_ros.launcher.nav2 import DISTRIBUTIONS, describe_nav2

SHIPPED = ROOT / "config" / "nav2"
NAVIGATION = """
controller_server:
  ros__parameters:
    controller_frequency: 15.0
    progress_checker: {plugin: Simple, movement_time_allowance: 10.0}
local_costmap:
  local_costmap:
    ros__parameters:
      plugins: [obstacle_layer]
      obstacle_layer: &lidar {enabled: true, observation_sources: scan}
global_costmap:
  global_costmap:
    ros__parameters:
      plugins: [static_layer, obstacle_layer]
      obstacle_layer: *lidar
"""
OWN = f"""{NAVIGATION}
collision_monitor:
  ros__parameters:
    cmd_vel_in_topic: cmd_vel_smoothed
    cmd_vel_out_topic: cmd_vel_nominal
    polygons: [bumper]
    scan: {{topic: <robot_namespace>/scan}}
"""


@pytest.fixture
def describe(tmp_path):
    def describe(text=OWN, distribution="jazzy", **given):
        (tmp_path / "own.yaml").write_text(text)
        arguments = Arguments({"params_file": str(tmp_path / "own.yaml"), **given})
        return describe_nav2(arguments, distribution, SHIPPED)

    return describe


def parameters(tree, *node):
    for key in node:
        tree = tree[key]
    return tree["ros__parameters"]


def warnings(nav2):
    return [note for note in nav2.notes if note.startswith("warning")]


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
def test_every_velocity_passes_the_filter_and_then_the_monitor(describe, distribution):
    nav2 = describe(distribution=distribution)
    for source in ("controller", "behavior", "docking", "following"):
        assert nav2.remaps[f"{source}_server:cmd_vel"] == nav2.remaps["velocity_smoother:cmd_vel"]
    assert nav2.remaps["velocity_smoother:cmd_vel_smoothed"] == "cmd_vel_nominal"
    assert not {"cmd_vel", "cmd_vel_filtered"} & set(nav2.remaps.values())
    monitor = parameters(nav2.parameters, "collision_monitor")
    assert monitor["cmd_vel_in_topic"] == "cmd_vel_filtered"
    assert monitor["cmd_vel_out_topic"] == "cmd_vel"
    assert (nav2.monitor is not None) == (distribution == "humble")
    assert warnings(nav2) == []


@pytest.mark.parametrize("key", ["topic", "footprint_topic"])
@pytest.mark.parametrize(
    ("namespace", "topic", "warned"),
    [
        ("tb1", "/local_costmap/published_footprint", True),
        ("tb1", "/tb10/scan", True),
        ("/tb1/", "/tb1/scan", False),
        ("tb1", "scan", False),
        ("tb1", "<robot_namespace>/scan", False),
        ("", "/scan", False),
    ],
)
def test_a_monitor_that_listens_outside_its_robot_is_named(describe, key, namespace, topic, warned):
    nav2 = describe(f"{OWN}    bumper: {{{key}: {topic}}}\n", namespace=namespace)
    assert [topic in note and f"bumper.{key}" in note for note in warnings(nav2)] == [True] * warned


def test_the_distributions_agree_and_their_times_are_floats_as_nav2_demands():
    first, *rest = (yaml.safe_load((SHIPPED / f"{d}.yaml").read_text()) for d in DISTRIBUTIONS)
    assert all(settings == first for settings in rest)
    controller = parameters(first, "controller_server")
    for seconds in (
        controller["progress_checker"]["movement_time_allowance"],
        parameters(first, "collision_monitor")["stop_pub_timeout"],
    ):
        assert isinstance(seconds, float) and seconds > 60
    # Long enough for a robot to go by, and short enough that its marks do not hold one for long.
    tolerance = controller["failure_tolerance"]
    assert isinstance(tolerance, float) and 5 <= tolerance <= 15


def test_the_example_fleet_meets_the_monitor(describe):
    monitor = parameters(describe().parameters, "collision_monitor")
    for robot in yaml.safe_load((ROOT / "config/fleets/nav2.yaml").read_text())["agents"]:
        assert robot["topics"]["cmd_vel"] == monitor["cmd_vel_in_topic"]
        assert robot["topics"]["cmd_vel_base"] == monitor["cmd_vel_out_topic"]


def test_the_systems_python_needs_no_numerical_package_for_it():
    code = "import sys, respalloc_ros.launcher.nav2; sys.exit('numpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True)


def test_the_rest_is_kept_and_each_replaced_value_is_named(describe):
    nav2 = describe()
    controller = parameters(nav2.parameters, "controller_server")
    assert controller["controller_frequency"] == 15.0
    assert controller["progress_checker"] == {"plugin": "Simple", "movement_time_allowance": 120.0}
    assert parameters(nav2.parameters, "collision_monitor")["polygons"] == ["bumper"]
    assert len(nav2.notes) == 4
    assert "cmd_vel_out_topic is cmd_vel, in place of cmd_vel_nominal" in nav2.notes[1]


def test_the_local_costmap_keeps_a_lidar_that_it_shares_with_the_global_one(describe):
    tree = describe().parameters
    assert not parameters(tree, "global_costmap", "global_costmap")["obstacle_layer"]["enabled"]
    assert parameters(tree, "local_costmap", "local_costmap")["obstacle_layer"]["enabled"]


@pytest.mark.parametrize("prefix", ["/", "/**/", "/tb1/"])
def test_nodes_and_parameters_are_found_however_they_are_spelt(describe, prefix):
    allowance = "progress_checker.movement_time_allowance"
    nodes = {
        "controller_server": {allowance: 10.0},
        "global_costmap/global_costmap": {"voxel_layer": {"enabled": True}},
        "collision_monitor": {},
    }
    own = {prefix + node: {"ros__parameters": values} for node, values in nodes.items()}
    tree = describe(yaml.safe_dump({**own, "/**": {"ros__parameters": {"a": 1}}})).parameters
    assert set(tree) == {*own, "/**"}
    assert parameters(tree, f"{prefix}controller_server")[allowance] == 120.0
    assert not parameters(tree, f"{prefix}global_costmap/global_costmap")["voxel_layer"]["enabled"]
    assert parameters(tree, f"{prefix}collision_monitor")["cmd_vel_in_topic"] == "cmd_vel_filtered"


@pytest.mark.parametrize(
    ("old", "new", "advice"),
    [
        ("obstacle_layer", "lidar", "lidar.enabled to false"),
        ("controller_frequency: 15.0", "progress_checker_plugins: [own]", "own.movement_time"),
        ("controller_frequency: 15.0", "progress_checker_plugin: own", "own.movement_time"),
        ("global_costmap", "other", "global_costmap is not in your parameters"),
    ],
)
def test_what_the_settings_miss_gets_a_warning(describe, old, new, advice):
    (warning,) = warnings(describe(OWN.replace(old, new)))
    assert advice in warning


def test_humble_gets_a_monitor_but_keeps_its_own_zones(describe):
    shipped = parameters(describe(NAVIGATION, "humble").monitor, "/**")
    assert shipped["cmd_vel_in_topic"] == "cmd_vel_filtered"
    assert all(name in shipped for name in shipped["polygons"] + shipped["observation_sources"])
    own = parameters(describe(OWN, "humble", namespace="tb1").monitor, "/**")
    assert (own["polygons"], own["scan"]) == (["bumper"], {"topic": "/tb1/scan"})
    assert describe(OWN, "humble", start_monitor="false").monitor is None


def test_other_settings_replace_the_shipped_ones_on_any_distribution(describe, tmp_path):
    (tmp_path / "mine.yaml").write_text(
        (SHIPPED / "kilted.yaml").read_text().replace("10.0", "600.0")
    )
    nav2 = describe(OWN, "rolling", settings=str(tmp_path / "mine.yaml"))
    assert parameters(nav2.parameters, "controller_server")["failure_tolerance"] == 600.0


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"distribution": "rolling"}, "ROS_DISTRO: 'rolling' is not one of humble"),
        ({"text": "a: ["}, "own.yaml: not valid YAML"),
        ({"text": "- a"}, "own.yaml: must be a mapping"),
        ({"text": "agents: []"}, "own.yaml: is no Nav2 parameter file"),
        ({"text": NAVIGATION}, "own.yaml: has no collision_monitor"),
        ({"settings": "absent.yaml"}, "absent.yaml"),
        ({"bringup": "absent.py"}, "absent.py: no such launch file"),
        ({"start_monitor": "maybe"}, "start_monitor: must be true or false"),
    ],
)
def test_bad_input_names_its_cause(describe, given, cause):
    with pytest.raises(InputError, match=cause):
        describe(**given)
