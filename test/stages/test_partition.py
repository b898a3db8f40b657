"""New rooms, against an LP that knows nothing of how they were cut."""

import numpy as np
import pytest
from scipy.optimize import linprog

from respalloc_core.stages.partition import Claims, partition
from respalloc_core.world.rooms import Room, Rooms, depth_in
from respalloc_core.world.shapes import Box
from respalloc_core.world.solids import solids_of

RADIUS = 0.1


def common_depth(*faces):
    """The radius of the largest ball that is inside all these faces. Negative if none is."""
    rows = np.concatenate(faces)
    inside = np.column_stack([-rows[:, :3], np.ones(len(rows))])
    return -linprog([0, 0, 0, -1], inside, -rows[:, 3], bounds=[(None, None)] * 3 + [(None, 9)]).fun


@pytest.mark.parametrize("axes", [2, 3])
@pytest.mark.parametrize("seed", range(10))
def test_new_rooms_hold_their_robots_and_overlap_nothing(axes, seed):
    """Five robots claim a room. The sixth is silent, and the first lease that it got stays held."""
    random, used = np.random.default_rng(seed), np.arange(3) < axes
    grid = np.array([[x, y, 0.0] for x in (-0.8, 0, 0.8) for y in (0, 0.8)])
    hulls = [Room(p + random.uniform(-0.15, 0.15, (4, 3)) * used, RADIUS) for p in grid]
    solids = solids_of([Box(center=(0, -0.6, 0)[:axes], size=(1, 0.4, 1)[:axes])], None)

    def cut(count, held):
        course = random.uniform(-1, 1, (count, 3)) * used
        ends = (np.array([hull.points[k] for hull in hulls[:count]]) for k in (0, 1))
        sizes = np.full(count, 0.4), np.full(count, RADIUS)
        rooms = Rooms.of([*hulls, *held], [*range(6), *range(len(held))])
        result = partition(
            rooms, Claims(np.arange(count), *ends, course, course, *sizes), solids, axes, 0.02
        )
        assert len(result.overlaps) == 0
        faces = np.split(result.faces, result.first_face[1:-1])
        return [
            Room(corners, RADIUS, own) for corners, own in zip(result.corners, faces, strict=True)
        ]

    old = cut(6, [])
    hulls = [hull._replace(faces=room.faces) for hull, room in zip(hulls, old, strict=True)]
    box = np.column_stack(
        [np.vstack([np.eye(3), -np.eye(3)]), [*solids.lower[0], *-solids.upper[0]]]
    )
    box = box[np.tile(used, 2)]
    for i, room in enumerate(new := cut(5, old)):
        assert (hulls[i].points @ room.faces[:, :3].T - RADIUS >= room.faces[:, 3] - 1e-9).all()
        assert common_depth(room.faces, box) < 1e-7
        for j, other in [*enumerate(old), *enumerate(new)]:
            # A held room is its box with rounded corners, so the faces alone overstate it.
            assert i == j or common_depth(room.faces, other.faces) < (
                0.3 * RADIUS if other is old[j] else 1e-7
            )


@pytest.mark.parametrize(
    ("point", "depth"), [((0.5, 0.2, 0), 0.1), ((0.5, -1, 0), -0.9), ((5, -3, 0), -4.9)]
)
def test_depth_is_the_radius_less_the_distance_to_the_hull(point, depth):
    triangle = Room(np.array([[0.0, 0, 0], [1, 0, 0], [0, 1, 0]]), 0.1)
    assert depth_in([triangle], np.array(point, float)) == pytest.approx(depth, abs=1e-3)
