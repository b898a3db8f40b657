"""Turn a file into text, and text into numbers, however people saved or typed them."""

from __future__ import annotations

import difflib
import json
import math
import os
import re
from collections.abc import Iterable

from respalloc_core.errors import InputError
from respalloc_core.scenario.limits import LARGEST, MAX_BYTES

UNDECODED = "\N{REPLACEMENT CHARACTER}"

_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_NOT_FINITE = re.compile(r"[-+]?\.?(nan|inf|infinity)", re.IGNORECASE)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
_SPREADSHEETS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # how .xlsx, .ods and .xls files begin
_PLAIN = {
    "\r\n": "\n",
    "\r": "\n",
    "\N{NO-BREAK SPACE}": " ",
    "\N{NARROW NO-BREAK SPACE}": " ",
    "\N{ZERO WIDTH SPACE}": "",
    "\N{ZERO WIDTH NO-BREAK SPACE}": "",
}


def read_text(path: str | os.PathLike[str], code_page: str | None = None) -> str:
    """Read a file that is not empty, with plain line ends and spaces.

    UTF-8, UTF-16 and UTF-32 are recognised. Anything else is read as `code_page`. Without one,
    unknown bytes become UNDECODED, which does no harm in a comment.
    """
    data = _read_bytes(path)
    encoding: str = json.detect_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if code_page and encoding == "utf-8":
            encoding = code_page
        text = data.decode(encoding, errors="replace")
    text = text.rstrip("\x1a")  # the end-of-file mark that DOS tools append
    if control := _CONTROL.search(text):
        if data.startswith(_SPREADSHEETS):
            raise InputError(f"{path}: is not plain text; save a spreadsheet as CSV")
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(f"{path}:{line}: is not plain text: it holds the character {control[0]!r}")
    for typed, plain in _PLAIN.items():
        text = text.replace(typed, plain)
    if not text.strip():
        raise InputError(f"{path}: is empty")
    return text


def _read_bytes(path: str | os.PathLike[str]) -> bytes:
    if os.path.isdir(path):
        raise InputError(f"{path}: is a directory, not a file")
    try:
        with open(path, "rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path}: is larger than the limit of {MAX_BYTES >> 20} MiB")
    return data


def parse_number(text: str) -> float:
    """Read a decimal number, or raise a ValueError that says what is wrong with it."""
    text = text.strip().replace("\N{MINUS SIGN}", "-")
    if _NUMBER.fullmatch(text):
        return check_magnitude(float(text))
    if _NOT_FINITE.fullmatch(text):
        raise ValueError(f"must be a finite number, got {text}")
    hint = "; write a decimal point" if _NUMBER.fullmatch(text.replace(",", ".")) else ""
    raise ValueError(f"must be a number, got {quote(text)}{hint}")


def check_magnitude(number: float) -> float:
    """Return the number as a float, or raise a ValueError where it is absurd."""
    if abs(number) <= LARGEST:
        return float(number)
    if isinstance(number, float) and not math.isfinite(number):
        raise ValueError(f"must be a finite number, got {number}")
    raise ValueError(f"must lie between {-LARGEST:g} and {LARGEST:g}, got {number}")


def quote(text: str) -> str:
    """Show a piece of input in a message, cut short where it is long."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def suggest(word: str, choices: Iterable[str]) -> str:
    """Name the choice that was probably meant, or else all of them."""
    choices = list(choices)
    close = difflib.get_close_matches(word[:40].lower(), choices, n=1, cutoff=0.65)
    return f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(choices)}"


def either(choices: Iterable[str]) -> str:
    """As in `a, b or c`."""
    *others, last = choices
    return f"{', '.join(others)} or {last}" if others else last
