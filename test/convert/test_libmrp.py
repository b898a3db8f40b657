"""The problem files of libMultiRobotPlanning."""

import json

import pytest

from respalloc_core.world.shapes import Bounds, Box

PROBLEM = """\
agents:
-   goal: [4, 0]
    name: ant
    start: [0, 2]
-   goal: [0, 0]
    name: bee
    start: [3, 2]
map:
    dimensions: [5, 3]
    obstacles:
    - [1, 1]
    - [2, 1]
"""


def trips(scenario):
    return [(agent.start, agent.goal) for agent in scenario.agents]


def choosing(*agents, walls=()):
    listed = [{"start": start, "potentialGoals": goals} for start, goals in agents]
    return json.dumps({"map": {"dimensions": [7, 5], "obstacles": walls}, "agents": listed})


@pytest.mark.parametrize(
    "content",
    [
        PROBLEM,
        PROBLEM.replace("- [", "- !!python/tuple ["),
        PROBLEM.replace("- [1, 1]", "- !!python/tuple\n      - 1\n      - 1"),
        PROBLEM.replace("[2, 1]", "[2.0, 1.0]") + "    - [1, 1]\n    - [5, 0]\n    - [-1, 0]\n",
    ],
)
def test_cells_keep_their_coordinates(convert, content):
    scenario, _ = convert(content)
    assert [agent.name for agent in scenario.agents] == ["ant", "bee"]
    assert trips(scenario) == [((0, 2), (4, 0)), ((3, 2), (0, 0))]
    assert scenario.obstacles == (Box(center=(1.5, 1), size=(2, 1)),)
    assert scenario.bounds == Bounds(min=(-0.5, -0.5), max=(4.5, 2.5))


@pytest.mark.parametrize("rest", ["", "obstacles:", "obstacles: []", "obstacles: null"])
def test_a_map_may_be_empty(convert, rest):
    scenario, _ = convert(PROBLEM.partition("obstacles")[0] + rest, flags="--cell-size 2")
    assert scenario.obstacles == ()
    assert trips(scenario)[0] == ((0, 4), (8, 0))
    assert scenario.agents[0].radius == 0.4


def test_what_is_left_out_is_said(convert):
    _, said = convert(PROBLEM + "    - [9, 9]\ndynamic_obstacles: {}\n")
    assert "outside the map's dimensions: 1" in said
    assert "left out the keys 'dynamic_obstacles'" in said


@pytest.mark.parametrize(
    ("content", "goals"),
    [
        (choosing(([0, 0], [[6, 0], [0, 4]]), ([6, 1], [[6, 0], [0, 4]])), [(0, 4), (6, 0)]),
        # The nearer goal must go to the agent that has no other.
        (choosing(([0, 0], [[1, 0], [6, 4]]), ([6, 0], [[1, 0]])), [(6, 4), (1, 0)]),
        # As the crow flies, (2, 0) is the nearer.
        (choosing(([0, 0], [[2, 0], [0, 4]]), walls=[[1, y] for y in range(4)]), [(0, 4)]),
        (choosing(([0, 0], [[2, 0], [0, 4]]), walls=[[1, y] for y in range(5)]), [(0, 4)]),
        (choosing(([0, 0], [[0, 0], [1, 0]])), [(0, 0)]),
        (choosing(([0, 0], [[5, 0]]), ([4, 0], [[5, 0]])), [(0, 0), (5, 0)]),
        (choosing(([0, 0], []), ([4, 0], [[0, 0]]), walls=[[0, 1]]), [(1, 0), (0, 0)]),
        (choosing(([0, 0], []), ([1, 0], []), ([4, 0], [[0, 0]])), [(0, 1), (1, 0), (0, 0)]),
        (choosing(([3, 3], [])), [(3, 3)]),
    ],
)
def test_potential_goals_are_shared_out(convert, content, goals):
    scenario, said = convert(content)
    assert [agent.goal for agent in scenario.agents] == goals
    assert "warning" not in said


def test_agents_that_are_left_out_take_no_goals(convert):
    scenario, _ = convert(choosing(([0, 0], [[5, 0]]), ([4, 0], [[5, 0]])), flags="--agents 1")
    assert trips(scenario) == [((0, 0), (5, 0))]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[4, 0]", "[1, 1]", "input0:2: agents[0].goal[0]: cell (1, 1) is blocked"),
        ("[4, 0]", "[5, 0]", "must be a whole number from 0 to 4"),
        ("[2, 1]", "[2.5, 1]", "must be a whole number"),
        ("[5, 3]", "[5, 3, 2]", "map.dimensions: needs 2 numbers, got 3"),
        ("obstacles", "obstacle", "did you mean 'obstacles'?"),
        ("dimensions", "dimension", "did you mean 'dimensions'?"),
        ("goal: [4, 0]", "potentialgoals: []", "did you mean 'potentialGoals'?"),
        ("goal: [4, 0]", "", "needs either the key 'goal' or the key 'potentialGoals'"),
        ("bee", "ant", "duplicate name 'ant'"),
    ],
)
def test_a_faulty_problem_is_refused(convert, old, new, message):
    scenario, said = convert(PROBLEM.replace(old, new))
    assert scenario is None
    assert message in said
