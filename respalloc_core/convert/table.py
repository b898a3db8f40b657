"""A CSV or TSV table with one agent a row."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Any

from respalloc_core.convert.cells import is_number, rows, with_decimal_points
from respalloc_core.convert.draft import Draft, Options
from respalloc_core.convert.header import (
    LABELS,
    SETTINGS,
    Header,
    column_of,
    find_columns,
    plain,
    stops_in,
)
from respalloc_core.convert.units import (
    are_dashes,
    is_length,
    other_unit,
    per_si,
    split_title,
    unit_in,
)
from respalloc_core.scenario.fields import Field
from respalloc_core.scenario.limits import MAX_ITEMS

_NOT_AN_AGENT = re.compile(r"#(?!\d+$).*|(grand )?total:?|sum:?", re.IGNORECASE)  # #7 is a name

_Row = tuple[int, list[str]]  # its line and its cells


@dataclass
class _Rows:
    """A table's rows by their purpose. Those of agents and units are as wide as the header."""

    agents: list[_Row] = field(default_factory=list)
    units: list[_Row] = field(default_factory=list)
    remarks: list[_Row] = field(default_factory=list)


def read_table(text: str, source: str, header: Header, options: Options) -> Draft:
    """Read the rows under the header."""
    draft = Draft()
    columns = find_columns(header, source, draft, options)
    numeric = {key: index for key, index in columns.items() if key not in LABELS}
    table = _sort_rows(text, source, header, [i for k, i in numeric.items() if k not in SETTINGS])
    if skipped := [str(line) for line, _ in table.remarks if line > header.line]:
        draft.note(f"left out the comments or totals on line {', '.join(skipped)}")
    for line, _ in table.units:
        draft.note(f"read line {line} as the units of the columns")
    divisors = _divisors(table, source, header, numeric)

    def cells(index: int) -> list[Field]:
        return [Field(row[index], source, line, header.titles[index]) for line, row in table.agents]

    count = len(table.agents)
    numbers = with_decimal_points((c for i in numeric.values() for c in cells(i)), header.delimiter)
    label = next((columns[key] for key in LABELS if key in columns), None)
    names = [Field(f"agent_{i}") for i in range(count)] if label is None else cells(label)
    stops = stops_in(columns)
    for i, name in enumerate(names):
        name.value = re.sub(r'^="(.*)"$', r"\1", name.value)  # how spreadsheets protect 007
        row = dict(zip(numeric, numbers[i::count], strict=True))
        draft.add(name, **_agent(row, divisors, stops))
    return draft


def _agent(row: dict[str, Field], divisors: dict[str, int], stops: list[str]) -> dict[str, Any]:
    def axes(place: str) -> list[str]:
        return [key for axis in "xyz" if (key := f"{place}_{axis}") in row]

    def point(place: str) -> list[float]:
        return [row[key].number() / divisors[key] for key in axes(place)]

    places = {
        "start": point("start"),
        "stops": [point(stop) for stop in stops if any(row[key].value for key in axes(stop))],
        "goal": point("goal"),
    }
    given = [key for key in SETTINGS if key in row and row[key].value]
    settings = {key: row[key].positive() / divisors[key] for key in given}
    return {key: value for key, value in places.items() if value} | settings


def _sort_rows(text: str, source: str, header: Header, positions: list[int]) -> _Rows:
    table = _Rows()
    width = len(header.titles)
    for line, cells in rows(text, header.delimiter, source):
        full = cells + [""] * (width - len(cells))
        if cells == header.titles or any(full == units for _, units in table.units):
            continue
        if not table.agents and len(full) == width and _are_units(full, positions):
            table.units.append((line, full))
        elif line <= header.line or _NOT_AN_AGENT.fullmatch(cells[0]):
            table.remarks.append((line, cells))
        elif len(cells) > width:
            hint = "; are decimal commas splitting its numbers?" if header.delimiter == "," else ""
            raise Field(cells, source, line).error(
                f"has {len(cells)} cells, but the header has {width}{hint}"
            )
        elif len(table.agents) == MAX_ITEMS:
            raise Field(cells, source, line).error(f"more than the limit of {MAX_ITEMS:,} agents")
        else:
            table.agents.append((line, full))
    return table


def _are_units(row: list[str], positions: list[int]) -> bool:
    cells = [row[index] for index in positions]
    return are_dashes(row) or (any(map(is_length, cells)) and not any(map(is_number, cells)))


def _divisors(table: _Rows, source: str, header: Header, numeric: dict[str, int]) -> dict[str, int]:
    """What turns each column's numbers into SI. Without a word on its unit, that is 1."""
    stated = {}
    for key, index in numeric.items():
        title = header.titles[index]
        units = [(header.line, split_title(title)[1])]
        units += [(line, unit_in(row[index])) for line, row in table.units]
        fields = [Field(unit, source, line, title) for line, unit in units if unit]
        if key == "priority":  # a plain number, whatever stands under its title
            stated[key] = 1
        elif fields:
            stated[key] = per_si(fields[0], key)
            if odd := next((unit for unit in fields if per_si(unit, key) != stated[key]), None):
                raise odd.error(
                    f"is in {odd.value} here, but in {fields[0].value} on line {fields[0].line}"
                )
    if bare := [header.titles[index] for key, index in numeric.items() if key not in stated]:
        _require_metres(table, source, header, bare[0])
    return dict.fromkeys(numeric, 1) | stated


def _require_metres(table: _Rows, source: str, header: Header, title: str) -> None:
    """Refuse to take a column for metres in a table that speaks of another unit."""
    remarks = [(line, text) for line, row in table.remarks for text in (*row, " ".join(row))]
    for index, other in enumerate(header.titles):
        if plain(other) in ("unit", "units"):
            remarks += [(line, row[index]) for line, row in table.agents if is_length(row[index])]
        elif column_of(other):
            remarks += [(line, row[index]) for line, row in table.units]
    for line, remark in remarks:
        if unit := other_unit(remark):
            raise Field(remark, source, line).error(
                f"speaks of {unit}, but the column {title!r} states no unit; put m, cm or mm in "
                f"the title of each column, as in '{title} (cm)'"
            )
