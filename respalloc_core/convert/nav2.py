"""Put a fleet on a map of Nav2's map_server."""

from __future__ import annotations

from dataclasses import replace

from respalloc_core.arrays import Vector
from respalloc_core.convert.duration import time_enough
from respalloc_core.errors import InputError
from respalloc_core.scenario.definition import Scenario
from respalloc_core.scenario.limits import MAX_ITEMS
from respalloc_core.scenario.map_file import load_map
from respalloc_core.world.shapes import Bounds, Box

MOST_LISTED = MAX_ITEMS // 5  # obstacles; about 2 MB of text


def add_map(scenario: Scenario, source: str, path: str) -> tuple[Scenario, list[str]]:
    """List the map's boxes, so that the scenario needs no other file, unless they are too many."""
    if scenario.axes != 2:
        raise InputError(f"{path}: a map has 2 axes, but {source} has 3")
    if scenario.map:
        raise InputError(f"{source} and {path} both hold a map; give one")
    grid = load_map(path)
    scenario = replace(scenario, map=grid)
    arena = scenario.arena or grid.bounds
    if any(low >= high for low, high in zip(arena.min, arena.max, strict=True)):
        raise InputError(f"{path}: lies wholly outside the bounds of {source}")
    if len(scenario.obstacles) + len(grid.boxes) > MOST_LISTED:
        note = (
            f"the map takes {len(grid.boxes):,} boxes, too many to list, so the key `map` names "
            "its file; keep that and its image in place"
        )
    else:
        boxes = (Box(center=_tidy(box.center), size=_tidy(box.size)) for box in grid.boxes)
        bounds = Bounds(min=_tidy(arena.min), max=_tidy(arena.max))
        obstacles = (*scenario.obstacles, *boxes)
        scenario = replace(scenario, map=None, obstacles=obstacles, bounds=bounds)
        note = "the map's occupied and unknown cells became boxes, and so did a rim round it"
    return replace(scenario, duration=max(scenario.duration, time_enough(scenario))), [note]


def _tidy(vector: Vector) -> Vector:
    return tuple(round(value, 9) + 0.0 for value in vector)
