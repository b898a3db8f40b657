"""The problem files of libMultiRobotPlanning: a grid, and each agent's goal or choice of goals."""

from __future__ import annotations

from dataclasses import replace

from respalloc_core.convert.complete import how_many
from respalloc_core.convert.draft import Draft, Options
from respalloc_core.convert.grid import BLOCKED, FREE, LONGEST_SIDE, Cell, Grid
from respalloc_core.convert.tasks import assign, park
from respalloc_core.scenario.fields import Field
from respalloc_core.scenario.text import quote

_AGENT_KEYS = ("name", "start", "goal", "potentialGoals")


def read_libmrp(root: Field, options: Options) -> Draft:
    """Keep the file's coordinates, which are those of the cells' centres."""
    rows, outside = _rows(root["map"])
    grid = Grid(rows, root.source, options.cell_size or 1.0, corner=-0.5)
    draft = grid.draft()
    draft.note(f"cells are {grid.size:g} m wide (--cell-size), and cell (0, 0) is at the origin")
    if outside:
        draft.note(f"left out the obstacles that lie outside the map's dimensions: {outside}")
    if others := [key for key in root.entries() if key not in ("map", "agents")]:
        draft.note(f"left out the keys {', '.join(map(quote, others))}")

    agents = root["agents"].items()
    agents = agents[: how_many(len(agents), root.source, options)]
    choices = [_choices(agent, grid) for agent in agents]
    starts = [grid.free_cell(*_pair(agent["start"])) for agent in agents]
    names = [
        agent["name"] if "name" in agent else replace(agent, value=f"agent{i}")
        for i, agent in enumerate(agents)
    ]
    goals = {i: choices[i][0] for i, agent in enumerate(agents) if "goal" in agent}
    if len(goals) < len(agents):
        fixed = set(goals.values())
        trips = [
            (i, goal)
            for i, cells in enumerate(choices)
            for goal in cells
            if i not in goals and goal not in fixed
        ]
        goals |= assign(trips, starts, grid, options.radius or draft.limits["radius"])
        draft.note("shared out the potentialGoals, so that the ways are shortest in sum")
    if idle := [i for i in range(len(agents)) if i not in goals]:
        park(idle, starts, goals, grid)
        listed = ", ".join(names[i].name() for i in idle)
        draft.note(f"with no goal to take, these end at or near their starts: {listed}")
    for i, name in enumerate(names):
        draft.add(name, start=grid.centre(starts[i]), goal=grid.centre(goals[i]))
    return draft


def _rows(field: Field) -> tuple[list[str], int]:
    """The rows of the grid, and the count of obstacles that miss it."""
    given = field.record({"dimensions": _pair, "obstacles": Field.items}, required=["dimensions"])
    width, height = (side.whole(1, LONGEST_SIDE) for side in given["dimensions"])
    rows = [bytearray(FREE[0] * width, "ascii") for _ in range(height)]
    outside = 0
    for obstacle in given.get("obstacles", ()):
        x, y = _pair(obstacle)
        if -1 < x.number() < width and -1 < y.number() < height:
            rows[y.whole(0, height - 1)][x.whole(0, width - 1)] = ord(BLOCKED[0])
        else:
            outside += 1
    return [row.decode() for row in rows], outside


def _pair(field: Field) -> tuple[Field, Field]:
    if (given := len(field.numbers())) != 2:
        raise field.error(f"needs 2 numbers, got {given}")
    x, y = field.items()
    return x, y


def _choices(agent: Field, grid: Grid) -> list[Cell]:
    given = agent.record(dict.fromkeys(_AGENT_KEYS, lambda field: field), required=["start"])
    if ("goal" in given) == ("potentialGoals" in given):
        raise agent.error("needs either the key 'goal' or the key 'potentialGoals'")
    goals = [given["goal"]] if "goal" in given else given["potentialGoals"].items()
    return list(dict.fromkeys(grid.free_cell(*_pair(goal)) for goal in goals))
