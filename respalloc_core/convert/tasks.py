"""Share out goals among agents on a grid that may each take any of several."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from respalloc_core.convert.grid import FREE, Cell, Grid
from respalloc_core.convert.ways import length, shortest_ways
from respalloc_core.world.free_space import FreeSpace
from respalloc_core.world.shapes import Bounds, Box


def assign(
    trips: list[tuple[int, Cell]], starts: list[Cell], grid: Grid, radius: float
) -> dict[int, Cell]:
    """Give goals to as many agents as possible, no goal twice, with the least sum of lengths."""
    from scipy.sparse import csr_matrix  # SciPy is slow to import
    from scipy.sparse.csgraph import min_weight_full_bipartite_matching

    if not trips:
        return {}
    lengths = _lengths(trips, starts, grid, radius)
    cells = list(dict.fromkeys(goal for _, goal in trips))
    column = {cell: i for i, cell in enumerate(cells)}
    agents = 1 + max(agent for agent, _ in trips)
    # A goal out of reach is a last resort, which the check of the mission will then name.
    no_way = 1 + agents * max(filter(None, lengths), default=1)
    edges = [
        (agent, column[goal], 1 + (no_way if way is None else way))  # 0 is no edge
        for (agent, goal), way in zip(trips, lengths, strict=True)
    ]
    edges += [(agent, len(cells) + agent, 2 + agents * no_way) for agent in range(agents)]
    rows, columns, costs = map(np.array, zip(*edges, strict=True))
    # Whole costs, because the solver can go round in circles on rounding errors.
    graph = csr_matrix((np.round(100 * costs), (rows, columns)))
    matched = zip(*min_weight_full_bipartite_matching(graph), strict=True)
    return {int(agent): cells[goal] for agent, goal in matched if goal < len(cells)}


def park(idle: list[int], starts: list[Cell], goals: dict[int, Cell], grid: Grid) -> None:
    """Give each idle agent its start as its goal, or else the nearest cell that nobody ends in."""
    taken = set(goals.values())
    for agent in sorted(idle, key=lambda i: starts[i] in taken):
        spare = (cell for cell in _spread(starts[agent], grid) if cell not in taken)
        goals[agent] = next(spare, starts[agent])
        taken.add(goals[agent])


def _lengths(
    trips: list[tuple[int, Cell]], starts: list[Cell], grid: Grid, radius: float
) -> list[float | None]:
    """Of each agent's way to each goal that it may take, in cells. None where there is no way."""
    world = grid.draft().world
    boxes = [Box(center=box["center"], size=box["size"]) for box in world["obstacles"]]
    ways = shortest_ways(
        FreeSpace(2, boxes, Bounds(**world["bounds"])),
        radius,
        np.array([grid.centre(starts[agent]) for agent, _ in trips]),
        np.array([grid.centre(goal) for _, goal in trips]),
    )
    return [None if legs is None else length(legs) / grid.size for legs in ways]


def _spread(start: Cell, grid: Grid) -> Iterator[Cell]:
    """The cells that can be reached, nearest first."""
    width, height = grid.shape
    queue, seen = [start], {start}
    for x, y in queue:
        yield x, y
        for u, v in (x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1):
            if (
                0 <= u < width
                and 0 <= v < height
                and grid.rows[v][u] in FREE
                and (u, v) not in seen
            ):
                seen.add((u, v))
                queue.append((u, v))
