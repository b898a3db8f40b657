"""What the doctor says."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

OK, WARN, FAIL = "ok", "warn", "FAIL"
FLEET = ""
"""The subject of a finding that is not about one robot."""


class Finding(NamedTuple):
    """One FAIL makes the fleet unfit.

    Attributes:
        subject: a robot's or a mover's name, or FLEET.
        check: one word for what was looked at.
        change: what to do about it. Only an OK has none.
    """

    level: str
    subject: str
    check: str
    found: str
    change: str = ""

    def __str__(self) -> str:
        lines = [f"{self.level:<4}  {self.subject or 'fleet'}, {self.check}: {self.found}"]
        lines += [f"      -> {self.change}"] if self.change else []
        return "\n".join(map(_printable, lines))


def is_fit(findings: Iterable[Finding]) -> bool:
    return all(finding.level != FAIL for finding in findings)


def rounded_up(value: float) -> float:
    """To hundredths, for a fleet file."""
    return math.ceil(round(100 * value, 6)) / 100


def _printable(text: str) -> str:
    """Frames and diagnostics come from the network, and must not steer the terminal."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)
