"""Split lines of text into cells, and read the numbers that a spreadsheet put in them."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from respalloc_core.errors import InputError
from respalloc_core.scenario.fields import Field

DELIMITERS = "\t;,| "

_NUMERIC = re.compile(r"[-+\N{MINUS SIGN}]?[.,]*\d[\d.,]*([eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def rows(text: str, delimiter: str, source: str) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not blank, with its line. Cells are trimmed."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{source}:{reader.line_num}: {error}; is a quote left open?") from None


def is_number(cell: str) -> bool:
    """Whether the cell is meant as one, with any marks for decimals and thousands."""
    return bool(_NUMERIC.fullmatch(cell))


def with_decimal_points(numbers: Iterable[Field], delimiter: str) -> list[Field]:
    """Turn a table's decimal commas into points, unless a mark may be grouping thousands."""
    numbers = list(numbers)
    points, commas = ([cell for cell in numbers if mark in cell.value] for mark in ".,")
    if points and commas:
        odd, usual = sorted((points, commas), key=len)
        raise odd[0].error(
            f"{odd[0].value!r} does not go with {usual[0].value!r} on line {usual[0].line}; "
            "use one decimal mark, and no separator of thousands"
        )
    unusual = points if delimiter == ";" else commas
    if unusual and all(_GROUPED.fullmatch(cell.value) for cell in unusual):
        value = unusual[0].value
        raise unusual[0].error(
            f"{value!r} is ambiguous; write {re.sub('[.,]', '', value)} for thousands, "
            f"or {value}0 for a fraction"
        )
    return [replace(cell, value=cell.value.replace(",", ".")) for cell in numbers]
