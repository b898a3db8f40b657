"""Trips across a crowd: where they are laid, and how their contacts are counted."""

import math
from dataclasses import replace

import pytest

from respalloc_core.bench.crossings import LENGTH, ROBOT, crossing, score_crossing
from respalloc_core.bench.touches import count_toward
from respalloc_core.bench.trials import run_with
from respalloc_core.method import Method
from respalloc_core.scenario.definition import Scenario
from respalloc_core.world.shapes import Mover

WALKER = Mover(name="walker", track=tuple((100.0 + t, float(t), 0.0) for t in range(21)))


def standing(name, x, since):
    return Mover(name=name, track=((since, x, 0.0), (30.0, x, 0.0)))


def unfiltered_among(*people):
    """From x = 0 to 8, at x = 1.5 t - 0.56 while at full speed."""
    robot = replace(ROBOT, start=(0.0, 0.0), goal=(8.0, 0.0))
    scenario = Scenario(agents=(robot,), movers=people, rate=20.0)
    scored = score_crossing(run_with(Method(barrier="none"), scenario))
    return [scored[key] for key in ("collisions", "approaching", "appeared", "excused")]


@pytest.mark.parametrize("seed", range(5))
def test_a_crossing_is_centred_on_a_path_shortly_before_its_owner_passes(seed):
    scenario = crossing([WALKER], seed)
    (robot,), (walker,) = scenario.agents, scenario.movers
    x, y = ((a + b) / 2 for a, b in zip(robot.start, robot.goal, strict=True))
    assert math.dist(robot.start, robot.goal) == pytest.approx(LENGTH)
    assert y == pytest.approx(0)
    assert robot.start[1] * robot.goal[1] < -7.9
    assert 1.5 <= walker.track[round(x)][0] <= 4.5
    assert scenario == crossing([WALKER], seed) != crossing([WALKER], seed + 1)


def test_a_crossing_starts_clear_of_everyone():
    ring = [
        Mover(name=f"p{k}", track=tuple((t, 4 * math.cos(k), 4 * math.sin(k)) for t in range(40)))
        for k in range(25)
    ]
    for seed in range(20):
        scenario = crossing(ring, seed)
        there = [person.track[0][1:] for person in scenario.movers if person.track[0][0] <= 0]
        assert all(math.dist(scenario.agents[0].start, point) > 1.5 for point in there)


def test_driving_into_someone_is_a_contact_while_approaching():
    assert unfiltered_among(standing("there", 4.0, since=0.0)) == [1, 1, 0, 0]


def test_being_run_over_while_driving_away_is_not_approaching():
    runner = Mover(name="runner", track=((0.0, -4.0, 0.0), (2.0, 2.1, 0.0)))
    assert unfiltered_among(runner) == [1, 0, 0, 0]


def test_only_someone_who_appears_on_top_of_the_robot_is_excused():
    on_top, ahead = standing("on_top", 2.6, since=2.0), standing("ahead", 5.0, since=2.0)
    assert unfiltered_among(on_top) == [0, 0, 1, 1]
    assert unfiltered_among(on_top, ahead) == [1, 1, 1, 1]


@pytest.mark.parametrize(
    ("person", "cause"),
    [
        (standing("late", 3.2, since=2.0), "seen_late"),
        (standing("early", 3.2, since=1.0), "in_time"),
        (Mover(name="sprinter", track=((0.0, 21.0, 0.0), (5.0, 1.0, 0.0))), "too_fast"),
        (Mover(name="tired", track=((0.0, 9.0, 0.0), (1.0, 4.0, 0.0), (9.0, 4.0, 0.0))), "in_time"),
    ],
)
def test_every_contact_while_moving_toward_someone_has_one_cause(person, cause):
    robot = replace(ROBOT, start=(0.0, 0.0), goal=(8.0, 0.0))
    scenario = Scenario(agents=(robot,), movers=(person,), rate=20.0, duration=5.0)
    counts = count_toward(run_with(Method(barrier="none"), scenario))
    assert counts[cause] == sum(counts.values()) == 1
