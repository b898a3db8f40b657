"""The built-in scenarios, and the check that a mission can succeed."""

import numpy as np
import pytest
import yaml
from scipy.spatial.distance import pdist

from respalloc_core.errors import InputError
from respalloc_core.scenario.builtin import BUILTINS
from respalloc_core.scenario.reader import load_scenario, scenario_from_dict
from respalloc_core.scenario.writer import dump_scenario
from respalloc_core.traffic.mission import check_mission

WALL = {"type": "box", "center": [2, 0], "size": [0.2, 4]}
ROOM = {"min": [-1, -2], "max": [5, 2]}


@pytest.mark.parametrize("name", BUILTINS)
@pytest.mark.parametrize("size", [1, 2, 7, 17, 61])
def test_every_size_is_a_sound_mission(name, size):
    scenario = load_scenario(name, agents=size, seed=size % 3)
    assert [agent.name for agent in scenario.agents] == [f"agent_{i}" for i in range(size)]
    assert check_mission(scenario) == []
    assert scenario_from_dict(yaml.safe_load(dump_scenario(scenario))) == scenario


@pytest.mark.parametrize("name", BUILTINS)
def test_a_seed_decides_the_scenario(name):
    assert load_scenario(f"{name}:20:1") == load_scenario(name, agents=20, seed=1)
    assert load_scenario(f"{name}:20:1") != load_scenario(f"{name}:20:2")


@pytest.mark.parametrize(("source", "half_side"), [("paper", 5.2), ("paper:400", 10.4)])
def test_the_papers_crowd_keeps_its_density_and_spacing(source, half_side):
    agents = load_scenario(source).agents
    for points in ([agent.start for agent in agents], [agent.goal for agent in agents]):
        assert 0.95 * half_side < np.abs(points).max() <= half_side
        assert pdist(points).min() > 0.36


def test_the_ring_round_a_walled_goal_is_closed():
    traveller, *parked = load_scenario("walled").agents
    assert traveller.start != traveller.goal
    assert all(agent.start == agent.goal for agent in parked)
    gaps = np.sort(pdist([agent.start for agent in parked]))[: len(parked)] - 0.3
    assert gaps.max() < 0.3


@pytest.mark.parametrize("source", ["paper:0", "paper:x", "paper:1e9", "paper:5:-1", "line:1:2:3"])
def test_a_bad_size_or_seed_is_named(source):
    with pytest.raises(InputError, match=r"(size|seed): must be a whole number"):
        load_scenario(source)


def test_two_different_sizes_are_an_error():
    with pytest.raises(InputError, match="also given as 6"):
        load_scenario("paper:5", agents=6)


def test_a_run_folder_does_not_hide_a_built_in(tmp_path, monkeypatch):
    (tmp_path / "swap").mkdir()
    monkeypatch.chdir(tmp_path)
    assert len(load_scenario("swap").agents) == 12


def check(*trips, **world):
    agents = [{"name": "ab"[i], "start": s, "goal": g} for i, (s, g) in enumerate(trips)]
    return check_mission(scenario_from_dict({"agents": agents, **world}))


@pytest.mark.parametrize(
    ("trips", "message"),
    [
        ([([0, 0], [1, 0]), ([0, 1], [1, 0.09])], "goals of 'a' and 'b' are 0.09 m apart"),
        ([([0, 0], [2, 0])], r"its goal \[2.0, 0.0\], 'a' .* into obstacles\[0\]"),
        ([([1.8, 0], [0, 0])], r"its start .* into obstacles\[0\]"),
        ([([0, 0], [0, 3])], "its goal .* outside the bounds"),
        ([([0, 1.9], [0, 0])], "its start .* outside the bounds"),
        ([([0, 0], [1, 0]), ([0, 1], [4, 0])], "'b' cannot reach its goal"),
    ],
)
def test_an_impossible_mission_names_its_agents(trips, message):
    with pytest.raises(InputError, match=message):
        check(*trips, obstacles=[WALL], bounds=ROOM)


@pytest.mark.parametrize(
    ("trips", "message"),
    [
        ([([0, 0], [1, 0]), ([0, 1], [1, 0.2])], "can only arrive off centre"),
        ([([0, 0], [1, 0]), ([0, 0], [1, 1])], "will part first"),
        ([([0, 0], [1.8, 0])], "into obstacles[0]"),
    ],
)
def test_a_doubtful_mission_gets_a_warning(trips, message):
    (warning,) = check(*trips, obstacles=[WALL], bounds=ROOM)
    assert message in warning


def test_missing_starts_and_goals_are_skipped():
    assert check((None, [4, 0]), ([0, 0], None), obstacles=[WALL], bounds=ROOM) == []
    assert check((None, None)) == []


def test_a_heap_of_agents_gets_a_few_warnings():
    warnings = check_mission(scenario_from_dict({"agents": [{"start": [0, 0]}] * 3000}))
    assert len(warnings) == 5
    assert warnings[-1].endswith("more like this")
