"""What a converter is told, and what it hands back."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from respalloc_core.scenario.definition import Scenario
from respalloc_core.scenario.fields import Field

GOAL_PATTERNS = ("mirror", "shuffle", "next", "none")
LIMITS = ("radius", "max_speed", "max_accel")


@dataclass(frozen=True, kw_only=True)
class Options:
    """The flags of `respalloc convert`. None leaves the choice to the format."""

    agents: int | None = None
    radius: float | None = None
    max_speed: float | None = None
    max_accel: float | None = None
    goals: str | None = None
    seed: int | None = None
    height: float | None = None
    cell_size: float | None = None
    frame_rate: float | None = None
    encoding: str | None = None


@dataclass(kw_only=True)
class Draft:
    """A scenario in the making.

    Attributes:
        agents: by name, each as in a scenario file.
        assumed: by name, the LIMITS that an agent's type suggests but the file does not state.
        limits: the LIMITS of all other agents that state none.
        world: further top-level keys of the scenario.
        notes: what was assumed or left out, for the user to read.
    """

    agents: dict[str, dict[str, Any]] = field(default_factory=dict)
    assumed: dict[str, dict[str, float]] = field(default_factory=dict)
    limits: dict[str, float] = field(
        default_factory=lambda: {
            "radius": Scenario.safety_radius / 2,
            "max_speed": Scenario.max_speed,
            "max_accel": Scenario.max_accel,
        }
    )
    world: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def add(self, name: Field, **keys: Any) -> None:
        """Add an agent, whose name must be new."""
        text = name.name()
        if text in self.agents:
            raise name.error(f"duplicate name {text!r}")
        self.agents[text] = {"name": text, **keys}

    def note(self, text: str) -> None:
        """Tell the user something, once."""
        if text not in self.notes:
            self.notes.append(text)


def flag(option: str) -> str:
    """How one of the Options is spelt on the command line."""
    return "--" + option.replace("_", "-")
