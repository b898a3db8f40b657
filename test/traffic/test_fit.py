"""The warnings before a run whose robots lack room. Each here needs a width of 0.6 m."""

import pytest

from respalloc_core import InputError
from respalloc_core.preflight import preflight
from respalloc_core.scenario.reader import scenario_from_dict

NEEDS = "0.6 m (body 0.3 + position_error 0.2 + margin 0.1)"
ACROSS = ([-2, 0], [2, 0])
SWAP = ACROSS, ACROSS[::-1]


def box(low, high):
    center = [(a + b) / 2 for a, b in zip(low, high, strict=True)]
    return {
        "type": "box",
        "center": center,
        "size": [b - a for a, b in zip(low, high, strict=True)],
    }


def bounds(*sides):
    return {"min": [-side / 2 for side in sides], "max": [side / 2 for side in sides]}


def said(*trips, place="start", **world):
    agents = [
        {"name": name, "model": "holonomic", "radius": 0.15, "goal": goal}
        | {"start": {"start": start}, "origin": {"origin": {"position": start}}, None: {}}[place]
        for name, (start, goal) in zip("abc", trips, strict=False)
    ]
    fleet = {"agents": agents, "margin": 0.1, "position_error": 0.1, "bounds": bounds(6, 6)} | world
    return preflight(scenario_from_dict({k: v for k, v in fleet.items() if v}), simulated=False)


def door(width):
    return [box((-0.1, -3), (0.1, 1)), box((-0.1, 1 + width), (0.1, 3))]


def discs(width):
    return [
        {"type": "sphere", "center": [0, s * (1.5 + width / 2)], "radius": 1.5} for s in (1, -1)
    ]


def diagonal(width):
    return [box((-1, -3), (0, 1)), box((width / 2**0.5, 1 + width / 2**0.5), (1, 3))]


def corridor(width):
    side = width / 2
    walls = [box((-3, side), (3, side + 1)), box((-3, -side - 1), (3, -side))]
    return [*walls, box((-4, -side), (-3, side)), box((3, -side), (4, side))]


@pytest.mark.parametrize("place", ["start", "origin"])
@pytest.mark.parametrize("gap", [door, discs, diagonal])
def test_a_narrow_way_is_measured_and_one_that_fits_is_not_warned_of(gap, place):
    for width in (0.35, 0.59):
        [warning] = said(ACROSS, place=place, obstacles=gap(width))
        assert warning.startswith(
            f"'a' cannot reach its goal: it needs a width of {NEEDS}, and the widest way there is "
            f"{width} m, between obstacles[0] and obstacles[1] near ["
        )
    for width in (0.6, 0.602, 0.7):
        assert said(ACROSS, place=place, obstacles=gap(width)) == []


def test_the_widest_way_is_named_and_not_the_shortest():
    wall = [box((-0.1, -3), (0.1, -0.2)), box((-0.1, 0.2), (0.1, 2.5))]
    [warning] = said(ACROSS, obstacles=wall)
    assert "is 0.5 m, between obstacles[1] and the bounds near [" in warning


def test_bounds_that_are_too_narrow_are_measured():
    [warning] = said(ACROSS, bounds=bounds(6, 0.5))
    assert "the widest way there is 0.5 m, between the bounds" in warning


def test_a_body_that_does_not_fit_is_refused_only_where_its_start_is_certain():
    with pytest.raises(InputError, match="cannot reach its goal"):
        said(ACROSS, obstacles=door(0.2))
    assert "the widest way there is 0.2 m" in said(ACROSS, place="origin", obstacles=door(0.2))[0]
    assert "no way there is that wide" in said(ACROSS, place="origin", obstacles=door(0))[0]
    assert said(ACROSS, place=None, obstacles=door(0.2)) == []


@pytest.mark.parametrize("place", ["start", "origin", None])
def test_goals_without_room_are_named(place):
    assert said(([0, 0], [2.84, 0]), place=place) == [
        "'a' cannot reach its goal [2.84, 0.0]: it is 0.16 m from the bounds, and the robot needs "
        "0.3 m (body 0.15 + position_error 0.1 + margin 0.05)"
    ]
    assert said(([0, 0], [2, 0]), ([0, 1], [2, 0.35]), place=place) == [
        f"'a' and 'b' cannot both arrive: their goals are 0.35 m apart, and they need {NEEDS}"
    ]
    within_tolerance = ([0, 0], [2.78, 0]), ([0, 1], [2.78, 0.45])
    assert said(*within_tolerance, place=place) == []


def test_tight_starts_are_not_warned_of_and_hide_no_door():
    dock = [box((-3, 0.17), (-1.5, 0.3)), box((-3, -0.3), (-1.5, -0.17))]
    trips = ([-2.5, 0], [2, 0]), ([2.84, -2], [2, -2]), ([2.84, -2.31], [1, -2])
    assert said(*trips, obstacles=door(0.7) + dock) == []
    [warning] = said(*trips, obstacles=door(0.5) + dock)
    assert "is 0.5 m, between obstacles[0] and obstacles[1]" in warning


@pytest.mark.parametrize(
    "world",
    [
        lambda width: {"bounds": bounds(6, width)},
        lambda width: {"bounds": None, "obstacles": corridor(width)},
        lambda width: {"obstacles": corridor(width)[:2]},
    ],
    ids=["bounds", "boxes", "both"],
)
def test_robots_that_must_pass_need_room_for_both(world):
    assert said(*SWAP, **world(1.1)) == [
        "'a' and 'b' cannot pass each other: side by side they need a width of 1.2 m "
        "(body 0.6 + position_error 0.4 + margin 0.2), and their corridor is 1.1 m wide"
    ]
    assert said(*SWAP, **world(1.21)) == []
    assert said(([-2, 0], [1, 0]), ([-1, 0], [2, 0]), **world(1.1)) == []


def test_an_open_end_a_bay_or_a_diagonal_lets_robots_pass():
    assert said(*SWAP, bounds=None, obstacles=corridor(1)[:3]) == []
    bay = [box((-3, 0.5), (-0.5, 3)), box((0.5, 0.5), (3, 3)), box((-3, -3), (3, -0.5))]
    assert said(*SWAP, obstacles=bay) == []
    swap = [([*start, 0], [*goal, 0]) for start, goal in SWAP]
    assert said(*swap, bounds=bounds(6, 1.1, 1.1)) == []
    assert "corridor is 1 by 1 m wide" in said(*swap, bounds=bounds(6, 1, 1))[0]


def test_a_fleet_without_goals_has_nothing_to_fit():
    assert preflight(scenario_from_dict({"agents": [{"name": "a"}]}), simulated=False) == []
