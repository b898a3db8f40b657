"""States outside the guarantee: the filter does no worse than full braking, and says so once."""

import warnings
from dataclasses import dataclass

import numpy as np
import pytest

from respalloc_core import Bounds, Box, Method, SafetyFilter, Sphere
from respalloc_core.arrays import in_3d
from respalloc_core.dynamics import Timing, advance
from respalloc_core.stages import full_braking
from respalloc_core.world.clearance import pair_distances, solid_distances
from respalloc_core.world.solids import solids_of

SETTINGS = {"dt": 0.02, "radius": 0.15, "max_speed": 2.0, "max_accel": 3.0}


@dataclass
class Start:
    position: np.ndarray
    velocity: np.ndarray
    settings: dict

    def run(self, control, seconds):
        """The least gap, between the samples too, and the last positions."""
        p, v = np.array(self.position, float), np.array(self.velocity, float)
        dt, count = self.settings["dt"], len(p)
        radius = np.broadcast_to(self.settings["radius"], count)
        solids = solids_of(self.settings.get("obstacles", ()), self.settings.get("bounds"))
        pairs = np.column_stack(np.triu_indices(count, 1))
        walls = np.argwhere(np.ones((count, len(solids.radius)))) * (1, -1) - (0, 1)
        touch, walls, least = radius[pairs].sum(axis=1), np.ascontiguousarray(walls), np.inf
        for _ in range(round(seconds / dt)):
            u = control(p, v)
            assert (abs(u).max(axis=1) <= np.add(self.settings["max_accel"], 1e-9)).all()
            state = in_3d(p), in_3d(v), in_3d(u), dt
            between = pair_distances(pairs, *state, touch + 0.1) - touch
            beside = solid_distances(walls, *state, solids) - radius[walls[:, 0]]
            least = min([least, *between, *beside])
            p, v = advance(p, v, u, dt)
        return least, p

    def braked(self, *, straight):
        dt, limit = self.settings["dt"], np.reshape(self.settings["max_accel"], (-1, 1))

        def brake(_, v):
            if straight:
                return -v / np.maximum(dt, abs(v).max(axis=1, keepdims=True) / limit)
            return np.clip(-v / dt, -limit, limit)

        return self.run(brake, (abs(np.array(self.velocity)) / limit).max() + 2 * dt)[0]

    def filtered(self, goal, seconds):
        """Also returns the warnings."""
        safe = SafetyFilter(**self.settings)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            least, end = self.run(lambda p, v: safe(p, v, goal - p - 2 * v), seconds)
        assert all(warning.category is RuntimeWarning for warning in caught)
        return least, end, [str(warning.message) for warning in caught]


def scattered(random, count, axes):
    return random.uniform(-1.5, 1.5, (count, axes)), random.uniform(-1, 1, (count, axes))


def crossing(random, count, axes):
    way = random.normal(size=(count, axes))
    way /= abs(way).max(axis=1, keepdims=True)
    return -way * random.uniform(0.6, 1.6, (count, 1)), way * random.uniform(0.6, 1, (count, 1))


def queue(random, count, axes):
    """One behind another, and the first meets an agent that stands or comes its way."""
    way = random.normal(size=axes)
    way /= np.linalg.norm(way)
    along = np.cumsum(random.uniform(0.4, 0.8, count))
    along[-1] += random.uniform(0.3, 1.2)
    pace = np.append(random.uniform(0.7, 1, count - 1), random.uniform(-1, 0.3))
    aside = random.normal(0, 0.03, (count, axes))
    return np.outer(along - along.mean(), way) + aside, np.outer(pace, way)


def random_start(random, layout):
    count, axes = random.integers(2, 9), random.integers(2, 4)
    position, pace = layout(random, count, axes)
    each = count if random.random() < 0.6 else 1
    settings = {
        "dt": random.choice([0.02, 0.05, 0.1]),
        "radius": random.uniform(0.08, 0.2, count),
        "max_speed": np.resize(random.uniform(1.5, 2.5, each), count),
        "max_accel": np.resize(random.uniform(2, 5, each), count),
        "margin": random.choice([0, 0.1]),
        "hard_stops": random.random() < 0.5,
    }
    if random.random() < 0.5:
        first, second = map(tuple, random.uniform(-2, 2, (2, axes)))
        room = abs(position).max(axis=0) + random.uniform(0.4, 1)
        settings["obstacles"] = [
            Sphere(center=first, radius=0.3),
            Box(center=second, size=(0.5,) * axes),
        ]
        settings["bounds"] = Bounds(min=tuple(-room), max=tuple(room))
    haste = random.choice([1, 1, 1, 1.4])
    return Start(position, haste * pace * settings["max_speed"][:, None], settings)


@pytest.mark.parametrize("layout", [scattered, crossing, queue])
def test_no_contact_wherever_full_braking_has_none(layout, cases=100):
    random, rescued = np.random.default_rng(1), 0
    while rescued < cases:
        start = random_start(random, layout)
        if max(start.braked(straight=True), start.braked(straight=False)) > 1e-4:
            least, _, said = start.filtered(start.position + 5 * start.velocity, 2)
            assert least > 0, start
            assert len(said) <= 1, start
            rescued += len(said)


@pytest.mark.parametrize("hard_stops", [False, True])
@pytest.mark.parametrize("apart", [2.4, 1.8])
def test_a_head_on_pair_stops_keeps_its_margin_and_goes_on(apart, hard_stops):
    settings = SETTINGS | {"margin": 0.1, "hard_stops": hard_stops}
    start = Start([[-apart / 2, 0], [apart / 2, 0]], [[2, 0], [-2, 0]], settings)
    goal = np.array([[4, 0], [-4, 0]])
    least, end, said = start.filtered(goal, 15)
    assert least >= 0.1
    assert abs(end - goal).max() < 0.1
    assert said == ["separation is not guaranteed; too close for their speed: agents 0 and 1"]


def test_followers_brake_too_and_a_far_agent_is_untouched():
    position = [[0, 0], [-0.4, 0], [-0.8, 0], [-1.2, 0], [1.1, 0], [0, 3]]
    velocity = [[2, 0]] * 4 + [[0, 0], [1, 0]]
    start, safe = Start(position, velocity, SETTINGS), SafetyFilter(**SETTINGS)

    def control(p, v):
        applied = safe(p, v, np.tile([0.25, 0], (6, 1)))
        assert applied[5].tolist() == [0.25, 0]
        return applied

    with pytest.warns(RuntimeWarning, match="agents 0 and 4$"):
        assert start.run(control, 2)[0] > 0


def test_an_agent_that_is_run_into_from_behind_does_not_brake_fully():
    start = Start([[0, 0], [0.55, 0]], [[2, 0], [1, 0]], SETTINGS)
    assert start.braked(straight=True) < 0 < start.filtered(np.array([[5, 0], [6, 0]]), 3)[0]


def test_agents_swerve_where_braking_is_not_enough():
    start = Start([[-0.7, 0.1], [0.7, -0.1]], [[2, 0], [-2, 0]], SETTINGS)
    assert start.braked(straight=False) < 0 < start.filtered(np.array([[4, 1], [-4, -1]]), 3)[0]


@pytest.mark.parametrize("hard_stops", [False, True])
def test_a_pile_is_warned_of_once_and_parts(hard_stops):
    goal = np.array([[2, 0], [-2, 0], [0, -2], [0, 2]])
    pile = [[0, 0], [0, 0], [0, 0.1], [0.1, 0]]
    start = Start(pile, 0 * goal, SETTINGS | {"hard_stops": hard_stops})
    _, end, said = start.filtered(goal, 15)
    assert abs(end - goal).max() < 0.1
    assert len(said) == 1


@pytest.mark.parametrize(
    ("position", "velocity", "cause", "braking"),
    [
        ([[0, 0], [0.6, 0]], [[2, 0], [-2, 0]], "their speed: agents 0 and 1", [[-3, 0], [3, 0]]),
        ([[0, 0], [0, 4]], [[0, 0], [0, 2]], "agent 1 and the bounds", [[0, 0], [0, -3]]),
        ([[2, 0], [0, 0]], [[2, 0], [0, 0]], r"agent 0 and obstacles\[0\]", [[-3, 0], [0, 0]]),
        ([[0, 0], [0, 2]], [[0, 0], [-4, 0]], "above max_speed: agent 1", [[0, 0], [3, 0]]),
        ([[0, 0], [0.2, 0]], [[1, 0], [-1, 0]], "overlapping: agents 0 and 1", [[-3, 0], [3, 0]]),
    ],
)
def test_each_episode_is_named_once_and_braked_fully(position, velocity, cause, braking):
    world = {
        "obstacles": [Sphere(center=(3.5, 0), radius=0.5)],
        "bounds": Bounds(min=(-5, -5), max=(5, 5)),
    }
    safe, still = SafetyFilter(**SETTINGS, **world), np.zeros((2, 2))
    for _ in range(2):
        with pytest.warns(RuntimeWarning, match=cause) as caught:
            for _ in range(3):
                along = safe(position, velocity, still) * np.not_equal(velocity, 0)
                np.testing.assert_allclose(along, braking)
            safe([[0, 0], [1, 0]], still, still)
        assert len(caught) == 1
    assert safe.failures == 0


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("hard_stops", [False, True])
@pytest.mark.parametrize("spacing", [0.3, 0.35, 0.6], ids=["touching", "in the margin", "apart"])
def test_a_start_at_rest_is_never_overruled(spacing, hard_stops):
    settings = SETTINGS | {"margin": 0.1, "hard_stops": hard_stops}
    grid = spacing * (np.argwhere(np.ones((4, 4))) - 1.5)
    safe, plain = SafetyFilter(**settings), SafetyFilter(**settings)._set_up(grid.shape)

    def control(p, v):
        nominal = -5 * grid - p - 2 * v
        expected = plain.step(in_3d(p), in_3d(v), in_3d(nominal)).applied[:, :2]
        assert safe(p, v, nominal).tobytes() == expected.tobytes()
        return expected

    Start(grid, 0 * grid, settings).run(control, 8)


@pytest.mark.filterwarnings("error")
def test_a_barrier_without_a_guarantee_is_left_alone():
    safe = SafetyFilter(**SETTINGS, method=Method(barrier="none"))
    assert not safe([[0, 0], [0.6, 0]], [[2, 0], [-2, 0]], np.zeros((2, 2))).any()


def test_the_closed_form_is_where_the_inputs_lead():
    random, timing = np.random.default_rng(0), Timing.of(0.1, 1.0)
    way = np.array([full_braking.GENTLE, *full_braking.FULL])
    (p, v), limit = random.uniform(-2, 2, (2, 4, 3)), np.full(4, 2.0)
    v[1, 0] = 3.1  # It stops last, after 16 periods of 8 chords each.
    path = full_braking.paths(way, p, v, limit, timing)
    for period in range(300):
        u = full_braking.inputs(way, v, limit, timing)
        if period < 16:
            np.testing.assert_allclose(path[8 * period + 4], advance(p, v, u, 0.05)[0])
        p, v = advance(p, v, u, 0.1)
    np.testing.assert_allclose(path[-1], p)
