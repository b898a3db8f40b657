"""The MovingAI benchmarks: a grid in a .map file, and trips across it in a .scen file."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import PureWindowsPath

from respalloc_core.convert.draft import Draft, Options
from respalloc_core.errors import InputError
from respalloc_core.scenario.fields import Field
from respalloc_core.scenario.limits import MAX_ITEMS

_FREE = ".GS"
_BLOCKED = "@OTW"
_LONGEST_SIDE = 5000  # cells
_RADIUS = 0.2  # cells
_COLUMNS = ("width", "height", "start x", "start y", "goal x", "goal y", "length")


def map_name(scen: str, source: str) -> str:
    """The name of the map file that the trips were made for."""
    return next((name for _, name, _ in _trips(scen, source)), "")


def read_movingai(
    scen: str, source: str, grid_text: str, map_source: str, options: Options
) -> Draft:
    """Put agents at the centres of their cells, and cover the blocked cells with boxes."""
    cell = options.cell_size or 1.0
    grid = _grid(grid_text, map_source)
    width, height = len(grid[0]), len(grid)
    draft = Draft(limits={"radius": _RADIUS * cell, "max_speed": 2.0, "max_accel": 2.0})

    def metres(*cells: float) -> list[float]:
        return [round(value * cell, 9) for value in cells]

    def centre(x_field: Field, y_field: Field) -> list[float]:
        x, y = x_field.whole(0, width - 1), y_field.whole(0, height - 1)
        if grid[y][x] in _BLOCKED:
            raise x_field.error(f"cell ({x}, {y}) is blocked; is {map_source} the right map?")
        return metres(x + 0.5, y + 0.5)

    for i, (place, _, fields) in enumerate(_trips(scen, source)):
        if i == MAX_ITEMS:
            raise place.error(f"more than the limit of {MAX_ITEMS:,} agents")
        size = [field.whole(1, _LONGEST_SIDE) for field in fields[:2]]
        if size != [width, height]:
            raise place.error(
                f"is for a map of {size[0]} by {size[1]}, but {map_source} is {width} by {height}"
            )
        draft.add(Field(f"agent_{i}"), start=centre(*fields[2:4]), goal=centre(*fields[4:6]))
        fields[6].not_negative()  # Many tools write 0 for the length, so it is only checked.
    boxes: list[dict[str, object]] = []
    for x, y, across, down in _rectangles(grid):
        if len(boxes) == MAX_ITEMS:
            raise InputError(f"{map_source}: needs more than the limit of {MAX_ITEMS:,} boxes")
        center = metres(x + across / 2, y + down / 2)
        boxes.append({"type": "box", "center": center, "size": metres(across, down)})
    draft.world = {"bounds": {"min": [0, 0], "max": metres(width, height)}, "obstacles": boxes}
    draft.note(f"cells are {cell:g} m wide (--cell-size); x counts columns and y counts rows")
    return draft


def _trips(text: str, source: str) -> Iterator[tuple[Field, str, list[Field]]]:
    """Each trip's place in the file, its map and its _COLUMNS."""
    for line, row in enumerate(text.split("\n"), start=1):
        words = row.replace('"', " ").split()
        if not words or words[0].lower() == "version" or words[0].startswith("#"):
            continue
        place = Field(row, source, line)
        if len(words) < 9:
            raise place.error(f"needs 9 columns: bucket, map, {', '.join(_COLUMNS)}")
        words[-1] = words[-1].replace(",", ".")
        fields = [Field(w, source, line, key) for w, key in zip(words[-7:], _COLUMNS, strict=True)]
        yield place, PureWindowsPath(" ".join(words[1:-7])).name, fields


def _grid(text: str, source: str) -> list[str]:
    rows = [(line, row.strip()) for line, row in enumerate(text.split("\n"), 1) if row.strip()]
    end = next((i for i, (_, row) in enumerate(rows) if row.lower() == "map"), None)
    if end is None:
        raise InputError(f"{source}: needs a line `map` above the grid")
    stated = {}
    for line, row in rows[:end]:
        key, *value = row.lower().split(maxsplit=1)
        stated[key] = Field("".join(value), source, line, key)
    if not stated.keys() >= {"width", "height"}:
        raise InputError(f"{source}: needs the lines `height N` and `width N` above the grid")
    width, height = (stated[key].whole(1, _LONGEST_SIDE) for key in ("width", "height"))
    rows = rows[end + 1 :]
    if len(rows) != height:
        raise stated["height"].error(f"is {height}, but the grid has {len(rows)} rows")
    for line, row in rows:
        if odd := re.search(f"[^{_FREE}{_BLOCKED}]", row):
            raise InputError(
                f"{source}:{line}: {odd[0]!r} is neither free ({_FREE}) nor blocked ({_BLOCKED})"
            )
        if len(row) != width:
            raise InputError(f"{source}:{line}: has {len(row)} cells, but the width is {width}")
    return [row for _, row in rows]


def _rectangles(grid: list[str]) -> Iterator[tuple[int, int, int, int]]:
    """Runs of blocked cells, joined with equal runs below them: (x, y, across, down)."""
    tops: dict[tuple[int, int], int] = {}
    for y, row in enumerate([*grid, ""]):
        runs = {run.span(): y for run in re.finditer(f"[{_BLOCKED}]+", row)}
        for (left, right), top in tops.items():
            if (left, right) in runs:
                runs[left, right] = top
            else:
                yield left, top, right - left, y - top
        tops = runs
