"""Which complaints are worth a line in the log."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

OVER_AFTER = 30.0
"""Seconds without a complaint after which its trouble is over, and would be news again."""
REMIND_AFTER = 600.0
"""Seconds before a trouble that has gone on all the while is logged again."""
BURST = 5
"""Lines of one kind that are logged at once. Each further one waits twice as long as the last."""
FIRST_PAUSE = 10.0

_FIGURE = re.compile(r"(?<![\w/'])-?\d+(\.\d+)?(?![\w/:,'])")
_NAMES = re.compile(r"([^\s,:]+, )+[^\s,:]+( and # more)?|[^\s:]*[\d/][^\s:]*")


@dataclass
class _Times:
    mentioned: float = -math.inf
    logged: float = -math.inf
    lines: int = 0


class Hush:
    """A trouble is the same whatever its figures, and of one *kind* whichever robots it names.

    A busy machine makes ever new troubles of a few kinds, so each kind is rationed.
    """

    def __init__(self) -> None:
        self._troubles: dict[str, _Times] = {}
        self._kinds: dict[str, _Times] = {}

    def line(self, message: str, now: float) -> str:
        """What to log, if anything. A complaint that is put off is logged if it is made again."""
        text = _FIGURE.sub("#", message)
        trouble = self._troubles[text] = self._troubles.pop(text, _Times())  # The stalest is first.
        if now - trouble.mentioned >= OVER_AFTER:
            trouble.logged = -math.inf
        kind = self._kinds.setdefault(_NAMES.sub("#", text), _Times())
        kind.lines *= now - kind.mentioned < REMIND_AFTER
        trouble.mentioned = kind.mentioned = now
        while now - self._troubles[stalest := next(iter(self._troubles))].mentioned >= OVER_AFTER:
            del self._troubles[stalest]
        pause = FIRST_PAUSE * 2 ** min(kind.lines - BURST, 10) if kind.lines >= BURST else 0.0
        if now - trouble.logged < REMIND_AFTER or now - kind.logged < min(pause, REMIND_AFTER):
            return ""
        trouble.logged, kind.logged, kind.lines = now, now, kind.lines + 1
        if kind.lines == BURST:
            return f"{message} (more like this are logged less often; see /diagnostics)"
        return message
