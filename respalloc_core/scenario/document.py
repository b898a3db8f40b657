"""Parse YAML into mappings and lists that remember their lines.

Every scalar stays text, and the field that reads it decides what it is. So `007` and `no` are
good names, and `1e-3` is a good number, none of which holds under PyYAML's own rules.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import yaml

from respalloc_core.errors import InputError
from respalloc_core.scenario.limits import MAX_DEPTH, MAX_ITEMS, MAX_VALUES
from respalloc_core.scenario.text import quote

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_MERGE = "<<"


class LinedDict(dict[str, object]):
    """A mapping, with the line of each key."""

    __slots__ = ("lines",)

    def __init__(self) -> None:
        self.lines: dict[str, int] = {}


class LinedList(list[object]):
    """A list, with the line of each item."""

    __slots__ = ("lines",)

    def __init__(self) -> None:
        self.lines: list[int] = []


def parse_yaml(text: str, source: str) -> object:
    """Parse the one document in `text`. Errors name `source`."""
    try:
        return _Builder(yaml.parse(text, _LOADER), source).document()
    except yaml.MarkedYAMLError as error:
        raise InputError(f"{source}:{_explain(error, text)}") from None
    except yaml.YAMLError as error:
        raise InputError(f"{source}: not valid YAML: {str(error).splitlines()[0]}") from None


def _explain(error: yaml.MarkedYAMLError, text: str) -> str:
    line = error.problem_mark.line if error.problem_mark else 0
    cause = str(error.problem)
    if error.context_mark and error.context_mark.line != line:
        cause += f" ({error.context} from line {error.context_mark.line + 1})"
    if any(row.lstrip(" ").startswith("\t") for row in text.split("\n")[line : line + 1]):
        cause = "it is indented with a tab; use spaces"
    return f"{line + 1}: not valid YAML: {cause}"


class _Builder:
    """Builds values from the parser's events, stopping as soon as a limit is passed."""

    def __init__(self, events: Iterator[Any], source: str) -> None:
        self._events = events
        self._source = source
        self._count = 0
        self._anchors: dict[str, tuple[object, int]] = {}

    def document(self) -> object:
        found: object = ""
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                value = self._value(next(self._events), depth=0)
                if value != "" and found != "":
                    raise self._error(event, "a second YAML document starts here; keep one")
                found = found or value
        if found == "":
            raise InputError(f"{self._source}: is empty apart from comments")
        return found

    def _value(self, event: Any, depth: int) -> object:
        before = self._count
        self._count += 1
        value: object
        if isinstance(event, yaml.ScalarEvent):
            value = event.value
        elif isinstance(event, yaml.AliasEvent):
            return self._alias(event)
        elif depth >= MAX_DEPTH:
            raise self._error(event, f"nested deeper than the limit of {MAX_DEPTH} levels")
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._list(depth + 1)
        else:
            value = self._dict(depth + 1)
        if self._count > MAX_VALUES:
            raise self._error(event, f"more than the limit of {MAX_VALUES:,} values")
        if event.anchor:
            self._anchors[event.anchor] = value, self._count - before
        return value

    def _alias(self, event: Any) -> object:
        if event.anchor not in self._anchors:
            raise self._error(event, f"*{event.anchor} has no complete &{event.anchor} before it")
        value, count = self._anchors[event.anchor]
        self._count += count
        if self._count > MAX_VALUES:
            raise self._error(event, f"aliases expand past the limit of {MAX_VALUES:,} values")
        return value

    def _list(self, depth: int) -> LinedList:
        items = LinedList()
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            if len(items) == MAX_ITEMS:
                raise self._error(event, f"a list is longer than the limit of {MAX_ITEMS:,}")
            items.lines.append(event.start_mark.line + 1)
            items.append(self._value(event, depth))
        return items

    def _dict(self, depth: int) -> LinedDict:
        entries = LinedDict()
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            key = self._value(event, depth)
            if not isinstance(key, str):
                raise self._error(event, "a key must be plain text")
            if key in entries:
                first = entries.lines[key]
                raise self._error(event, f"repeated key {quote(key)}, first on line {first}")
            entries.lines[key] = event.start_mark.line + 1
            entries[key] = self._value(next(self._events), depth)
        if _MERGE in entries:
            self._merge(entries)
        return entries

    def _merge(self, entries: LinedDict) -> None:
        """Fill in what `<<: *base` offers and the mapping does not set itself."""
        bases = entries.pop(_MERGE)
        for base in bases if isinstance(bases, list) else [bases]:
            if not isinstance(base, LinedDict):
                raise InputError(f"{self._source}:{entries.lines[_MERGE]}: << takes a mapping")
            for key in base:
                entries.setdefault(key, base[key])
                entries.lines.setdefault(key, base.lines[key])

    def _error(self, event: Any, cause: str) -> InputError:
        return InputError(f"{self._source}:{event.start_mark.line + 1}: {cause}")
