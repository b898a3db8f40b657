"""A CSV or TSV table with one agent a row."""

from __future__ import annotations

import difflib
import re
from dataclasses import dataclass
from itertools import islice

from respalloc_core.convert.cells import DELIMITERS, rows, with_decimal_points
from respalloc_core.convert.draft import LIMITS, Draft, Options
from respalloc_core.scenario.fields import Field
from respalloc_core.scenario.limits import MAX_ITEMS
from respalloc_core.scenario.text import quote

_HEADER_WITHIN = 50  # rows
_SETTINGS = (*LIMITS, "priority")
_PREFIXES = {
    "start": ("start", "s", "initial", "from", ""),
    "goal": ("goal", "g", "target", "end", "to"),
}
_SPELLINGS = {
    **dict.fromkeys(("name", "agent", "robot", "drone", "agentname", "robotname"), "name"),
    **dict.fromkeys(("id", "agentid", "robotid"), "id"),
    **{setting.replace("_", ""): setting for setting in _SETTINGS},
    **{
        spelling: f"{place}_{axis}"
        for place, prefixes in _PREFIXES.items()
        for prefix in prefixes
        for axis in "xyz"
        for spelling in (prefix + axis, axis + prefix)
    },
}
_UNIT = re.compile(r"[(\[](.*)[)\]]\s*$|[\s_/](m|cm|mm)$")
_NOT_AN_AGENT = re.compile(r"#(?!\d+$).*|(grand )?total:?|sum:?", re.IGNORECASE)  # #7 is a name
_PER_METRE = {"": 1, "m": 1, "cm": 100, "mm": 1000}
_PER_TIME = {"max_speed": ("/s",), "max_accel": ("/s2", "/s^2", "/s²")}


@dataclass(frozen=True)
class Header:
    """The row that names a table's columns."""

    delimiter: str
    line: int
    titles: list[str]


def find_header(text: str, source: str) -> Header | None:
    """The first row that names two known columns, under whichever delimiter shows the most."""
    head = "\n".join(text[:100_000].split("\n")[: 4 * _HEADER_WITHIN])
    best, most = None, 1
    for delimiter in DELIMITERS:
        for line, cells in islice(rows(head, delimiter, source), _HEADER_WITHIN):
            known = {_column(cell) for cell in cells} - {None}
            if len(known) > most and (delimiter != " " or best is None):
                best, most = Header(delimiter, line, cells), len(known)
    return best


def read_table(text: str, source: str, header: Header, options: Options) -> Draft:
    """Read the rows under the header."""
    draft = Draft()
    columns = _columns(header, source, draft, options)
    body = _body(text, source, header, draft)

    def cells(column: str) -> list[Field]:
        index = columns[column]
        return [Field(row[index], source, line, header.titles[index]) for line, row in body]

    numeric = [column for column in columns if column not in ("name", "id")]
    numbers = with_decimal_points((c for key in numeric for c in cells(key)), header.delimiter)
    divisors = [_divisor(key, header.titles[columns[key]], source, header.line) for key in numeric]
    label = next((key for key in ("name", "id") if key in columns), None)
    names = cells(label) if label else [Field(f"agent_{i}") for i in range(len(body))]
    for i, name in enumerate(names):
        values = {}
        for key, cell, divisor in zip(numeric, numbers[i :: len(body)], divisors, strict=True):
            if key not in _SETTINGS:
                values[key] = cell.number() / divisor
            elif cell.value:
                values[key] = cell.positive() / divisor
        places = {
            place: [values.pop(key) for key in sorted(values) if key.startswith(place)]
            for place in _PREFIXES
        }
        name.value = re.sub(r'^="(.*)"$', r"\1", name.value)  # how spreadsheets protect 007
        draft.add(name, **{place: point for place, point in places.items() if point}, **values)
    return draft


def _body(text: str, source: str, header: Header, draft: Draft) -> list[tuple[int, list[str]]]:
    """The rows that hold agents, each as wide as the header."""
    body: list[tuple[int, list[str]]] = []
    skipped = []
    width = len(header.titles)
    for line, cells in rows(text, header.delimiter, source):
        if line <= header.line or cells == header.titles:
            continue
        if _NOT_AN_AGENT.fullmatch(cells[0]):
            skipped.append(str(line))
            continue
        if len(cells) > width:
            hint = "; are decimal commas splitting its numbers?" if header.delimiter == "," else ""
            raise Field(cells, source, line).error(
                f"has {len(cells)} cells, but the header has {width}{hint}"
            )
        if len(body) == MAX_ITEMS:
            raise Field(cells, source, line).error(f"more than the limit of {MAX_ITEMS:,} agents")
        body.append((line, cells + [""] * (width - len(cells))))
    if skipped:
        draft.note(f"left out the comments or totals on line {', '.join(skipped)}")
    return body


def _columns(header: Header, source: str, draft: Draft, options: Options) -> dict[str, int]:
    """The position of each known column."""
    place = Field(header.titles, source, header.line)
    columns: dict[str, int] = {}
    unknown = []
    for index, title in enumerate(header.titles):
        column = _column(title)
        if column is None:
            unknown += [title] if title else []
        elif columns.setdefault(column, index) != index:
            raise place.error(
                f"repeated column: {header.titles[columns[column]]!r} and {title!r} both give "
                f"{column}"
            )
    has_goals = any(key.startswith("goal") for key in columns)
    ends = ("start", "goal") if has_goals or not options.goals else ("start",)
    axes = "xyz" if columns.keys() & {"start_z", "goal_z"} else "xy"
    missing = [key for end in ends for axis in axes if (key := f"{end}_{axis}") not in columns]
    absent = missing + [key for key in _SETTINGS if key not in columns]
    for title in unknown:
        if close := difflib.get_close_matches(title[:40].lower(), absent, n=1, cutoff=0.8):
            raise place.error(f"unknown column {quote(title)}; did you mean {close[0]!r}?")
    if missing:
        hint = ", or else give --goals" if not has_goals and missing[0] == "goal_x" else ""
        raise place.error(f"the header needs {' and '.join(missing)}{hint}")
    if unknown:
        draft.note(f"left out the columns {', '.join(map(quote, unknown))}")
    return columns


def _column(title: str) -> str | None:
    return _SPELLINGS.get(re.sub(r"[\W_]", "", _UNIT.sub("", title[:100].lower())))


def _divisor(column: str, title: str, source: str, line: int) -> int:
    """What turns a column's numbers into SI, going by the unit in its title."""
    match = _UNIT.search(title.lower())
    unit = (match[1] or match[2] or "").replace(" ", "") if match else ""
    length = unit
    for per_time in _PER_TIME.get(column, ()):
        length = length.removesuffix(per_time)
    if length not in _PER_METRE:
        raise Field(title, source, line, title).error(f"unknown unit {unit!r}; use m, cm or mm")
    return _PER_METRE[length]
