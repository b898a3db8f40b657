"""Say in the log when the fleet is up."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping

from respalloc_core.protocol.messages import Grant, Verdict
from respalloc_ros.runtime.status import some_of


class RollCall:
    """Speaks when the first robot may move, and once more when the last listed one may."""

    def __init__(self, listed: Iterable[str], say: Callable[[str], object]) -> None:
        self._missing, self._say, self._up = list(listed), say, False

    def note(self, grants: Mapping[str, Grant]) -> None:
        if self._up and not self._missing:
            return
        # A robot that holds itself, as under an idle planner, gets no reason. It may move as well.
        going = {
            name for name, one in grants.items() if one.verdict != Verdict.WAIT and not one.reason
        }
        self._missing = [name for name in self._missing if name not in going]
        if going and not self._missing:
            self._say("The fleet is up: every robot may move.")
        elif going and not self._up:
            self._say(f"Some robots may move. Still to join: {some_of(self._missing)}.")
        self._up |= bool(going)
