"""Map agents' names, which are free text, to ROS namespaces."""

from __future__ import annotations

import re
import unicodedata

from respalloc_core.errors import InputError
from respalloc_core.scenario.definition import Scenario

_LEGAL = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")


def ros_name(name: str) -> str:
    """A legal ROS token: `Robot 1` becomes `Robot_1`, and `007` becomes `agent_007`.

    A legal name is unchanged. Letters lose their accents, and those of other alphabets are
    spelt by their code points.
    """
    if _LEGAL.fullmatch(name):
        return name
    spelt = "".join(_spell(letter) for letter in unicodedata.normalize("NFKD", name))
    token = "_".join(re.findall(r"[A-Za-z0-9]+", spelt))
    return token if _LEGAL.fullmatch(token) else f"agent_{token}".rstrip("_")


def ros_names(scenario: Scenario) -> dict[str, str]:
    """Each agent's namespace by its name. Two agents may not share one."""
    owners: dict[str, str] = {}
    for agent in scenario.agents:
        token = ros_name(agent.name)
        if token in owners:
            raise InputError(
                f"{scenario.place}: agents {owners[token]!r} and {agent.name!r} would share the "
                f"ROS namespace {token!r}; rename one"
            )
        owners[token] = agent.name
    return {name: token for token, name in owners.items()}


def _spell(letter: str) -> str:
    if unicodedata.combining(letter):
        return ""
    return f"u{ord(letter):04x}" if letter.isalnum() and not letter.isascii() else letter
