"""The arguments of the launch files: their names, defaults and types.

The system's Python imports this, so it names the choices itself: see actions.py.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from respalloc_core.errors import InputError

Declared = Mapping[str, tuple[str | None, str]]
"""Each argument's default, or None if it is required, and its meaning."""

_COMMON = {
    "barrier": ("", "braking, hocbf or none, in place of the scenario's (default: braking)"),
    "rate": ("", "the control rate in Hz, in place of the scenario's"),
    "use_sim_time": ("false", "take the time from /clock"),
    "params_file": ("", "node parameters, in place of config/respalloc.yaml"),
}
_COORDINATING = {
    "allocation": ("", "milp, joint or decentralized (default: milp)"),
    "solver": ("", "cpsat, scip or direct (default: cpsat)"),
    "max_pairs": ("", "a cap on the contested pairs of one agent"),
    "traffic": ("", "route the robots together: true or false (default: true)"),
    "rviz": ("true", "start RViz, where it is installed"),
}
_FLEET_FILE = {"scenario": (None, "the fleet file")}

SWARM: Declared = {
    "scenario": ("swap", "a scenario or fleet file, or a built-in as NAME[:SIZE[:SEED]]"),
    "plant": ("true", "simulate the robots; false for real ones"),
    **_COORDINATING,
    **_COMMON,
    "filter_processes": ("", "how many processes the filters share"),
    "out": ("", "the run folder; by default a new one in runs/"),
    "overwrite": ("false", "replace a run that is already in that folder"),
    "end_on_arrival": ("false", "end once every agent is at its goal"),
    "localhost": ("true", "keep a simulated fleet off the network"),
}
COORDINATOR: Declared = {**_FLEET_FILE, **_COORDINATING, **_COMMON}
ROBOT: Declared = {**_FLEET_FILE, "name": (None, "the robot's name in it"), **_COMMON}


class Arguments:
    """The launch arguments, which are all text, as the types that they stand for."""

    def __init__(self, given: Mapping[str, str]) -> None:
        self._given = given

    def text(self, name: str) -> str:
        return self._given.get(name, "")

    def flag(self, name: str) -> bool:
        if (word := self.text(name).lower()) not in ("true", "1", "false", "0", ""):
            raise InputError(f"{name}: must be true or false, got {self.text(name)!r}")
        return word in ("true", "1")

    def number(self, name: str, kind: Callable[[str], Any]) -> Any:
        try:
            return kind(self.text(name)) if self.text(name) else None
        except ValueError:
            wanted = "a whole number" if kind is int else "a number"
            raise InputError(f"{name}: must be {wanted}, got {self.text(name)!r}") from None

    def overrides(self) -> dict[str, Any]:
        choices = {name: self.text(name) or None for name in ("barrier", "allocation", "solver")}
        numbers = {"rate": self.number("rate", float), "max_pairs": self.number("max_pairs", int)}
        traffic = self.flag("traffic") if self.text("traffic") else None
        return {**choices, **numbers, "traffic": traffic}
