"""Beside a ragged wall a robot gets few rows and faces, and they still keep it off every box."""

from dataclasses import replace

import numpy as np
import pytest
from made_maps import turned_corridor
from scipy.optimize import linprog

from respalloc_core.arrays import in_3d
from respalloc_core.dynamics import advance
from respalloc_core.pipeline import Pipeline
from respalloc_core.scenario.reader import scenario_from_dict
from respalloc_core.scenario.sizing import make_fleet
from respalloc_core.sim.simulator import run_scenario
from respalloc_core.stages.partition import Claims, partition
from respalloc_core.world.free_space import FreeSpace
from respalloc_core.world.rooms import Room, Rooms
from respalloc_core.world.solids import solids_of

RADIUS = 0.2
CORRIDORS = [(0.1, 0.0), (np.pi / 4, 0.0), (0.5, 0.1)]


def in_corridor(angle, roughness, width, **agent):
    along, across = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    agent |= {"start": -5 * along, "goal": 5 * along, "radius": RADIUS, "heading": angle}
    scenario = scenario_from_dict({"max_speed": 1, "max_accel": 2, "rate": 10, "agents": [agent]})
    return replace(scenario, map=turned_corridor(angle, width, roughness)), along, across


def drive(scenario, wanted, steps):
    """Returns the places passed, and the most rows. `wanted` gives a velocity for each step."""
    pipeline = Pipeline(make_fleet(scenario, real=False), scenario.method)
    position = in_3d(np.array([scenario.agents[0].start]))
    velocity, places, most = np.zeros((1, 3)), [], 0
    for k in range(steps):
        step = pipeline.step(position, velocity, 4 * (in_3d(wanted(k)) - velocity))
        for _ in range(4):
            position, velocity = advance(position, velocity, step.applied, scenario.dt / 4)
            places.append(position[0, :2])
        most = max(most, len(step.rows.pair))
    return np.array(places), most


@pytest.mark.parametrize(("angle", "roughness"), CORRIDORS)
def test_a_robot_that_presses_on_a_staircase_slides_along_it(angle, roughness):
    scenario, along, across = in_corridor(angle, roughness, 1.0)
    places, rows = drive(scenario, lambda _: 0.35 * (along + across), 100)
    assert (places[-1] - places[0]) @ along > 0.35 * 10
    assert rows <= 8


@pytest.mark.parametrize(("angle", "roughness"), CORRIDORS)
def test_no_input_takes_a_robot_into_a_box_that_has_no_row(angle, roughness):
    scenario, _, _ = in_corridor(angle, roughness, 0.8)
    wishes = np.random.default_rng(0).normal(size=(100, 2))
    places, _ = drive(scenario, lambda k: 2 * wishes[k // 10], 1000)
    world = FreeSpace(2, scenario.walls, None)
    assert world.is_free(places, RADIUS).all()
    assert not world.is_free(places, RADIUS + 0.01).all()


def test_a_body_that_overlaps_a_staircase_gets_few_rows_too():
    scenario, along, _ = in_corridor(np.pi / 4, 0.0, 0.8)
    pipeline, velocity = Pipeline(make_fleet(scenario, real=False), scenario.method), along[None]
    step = pipeline.step(np.zeros((1, 3)), *in_3d(np.array([velocity] * 2)), growth=np.array([0.2]))
    assert step.rows.gap.min() < 0
    assert len(step.rows.pair) <= 24


@pytest.mark.parametrize(("angle", "roughness"), CORRIDORS)
def test_a_room_has_few_faces_and_holds_no_part_of_a_box(angle, roughness):
    scenario, along, across = in_corridor(angle, roughness, 0.8)
    path = in_3d(np.array([0.1 * across, 0.4 * along]))
    course, solids = in_3d(along[None]), solids_of(scenario.walls, scenario.arena)
    sizes = np.array([0.5]), np.array([RADIUS])
    claims = Claims(np.arange(1), path[:1], path[1:], course, course, *sizes)
    faces = partition(Rooms.of([Room(path, RADIUS)], [0]), claims, solids, 2, 0.0).faces
    assert len(faces) <= 16
    assert (path @ faces[:, :3].T - RADIUS >= faces[:, 3] - 1e-9).all()
    _, near = FreeSpace(2, scenario.walls, None).near(np.full((1, 2), -2), np.full((1, 2), 2))
    for low, high in zip(solids.lower[near] + 1e-5, solids.upper[near] - 1e-5, strict=True):
        inside = linprog([0, 0], -faces[:, :2], -faces[:, 3], bounds=np.array([low, high]).T[:2])
        assert not inside.success


@pytest.mark.parametrize("model", ["holonomic", "unicycle"])
def test_a_real_robot_keeps_its_speed_in_a_turned_corridor(model):
    summary = run_scenario(in_corridor(0.5, 0.05, 0.8, model=model)[0]).summary
    assert (summary["arrived"], summary["collisions"]) == (1, 0)
    assert summary["mission_time"] < 14
