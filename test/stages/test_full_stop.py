"""An ideal agent that a mover touches is not moving toward it."""

from dataclasses import replace

import numpy as np
import pytest
from chases import closing_at_worst, closing_in_contact
from crowds import arc, examples, least_gap, mixed_fleet, scatter, seeds, world_distance
from hypothesis import given
from hypothesis import strategies as st

from respalloc_core import InputError, SafetyFilter, simulate
from respalloc_core.arrays import in_3d
from respalloc_core.bench.touches import count_toward, notice_needed
from respalloc_core.dynamics import advance
from respalloc_core.kernels.vectors import vec
from respalloc_core.method import Method
from respalloc_core.models.agent import Agent
from respalloc_core.pipeline import Pipeline
from respalloc_core.scenario.definition import Scenario
from respalloc_core.stages.allocation.allocator import ALLOCATIONS
from respalloc_core.stages.full_stop import held_back
from respalloc_core.thresholds import AT_REST
from respalloc_core.world.movers import Movers
from respalloc_core.world.shapes import Bounds, Box, Mover

axes = st.sampled_from([2, 3])
periods = st.sampled_from([0.02, 0.1, 0.4])
ANYWHERE = np.full((1, 6), np.nan)
ROBOT = Agent(name="a", start=(-4.0, 0.0), goal=(4.0, 0.0), max_speed=1.5, max_accel=2.0)


@examples(250)
@given(seeds, axes, periods)
def test_after_an_input_that_passes_no_path_of_a_mover_meets_the_agents_front(seed, axes, dt):
    """The mover is put as near as the check allows, so that any slack in it would show."""
    random = np.random.default_rng(seed)
    accel, top, touch = random.uniform([2, 0.1, 0.1], [8, 4, 1])
    age = random.choice([0, 0.3])
    v, u, side = in_3d(random.uniform(-1, 1, (3, 1, axes)))
    p, v, u = 0 * v, v * random.choice([0, 0.1, 2]), accel * u
    side, near, far = side[0] / np.linalg.norm(side), 0.0, 30.0
    for _ in range(14):
        middle = (near + far) / 2
        mover = np.array([[*(middle * side), touch / 2, top, age]])
        given = held_back(vec(p[0]), vec(v[0]), vec(u[0]), touch / 2, accel, mover, dt)
        near, far = (near, middle) if given == vec(u[0]) else (middle, far)
    assert far < 30
    longest = notice_needed(abs(v + dt * u).max(), accel, dt)
    for time in np.arange(round(longest / dt)) * dt:
        assert closing_at_worst(p, v, u, age + time, far * side, top, touch, dt) <= AT_REST
        p, v = advance(p, v, u, dt)
        u = np.array([held_back(vec(p[0]), vec(v[0]), vec(u[0]), 1.0, accel, ANYWHERE, dt)])
    assert abs(v).max() <= AT_REST


@examples(24)
@given(seeds, axes, periods, st.sampled_from(ALLOCATIONS))
def test_hunted_agents_among_walls_keep_apart_and_never_close_in(seed, axes, dt, allocation):
    """The movers lie in wait, dash at full speed, and are seen with any velocity."""
    random, count = np.random.default_rng(seed), 6
    fleet = replace(
        mixed_fleet(random, count, axes, dt=dt, hard_stops=True),
        obstacles=(Box(center=(0.0,) * axes, size=(0.5,) * axes),),
        bounds=Bounds(min=(-4.0,) * axes, max=(4.0,) * axes),
    )
    pipeline, p = Pipeline(fleet, Method(allocation=allocation)), scatter(random, fleet, 3.0)
    v, goal, there = 0 * p, -p, in_3d(random.uniform(-6, 6, (3, axes)))
    radius, top = random.uniform(0.1, 0.5, 3), random.uniform(0.5, 4, 3)
    dashing, touch = np.zeros(3, bool), fleet.radius[:, None] + radius
    for _ in range(100):
        seen = in_3d(random.uniform(-0.5, 0.5, (3, axes))) * top[:, None]
        u = pipeline.step(p, v, 9 * (goal - p), Movers(there, seen, radius, top)).applied[:count]
        way = p[:3] + random.uniform(0, 0.3) * v[:3] - there
        dashing ^= random.random(3) < 2 * dt
        moving = (dashing * top / np.linalg.norm(way, axis=1))[:, None] * way
        assert closing_in_contact(p, v, u, there, moving, touch, dt).max() <= AT_REST
        path = arc(p, v, u, dt)
        assert least_gap(path, fleet.radius) > 0
        assert (world_distance(fleet, path) > fleet.radius).all()
        assert (abs(u) <= fleet.max_accel[:, None] + 1e-9).all()
        (p, v), there = advance(p, v, u, dt), there + dt * moving


def test_a_convoy_whose_leader_stops_for_a_person_keeps_apart():
    """The person appears so late that the leader needs its whole full stop."""
    convoy = tuple(
        replace(ROBOT, name=str(k), start=(-0.4 * k, 0.0), goal=(30 - 0.4 * k, 0.0))
        for k in range(3)
    )
    person = Mover(name="p", track=((4.0, 6.9, 0.0), (7.0, 6.9, 0.0)))
    lane = {"bounds": Bounds(min=(-2.0, -0.2), max=(31.0, 0.2)), "method": Method(traffic=False)}
    scenario = Scenario(agents=convoy, movers=(person,), rate=20.0, duration=6.0, **lane)
    run = simulate(replace(scenario, hard_stops=False))
    assert run.summary["min_gap"] > 0
    assert run.acceleration[80:92, 0, 0].max() == pytest.approx(-2.0)


@pytest.mark.parametrize("start", [1.0, 2.0])
def test_a_person_who_lunges_is_not_run_into(start):
    person = Mover(name="p", track=((0.0, 0.5, 0.0), (start, 0.5, 0.0), (start + 3, -7.0, 0.0)))
    corridor = Bounds(min=(-5.0, -0.3), max=(5.0, 0.3))
    run = simulate(Scenario(agents=(ROBOT,), movers=(person,), bounds=corridor, rate=20.0))
    assert (run.summary["mover_contacts"], run.summary["arrived"]) == (1, 1)
    assert not any(count_toward(run).values())


def test_an_agent_passes_a_person_in_a_corridor():
    person = Mover(name="p", track=((0.0, 0.0, 0.45), (60.0, 0.0, 0.45)))
    corridor = Bounds(min=(-5.0, -0.7), max=(5.0, 0.7))
    run = simulate(Scenario(agents=(ROBOT,), movers=(person,), bounds=corridor, rate=20.0))
    assert (run.summary["outcome"], run.summary["collisions"]) == ("arrived", 0)


def test_the_library_takes_movers():
    dt, touched = 0.05, 0
    safe = SafetyFilter(dt=dt, radius=0.25, max_speed=1.5, max_accel=2.0, hard_stops=True)
    p, v, there = np.array([[0.0, 0], [0, 1]]), np.zeros((2, 2)), np.array([[9.0, 0]])
    for _ in range(80):
        u = safe(p, v, np.array([[2.0, 0], [2, 0]]), mover_position=there)
        moving = 2.5 * (p[:1] - there) / np.linalg.norm(p[0] - there)
        closing = closing_in_contact(p, v, u, there, moving, 0.5, dt).max()
        assert closing <= AT_REST
        touched += np.isfinite(closing)
        (p, v), there = advance(p, v, u, dt), there + dt * moving
    assert touched
    assert p[0, 0] > 1
    assert safe(p, v, v, mover_position=[]).shape == (2, 2)


@pytest.mark.parametrize(
    ("settings", "movers", "cause"),
    [
        ({"hard_stops": False}, {"mover_position": [[3, 0]]}, "needs hard_stops"),
        ({}, {"mover_position": [3, 0]}, r"mover_position: must have the shape \(M, 2\)"),
        ({}, {"mover_position": [[np.nan, 0]]}, "must be finite"),
        ({}, {"mover_velocity": [[3, 0]]}, "needs mover_position"),
        ({}, {"mover_position": [[3, 0]], "mover_velocity": [1, 0]}, "mover_velocity: must have"),
        ({"mover_radius": [1, 2]}, {"mover_position": [[3, 0]]}, "mover_radius: needs 1 or 1"),
    ],
)
def test_the_library_refuses_movers_that_it_cannot_mind(settings, movers, cause):
    limits = {"dt": 0.1, "radius": 0.2, "max_speed": 1, "max_accel": 1, "hard_stops": True}
    with pytest.raises(InputError, match=cause):
        SafetyFilter(**limits | settings)(*np.zeros((3, 1, 2)), **movers)
