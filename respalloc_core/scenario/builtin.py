"""The built-in scenarios. Each is a function of a size and a seed, and nothing else."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import product
from operator import add
from random import Random

from respalloc_core.arrays import Vector
from respalloc_core.models.agent import Agent
from respalloc_core.models.registry import MODELS
from respalloc_core.scenario.definition import Scenario
from respalloc_core.scenario.warehouse import warehouse
from respalloc_core.world.shapes import Bounds, Box, Mover

PACKED = 0.36  # the least spacing of starts and of goals, in m; agents are 0.3 m wide
PARKED = 0.8  # the same for the unicycles, which are 0.4 m wide and keep a margin of 0.25 m

Trip = tuple[Vector, Vector]


@dataclass(frozen=True)
class _Layout:
    trips: list[Trip]
    rate: float = Scenario.rate
    queue_time: float = 0.0
    obstacles: tuple[Box, ...] = ()
    bounds: Bounds | None = None
    movers: tuple[Mover, ...] = ()


def builtin_scenario(name: str, size: int | None = None, seed: int = 0) -> Scenario:
    """Build one of BUILTINS. A seed other than 0 also shuffles who makes which trip."""
    lay_out, default_size = BUILTINS[name]
    random = Random(seed)
    layout = lay_out(default_size if size is None else size, random)
    if isinstance(layout, Scenario):
        return layout
    trips = sorted(layout.trips, key=lambda _: random.random()) if seed else layout.trips
    longest = max(math.dist(*trip) for trip in trips)
    return Scenario(
        name=name,
        axes=len(trips[0][0]),
        agents=tuple(
            Agent(name=f"agent_{i}", start=_tidy(start), goal=_tidy(goal))
            for i, (start, goal) in enumerate(trips)
        ),
        rate=layout.rate,
        duration=float(max(60, math.ceil(4 * longest + layout.queue_time))),
        obstacles=layout.obstacles,
        bounds=layout.bounds,
        movers=layout.movers,
    )


def _paper(size: int, random: Random) -> _Layout:
    """The paper's crowd: 100 agents in a square of side 10.4 m, or others at that density."""
    return _crowd(size, 2, 0.52 * math.sqrt(size), random)


def _cloud(size: int, random: Random) -> _Layout:
    """A random crowd in a cube, at one agent a cubic metre."""
    return _crowd(size, 3, 0.5 * size ** (1 / 3), random)


def _swap(size: int, _: Random) -> _Layout:
    """The demonstration: a small circle, at a rate that any computer holds."""
    return _Layout(_to_opposite(_ring(size, max(3.0, size / 10))), rate=20.0)


def _circle(size: int, _: Random) -> _Layout:
    return _Layout(_to_opposite(_ring(size, max(5.0, size / 10))))


def _sphere(size: int, _: Random) -> _Layout:
    """A Fibonacci spiral over the upper half, and each point's antipode, so that pairs swap."""
    radius = max(2.0, 0.35 * math.sqrt(size))
    half = math.ceil(size / 2)
    points: list[Vector] = []
    for i in range(half):
        height = 1 - (i + 0.5) / half
        reach, angle = math.sqrt(1 - height**2), i * math.pi * (3 - math.sqrt(5))
        point = (reach * math.cos(angle), reach * math.sin(angle), height)
        points += [tuple(sign * radius * x for x in point) for sign in (1, -1)]
    return _Layout(_to_opposite(points[:size]))


def _head_on(size: int, _: Random) -> _Layout:
    """Exactly symmetric swaps, a pair to a lane."""
    ends = (-2.0, 2.0)
    return _Layout([((ends[i % 2], i // 2), (ends[1 - i % 2], i // 2)) for i in range(size)])


def _vertical_swap(size: int, _: Random) -> _Layout:
    """Swaps along z, where passing on the right means nothing."""
    ends = (1.0, 3.0)
    return _Layout([((i // 2, 0, ends[i % 2]), (i // 2, 0, ends[1 - i % 2])) for i in range(size)])


def _line(size: int, _: Random) -> _Layout:
    return _Layout(_to_opposite([(x, 0.0) for x in _centred(size, 0.6)]))


def _grid(size: int, _: Random) -> _Layout:
    """A packed square that turns inside out."""
    side = _centred(math.ceil(math.sqrt(size)), PACKED)
    return _Layout(_to_opposite([(x, y) for y in side for x in side][:size]))


def _walled(size: int, _: Random) -> _Layout:
    """About one agent in nine travels, to a goal that the others are parked round."""
    groups = max(1, size // 9)
    trips: list[Trip] = []
    for group, y in enumerate(_centred(groups, 3.0)):
        parked = len(range(group, size, groups)) - 1
        radius = PACKED / 2 / math.sin(math.pi / max(parked, 6))
        trips.append(((-3.0, y), (0.0, y)))
        trips += [((dx, y + dy), (dx, y + dy)) for dx, dy in _ring(parked, radius)]
    return _Layout(trips)


def _door(size: int, _: Random) -> _Layout:
    """Two groups change rooms through a door that takes one at a time."""
    door, spacing = 0.5, 0.8
    rows = _centred(math.ceil(math.sqrt(size / 2)), spacing)
    places = [(2.0 + spacing * column, y) for column in range(len(rows)) for y in rows]
    trips: list[Trip] = [((side * x, y), (-side * x, y)) for x, y in places for side in (-1, 1)]
    width, height = _tidy((places[-1][0] + 1.0, rows[-1] + 1.6))
    wall = tuple(
        Box(center=_tidy((0, side * (height + door / 2) / 2)), size=_tidy((0.2, height - door / 2)))
        for side in (-1, 1)
    )
    bounds = Bounds(min=(-width, -height), max=(width, height))
    return _Layout(trips[:size], queue_time=5.0 * size, obstacles=wall, bounds=bounds)


def _crossing(size: int, random: Random) -> _Layout:
    """Agents cross a corridor 4 m wide, in which people walk both ways for half a minute."""
    columns = _centred(size, 1.0)
    end = columns[-1] + 6.0
    movers = []
    for i in range(12 + size // 2):
        side = 1 if i % 2 else -1
        speed, lane = random.uniform(0.8, 1.5), side * random.uniform(0.3, 2.0)
        first = random.uniform(-end, end + 15 * speed)  # how far it is from the middle at time 0
        track = tuple(_tidy((t, side * (first - speed * t), lane)) for t in (0.0, 30.0))
        movers.append(Mover(name=f"person_{i}", track=track))
    return _Layout([((x, -4.0), (x, 4.0)) for x in columns], movers=tuple(movers))


def _unicycles(size: int, random: Random) -> Scenario:
    """Wheeled robots that face any way: 100 in a square of side 22 m, or others at that density."""
    robot = Agent(name="", radius=0.2, max_speed=1.0, max_accel=2.0, model="unicycle")
    kind = MODELS[robot.model]
    robot = replace(
        robot, command=kind.commands[0], look_ahead=kind.default_look_ahead(robot.radius)
    )
    half_side = 1.1 * math.sqrt(size)
    trips = zip(*(_scatter(size, 2, half_side, random, PARKED) for _ in range(2)), strict=True)
    headings = _tidy(tuple(random.uniform(-math.pi, math.pi) for _ in range(size)))
    agents = (
        replace(robot, name=f"agent_{i}", start=_tidy(start), goal=_tidy(goal), heading=headings[i])
        for i, (start, goal) in enumerate(trips)
    )
    return Scenario(
        name="unicycles",
        agents=tuple(agents),
        safety_radius=2 * robot.radius,
        max_speed=robot.max_speed,
        max_accel=robot.max_accel,
        rate=10.0,
        duration=float(max(60, math.ceil(12 * half_side))),
    )


BUILTINS: dict[str, tuple[Callable[[int, Random], _Layout | Scenario], int]] = {
    "paper": (_paper, 100),
    "swap": (_swap, 12),
    "circle": (_circle, 50),
    "head_on": (_head_on, 2),
    "vertical_swap": (_vertical_swap, 2),
    "sphere": (_sphere, 30),
    "cloud": (_cloud, 100),
    "line": (_line, 10),
    "grid": (_grid, 36),
    "walled": (_walled, 9),
    "door": (_door, 8),
    "crossing": (_crossing, 6),
    "warehouse": (warehouse, 16),
    "unicycles": (_unicycles, 100),
}


def _crowd(size: int, axes: int, half_side: float, random: Random) -> _Layout:
    starts, goals = (_scatter(size, axes, half_side, random) for _ in range(2))
    return _Layout(list(zip(starts, goals, strict=True)))


def _scatter(
    size: int, axes: int, half_side: float, random: Random, least: float = PACKED
) -> list[Vector]:
    """Uniform points over `least` apart. Each is filed under every cell that it reaches into."""
    spacing = least + 2e-4  # still holds after rounding
    corners = list(product((-0.5, 0.5), repeat=axes))
    near: dict[tuple[int, ...], list[Vector]] = {}
    points: list[Vector] = []
    while len(points) < size:
        point = tuple([random.uniform(-half_side, half_side) for _ in range(axes)])
        cell = [x / (2 * spacing) for x in point]
        others = near.get(tuple(map(math.floor, cell)), ())
        if all(math.dist(point, other) > spacing for other in others):
            points.append(point)
            for corner in corners:
                near.setdefault(tuple(map(math.floor, map(add, cell, corner))), []).append(point)
    return points


def _ring(size: int, radius: float) -> list[Vector]:
    angles = (math.tau * i / size for i in range(size))
    return [(radius * math.cos(angle), radius * math.sin(angle)) for angle in angles]


def _centred(size: int, spacing: float) -> list[float]:
    return [spacing * (i - (size - 1) / 2) for i in range(size)]


def _to_opposite(starts: Sequence[Vector]) -> list[Trip]:
    return [(start, tuple(-x for x in start)) for start in starts]


def _tidy(vector: Vector) -> Vector:
    """Round to 0.1 mm, which also hides how one platform's sines differ from another's."""
    return tuple([round(x, 4) + 0.0 for x in vector])
