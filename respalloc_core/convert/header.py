"""Find the header of a table, and tell what each of its columns holds."""

from __future__ import annotations

import difflib
import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice

from respalloc_core.convert.cells import DELIMITERS, rows
from respalloc_core.convert.draft import LIMITS, Draft, Options
from respalloc_core.convert.units import split_title
from respalloc_core.scenario.fields import Field
from respalloc_core.scenario.text import quote

SETTINGS = (*LIMITS, "priority")
LABELS = ("name", "id")

_HEADER_WITHIN = 50  # rows
_PREFIXES = {
    "start": ("start", "s", "initial", "from", ""),
    "goal": ("goal", "g", "target", "end", "to"),
}
_SPELLINGS = {
    **dict.fromkeys(("name", "agent", "robot", "drone", "agentname", "robotname"), "name"),
    **dict.fromkeys(("id", "agentid", "robotid"), "id"),
    **{setting.replace("_", ""): setting for setting in SETTINGS},
    **{
        spelling: f"{place}_{axis}"
        for place, prefixes in _PREFIXES.items()
        for prefix in prefixes
        for axis in "xyz"
        for spelling in (prefix + axis, axis + prefix)
    },
}
_STOP = re.compile(r"(?:stop|via|waypoint)(?:0*([1-9]\d?)([xyz])|([xyz])0*([1-9]\d?))")


@dataclass(frozen=True)
class Header:
    """The row that names a table's columns."""

    delimiter: str
    line: int
    titles: list[str]


def plain(title: str) -> str:
    """The letters and digits of a title, without its unit."""
    return re.sub(r"[\W_]", "", split_title(title)[0])


def column_of(title: str) -> str | None:
    """What a column holds, such as `goal_x` or `stop2_y`, if that is known."""
    word = plain(title)
    if stop := _STOP.fullmatch(word):
        return f"stop{stop[1] or stop[4]}_{stop[2] or stop[3]}"
    return _SPELLINGS.get(word)


def find_header(
    text: str, source: str, meaning: Callable[[str], str | None] = column_of
) -> Header | None:
    """The first row that names two known columns, under whichever delimiter shows the most."""
    head = "\n".join(text[:100_000].split("\n")[: 4 * _HEADER_WITHIN])
    best, most = None, 1
    for delimiter in DELIMITERS:
        for line, cells in islice(rows(head, delimiter, source), _HEADER_WITHIN):
            known = {meaning(cell) for cell in cells} - {None}
            if len(known) > most and (delimiter != " " or best is None):
                best, most = Header(delimiter, line, cells), len(known)
    return best


def find_columns(header: Header, source: str, draft: Draft, options: Options) -> dict[str, int]:
    """The position of each known column."""
    place = Field(header.titles, source, header.line)
    columns: dict[str, int] = {}
    unknown = []
    for index, title in enumerate(header.titles):
        column = column_of(title)
        if column is None:
            unknown += [title] if title else []
        elif columns.setdefault(column, index) != index:
            raise place.error(
                f"repeated column: {header.titles[columns[column]]!r} and {title!r} both give "
                f"{column}"
            )
    has_goals = any(key.startswith("goal") for key in columns)
    ends = ("start", "goal") if has_goals or not options.goals else ("start",)
    axes = "xyz" if any(key.endswith("_z") for key in columns) else "xy"
    needed = (f"{end}_{axis}" for end in (*ends, *stops_in(columns)) for axis in axes)
    missing = [key for key in needed if key not in columns]
    absent = missing + [key for key in SETTINGS if key not in columns]
    for title in unknown:
        if close := difflib.get_close_matches(title[:40].lower(), absent, n=1, cutoff=0.8):
            raise place.error(f"unknown column {quote(title)}; did you mean {close[0]!r}?")
    if missing:
        hint = ", or else give --goals" if not has_goals and missing[0] == "goal_x" else ""
        raise place.error(f"the header needs {' and '.join(missing)}{hint}")
    if unknown:
        draft.note(f"left out the columns {', '.join(map(quote, unknown))}")
    return columns


def stops_in(columns: dict[str, int]) -> list[str]:
    """The stops that have columns, such as `stop2`, in the order of their numbers."""
    stops = {key.partition("_")[0] for key in columns if key.startswith("stop")}
    return sorted(stops, key=lambda stop: int(stop.removeprefix("stop")))
