"""Units of length, as people write them in a column's title, in a row of units, or in a remark."""

from __future__ import annotations

import re

from respalloc_core.scenario.fields import Field
from respalloc_core.scenario.text import quote

_PER_METRE = {
    spelling: count
    for symbol, prefix, count in (("m", "", 1), ("cm", "centi", 100), ("mm", "milli", 1000))
    for spelling in (symbol, *(f"{prefix}met{end}" for end in ("re", "res", "er", "ers")))
}
_NOT_METRES = (
    r"[cmkdu\N{MICRO SIGN}]m|(?:centi|milli|kilo|deci)met(?:re|er)s?"
    r"|ft|feet|inch(?:es)?|yd|yards|px|pixels?"
)
_WORD = rf"(?:{_NOT_METRES}|m|met(?:re|er)s?|in|cells?|deg(?:rees?)?|\N{{DEGREE SIGN}})"
_PER_TIME = {
    "max_speed": r"(/s(ec)?|ps|[*·.]?s(\^?-1|⁻¹))$",
    "max_accel": r"(/s(ec)?(\^?2|²|/s)|ps2|[*·.]?s(\^?-2|⁻²))$",
}
_IN_TITLE = re.compile(rf"[(\[](.*)[)\]]\s*$|(?:[\s_]in)?[\s_/]({_WORD}(?:/[\w^/]+)?)$")
_IN_REMARK = re.compile(
    rf"(?:\bin\s|\bunits?\b(?:\s+(?:is|are))?|[(\[]|^(?=(?:\W*{_WORD}\b)+\W*$))"
    rf"\W*({_NOT_METRES})\b(?!/)",
    re.IGNORECASE,
)


def split_title(title: str) -> tuple[str, str]:
    """A column's title in lower case without its unit, and the unit or ''."""
    title = title[:100].lower()
    match = _IN_TITLE.search(title)
    return (title[: match.start()], unit_in(match[1] or match[2] or "")) if match else (title, "")


def unit_in(cell: str) -> str:
    """The cell without brackets and the like. A dash is no unit."""
    bare = re.sub(r"^in\s+", "", cell[:100].lower().strip("#()[]<> "))
    return bare.replace(" ", "").strip("-\N{EN DASH}\N{EM DASH}")


def is_length(cell: str) -> bool:
    """Whether the cell names a unit that a position might be in, be it one that is read or not."""
    return bool(re.fullmatch(_WORD, unit_in(cell)))


def are_dashes(cells: list[str]) -> bool:
    """Whether a row has nothing but dashes, for no unit or as a rule under the titles."""
    return not any(map(unit_in, cells))


def per_si(unit: Field, column: str) -> int:
    """How many of the unit make the column's SI unit."""
    length = re.sub(_PER_TIME.get(column, "$"), "", unit.value)
    if length not in _PER_METRE:
        per = {"max_speed": " a second", "max_accel": " a second squared"}.get(column, "")
        raise unit.error(f"unknown unit {quote(unit.value)}; use m, cm or mm{per}")
    return _PER_METRE[length]


def other_unit(remark: str) -> str | None:
    """The unit, if a remark such as `all in cm` says that lengths are not in metres."""
    match = _IN_REMARK.search(remark[:1000])
    return match[1] if match else None
