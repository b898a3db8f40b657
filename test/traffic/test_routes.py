"""Routes: exact geometry, the doors that are found and refused, and agents that follow them."""

import numpy as np
import pytest
from scipy import ndimage

from respalloc_core.models.agent import Agent
from respalloc_core.scenario.definition import Scenario
from respalloc_core.traffic.routes import Router, Routes
from respalloc_core.world.free_space import FreeSpace, norm
from respalloc_core.world.shapes import Bounds, Box, Sphere

RADIUS = 0.15
DT = 0.05


def world(*obstacles, half=3.0, axes=2):
    bounds = Bounds(min=(-half,) * axes, max=(half,) * axes)
    agents = (Agent(name="a", max_speed=2.0),)
    return Scenario(agents=agents, axes=axes, obstacles=obstacles, bounds=bounds)


def box(low, high):
    low, high = np.array(low, float), np.array(high, float)
    return Box(center=tuple((low + high) / 2), size=tuple(high - low))


def drive(scenario, starts, goals, seconds=40):
    """Follow the aims, sliding along what is touched. Returns the positions, (T, N, D)."""
    position, goals = np.array(starts, float), np.array(goals, float)
    radii = np.full(len(goals), RADIUS)
    routes, walls = (
        Routes(scenario, radii, goals),
        FreeSpace(scenario.axes, scenario.obstacles, scenario.bounds),
    )
    velocity, path = np.zeros_like(position), [position]
    while norm(position - goals).max() > 0.1:
        assert len(path) * DT < seconds, f"still at {position}"
        velocity += DT * (routes.aim(position) - position - 2 * velocity)
        moved = walls.push_out(position + DT * velocity, radii)
        velocity, position = (moved - position) / DT, moved
        path.append(position)
    return np.array(path)


def door(width):
    return world(box((-0.5, -3), (0.5, 1)), box((-0.5, 1 + width), (0.5, 3)))


def diagonal(width):
    side = width / np.sqrt(2)
    return world(box((-1, -3), (0, 1)), box((side, 1 + side), (1, 3)))


def beside_the_bounds(width):
    return world(box((-0.1, -3), (0.1, 3 - width)))


def between_discs(width):
    discs = [Sphere(center=(0, side * (1.5 + width / 2)), radius=1.5) for side in (-1, 1)]
    return world(*discs)


def disc_and_box(width):
    return world(Sphere(center=(0, -1.6), radius=1.5), box((-0.7, width - 0.1), (0.2, 3)))


def window(width):
    """Four slabs that overlap, so that none has a corner at the opening."""
    low, high = 1.0, 1.0 + width
    return world(
        box((-0.1, -3, -3), (0.1, low, 3)),
        box((-0.1, high, -3), (0.1, 3, 3)),
        box((-0.1, -3, -3), (0.1, 3, low)),
        box((-0.1, -3, high), (0.1, 3, 3)),
        axes=3,
    )


GAPS = [door, diagonal, beside_the_bounds, between_discs, disc_and_box, window]


def ends(scenario):
    rest = (0.5,) * (scenario.axes - 2)
    return (-2.5, -1.0, *rest), (2.5, -2.0, *rest)


@pytest.mark.parametrize("scenario", [world(), door(1.0)])
def test_a_goal_in_sight_is_the_aim_bit_for_bit(scenario):
    goal = np.array([-2 / 3, 0.1])
    assert Router(scenario).route(RADIUS, goal).aim([-2.3, 1.7]).tobytes() == goal.tobytes()


@pytest.mark.parametrize("gap", GAPS)
def test_a_gap_just_wider_than_the_agent_is_passed(gap):
    scenario = gap(2.04 * RADIUS)
    start, goal = ends(scenario)
    assert Router(scenario).route(RADIUS, goal).reachable(start)
    assert norm(drive(scenario, [start], [goal])[-1] - goal) <= 0.1


@pytest.mark.parametrize("gap", GAPS)
def test_a_gap_just_narrower_is_not(gap):
    scenario = gap(1.98 * RADIUS)
    start, goal = ends(scenario)
    route = Router(scenario).route(RADIUS, goal)
    assert not route.reachable(start)
    assert tuple(route.aim(start)) == goal


def test_each_agent_takes_the_nearest_door_that_it_fits():
    scenario = world(
        box((-0.1, -3), (0.1, -1.2)), box((-0.1, -0.8), (0.1, 1)), box((-0.1, 2), (0.1, 3))
    )
    starts = np.array([[-2.0, -0.5]] * 2)
    small, large = Routes(scenario, [0.1, 0.3], [[2, -0.5]] * 2).aim(starts) - starts
    assert small[1] < 0 < large[1]


def test_the_way_round_is_short_and_taken_at_a_good_pace():
    path = drive(world(box((-0.1, -3), (0.1, 1))), [(-2, -2)], [(2, -2)])[:, 0]
    steps = norm(np.diff(path, axis=0))
    assert steps.sum() < 1.2 * 2 * np.hypot(2, 3.15)
    assert steps[path[1:, 1] > 0.5].min() / DT > 0.4


@pytest.mark.parametrize("shape", [Sphere(center=(0, 0, 0), radius=2), box((-2,) * 3, (2,) * 3)])
def test_a_solid_dead_ahead_is_passed_in_3d(shape):
    path = drive(world(shape, half=5, axes=3), [(0, 0, -3)], [(0, 0, 3)])
    assert norm(np.diff(path, axis=0)).sum() < 11


def test_an_agent_recovers_from_wherever_it_is_pushed():
    cup = [box((-1, -1), (1, -0.8)), box((-1, 0.8), (1, 1)), box((0.8, -1), (1, 1))]
    route = Router(world(*cup)).route(RADIUS, (2, 0))
    assert tuple(route.aim((2, 2))) == (2, 0)
    for position in [(0, 0), (0.65, 0.65), (0.7, 0), (0.66, -0.66)]:  # free, touching, too deep
        assert route.reachable(position)
        assert route.aim(position)[0] < position[0] - 0.5


def grid_world(blocked):
    cells = np.argwhere(blocked) - len(blocked) / 2
    return world(*(box(cell, cell + 1) for cell in cells), half=len(blocked) / 2)


def test_reachability_on_a_map_matches_its_connected_regions():
    random = np.random.default_rng(2)
    blocked = random.random((48, 48)) < 0.38
    region, _ = ndimage.label(~blocked)
    starts, goals = random.choice(np.argwhere(~blocked), (2, 60))
    expected = region[tuple(starts.T)] == region[tuple(goals.T)]
    routes = Routes(grid_world(blocked), np.full(60, 0.45), goals - 23.5)
    assert 10 < expected.sum() < 55
    assert (routes.reachable(starts - 23.5) == expected).all()


def test_a_fleet_crosses_a_map_the_same_way_twice():
    random = np.random.default_rng(3)
    blocked = random.random((12, 12)) < 0.15
    starts, goals = random.choice(np.argwhere(~blocked), (2, 20)) - 5.5
    first, second = (drive(grid_world(blocked), starts, goals) for _ in range(2))
    assert np.array_equal(first, second)
