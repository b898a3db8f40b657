"""The MovingAI benchmarks: a grid in a .map file, and trips across it in a .scen file."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import PureWindowsPath

from respalloc_core.convert.draft import Draft, Options
from respalloc_core.convert.grid import BLOCKED, FREE, LONGEST_SIDE, Grid
from respalloc_core.errors import InputError
from respalloc_core.scenario.fields import Field
from respalloc_core.scenario.limits import MAX_ITEMS

_COLUMNS = ("width", "height", "start x", "start y", "goal x", "goal y", "length")


def map_name(scen: str, source: str) -> str:
    """The name of the map file that the trips were made for."""
    return next((name for _, name, _ in _trips(scen, source)), "")


def read_movingai(
    scen: str, source: str, grid_text: str, map_source: str, options: Options
) -> Draft:
    """Put agents at the centres of their cells, and cover the blocked cells with boxes."""
    grid = Grid(_grid(grid_text, map_source), map_source, options.cell_size or 1.0)
    width, height = grid.shape
    draft = grid.draft()

    def centre(x: Field, y: Field) -> list[float]:
        return grid.centre(grid.free_cell(x, y, f"; is {map_source} the right map?"))

    for i, (place, _, fields) in enumerate(_trips(scen, source)):
        if i == MAX_ITEMS:
            raise place.error(f"more than the limit of {MAX_ITEMS:,} agents")
        size = [field.whole(1, LONGEST_SIDE) for field in fields[:2]]
        if size != [width, height]:
            raise place.error(
                f"is for a map of {size[0]} by {size[1]}, but {map_source} is {width} by {height}"
            )
        draft.add(Field(f"agent_{i}"), start=centre(*fields[2:4]), goal=centre(*fields[4:6]))
        fields[6].not_negative()  # Many tools write 0 for the length, so it is only checked.
    draft.note(f"cells are {grid.size:g} m wide (--cell-size); x counts columns and y counts rows")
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
    width, height = (stated[key].whole(1, LONGEST_SIDE) for key in ("width", "height"))
    rows = rows[end + 1 :]
    if len(rows) != height:
        raise stated["height"].error(f"is {height}, but the grid has {len(rows)} rows")
    for line, row in rows:
        if odd := re.search(f"[^{FREE}{BLOCKED}]", row):
            raise InputError(
                f"{source}:{line}: {odd[0]!r} is neither free ({FREE}) nor blocked ({BLOCKED})"
            )
        if len(row) != width:
            raise InputError(f"{source}:{line}: has {len(row)} cells, but the width is {width}")
    return [row for _, row in rows]
