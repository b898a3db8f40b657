"""Recorded pedestrians, as the ETH and UCY data sets are shared: frame, person, x, y."""

from __future__ import annotations

import math
import os
import statistics
from itertools import islice, pairwise

from respalloc_core.convert.cells import DELIMITERS, is_number, rows, with_decimal_points
from respalloc_core.convert.header import column_of
from respalloc_core.convert.units import are_dashes, is_length, other_unit, split_title
from respalloc_core.errors import InputError
from respalloc_core.scenario.fields import Field
from respalloc_core.scenario.limits import MAX_VALUES
from respalloc_core.scenario.text import read_text
from respalloc_core.world.shapes import Mover

_COLUMNS = ("frame", "person", "x", "y")
_SAMPLE_PERIOD = 0.4  # s; both data sets are annotated at 2.5 Hz, whatever their frame rate
_HEAD = 12  # rows, within which the numbers must begin


def read_tracks(path: str | os.PathLike[str], frame_rate: float | None = None) -> tuple[Mover, ...]:
    """One mover for each person who is seen twice or more. The first frame is time 0.

    Without a `frame_rate`, a person's consecutive rows are taken to be 0.4 s apart.
    """
    return parse_tracks(read_text(path), os.fspath(path), frame_rate)[0]


def find_tracks(text: str, source: str) -> tuple[str, int] | None:
    """The delimiter and first line of the data, if this is a file of tracks."""
    head = "\n".join(text[:10_000].split("\n")[: 4 * _HEAD])
    for delimiter in DELIMITERS:
        header: list[str] = []
        first = 0
        for line, cells in islice(rows(_spaced(head, delimiter), delimiter, source), _HEAD):
            numeric = [is_number(cell) for cell in cells]
            if not first and 2 * sum(numeric) <= len(cells):
                header = header if _is_under_titles(cells, header) else cells
                continue
            first = first or line
            if len(cells) == len(_COLUMNS) and all(numeric) and _may_head_tracks(header):
                return delimiter, first
    return None


def _is_under_titles(cells: list[str], header: list[str]) -> bool:
    """Whether this is a row of units."""
    return len(header) == len(_COLUMNS) and (are_dashes(cells) or any(map(is_length, cells)))


def _may_head_tracks(cells: list[str]) -> bool:
    """Under any other header, four numbers are more likely a start and a goal."""
    if len(cells) == len(_COLUMNS):
        return "frame" in cells[0].lower() and column_of(cells[1]) != "start_x"
    columns = [column_of(cell) for cell in cells]
    # A wider table may leave its last cells blank, but a comment's mark is no column.
    return "start_x" not in columns or (cells[0] == "#" and columns[-2:] == ["start_x", "start_y"])


def parse_tracks(
    text: str, source: str, frame_rate: float | None
) -> tuple[tuple[Mover, ...], list[str]]:
    """The movers, and notes on what was assumed."""
    people = _people(text, source)
    seen = {person: sorted(track.items()) for person, track in people.items() if len(track) > 1}
    if not seen:
        raise InputError(
            f"{source}: as rows of {', '.join(_COLUMNS)}, it shows nobody twice; "
            "a table of agents needs a header, such as name, start_x, start_y, goal_x, goal_y"
        )
    steps = [after[0] - before[0] for track in seen.values() for before, after in pairwise(track)]
    rate = frame_rate or statistics.median_low(steps) / _SAMPLE_PERIOD
    first = min(min(track) for track in people.values())
    movers = tuple(
        Mover(
            name=f"person_{person}",
            track=tuple((round((frame - first) / rate, 9), *point) for frame, point in track),
        )
        for person, track in sorted(seen.items())
    )
    notes = [
        f"tracks run at {rate:g} frames a second (--frame-rate), from frame {first:g} at time 0",
        f"movers have a radius of {Mover.radius:g} m and a max_speed of {Mover.max_speed:g} m/s",
    ]
    if fast := sum(_top_speed(mover) > mover.max_speed for mover in movers):
        notes.append(f"{fast} of {len(movers)} are at times faster; is the frame rate right?")
    if len(seen) < len(people):
        notes.append(f"left out the {len(people) - len(seen)} people who are seen only once")
    return movers, notes


def _people(text: str, source: str) -> dict[int, dict[float, tuple[float, float]]]:
    """Each person's position by frame."""
    found = find_tracks(text, source)
    if found is None:
        raise InputError(f"{source}: needs rows of 4 numbers: {', '.join(_COLUMNS)}")
    if text.count("\n") * len(_COLUMNS) > MAX_VALUES:
        raise InputError(f"{source}: holds more than the limit of {MAX_VALUES:,} values")
    delimiter, first = found
    cells = []
    for line, row in rows(_spaced(text, delimiter), delimiter, source):
        if line < first or row[0].startswith("#"):
            _require_metres(row, source, line)
            continue
        if len(row) != len(_COLUMNS):
            raise InputError(f"{source}:{line}: needs 4 numbers: {', '.join(_COLUMNS)}")
        cells += [Field(cell, source, line, key) for cell, key in zip(row, _COLUMNS, strict=True)]
    cells = with_decimal_points(cells, delimiter)
    people: dict[int, dict[float, tuple[float, float]]] = {}
    for i in range(0, len(cells), len(_COLUMNS)):
        frame, person, x, y = (cell.number() for cell in cells[i : i + len(_COLUMNS)])
        if not person.is_integer():
            raise cells[i + 1].error(f"must be a whole number, got {person:g}")
        if people.setdefault(int(person), {}).setdefault(frame, (x, y)) != (x, y):
            raise cells[i].error(f"person {person:g} is in two places in frame {frame:g}")
    return people


def _require_metres(remarks: list[str], source: str, line: int) -> None:
    for remark in (*remarks, *(split_title(cell)[1] for cell in remarks)):
        if unit := other_unit(remark):
            raise InputError(f"{source}:{line}: speaks of {unit}, but tracks must be in metres")


def _spaced(text: str, delimiter: str) -> str:
    """Where spaces divide the columns, so do tabs."""
    return text.replace("\t", " ") if delimiter == " " else text


def _top_speed(mover: Mover) -> float:
    return max(math.dist(a[1:], b[1:]) / max(b[0] - a[0], 1e-9) for a, b in pairwise(mover.track))
