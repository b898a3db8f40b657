"""Tell rows that are moments in time from rows that are robots."""

from __future__ import annotations

import math
import re
from itertools import islice, pairwise
from statistics import median

from respalloc_core.convert.cells import DELIMITERS, is_number, rows
from respalloc_core.convert.header import LABELS, SETTINGS, Header, column_of, find_header, plain
from respalloc_core.scenario.limits import MAX_ITEMS
from respalloc_core.scenario.text import quote

_CLOCK = re.compile(
    r"(t|(sim|ros|unix|date|elapsed)?time|(time|header)?stamp|elapsed)"
    r"([mun]?s(ecs?)?|(milli|micro|nano)?seconds)?|secs?|seconds|(time)?step|frame|tick|sample"
)
_POLYNOMIAL = re.compile(r"duration\W+x\^0\W+x\^1", re.IGNORECASE)
_OF_A_FLEET = re.compile(r"(start|initial|from)[xyz]|[xyz](start|initial|from)|s[xyz]")
_HEAD = 50  # rows, by which a file with no header is judged
_FEWEST = 3  # rows that make a series where no title says so


def name_trajectory(text: str, source: str, apart: float) -> str | None:
    """What kind of trajectory the text is, if any. Robots would stand at least `apart`."""
    if _POLYNOMIAL.search(text[:1000]):
        return "a Crazyswarm trajectory, with one polynomial piece a row"
    if header := find_header(text, source):
        return _timed_table(text, source, header, apart)
    numbers = _numbers(text, source)
    if len(numbers) >= 2 and all(len(row) == 8 and _is_unit(row[4:]) for row in numbers):
        return "a trajectory of TUM poses (time, position, quaternion)"
    if len(numbers) >= 2 and all(len(row) == 12 and _is_unit(row[:3]) for row in numbers):
        return "a trajectory of KITTI poses (a 3 by 4 matrix a row)"
    if header := find_header(text, source, _clock_or_axis):
        return _timed_table(text, source, header, apart)
    if is_bare_series(text, source):
        return (
            "a trajectory, it seems: it has no header and its first column rises. A table of "
            "agents needs a header, such as name, start_x, start_y, goal_x, goal_y"
        )
    return None


def _clock_or_axis(title: str) -> str | None:
    """Loggers write such titles as `field.pose.position.x` and `x1`."""
    word = plain(title)
    return "clock" if _CLOCK.fullmatch(word) else "x" if re.search(r"x\d*$", word) else None


def _timed_table(text: str, source: str, header: Header, apart: float) -> str | None:
    titles = header.titles
    if not any(_CLOCK.fullmatch(plain(title)) for title in titles):
        return None
    if any(_OF_A_FLEET.fullmatch(plain(title)) or column_of(title) in SETTINGS for title in titles):
        return None
    below = (row for line, row in rows(text, header.delimiter, source) if line > header.line)
    body = [row for row in islice(below, MAX_ITEMS) if sum(map(is_number, row)) >= 2]
    if titles[0] == "#" and all(len(row) < len(titles) for row in body):  # as NumPy writes it
        titles = titles[1:]
    columns = [[row[i] if i < len(row) else "" for row in body] for i in range(len(titles))]
    known = {key: cells for t, cells in zip(titles, columns, strict=True) if (key := column_of(t))}
    names = next((known[key] for key in LABELS if any(known.get(key, ()))), None)
    for title, times in zip(titles, columns, strict=True):
        if len(times) < 2 or not _CLOCK.fullmatch(plain(title)):
            continue
        if names and 2 * len(set(names)) <= len(set(zip(names, times, strict=True))):
            return (
                f"a trajectory: each robot has several rows, which differ in {quote(title)}. To "
                "be read as people's tracks, it needs just the columns frame, person, x, y"
            )
        if not _runs_on(times) or any(_are_names(c) for c in columns if c is not times):
            continue
        goals = set(zip(known.get("goal_x", ()), known.get("goal_y", ()), strict=False))
        # Numbers for names may count the samples, and goals may be a controller's setpoints.
        if not (names or len(goals) > 1) or _steps_are_short(known, apart):
            return (
                f"a trajectory: {quote(title)} runs on from row to row, and no column names the "
                "robots. If each row is a robot, add a column `name`, with a word for each"
            )
    return None


def _runs_on(times: list[str]) -> bool:
    """Whether the times are in order, and not all one. They may be dates or times of day."""
    moments = [
        (_value(time),) if is_number(time) else tuple(map(float, re.findall(r"\d+\.?\d*", time)))
        for time in times
    ]
    moments = [moment for moment in moments if moment]
    ordered = sorted(moments)
    return len(set(moments)) > 1 and moments in (ordered, ordered[::-1])


def _are_names(cells: list[str]) -> bool:
    words = all(cell[:1].isalpha() for cell in cells)
    return words and len(set(cells)) == len(cells)


def _steps_are_short(known: dict[str, list[str]], apart: float) -> bool:
    axes = [cells for key, cells in known.items() if key.startswith("start")]
    points = [tuple(map(_value, point)) for point in zip(*axes, strict=True)]
    return len(points) >= _FEWEST and median(math.dist(*step) for step in pairwise(points)) < apart


def _numbers(text: str, source: str) -> list[list[float]]:
    """The first rows that hold nothing but numbers, under the delimiter that shows the most."""
    head = "\n".join(text[:100_000].split("\n")[:_HEAD])
    tables = (
        [list(map(_value, row)) for _, row in rows(head, mark, source) if all(map(is_number, row))]
        for mark in DELIMITERS
    )
    return max(tables, key=lambda table: sum(map(len, table)))


def is_bare_series(text: str, source: str) -> bool:
    """Whether the first column rises, without counting robots or having people's ids beside it."""
    numbers = _numbers(text, source)
    if len(numbers) < _FEWEST or any(len(row) < 3 for row in numbers):
        return False
    steps = [after[0] - before[0] for before, after in pairwise(numbers)]
    people = len(numbers[0]) == 4 and median(row[1] % 1 for row in numbers) == 0
    return min(steps) > 0 and set(steps) != {1} and not people


def _is_unit(vector: list[float]) -> bool:
    return abs(math.hypot(*vector) - 1) < 0.01


def _value(cell: str) -> float:
    try:
        return float(cell.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        return math.nan
