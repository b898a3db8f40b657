"""A scenario's atlas. That of a map takes seconds, so the checks and the run share one."""

from __future__ import annotations

from respalloc_core.scenario.definition import Scenario
from respalloc_core.world.atlas import Atlas

_last: list[tuple[object, Atlas]] = []


def atlas_of(scenario: Scenario) -> Atlas:
    smallest = min((agent.radius for agent in scenario.agents), default=scenario.safety_radius / 2)
    world = scenario.grids, scenario.obstacles, scenario.bounds, smallest
    for known, atlas in _last if scenario.grids else ():
        if known == world:
            return atlas
    atlas = Atlas(scenario.axes, scenario.walls, scenario.arena, smallest)
    if scenario.grids:
        _last[:] = [(world, atlas)]
    return atlas
