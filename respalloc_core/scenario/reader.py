"""Load a scenario from a file, a built-in name or plain Python data."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from respalloc_core.errors import InputError
from respalloc_core.scenario.builtin import BUILTINS, builtin_scenario
from respalloc_core.scenario.definition import Scenario
from respalloc_core.scenario.document import parse_yaml
from respalloc_core.scenario.fields import Field
from respalloc_core.scenario.limits import MAX_ITEMS, MAX_SEED
from respalloc_core.scenario.map_file import is_map_file
from respalloc_core.scenario.schema import read_scenario
from respalloc_core.scenario.text import read_text


def load_scenario(
    source: str | os.PathLike[str], *, agents: int | None = None, seed: int | None = None
) -> Scenario:
    """Load a file, or a built-in given as `name`, `name:size` or `name:size:seed`.

    `agents` and `seed` are another way to give a built-in's size and seed.

    Raises:
        InputError: naming the file, the line, the field and the cause.
    """
    source = os.fspath(source)
    if source.partition(":")[0] in BUILTINS and not os.path.isfile(source):
        return _load_builtin(source, agents, seed)
    path = os.path.expanduser(source)
    if not os.path.exists(path):
        raise InputError(
            f"{source or repr(source)}: no such file or built-in scenario; "
            f"the built-ins are {', '.join(BUILTINS)}"
        )
    if agents is not None or seed is not None:
        raise InputError(f"{source}: is a file, and only a built-in takes a size or a seed")
    root = Field(parse_yaml(read_text(path), source), source)
    if is_map_file(root.value):
        raise root.error("is a map, not a scenario; name it under the key 'map' of one")
    if not isinstance(root.value, dict) or root.value.keys() & {"robots", "crazyflies"}:
        raise root.error(
            "is not a scenario, which is a YAML mapping with the key 'agents'; "
            "`respalloc convert` reads other tools' files"
        )
    return replace(read_scenario(root, Path(path).stem), source=source)


def scenario_from_dict(data: Mapping[str, Any]) -> Scenario:
    """Check and complete data shaped like a scenario file. Vectors may be NumPy arrays."""
    return read_scenario(Field(data), "scenario")


def _load_builtin(source: str, agents: int | None, seed: int | None) -> Scenario:
    name, _, rest = source.partition(":")
    size_text, _, seed_text = rest.partition(":")

    def setting(what: str, text: str, given: int | None, least: int, most: int) -> int | None:
        values = {
            Field(value, source, path=what).whole(least, most)
            for value in (text or None, given)
            if value is not None
        }
        if len(values) > 1:
            raise InputError(f"{source}: the {what} is also given as {given}; give it once")
        return values.pop() if values else None

    size = setting("size", size_text, agents, 1, MAX_ITEMS)
    return builtin_scenario(name, size, setting("seed", seed_text, seed, 0, MAX_SEED) or 0)
