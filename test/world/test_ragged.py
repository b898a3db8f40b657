"""Routes among thousands of small boxes."""

from dataclasses import replace

import numpy as np
import pytest
from made_maps import grid_of

from respalloc_core.preflight import preflight
from respalloc_core.scenario.reader import scenario_from_dict
from respalloc_core.world.atlas import Atlas
from respalloc_core.world.free_space import FreeSpace, norm
from respalloc_core.world.roadmap import Roadmap
from respalloc_core.world.shapes import Box, Sphere


def parted_hall(angle, door=0.6):
    """A round hall with rough walls, parted by a wall whose door is 1.5 m from the middle.

    Returns the map, a point on each side, and the exact width of the door.
    """
    along, across = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])

    def is_free(x, y):
        u, v = x * along[0] + y * along[1], x * across[0] + y * across[1]
        rough = 0.1 * np.random.default_rng(0).random(u.shape)
        wall = (abs(u) < 0.2 + rough) & (abs(v - 1.5) > door / 2 + rough)
        return ~wall & (np.hypot(x, y) < 3.7 + rough)

    grid = grid_of(is_free, (-4, -4), (4, 4), 0.03)
    world = FreeSpace(2, grid.boxes, None)
    middle = (world.low + world.high) / 2
    near = norm(middle - 1.5 * across) < 1.5
    a, b = (near & (sign * (middle @ across - 1.5) > 0) for sign in (1, -1))
    apart = np.maximum(world.low[a, None] - world.high[b], world.low[b] - world.high[a, None])
    return grid, np.array([-2 * along, 2 * along]), norm(np.maximum(apart, 0)).min()


def way(atlas, radius, start, goal):
    roadmap = Roadmap(atlas.world, radius, atlas.skeleton)
    [corners] = roadmap.paths(start[None], [roadmap.tree(goal)])
    return None if corners is None else np.vstack([start, corners])


@pytest.mark.parametrize("angle", [0, 0.2, 0.785, 1.1, 2.0, 2.9])
def test_a_ragged_door_is_found_if_it_is_two_percent_wider_than_the_body(angle):
    grid, ends, width = parted_hall(angle)
    atlas = Atlas(2, grid.boxes, grid.bounds, radius := width / 2 / 1.02)
    corners = way(atlas, radius, *ends)
    assert atlas.world.is_clear(corners[:-1], corners[1:], radius).all()
    assert norm(np.diff(corners, axis=0)).sum() < 1.25 * 5
    assert way(atlas, 1.001 * width / 2, *ends) is None
    assert 2 * atlas.skeleton.narrowest(*ends)[1] == pytest.approx(width, rel=0.01)


def test_the_skeleton_leads_between_discs_and_round_an_unbounded_world():
    discs = [Sphere(center=(0.0, y), radius=0.796) for y in range(-4, 5, 2)]
    atlas, ends = Atlas(2, discs, None, 0.2), np.array([[-2.0, 1.0], [2.0, 0.0]])
    assert abs(way(atlas, 0.2, *ends)[:, 1]).max() < 2
    assert abs(way(atlas, 0.21, *ends)[:, 1]).max() > 4.8


def test_a_warning_says_where_a_map_is_too_narrow():
    grid, (start, goal), width = parted_hall(0)
    agent = {"start": start, "goal": goal, "radius": 0.25, "model": "unicycle"}
    scenario = scenario_from_dict({"margin": 0.3, "agents": [agent]})
    [warning] = preflight(replace(scenario, map=grid), simulated=True)
    assert f"the widest way there is {width:.3g} m, in the map near [" in warning
    assert warning.endswith("1.5]")


def test_many_questions_at_once_get_the_answers_of_few_at_a_time():
    random = np.random.default_rng(0)
    centers = random.uniform(0, 30, (1200, 2)).tolist()
    shapes = [Box(center=c, size=random.uniform(0.01, 0.3, 2)) for c in centers[20:]]
    world = FreeSpace(2, shapes + [Sphere(center=c, radius=0.7) for c in centers[:20]], None)
    start, radius = random.uniform(-2, 32, (6000, 2)), random.uniform(0.01, 0.4, 6000)
    end = start + random.normal(size=start.shape)
    parts = np.array_split(np.arange(6000), 12)
    clear = np.concatenate([world.is_clear(start[k], end[k], radius[k]) for k in parts])
    free = np.concatenate([world.is_free(start[k], radius[k]) for k in parts])
    assert 0.2 < clear.mean() < free.mean() < 0.8
    assert (world.is_clear(start, end, radius) == clear).all()
    assert (world.is_free(start, radius) == free).all()
