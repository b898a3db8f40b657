"""Write a scenario as YAML that loads back to an equal one."""

from __future__ import annotations

from dataclasses import MISSING, fields, is_dataclass
from pathlib import Path
from typing import Any

import yaml

from respalloc_core.models.agent import Agent
from respalloc_core.scenario.definition import GRIDS, Scenario
from respalloc_core.scenario.map_keys import write_grid
from respalloc_core.scenario.schema import VERSION, agent_defaults
from respalloc_core.world.shapes import Box, Mover, Sphere

_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
_LISTS = ("agents", "obstacles", "movers")
_AGENT_DEFAULTS = {key.name: key.default for key in fields(Agent) if key.default is not MISSING}


def dump_scenario(scenario: Scenario, folder: Path | None = None) -> str:
    """Every setting, then one line for each agent, obstacle and mover.

    An agent's line leaves out the values that it would get anyway. A map is written out in
    full, unless `folder` says where the text will be saved: then its file is named.
    """
    settings = _keys(scenario, skip=("name", "source", *_LISTS, *GRIDS))
    grids = {key: write_grid(grid, folder) for key in GRIDS if (grid := getattr(scenario, key))}
    lists = {
        "agents": [_agent(agent, settings) for agent in scenario.agents],
        "obstacles": [_obstacle(obstacle) for obstacle in scenario.obstacles],
        "movers": [_mover(mover) for mover in scenario.movers],
    }
    document = {"version": VERSION, **settings, **{k: v for k, v in lists.items() if v}, **grids}
    root: Any = yaml.representer.SafeRepresenter(sort_keys=False).represent_data(document)
    root.flow_style = False
    for key, node in root.value:
        node.flow_style = key.value not in _LISTS  # all that lies within a flow node is flow
        if not node.flow_style:
            for item in node.value:
                item.flow_style = True
    return str(yaml.serialize(root, Dumper=_DUMPER, allow_unicode=True, width=2**30))


def _agent(agent: Agent, settings: dict[str, Any]) -> dict[str, Any]:
    defaults = _AGENT_DEFAULTS | agent_defaults(vars(agent), settings)
    defaults["model"] = Agent.model  # name any other, even where the command implies it
    keys = {key: _plain(value) for key, value in vars(agent).items() if value != defaults.get(key)}
    return keys | ({"topics": dict(agent.topics)} if agent.topics else {})


def _obstacle(obstacle: Box | Sphere) -> dict[str, Any]:
    return {"type": "box" if isinstance(obstacle, Box) else "sphere"} | _keys(obstacle)


def _mover(mover: Mover) -> dict[str, Any]:
    if mover.topic:
        return _keys(mover, skip=("track",))
    return _keys(mover, skip=("twist_frame",) if mover.twist_frame == Mover.twist_frame else ())


def _keys(record: Any, skip: tuple[str, ...] = ()) -> dict[str, Any]:
    values = {key.name: getattr(record, key.name) for key in fields(record) if key.name not in skip}
    return {key: _plain(value) for key, value in values.items() if value is not None}


def _plain(value: Any) -> Any:
    """Fresh lists and dicts of built-in types, so that YAML needs no tags and no aliases."""
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    if hasattr(value, "tolist"):  # a NumPy array or scalar
        return value.tolist()
    return _keys(value) if is_dataclass(value) else value
