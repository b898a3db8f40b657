"""Read typed values out of a document, with errors that name file, line and field."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeVar

from respalloc_core.errors import InputError
from respalloc_core.scenario.limits import MAX_ITEMS, MAX_NAME, SMALLEST
from respalloc_core.scenario.text import UNDECODED, check_magnitude, parse_number, quote, suggest

T = TypeVar("T")

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")
_NULLS = ("", "~", "null", "Null", "NULL")
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


@dataclass(slots=True)
class Field:
    """One value, parsed from a file or given in Python, and the place where it stands."""

    value: Any
    source: str = ""
    line: int = 0
    path: str = ""

    def __post_init__(self) -> None:
        if hasattr(self.value, "tolist"):  # a NumPy array or scalar
            self.value = self.value.tolist()

    def error(self, cause: str) -> InputError:
        """An error about this field, for the caller to raise."""
        place = f"{self.source}:{self.line}" if self.line else self.source
        return InputError(": ".join(part for part in (place, self.path, cause) if part))

    @property
    def is_null(self) -> bool:
        return self.value is None or (isinstance(self.value, str) and self.value in _NULLS)

    def __contains__(self, key: str) -> bool:
        return key in self._mapping()

    def __getitem__(self, key: str) -> Field:
        if key not in self:
            raise self.error(f"needs the key {key!r}")
        line = self.value.lines[key] if hasattr(self.value, "lines") else 0
        path = f"{self.path}.{key}" if self.path else str(key)
        return Field(self.value[key], self.source, line, path)

    def entries(self) -> dict[str, Field]:
        """The fields of a mapping. A key with nothing under it is an empty mapping."""
        return {str(key): self[key] for key in self._mapping()}

    def items(self) -> list[Field]:
        """The fields of a list. A key with nothing under it is an empty list."""
        if self.is_null:
            return []
        if not isinstance(self.value, list | tuple):
            raise self._wrong("a list")
        if len(self.value) > MAX_ITEMS:
            raise self.error(f"is longer than the limit of {MAX_ITEMS:,}")
        lines = getattr(self.value, "lines", None)
        return [
            Field(item, self.source, lines[i] if lines else 0, f"{self.path}[{i}]")
            for i, item in enumerate(self.value)
        ]

    def record(
        self, readers: Mapping[str, Callable[[Field], Any]], required: Collection[str] = ()
    ) -> dict[str, Any]:
        """Read each key of a mapping with its own reader, and allow no other key."""
        entries = self.entries()
        for key, field in entries.items():
            if key not in readers:
                raise field.error(f"unknown key; {_key_hint(key, readers)}")
        for key in required:
            if key not in entries:
                raise self.error(f"needs the key {key!r}")
        return {key: readers[key](field) for key, field in entries.items()}

    def number(self) -> float:
        value = self.value
        if self.is_null or isinstance(value, bool) or not isinstance(value, str | Real):
            raise self._wrong("a number")
        try:
            return parse_number(value) if isinstance(value, str) else check_magnitude(self.value)
        except ValueError as error:
            raise self.error(str(error)) from None

    def positive(self) -> float:
        number = self.number()
        if number < SMALLEST:
            least = "above 0" if number <= 0 else f"at least {SMALLEST:g}"
            raise self.error(f"must be {least}, got {number:g}")
        return number

    def not_negative(self) -> float:
        number = self.number()
        if number < 0:
            raise self.error(f"must not be negative, got {number:g}")
        return number

    def whole(self, least: int, most: int) -> int:
        digits = str(self.value).strip().removeprefix("+").removesuffix(".0")
        if not (digits.isdecimal() and len(digits) < 20 and least <= int(digits) <= most):
            raise self._wrong(f"a whole number from {least} to {most}")
        return int(digits)

    def numbers(self) -> tuple[float, ...]:
        if not isinstance(self.value, list | tuple):
            raise self._wrong("a list of numbers in brackets")
        return tuple(item.number() for item in self.items())

    def flag(self) -> bool:
        word = str(self.value).strip().lower()
        if word not in _FLAGS:
            raise self._wrong("true or false")
        return _FLAGS[word]

    def text(self) -> str:
        if isinstance(self.value, bool) or not isinstance(self.value, str | int):
            raise self._wrong("text")
        text = str(self.value).strip()
        if not text:
            raise self.error("must not be empty")
        if UNDECODED in text:
            raise self.error(f"{quote(text)} is in an unknown encoding; save the file as UTF-8")
        if _CONTROL.search(text):
            raise self.error(f"{quote(text)} holds a line break, a tab or a control character")
        return text

    def name(self) -> str:
        name = self.text()
        if len(name) > MAX_NAME:
            raise self.error(f"is longer than the limit of {MAX_NAME} characters")
        return name

    def choice(self, choices: Collection[str]) -> str:
        word = self.text()
        if word.lower() not in choices:
            raise self.error(f"{quote(word)} is not known; {suggest(word, choices)}")
        return word.lower()

    def _mapping(self) -> Mapping[str, Any]:
        if isinstance(self.value, dict | Mapping):
            return self.value
        if self.is_null:
            return {}
        raise self._wrong("a mapping of keys to values")

    def _wrong(self, expected: str) -> InputError:
        if self.is_null:
            got = "nothing"
        elif isinstance(self.value, list | tuple):
            got = "a list"
        elif isinstance(self.value, Mapping):
            got = "a mapping"
        else:
            got = quote(str(self.value))
        return self.error(f"must be {expected}, got {got}")


def one_of(choices: Collection[str]) -> Callable[[Field], str]:
    """A reader of one word out of `choices`."""
    return lambda field: field.choice(choices)


def optional(read: Callable[[Field], T]) -> Callable[[Field], T | None]:
    """A reader that also takes `null`."""
    return lambda field: None if field.is_null else read(field)


def _key_hint(key: str, keys: Collection[str]) -> str:
    if key.isdecimal():
        return "is this a number with a decimal comma? Write a decimal point"
    if ":" in key:
        return "put a space after the colon"
    return suggest(key, keys)
