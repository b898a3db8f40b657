"""A run's world seen on a flat page: from above in 2D, and obliquely in 3D."""

from __future__ import annotations

import numpy as np
from scipy.spatial import ConvexHull

from respalloc_core.arrays import Floats
from respalloc_core.maps.grid import UNKNOWN
from respalloc_core.runs.markers import box_edges
from respalloc_core.runs.run import Run
from respalloc_core.runs.stops import stop_places
from respalloc_core.runs.tracks import last_goals
from respalloc_core.scenario.definition import Scenario
from respalloc_core.world.shapes import Bounds, Box

AZIMUTH, ELEVATION = 0.5, 0.4
"""The direction, in radians, from which a 3D run is first seen."""


def project(points: Floats) -> Floats:
    """(..., 2) page coordinates, in metres."""
    if points.shape[-1] == 2:
        return points
    right = (np.cos(AZIMUTH), np.sin(AZIMUTH), 0.0)
    up = (-right[1] * np.sin(ELEVATION), right[0] * np.sin(ELEVATION), np.cos(ELEVATION))
    return points @ np.array([right, up]).T


def extent(run: Run) -> Bounds:
    """A box that holds the paths, stops and goals, the obstacles, the bounds and the map."""
    scenario = run.scenario
    points = [*np.fmin.reduce(run.position), *np.fmax.reduce(run.position), *last_goals(run)]
    points += list(stop_places(scenario)[0])
    for obstacle in scenario.obstacles:
        half = np.divide(obstacle.size, 2) if isinstance(obstacle, Box) else obstacle.radius
        points += [np.subtract(obstacle.center, half), np.add(obstacle.center, half)]
    if scenario.bounds is not None:
        points += [np.array(scenario.bounds.min), np.array(scenario.bounds.max)]
    if (grid := scenario.grids.get("map")) is not None:
        points += list(grid.extent(grid.cells != UNKNOWN))
    known = np.array(points)[np.isfinite(points).all(axis=1)]
    known = known if len(known) else np.zeros((1, scenario.axes))
    low, high = known.min(axis=0), known.max(axis=0)
    room = 2 * max(agent.radius for agent in scenario.agents)
    # A swap along one line still gets some width.
    room = np.maximum(room, ((high - low).max() / 3 - (high - low)) / 2)
    return Bounds(min=tuple((low - room).tolist()), max=tuple((high + room).tolist()))


def outlines(scenario: Scenario) -> list[Floats]:
    """Each obstacle's silhouette on the page, as a closed polygon."""
    angle = np.linspace(0, 2 * np.pi, 49)
    circle = np.column_stack([np.cos(angle), np.sin(angle)])
    polygons = []
    for obstacle in scenario.obstacles:
        centre = np.array(obstacle.center)
        if isinstance(obstacle, Box):
            half = np.divide(obstacle.size, 2)
            edges = box_edges(Bounds(min=tuple(centre - half), max=tuple(centre + half)))
            corners = project(np.unique(edges.reshape(-1, scenario.axes), axis=0))
            hull = ConvexHull(corners, qhull_options="QJ").vertices
            polygons.append(corners[[*hull, hull[0]]])
        else:
            polygons.append(project(centre) + obstacle.radius * circle)
    return polygons
