"""Check the robots' world: its map, where they stand in it, and what they can pass."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from respalloc_core.arrays import Floats
from respalloc_core.doctor.findings import FAIL, FLEET, OK, WARN, Finding
from respalloc_core.doctor.narrows import Narrows
from respalloc_core.doctor.notes import GRID, Notes
from respalloc_core.errors import InputError
from respalloc_core.maps.grid import Grid
from respalloc_core.models.agent import Agent
from respalloc_core.scenario.definition import GRIDS, Scenario
from respalloc_core.scenario.sizing import make_fleet, position_error
from respalloc_core.thresholds import STEP_FLOOR
from respalloc_core.traffic.fit import check_fit
from respalloc_core.traffic.mission import check_mission, overlapping_pairs, some
from respalloc_core.traffic.passages import Passages

Places = Mapping[str, Floats]
"""Where the robots that could be placed stand, by name."""
_SHOWN = 3
_SLIMMER = "lower `position_error` or `margin`, if they are larger than they need be"


def with_grids(scenario: Scenario, notes: Notes) -> Scenario:
    """With the grids that have come in place of their topics."""
    came = {key: notes.grids.get(topic.name) for key, topic in notes.grid_topics.items()}
    usable: dict[str, Any] = {key: grid for key, grid in came.items() if isinstance(grid, Grid)}
    return replace(scenario, **usable) if usable else scenario


def check_maps(scenario: Scenario, notes: Notes) -> Iterator[Finding]:
    """Takes the scenario `with_grids`."""
    maps = [topic for topic in notes.offering(GRID) if is_a_planners_map(topic)]
    hint = f"; there is a map on {', '.join(maps[:_SHOWN])}" if maps else ""
    for key in scenario.awaited:
        yield _missing(key, notes, hint)
    for key, grid in scenario.grids.items():
        size = f"{grid.width} x {grid.height} cells of {grid.resolution:g} m"
        yield Finding(OK, FLEET, "map", f"{GRIDS[key]} has {size}")
    if isinstance(ours := scenario.map, Grid):
        for topic in maps:
            if isinstance(its := notes.grids.get(topic), Grid) and its.digest != ours.digest:
                found = f"the map on {topic} differs from the fleet's"
                change = f"give both the same one, such as with `map: {{topic: {topic}}}`"
                yield Finding(WARN, FLEET, "map", found, change)
    blind = [a.name for a in scenario.agents if a.driver == "planner" and a.swerve]
    if blind and not (scenario.walls or scenario.arena or scenario.awaited):
        found = f"no walls are known, so {_names(blind)} may be steered into one"
        change = f"give the fleet the planner's `map`, or set `swerve: false`{hint}"
        yield Finding(WARN, FLEET, "map", found, change)


def is_a_planners_map(topic: str) -> bool:
    return topic.endswith("/map") and not topic.startswith("/respalloc/")


def _missing(key: str, notes: Notes, hint: str) -> Finding:
    topic = notes.grid_topics[key]
    found = f"{GRIDS[key]} on {topic.name}"
    if isinstance(fault := notes.grids.get(topic.name), str):
        found, change = f"{found} {fault}", "mend the map, or the fleet file"
    elif topic.clashes:
        found = f"{found} cannot be had: {topic.clashes[0]}"
        change = "publish it reliable and transient local, as map_server does"
    elif not any(end.kind == GRID for end in topic.publishers):
        found = f"{found} has no publisher of {GRID}"
        change = f"start map_server, or give `{key}` the right topic or a file{hint}"
    else:
        found = f"{found} has a publisher, but has not come"
        change = f"activate map_server, which is a lifecycle node, or give `{key}` a file"
    return Finding(FAIL, FLEET, "map", found, change)


def check_places(scenario: Scenario, places: Places) -> Iterator[Finding]:
    if not (agents := [agent for agent in scenario.agents if agent.name in places]):
        return
    points = np.array([places[agent.name] for agent in agents])
    radii, told = np.array([agent.radius for agent in agents]), set()
    for i, j, distance in overlapping_pairs(points, radii, STEP_FLOOR / 2):
        if j not in told:
            told.add(j)
            found = (
                f"it is {distance:.2f} m from {agents[i].name} at {_point(points[i])}, and their "
                f"bodies take {radii[i] + radii[j]:g} m"
            )
            change = "give each its own `origin` or initial pose; if they are there, check `radius`"
            yield Finding(FAIL, agents[j].name, "place", found, change)
    if not (scenario.walls or scenario.arena):
        return
    passages, margin = Passages(scenario), make_fleet(scenario, real=True).margin
    for agent, point in zip(agents, points, strict=True):
        (distance, wall), error = passages.nearest_wall(point), position_error(scenario, agent)
        if not passages.world.inside(point[None], 0.0)[0]:
            distance, wall = 0.0, "the bounds" if scenario.bounds else GRIDS["map"]
        found = f"at {_point(point)} it is {max(distance, 0.0):.2f} m from {wall}"
        if distance <= max(agent.radius - error - STEP_FLOOR, 0.0):
            found = f"at {_point(point)} its body is not on free floor, by {wall}"
            change = "correct its initial pose or `origin`; if it is there, the map or its `radius`"
            yield Finding(FAIL, agent.name, "place", found, change)
        elif distance < (needed := agent.radius + error + margin / 2):
            change = f"it can only move away, since it keeps {needed:.2f} m; check its pose"
            yield Finding(WARN, agent.name, "place", found, change)
        else:
            yield Finding(OK, agent.name, "place", found)


def check_passages(scenario: Scenario, places: Places) -> Iterator[Finding]:
    """The narrowest passage for each size of robot, and what that shuts off."""
    margin = make_fleet(scenario, real=True).margin
    sizes: dict[tuple[float, float], list[Agent]] = defaultdict(list)
    for agent in scenario.agents:
        sizes[agent.radius, position_error(scenario, agent)].append(agent)
    world, narrows = Passages(scenario).world, None
    if scenario.axes == 2 and scenario.walls:
        narrows = Narrows(world, min(sizes)[0])
    for (body, error), agents in sizes.items():
        width, names = 2 * (body + error) + margin, _names([agent.name for agent in agents])
        found = (
            f"the narrowest for {names} is {width:.2f} m (body {2 * body:g} + position_error "
            f"{2 * error:g} + margin {margin:.3g}); two abreast need {2 * width:.2f} m"
        )
        yield Finding(OK, FLEET, "passage", found)
        if narrows is None:
            continue
        stands = (places[agent.name] for agent in agents if agent.name in places)
        start = next((place for place in stands if world.is_free(place[None], body / 2)[0]), None)
        gaps, rooms = narrows.survey(start, body, width / 2)
        if gaps:
            listed = (f"{gap.width:.2f} m at {_point(gap.place)}" for gap in gaps[:_SHOWN])
            found = f"gaps that {names} would fit but cannot use: {_first(listed, len(gaps))}"
            change = (
                f"close them to the planner with its inflation or a keep-out mask; or {_SLIMMER}"
            )
            yield Finding(WARN, FLEET, "passage", found, change)
        if rooms:
            listed = (f"{room.area:.1f} m^2 round {_point(room.place)}" for room in rooms[:_SHOWN])
            found = f"that shuts off {_first(listed, len(rooms))}"
            yield Finding(WARN, FLEET, "passage", found, f"set no goals there; or {_SLIMMER}")


def check_goals(scenario: Scenario, places: Places) -> Iterator[Finding]:
    """The fleet file's mission, from where the robots stand."""
    if not any(agent.goal or agent.stops for agent in scenario.agents):
        return
    world, agents = Passages(scenario).world, []
    for agent in scenario.agents:
        place = places.get(agent.name)
        fits = place is not None and world.is_free(place[None], agent.radius)[0]
        agents.append(replace(agent, start=tuple(places[agent.name].tolist())) if fits else agent)
    now = replace(scenario, agents=tuple(agents))
    try:
        check_mission(now)
        faults = check_fit(now, make_fleet(now, real=True))
    except InputError as error:
        faults = [str(error).removeprefix(f"{scenario.place}: ")]
    for fault in some(iter(faults)):
        yield Finding(FAIL, FLEET, "goals", fault, f"move the goal, or {_SLIMMER}")


def _point(point: Floats) -> str:
    return str((point.round(2) + 0.0).tolist())


def _first(shown: Iterator[str], count: int) -> str:
    return ", ".join(shown) + (f" and {count - _SHOWN} more" if count > _SHOWN else "")


def _names(names: list[str]) -> str:
    return _first(iter(names[:_SHOWN]), len(names))
