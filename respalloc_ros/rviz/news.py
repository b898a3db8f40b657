"""What /diagnostics says of the fleet just now. Old word counts as silence."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from respalloc_core.protocol.coordinator.reign import STANDS_BY
from respalloc_core.scenario.names import ros_name

STALE = 3.5
"""Seconds. Every node speaks once a second, so this forgives two lost messages."""
BRAKING, BACKING_OUT, WAITING = "braking", "backing_out", "waiting"
SILENT, WARNING = "silent", "warning"
_RULING = ("holding", "granting")
"""The states of a coordinator that has finished starting."""
_PREFIX, _FILTER = "respalloc: ", " filter"


class Condition(NamedTuple):
    """Why a robot is not simply on its way."""

    kind: str
    reason: str


class _Word(NamedTuple):
    time: float
    fine: bool
    message: str
    values: Mapping[str, str]


class News:
    """Times are those of arrival, since the robots' clocks may differ from ours.

    Args:
        since: when listening began.
    """

    def __init__(self, since: float) -> None:
        self._since = since
        self._nodes: dict[str, _Word] = {}
        self._filters: dict[str, _Word] = {}

    def hear(
        self, name: str, message: str, values: Mapping[str, str], now: float, *, fine: bool
    ) -> None:
        """Take one status, of any node. `fine` is whether its level is OK."""
        if not name.startswith(_PREFIX):
            return
        name, word = name.removeprefix(_PREFIX), _Word(now, fine, message, values)
        if name.endswith(_FILTER):
            # A filter that waits for its map knows only its namespace.
            self._filters[ros_name(name.removesuffix(_FILTER))] = word
        elif STANDS_BY not in message or STANDS_BY in (self._fresh(name, now) or word).message:
            self._nodes[name] = word  # A spare coordinator does not talk over the one that rules.

    def of_robot(self, name: str, now: float) -> Condition | None:
        """None for a robot with no trouble, and while it is too early to tell."""
        if (word := self._filters.get(ros_name(name))) is None:
            late = now - self._since > STALE
            return Condition(SILENT, "no word from the filter yet") if late else None
        if now - word.time > STALE:
            return Condition(SILENT, "the filter has gone silent")
        state = word.values.get("state", "")
        if not word.fine:
            return Condition(state if state in (BRAKING, BACKING_OUT) else WARNING, word.message)
        return Condition(state, word.message) if state in (WAITING, BACKING_OUT) else None

    def of_fleet(self, now: float, *, in_rounds: bool, coordinator_runs: bool) -> list[str]:
        """What the whole fleet waits for, and what else its coordinator complains of.

        Args:
            in_rounds: whether the coordinator's rounds are coming in.
            coordinator_runs: whether its node is on the ROS graph.
        """
        # The viewer complains only while it waits for a map itself.
        words = (self._fresh(node, now) for node in ("viewer", "coordinator"))
        said = list(dict.fromkeys(word.message for word in words if word and not word.fine))
        if in_rounds:
            return said
        if self._fresh("coordinator", now):
            return said or ["waiting for the coordinator's next round"]
        if (last := self._nodes.get("coordinator")) and last.values.get("state") in _RULING:
            return [*said, "the coordinator has gone silent"]
        if coordinator_runs:
            return said or ["waiting for the coordinator to start (a first start compiles kernels)"]
        return [*said, "waiting for a coordinator"]

    def _fresh(self, node: str, now: float) -> _Word | None:
        word = self._nodes.get(node)
        return word if word and now - word.time <= STALE else None
