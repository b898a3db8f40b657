"""Random fleets for the tests of the stages, and measures that share no code with them."""

import numpy as np
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from scipy.optimize import nnls

from respalloc_core.arrays import in_3d
from respalloc_core.dynamics import Timing
from respalloc_core.fleet import Fleet
from respalloc_core.world.shapes import Box

seeds = st.integers(0, 2**32 - 1)


def examples(count):
    """The same examples on every run, however slow the computer."""
    return settings(
        max_examples=count,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=[HealthCheck.too_slow],
    )


def fleet_of(count, axes=2, *, dt=0.02, radius=0.15, max_speed=5.0, max_accel=5.0, **more):
    radius, max_speed, max_accel = (np.full(count, x) for x in (radius, max_speed, max_accel))
    return Fleet(
        axes=axes,
        radius=radius,
        max_speed=max_speed,
        max_accel=max_accel,
        priority=more.pop("priority", np.ones(count)),
        timing=Timing.of(dt, (max_speed / max_accel).max()),
        **more,
    )


def mixed_fleet(random, count, axes, **more):
    return fleet_of(
        count,
        axes,
        radius=random.uniform(0.05, 0.4, count),
        max_speed=random.uniform(0.5, 5.0, count),
        max_accel=random.uniform(2.0, 10.0, count),
        priority=random.uniform(0.2, 5.0, count),
        **more,
    )


def scatter(random, fleet, half_side):
    """(N, 3) places at which nothing touches."""
    placed = np.zeros((0, fleet.axes))
    for i, radius in enumerate(fleet.radius + 0.002):
        tries = random.uniform(-half_side, half_side, (500, fleet.axes))
        apart = np.linalg.norm(tries[:, None] - placed, axis=2) > radius + fleet.radius[:i]
        free = apart.all(axis=1) & (world_distance(fleet, tries) > radius)
        placed = np.vstack([placed, tries[free][0]])
    return in_3d(placed)


def any_state(random, fleet, half_side):
    """A position, velocity and nominal input for each agent. Their paths may cross."""
    shape = len(fleet.radius), fleet.axes
    velocity = in_3d(random.uniform(-0.6, 0.6, shape) * fleet.max_speed[:, None])
    return scatter(random, fleet, half_side), velocity, in_3d(random.normal(0, 3, shape))


def arc(position, velocity, held, dt, samples=9):
    """(samples, N, 3) positions through one interval."""
    t = np.linspace(0, dt, samples)[:, None, None]
    return position + velocity * t + held * t**2 / 2


def least_gap(path, radius):
    """The least room between two bodies over (T, N, 3) positions."""
    i, j = np.triu_indices(len(radius), 1)
    return (np.linalg.norm(path[:, i] - path[:, j], axis=2) - radius[i] - radius[j]).min()


def world_distance(world, points):
    """From each point to the nearest obstacle or wall of a fleet or scenario."""
    points = points[..., : world.axes]
    distances = [np.full(points.shape[:-1], np.inf)]
    for thing in world.obstacles:
        half, grown = (np.array(thing.size) / 2, 0) if isinstance(thing, Box) else (0, thing.radius)
        outside = np.maximum(abs(points - thing.center) - half, 0)
        distances.append(np.linalg.norm(outside, axis=-1) - grown)
    if world.bounds:
        distances.append(np.minimum(points - world.bounds.min, world.bounds.max - points).min(-1))
    return np.min(distances, axis=0)


def nearest_point(target, normal, bound, lower, upper):
    """The projection onto normal u >= bound within a box, as a least-distance program."""
    rows = np.vstack([normal, np.eye(3), -np.eye(3)])
    missing = np.concatenate([bound, lower, -upper]) - rows @ target
    system, last = np.vstack([rows.T, missing]), np.eye(4)[3]
    residual = system @ nnls(system, last, maxiter=1000)[0] - last
    return target - residual[:3] / residual[3]


def as_set(pairs):
    found = set(map(tuple, pairs.tolist()))
    assert len(found) == len(pairs)
    assert all(i < j for i, j in found)
    return found
