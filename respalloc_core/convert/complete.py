"""Supply what a foreign file does not say: goals, sizes, limits and time enough."""

from __future__ import annotations

from dataclasses import replace
from random import Random
from statistics import fmean, mode

from respalloc_core.convert.draft import LIMITS, Draft, Options, flag
from respalloc_core.convert.duration import time_enough
from respalloc_core.errors import InputError
from respalloc_core.scenario.definition import Scenario
from respalloc_core.scenario.fields import Field
from respalloc_core.scenario.schema import read_scenario

_UNITS = {"radius": "m", "max_speed": "m/s", "max_accel": "m/s^2"}
_PATTERNS = {
    "mirror": "each goal is its start mirrored through the fleet's vertical axis",
    "shuffle": "each goal is the start of another agent, drawn at random",
    "next": "each goal is the start of the next agent",
    "none": "the agents have no goals",
}


def complete(draft: Draft, source: str, options: Options) -> Scenario:
    """Finish the draft, adding to its notes."""
    if not draft.agents:
        raise InputError(f"{source}: holds no agents")
    draft.agents = dict(list(draft.agents.items())[: how_many(len(draft.agents), source, options)])
    agents = list(draft.agents.values())
    if "goal" not in agents[0]:
        _set_goals(draft, options)
    elif options.goals or options.seed is not None:
        raise InputError(f"{source}: has its own goals, so --goals and --seed do not apply")
    usual = {key: _set_limit(draft, key, getattr(options, key)) for key in LIMITS}
    data = {
        "safety_radius": 2 * usual.pop("radius"),
        **usual,
        "agents": agents,
        **draft.world,
    }
    scenario = read_scenario(Field(data, source), "converted")
    return replace(scenario, duration=time_enough(scenario))


def how_many(available: int, source: str, options: Options) -> int:
    """The number of agents to take."""
    if (options.agents or 0) > available:
        raise InputError(f"{source}: --agents is {options.agents}, but it holds only {available}")
    return options.agents or available


def _set_goals(draft: Draft, options: Options) -> None:
    pattern = options.goals or "mirror"
    if options.seed is not None and pattern != "shuffle":
        raise InputError("--seed applies only to --goals shuffle")
    draft.note(f"{_PATTERNS[pattern]} (--goals {pattern})")
    agents = list(draft.agents.values())
    if pattern == "mirror":
        middle = [fmean(agent["start"][axis] for agent in agents) for axis in (0, 1)]
        for agent in agents:
            across = [round(2 * middle[i] - agent["start"][i], 9) + 0.0 for i in (0, 1)]
            agent["goal"] = across + agent["start"][2:]
    elif pattern != "none":
        if pattern == "shuffle":
            random = Random(options.seed or 0)
            agents.sort(key=lambda _: random.random())
        for agent, following in zip(agents, agents[1:] + agents[:1], strict=True):
            agent["goal"] = following["start"]
    if pattern != "none" and len(agents) == 1:
        draft.note("a lone agent's goal is its own start")


def _set_limit(draft: Draft, key: str, given: float | None) -> float:
    """Give every agent a value, and return the commonest."""
    assumed = set()
    for name, agent in draft.agents.items():
        if key not in agent:
            agent[key] = given or draft.assumed.get(name, draft.limits)[key]
            assumed.add(agent[key])
    if assumed and not given:
        values = " or ".join(f"{value:g}" for value in sorted(assumed))
        draft.note(f"assumed a {key} of {values} {_UNITS[key]} ({flag(key)})")
    if given and not assumed:
        draft.note(f"{flag(key)} changed nothing, since every agent has its own")
    return float(mode(agent[key] for agent in draft.agents.values()))
