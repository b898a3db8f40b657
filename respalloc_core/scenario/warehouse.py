"""The built-in warehouse: racks with one-lane aisles, and packing stations at both ends."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import product
from random import Random

from respalloc_core.arrays import Vector
from respalloc_core.models.agent import Agent
from respalloc_core.scenario.definition import Scenario
from respalloc_core.world.shapes import Bounds, Box

_RACK, _PITCH = (10.0, 2.0), (11.0, 3.0)  # m, which leaves aisles of 1 m
_ROBOTS_TO_A_STATION = 4


def warehouse(size: int, random: Random, orders: int = 1) -> Scenario:
    """For each order a robot calls at a rack and then at a station. It ends in an aisle.

    The floor grows with the fleet. For 200 robots it is 160 m by 60 m.
    """
    scale = math.sqrt(size / 200)
    columns, rows = max(round(13 * scale**1.5), 1), max(round(19 * scale), 3)
    apron = max(round(9 * min(scale, 1.0)), 4.0)
    width, height = 2 * apron + _PITCH[0] * columns - 1, _PITCH[1] * rows + 3
    corners = [
        (apron + _PITCH[0] * i, 2 + _PITCH[1] * j) for i, j in product(range(columns), range(rows))
    ]
    spots = [(x + 0.5 + k, y - 0.5) for x, y in corners if y > 2 for k in range(int(_RACK[0]))]
    a_side = min(math.ceil(size / _ROBOTS_TO_A_STATION / 2), int(height / 2))
    stations = [
        (x, round(height * (k + 0.5) / a_side, 2))
        for x in (0.5, width - 0.5)
        for k in range(a_side)
    ]

    def stops() -> tuple[Vector, ...]:
        return tuple(random.choice(among) for _ in range(orders) for among in (spots, stations))

    robot = Agent(name="", radius=0.3, max_speed=1.0, max_accel=2.0)
    trips = zip(random.sample(spots, size), random.sample(spots, size), strict=True)
    return Scenario(
        name="warehouse",
        agents=tuple(
            replace(robot, name=f"agent_{i}", start=start, goal=goal, stops=stops())
            for i, (start, goal) in enumerate(trips)
        ),
        safety_radius=0.6,
        max_speed=1.0,
        max_accel=2.0,
        rate=20.0,
        duration=2 * (2 * orders + 1) * (width + height),
        obstacles=tuple(Box(center=(x + 5, y + 1), size=_RACK) for x, y in corners),
        bounds=Bounds(min=(0.0, 0.0), max=(width, height)),
    )
