"""Scenario files: defaults, the forms that people save them in, and what errors say."""

import subprocess
import sys
from dataclasses import fields

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from respalloc_core.barriers.hocbf import Hocbf
from respalloc_core.errors import InputError
from respalloc_core.method import Method
from respalloc_core.models.agent import Agent
from respalloc_core.scenario import document, limits
from respalloc_core.scenario.definition import Gains, Plant, Scenario
from respalloc_core.scenario.names import ros_name, ros_names
from respalloc_core.scenario.reader import load_scenario, scenario_from_dict
from respalloc_core.scenario.writer import dump_scenario

CLEAN = """\
# Zwei Räume
goal_tolerance: 0.001
agents:
  - {name: a, start: [0.0, -1.5], goal: [3.0, 0.0]}
"""
EVERY_KEY = """\
version: 1
axes: 2
safety_radius: 0.5
max_speed: 1
max_accel: 2
rate: 10
duration: 30
goal_tolerance: 1e-5
nominal: {kp: 2, kd: 3}
margin: 0
hard_stops: no
command_timeout: 0.2
mover_failsafe: true
position_error: 0.2
base_lag: 0.15
frame: world
map: {topic: /map, free_thresh: 0.2}
keep_out: {topic: /mask}
plant: {lag: 0.1, noise: 0.01, seed: 4000000000}
method:
  barrier: hocbf
  allocation: joint
  solver: scip
  qp: osqp
  max_pairs: 3
  traffic: off
  hocbf: {gains: [1, 2], offset: printed, neighbour_radius: 1, input_limits: off, estimate: last}
bounds: {min: [-9, -9], max: [9, 9]}
obstacles:
  - {type: box, center: [1, 2], size: [3, 4]}
  - {type: sphere, center: [5, 6], radius: 1}
movers:
  - {name: walker, radius: 0.3, max_speed: 1, track: [[0, 1, 1], [2.5, 2, 1]]}
  - {name: cart, topic: /cart/odom, twist_frame: world}
agents:
  - name: tb 1
    start: [0, 0.1]
    stops: [[4, 1], [2, 6]]
    goal: [1, 1]
    radius: 0.2
    max_speed: 0.3
    max_accel: 0.4
    priority: 2
    model: unicycle
    command: twist_stamped
    nominal_command: twist
    driver: planner
    heading: -1
    max_turn_rate: 1
    look_ahead: 0.3
    position_error: 0.05
    origin: {position: [1, 0], yaw: 3}
    twist_frame: world
    command_frame: world
    hold_still: yes
    swerve: no
    back_out: 2
    topics: {odom: /tb/odom, cmd_vel: base/cmd_vel}
  - {name: plain}
"""


@pytest.fixture
def load(tmp_path):
    def load(content):
        path = tmp_path / "s.yaml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_scenario(path)

    return load


def test_a_bare_file_gets_the_models_defaults(load):
    scenario = load("agents: [{name: a}]")
    assert scenario == Scenario(agents=(Agent(name="a"),))
    assert scenario.name == "s"


def test_every_field_of_the_model_can_be_set(load):
    scenario = load(EVERY_KEY)
    for record, default in [
        (scenario, Scenario(agents=(), axes=3)),
        (scenario.agents[0], Agent(name="", nominal_command="")),
        (scenario.nominal, Gains()),
        (scenario.plant, Plant()),
        (scenario.method, Method()),
        (scenario.method.hocbf, Hocbf()),
    ]:
        for field in fields(record):
            assert getattr(record, field.name) != getattr(default, field.name), field.name


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, ("double_integrator", "accel", "twist", 0)),
        ({"command": "twist_stamped"}, ("holonomic", "twist_stamped", "twist_stamped", 0)),
        ({"model": "unicycle"}, ("unicycle", "twist", "twist", 0.2)),
        ({"model": "unicycle", "radius": 0.02}, ("unicycle", "twist", "twist", 0.05)),
    ],
)
def test_an_agents_defaults_follow_from_its_other_keys(keys, expected):
    scenario = scenario_from_dict({"safety_radius": 0.8, "max_speed": 1, "agents": [keys]})
    (agent,) = scenario.agents
    assert (agent.model, agent.command, agent.nominal_command, agent.look_ahead) == expected
    assert (agent.name, agent.radius, agent.max_speed) == ("agent_0", keys.get("radius", 0.4), 1)


@pytest.mark.parametrize(
    ("stops", "cause"),
    [("[4, 1]", r"stops\[0\]: must be a list"), ("[[4, 1], [1, 2, 3]]", r"stops\[1\]: mixed axes")],
)
def test_stops_are_a_list_of_points(load, stops, cause):
    with pytest.raises(InputError, match=cause):
        load(f"agents: [{{stops: {stops}}}]")


def test_a_dump_loads_back_here_and_in_plain_pyyaml(load):
    scenario = load(EVERY_KEY)
    text = dump_scenario(scenario)
    assert load(text) == scenario
    assert scenario_from_dict(yaml.safe_load(text)) == scenario
    assert yaml.safe_load(text)["goal_tolerance"] == 1e-5


@settings(max_examples=150, derandomize=True, deadline=None)
@given(
    st.text(st.characters(categories=["L", "N", "P", "Sm"]), min_size=1, max_size=20),
    st.lists(st.floats(-1e7, 1e7), min_size=2, max_size=3),
)
def test_any_name_and_position_survive_a_dump(name, start):
    scenario = scenario_from_dict({"agents": [{"name": name, "start": start}]})
    assert scenario_from_dict(document.parse_yaml(dump_scenario(scenario), "")) == scenario


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(" ", "\N{NO-BREAK SPACE}"),
        CLEAN.replace("0.001", "1e-3"),
        CLEAN.replace("0.001", '"0.001"'),
        CLEAN.replace("3.0", "3"),
        CLEAN.replace("-1.5", "\N{MINUS SIGN}1.5"),
        f"---\n{CLEAN}obstacles:\n---\n",
    ],
)
def test_saved_forms_give_the_clean_result(load, content):
    assert load(content) == load(CLEAN)


@pytest.mark.parametrize("name", ["007", "no", "null", "1e3", "2024-01-02", "Robot 1", "Zoë"])
def test_names_stay_text(load, name):
    scenario = load(f"agents: [{{name: {name}}}]")
    assert scenario.agents[0].name == name
    assert load(dump_scenario(scenario)) == scenario


def test_agents_share_keys_through_a_merge(load):
    scenario = load("agents:\n- &base {name: a, radius: 0.4}\n- {<<: *base, name: b}")
    assert [(agent.name, agent.radius) for agent in scenario.agents] == [("a", 0.4), ("b", 0.4)]


@pytest.mark.parametrize(
    ("tail", "message"),
    [
        ("max_sped: 1", r"5: max_sped: unknown key; did you mean 'max_speed'\?"),
        ("goal_tolerance: 1", "5: repeated key 'goal_tolerance', first on line 2"),
        ("  - {name: a}", r"5: agents\[1\]: duplicate name 'a', as in agents\[0\]"),
        ("  - {start: [.nan, 0]}", r"5: agents\[1\].start\[0\]: must be a finite number"),
        ("  - {goal: [1, 2, 3]}", r"5: agents\[1\].goal: mixed axes: 3 here, but 2 in agents\[0\]"),
        ("  - {goal: [1]}", "needs 2 or 3 numbers, got 1"),
        ("  - {radius: 0,3}", "decimal comma"),
        ("  - {model: unicycle, command: accel}", "command: a unicycle takes twist"),
        ("  - {model: unicycle, look_ahead: 0}", "look_ahead: must be above 0"),
        ("  - {look_ahead: 0.1}", "look_ahead: is for a unicycle"),
        ("  - {model: unicyle}", r"did you mean 'unicycle'\?"),
        ("  - {topics: {odom: my odom}}", "topics.odom: 'my odom' is not a ROS topic"),
        ("  -", r"5: agents\[1\]: is empty"),
        ("axes: 3", "5: axes: mixed axes"),
        ("rate: 0", "5: rate: must be above 0"),
        ("rate: -5", "5: rate: must be above 0"),
        ("rate: true", "5: rate: must be a number, got 'true'"),
        ("rate:", "5: rate: must be a number, got nothing"),
        ("rate: 1e6", "5: rate: must be at most 10000 Hz"),
        ("duration: 1e30", "5: duration: must lie between"),
        ("duration: 1,5", "write a decimal point"),
        ("hard_stops: maybe", "must be true or false"),
        ("version: 2\nnew_key: 1", "5: version: the file is version 2"),
        ("method: {hocbf: {gains: [1]}}", "method.hocbf.gains: needs 2 numbers"),
        ("bounds: {min: [0, 0], max: [1, 0]}", "bounds.max: must be above min"),
        ("obstacles: [{type: box, center: [0, 0]}]", "needs the key 'size'"),
        ("obstacles: [{type: box, center: [0, 0], size: [1, 0]}]", r"size\[1\]: must be above 0"),
        ("movers: [{name: m}]", "exactly one of track and topic"),
        ("movers: [{name: a, topic: t}]", "duplicate name 'a'"),
        ("movers: [{name: m, track: [[1, 0, 0], [1, 1, 0]]}]", r"track\[1\]: time must rise"),
        ("\trate: 1", "5: not valid YAML: it is indented with a tab"),
        ("rate: [1", "not valid YAML"),
        ("rate: &r [*r]", r"\*r has no complete &r"),
        ("---\nrate: 1", "5: a second YAML document"),
    ],
)
def test_an_error_names_file_line_field_and_cause(load, tail, message):
    with pytest.raises(InputError, match=rf"s\.yaml:.*{message}"):
        load(CLEAN + tail)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("# nothing yet", "is empty"),
        ("agents: []", "needs at least one agent"),
        ("rate: 5", "needs the key 'agents'"),
        ("name,x,y\na,1,2", "respalloc convert"),
        ("agents: [{model: unicycle, start: [0, 0, 0]}]", "a unicycle moves in 2 axes"),
        ("agents: [{name: Zoë}]".encode("cp1252"), "save the file as UTF-8"),
        (b"PK\x03\x04\x14\x00", "save a spreadsheet as CSV"),
    ],
)
def test_unusable_files(load, content, message):
    with pytest.raises(InputError, match=message):
        load(content)


def test_unusable_paths(tmp_path):
    with pytest.raises(InputError, match="is a directory"):
        load_scenario(tmp_path)
    with pytest.raises(InputError, match=r"no such file.*paper, swap"):
        load_scenario(tmp_path / "absent.yaml")
    (tmp_path / "s.yaml").write_text(CLEAN, encoding="utf-8")
    with pytest.raises(InputError, match="only a built-in takes a size"):
        load_scenario(tmp_path / "s.yaml", agents=3)


def test_limits(load):
    doubling = "".join(f"k{i + 1}: &k{i + 1} [*k{i}, *k{i}]\n" for i in range(60))
    for content, message in [
        ("k0: &k0 x\n" + doubling, "aliases expand past the limit"),
        ("agents: " + "[" * 40 + "]" * 40, "nested deeper than the limit"),
        ("agents: [" + "a, " * (limits.MAX_ITEMS + 1) + "]", "longer than the limit"),
        (b"#" * (limits.MAX_BYTES + 1), "larger than the limit"),
    ]:
        with pytest.raises(InputError, match=message):
            load(content)


def test_the_pure_python_parser_gives_the_same(load, monkeypatch):
    expected = load(EVERY_KEY)
    monkeypatch.setattr(document, "_LOADER", yaml.SafeLoader)
    assert load(EVERY_KEY) == expected


def test_python_data_may_hold_arrays_but_not_booleans_for_numbers():
    scenario = scenario_from_dict({"rate": np.int64(5), "agents": [{"start": np.ones(3)}]})
    assert (scenario.axes, scenario.rate, scenario.agents[0].start) == (3, 5.0, (1.0, 1.0, 1.0))
    for bad in (True, float("nan")):
        with pytest.raises(InputError, match=r"^agents\[0\].radius: must be a"):
            scenario_from_dict({"agents": [{"radius": bad}]})


def test_loading_imports_no_scipy():
    code = (
        "import sys, respalloc_core.traffic.routes, respalloc_core.scenario.reader as reader;"
        "reader.load_scenario('paper'); sys.exit('scipy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize(
    ("name", "token"),
    [
        ("tb_1", "tb_1"),
        ("Robot 1", "Robot_1"),
        ("007", "agent_007"),
        ("Zoë (left)", "Zoe_left"),
        ("机1", "u673a1"),
        ("?", "agent"),
    ],
)
def test_ros_names(name, token):
    assert ros_name(name) == token
    assert ros_names(scenario_from_dict({"agents": [{"name": name}]})) == {name: token}


def test_two_agents_may_not_share_a_namespace():
    with pytest.raises(InputError, match="'a 1' and 'a-1' would share the ROS namespace 'a_1'"):
        ros_names(scenario_from_dict({"agents": [{"name": "a 1"}, {"name": "a-1"}]}))
