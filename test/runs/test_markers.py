"""The RViz scene."""

import numpy as np
import pytest
from made_runs import passing

from respalloc_core.runs import markers
from respalloc_core.world.shapes import Bounds, Box, Sphere


def scene(position, yields=(), goal=None, trails=(), **movers):
    position = np.array(position, float)
    goal = np.full_like(position, np.nan) if goal is None else np.array(goal)
    names, radius = [f"a{i}" for i in range(len(position))], np.full(len(position), 0.2)
    made = markers.fleet(names, position, radius, goal, trails, np.array(yields), **movers)
    by_key = {(marker.namespace, marker.id): marker for marker in made}
    assert len(by_key) == len(made)
    return by_key


@pytest.mark.parametrize(("axes", "shape"), [(2, markers.CYLINDER), (3, markers.SPHERE)])
def test_an_agent_is_its_safety_disc_and_its_name(axes, shape):
    drawn = scene([[1, 2, 3][:axes]])
    body = drawn["agents", 0]
    assert (body.type, body.position[:axes]) == (shape, (1, 2, 3)[:axes])
    assert body.scale[:axes] == (0.4,) * axes
    assert drawn["names", 0].text == "a0"


@pytest.mark.parametrize("passer", [(3, 0, 0), (0, 0, 3)])
def test_an_arrow_points_at_the_passer(passer):
    points = np.array(scene([(0, 0, 0), passer], [(0, 1)])["yields", 0].points)
    np.testing.assert_array_equal(points[:2], [(0, 0, 0), passer])
    barbs = points[3::2] - points[2::2]
    assert (barbs @ passer < 0).all()
    assert not np.allclose(*barbs)


def test_what_has_gone_is_deleted():
    mover = {"mover_position": np.array([[5.0, 5.0]]), "mover_radius": np.array([0.3])}
    before = scene([[0, 0], [1, 0]], [(0, 1)], goal=[[1, 1], [2, 2]], **mover)
    mover["mover_position"] = np.full((1, 2), np.nan)
    after = scene([[0, 0], [np.nan, np.nan]], [(0, 1)], **mover)
    assert before.keys() == after.keys()
    changed = {key for key in before if after[key].action != before[key].action}
    assert changed == {("agents", 1), ("names", 1), ("movers", 0), ("goals", 0), ("yields", 0)}
    assert all(after[key].action == markers.DELETE for key in changed)


def test_only_goals_that_exist_and_trails_that_move_are_drawn():
    trails = np.array([[[0, 0], [4, 4]], [[1, 0], [4, 4]], [[2, 0], [4, 4]]], float)
    drawn = scene(trails[-1], goal=[[np.nan, np.nan], [7, 8]], trails=trails)
    assert drawn["goals", 0].points == ((7, 8, 0),)
    assert drawn["goals", 0].colours == (markers.agent_colour(1),)
    assert [point[0] for point in drawn["trails", 0].points] == [0, 1, 1, 2]
    assert drawn["trails", 0].colours == (markers.agent_colour(0),) * 4


def test_arrows_and_trails_add_no_markers():
    position = np.random.default_rng(0).random((10, 100, 2))
    yields = [(i, j) for i in range(100) for j in range(i)][:500]
    assert len(scene(position[-1], yields, trails=position)) == 203


@pytest.mark.parametrize(("axes", "edges"), [(2, 4), (3, 12)])
def test_scenery(axes, edges):
    one = (1.0,) * axes
    obstacles = (Box(center=one, size=(2.0, 3.0, 4.0)[:axes]), Sphere(center=one, radius=0.5))
    bounds = Bounds(min=(-9.0,) * axes, max=(9.0,) * axes)
    box, ball, frame = markers.scenery(
        passing(axes=axes, obstacles=obstacles, bounds=bounds).scenario
    )
    assert (box.type, box.position[:axes], box.scale[:axes]) == (
        markers.CUBE,
        one,
        (2, 3, 4)[:axes],
    )
    assert ball.scale[:axes] == one
    lengths = np.linalg.norm(np.subtract(frame.points[::2], frame.points[1::2]), axis=1)
    assert lengths.tolist() == [18] * edges
