"""Courses that are chosen a few seconds ahead, followed here by robots that do just as told."""

import numpy as np
import pytest

from respalloc_core.arrays import in_3d
from respalloc_core.stages.outlook import Crowd, Outlook
from respalloc_core.world.shapes import Box
from respalloc_core.world.solids import solids_of

DT, TAU, RADIUS = 0.1, 0.85, 0.3


def follow(starts, targets, *, seconds=12.0, walls=(), priority=1.0, stuck=False):
    """(T, N, 3) positions, (T, N) who was steered, and the pairs of who avoided whom."""
    position, target = in_3d(np.array(starts, float)), in_3d(np.array(targets, float))
    velocity, ones = np.zeros_like(position), np.ones(len(position))
    outlook = Outlook(len(ones), solids_of(walls, None), DT, settle=1.0)
    build = TAU * ones, RADIUS * ones, ones, ones > 0, priority * ones
    positions, steered, avoided = [], [], set()
    for _ in range(round(seconds / DT)):
        course, pairs = outlook.step(Crowd(position, velocity, *build, target))
        way = np.nan_to_num(target - position - TAU * velocity)
        straight = way / np.maximum(np.linalg.norm(way, axis=1, keepdims=True), 1.0)
        velocity = velocity + DT / TAU * (np.where(np.isnan(course), straight, course) - velocity)
        velocity *= not stuck
        position = position + DT * velocity
        positions.append(position)
        steered.append(~np.isnan(course[:, 0]))
        avoided.update(map(tuple, pairs.tolist()))
    return np.array(positions), np.array(steered), avoided


def closest(positions):
    return np.linalg.norm(positions[:, 0] - positions[:, 1], axis=1).min()


def test_robots_that_never_meet_are_left_alone():
    _, steered, avoided = follow([[0, 0], [8, 1.5]], [[8, 0], [0, 1.5]])
    assert (steered.any(), avoided) == (False, set())


def test_a_head_on_pair_passes_on_the_right_without_slowing():
    positions, _, avoided = follow([[-5, 0], [5, 0]], [[5, 0], [-5, 0]], seconds=14)
    level = abs(positions[:, 0, 0] - positions[:, 1, 0]).argmin()
    assert positions[level, 0, 1] - positions[level, 1, 1] < -2 * RADIUS
    assert np.linalg.norm(positions[level + 1] - positions[level], axis=1).min() > 0.9 * DT
    assert avoided and avoided <= {(0, 1), (1, 0)}
    np.testing.assert_allclose(positions[-1, :, :2], [[5, 0], [-5, 0]], atol=0.1)


@pytest.mark.parametrize(
    ("goals", "priority", "keeps"),
    [((20, 4), (1, 1), 0), ((4, 20), (1, 1), 1), ((5, 5), (1, 30), 1), ((20, 4), (1, 100), 1)],
)
def test_the_robot_with_further_to_go_or_a_higher_priority_keeps_its_way(goals, priority, keeps):
    starts, targets = [[-4, 0], [0, -4]], [[goals[0], 0], [0, goals[1]]]
    positions = follow(starts, targets, seconds=7, priority=np.array(priority))[0]
    alone = [follow([s], [t], seconds=7)[0][:, 0] for s, t in zip(starts, targets, strict=True)]
    off = [np.linalg.norm(positions[:, i] - alone[i], axis=1).max() for i in range(2)]
    assert off[keeps] < off[1 - keeps] / 2
    assert closest(positions) > 1.5 * RADIUS


@pytest.mark.parametrize("side", [-1, 1])
def test_a_course_goes_round_a_standing_body_on_the_side_without_a_wall(side):
    wall = Box(center=(0, side * 0.9), size=(12, 1))
    positions, steered, _ = follow([[-4, 0], [0, 0]], [[4, 0], [np.nan] * 2], walls=[wall])
    assert not steered[:, 1].any()
    assert (side * positions[:, 0, 1]).max() < 0.1
    assert closest(positions) > 1.8 * RADIUS


def test_a_robot_whose_way_is_behind_a_wall_is_not_steered():
    wall = Box(center=(2, 0), size=(0.2, 9))
    assert not follow([[-3, 0], [0, 0]], [[4, 0], [np.nan] * 2], seconds=3, walls=[wall])[1].any()


def test_robots_that_rest_side_by_side_are_not_driven_apart():
    assert not follow([[0, 0], [0.5, 0]], [[0, 0], [0.5, 0]])[1].any()


def test_a_robot_that_gets_no_nearer_is_left_to_the_rows():
    steered = follow([[-1, 0], [0, 0]], [[4, 0], [np.nan] * 2], stuck=True)[1][:, 0]
    assert steered[10:60].all()
    assert not steered[80:].any()
