"""How long a stepped slot waits for stragglers."""

from __future__ import annotations

import math

RETRY_AFTER = 3.0


class StragglerWait:
    """Waits long, so that a busy machine only slows the run down.

    A wait in vain means that something has died or is losing messages. For the next few seconds
    the waits are short, so that the rest of the fleet goes on at its usual pace.
    """

    def __init__(self, long: float, short: float) -> None:
        self._long, self._short = max(long, short), short
        self._timed_out_at = -math.inf

    def reset(self) -> None:
        """Everyone is there. Waits that were in vain while nodes started say nothing of losses."""
        self._timed_out_at = -math.inf

    def is_over(self, waited: float, quiet: float, now: float) -> bool:
        """`quiet` is the time since the last message. While they still come, none need be lost."""
        if now - self._timed_out_at < RETRY_AFTER:
            return min(waited, quiet) >= self._short
        if waited >= self._long:
            self._timed_out_at = now
        return waited >= self._long
