"""Random buildings whose missions have a solution.

A building is drawn on a grid whose cells are wider than any robot. The robots get their goals by
wandering about, one at a time, so they can get there. The grid is then scaled, shifted,
and often turned and made ragged, so that nothing in the scenario lines up with it.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from respalloc_core.arrays import Bools, Floats, Ints
from respalloc_core.maps.cover import cover
from respalloc_core.models.agent import Agent
from respalloc_core.scenario.definition import Scenario
from respalloc_core.world.shapes import Bounds, Box

FINISHES = ("square", "turned", "ragged", "turned, ragged")
_PIXELS = 16  # to a cell's side, in a turned or ragged building
_STEPS = ((0, 1), (1, 0), (0, -1), (-1, 0))
_TRIPS = 30  # for each robot


def building(seed: int) -> Scenario:
    """The seed picks the kind and the finish in turn, and all else at random."""
    random = np.random.default_rng(seed)
    kind, finish = list(KINDS)[seed % len(KINDS)], FINISHES[seed // len(KINDS) % len(FINISHES)]
    free = np.pad(KINDS[kind](random), 1)
    labels, _ = ndimage.label(free)
    free = labels == np.bincount(labels[free]).argmax()
    cells = np.argwhere(free)
    count = int(np.clip(len(cells) * random.uniform(0.05, 0.22), 3, 30))
    starts = cells[random.choice(len(cells), count, replace=False)]
    goals = _wander(free, starts, random)

    cell = float(random.uniform(0.8, 1.4))
    yaw = float(random.uniform(0.1, 1.4)) if "turned" in finish else 0.0
    origin = (*random.uniform(-20, 20, 2).tolist(), yaw)
    pixels = 1 if finish == "square" else _PIXELS
    blocked = np.kron(~free, np.ones((pixels, pixels), bool))
    if "ragged" in finish:
        blocked |= ndimage.binary_dilation(blocked) & (random.random(blocked.shape) < 0.3)
    low, high, whole = cover(blocked, cell / pixels, origin, outside=True)

    def place(where: Ints) -> tuple[float, ...]:
        x, y = cell * (where[::-1] + 0.5 + random.uniform(-0.02, 0.02, 2))
        cos, sin = math.cos(yaw), math.sin(yaw)
        return round(origin[0] + cos * x - sin * y, 4), round(origin[1] + sin * x + cos * y, 4)

    radius, speed = _builds(random, count, cell)
    agents = (
        Agent(name=f"r{i}", start=place(a), goal=place(b), radius=r, max_speed=v, max_accel=2 * v)
        for i, (a, b, r, v) in enumerate(
            zip(starts, goals, radius.tolist(), speed.tolist(), strict=True)
        )
    )
    boxes = zip(((low + high) / 2).tolist(), (high - low).tolist(), strict=True)
    return Scenario(
        name=f"{kind}, {finish} ({seed})",
        agents=tuple(agents),
        rate=20.0,
        duration=900.0,
        obstacles=tuple(Box(center=tuple(center), size=tuple(size)) for center, size in boxes),
        bounds=Bounds(min=tuple(whole[0].tolist()), max=tuple(whole[1].tolist())),
    )


def _builds(random: Generator, count: int, cell: float) -> tuple[Floats, Floats]:
    """Radii and speeds. In a third of the fleets they differ from robot to robot."""
    each = count if random.random() < 1 / 3 else 1
    radius, speed = cell * random.uniform(0.22, 0.36, each), random.uniform(0.5, 1.5, each)
    return np.resize(radius.round(3), count), np.resize(speed.round(2), count)


def _wander(free: Bools, starts: Ints, random: Generator) -> Ints:
    """Again and again, one robot goes to any cell that it can reach while the others stand."""
    at, empty = starts.copy(), free.copy()
    empty[tuple(at.T)] = False
    for robot in random.integers(len(at), size=_TRIPS * len(at)).tolist():
        empty[tuple(at[robot])] = True
        labels, _ = ndimage.label(empty)
        at[robot] = random.choice(np.argwhere(labels == labels[tuple(at[robot])]))
        empty[tuple(at[robot])] = False
    return at


def _rooms(random: Generator) -> Bools:
    """A door of one cell in most walls."""
    side, (rows, columns) = int(random.integers(3, 6)), random.integers(2, 5, 2).tolist()
    free = np.ones((rows * side - 1, columns * side - 1), bool)
    for view in (free, free.T):
        view[side - 1 :: side] = False
    for view in (free, free.T):
        for wall in range(side - 1, len(view), side):
            for first in range(0, view.shape[1], side):
                view[wall, first + random.integers(side - 1)] = random.random() < 0.8
    return free


def _aisles(random: Generator) -> Bools:
    length, rows, columns = (int(random.integers(*span)) for span in ((4, 9), (2, 5), (1, 4)))
    racks = np.tile(
        np.pad(np.zeros((2, length), bool), (0, 1), constant_values=True), (rows, columns)
    )
    return np.pad(racks, ((1, 0), (2, 1)), constant_values=True)


def _maze(random: Generator) -> Bools:
    """One lane wide, with a few loops."""
    rows, columns = random.integers(4, 8, 2).tolist()
    free = np.zeros((2 * rows - 1, 2 * columns - 1), bool)
    free[0, 0], trail = True, [(0, 0)]
    while trail:
        row, column = trail[-1]
        ahead = [(row + 2 * i, column + 2 * j) for i, j in _STEPS]
        ahead = [(i, j) for i, j in ahead if 0 <= i < len(free) and 0 <= j < free.shape[1]]
        if fresh := [to for to in ahead if not free[to]]:
            i, j = fresh[random.integers(len(fresh))]
            free[i, j] = free[(row + i) // 2, (column + j) // 2] = True
            trail.append((i, j))
        else:
            trail.pop()
    between = np.indices(free.shape).sum(axis=0) % 2 == 1
    return free | (between & (random.random(free.shape) < 0.1))


def _dead_ends(random: Generator) -> Bools:
    """A hall with blind aisles off it."""
    teeth, depth, hall = (int(random.integers(*span)) for span in ((2, 7), (3, 8), (1, 4)))
    free = np.ones((hall + depth, 2 * teeth + 1), bool)
    free[hall:, ::2] = False
    return free


def _corridor(random: Generator) -> Bools:
    """Two rooms, and a long way between them that may have a bay."""
    room, length = int(random.integers(3, 7)), int(random.integers(4, 13))
    free = np.ones((room, 2 * room + length), bool)
    free[:, room:-room] = False
    free[1, room:-room] = True
    free[0, room + length // 2] = random.random() < 0.5
    return free


def _clutter(random: Generator) -> Bools:
    return random.random(random.integers(10, 19, 2)) > random.uniform(0.15, 0.3)


KINDS: dict[str, Callable[[Generator], Bools]] = {
    "rooms": _rooms,
    "aisles": _aisles,
    "maze": _maze,
    "dead ends": _dead_ends,
    "corridor": _corridor,
    "clutter": _clutter,
}
