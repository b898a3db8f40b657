"""The part of the world that is worth a look, and the orbit camera that shows it whole."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np

from respalloc_core.arrays import Floats, in_3d
from respalloc_core.maps.grid import UNKNOWN
from respalloc_core.models.agent import Agent
from respalloc_core.scenario.definition import Scenario
from respalloc_core.world.shapes import rounded_boxes

HALF_VIEW = math.tan(math.radians(45) / 2)
"""RViz leaves Ogre's vertical field of view as it is."""
ASPECT = 1.2
"""The least width over height of the 3D view, in the window that config/swarm.rviz opens."""
FILL = 0.92
HEADROOM = 0.19
"""The share of the view's height that is kept free at the top, for what the fleet waits for."""
LINES = 50
"""Lines of text that would fill the view's height."""
OPEN_FLOOR = 5.0
"""Metres shown round robots that may be sent anywhere, in a world with no edge."""
FURTHEST = 150
"""Robot radii of the world shown beyond the robots and their goals. Further out they are dots."""
_YAW_AND_PITCH = {2: (1.5 * math.pi, 1.35), 3: (1.62 * math.pi, 0.5)}


@dataclass(frozen=True, eq=False)
class Camera:
    """An orbit view of the box from `low` to `high`, which have three axes."""

    low: Floats
    high: Floats
    yaw: float
    pitch: float
    focus: Floats
    distance: float

    @property
    def axes(self) -> Floats:
        """Rows: to the right on the screen, up on the screen, and towards the camera."""
        return _axes(self.yaw, self.pitch)

    @property
    def letter(self) -> float:
        """The height, in m, of text that is easy to read at the focus."""
        return 2 * HALF_VIEW * self.distance / LINES

    def shows(self, scenario: Scenario, seen: Floats) -> bool:
        """Whether the box holds robots at (K, D) places, and the scenario's map."""
        camera = frame(scenario, seen)
        points = np.array([camera.low, camera.high]) if "map" in scenario.grids else in_3d(seen)
        return not ((points < self.low) | (points > self.high)).any()

    def above(self, lines: int) -> Floats:
        """The middle of a text of that many lines, just above the box on the screen."""
        _, up, near = ((_corners(self.low, self.high) - self.focus) @ self.axes.T).T
        top = float((up * self.distance / (self.distance - near)).max())
        return np.asarray(self.focus + (top + (lines + 1) / 2 * self.letter) * self.axes[1])


def frame(scenario: Scenario, seen: Floats | None = None) -> Camera:
    """The view of a scenario, in which robots may have been `seen` at (K, D) places."""
    low, high = in_3d(_extent(scenario, seen))
    yaw, pitch = _YAW_AND_PITCH[scenario.axes]
    axes, middle = _axes(yaw, pitch), (low + high) / 2
    right, up, near = ((_corners(low, high) - middle) @ axes.T).T
    # Slopes of the rays that the corners must lie between: the lower edge, and the headroom's.
    half, top = FILL * HALF_VIEW, (1 - 2 * HEADROOM) * HALF_VIEW
    over, under = (up + top * near).max(), (half * near - up).max()
    distance = max((near + abs(right) / (ASPECT * half)).max(), (over + under) / (top + half))
    rise = (over - under + (half - top) * distance) / 2
    return Camera(low, high, yaw, pitch, middle + rise * axes[1], float(distance))


def expected_place(agent: Agent) -> tuple[float, ...] | None:
    """Where the fleet file has a robot before it is heard, if anywhere."""
    return agent.start or (agent.origin.position if agent.origin else None)


def _axes(yaw: float, pitch: float) -> Floats:
    right = np.array([-math.sin(yaw), math.cos(yaw), 0.0])
    level = np.array([math.cos(yaw), math.sin(yaw), 0.0])
    near = math.cos(pitch) * level + (0.0, 0.0, math.sin(pitch))
    return np.array([right, np.cross(near, right), near])


def _corners(low: Floats, high: Floats) -> Floats:
    return np.array(list(itertools.product(*zip(low, high, strict=True))))


def _extent(scenario: Scenario, seen: Floats | None) -> Floats:
    """The (2, D) corners of a box round the mission, and round the world that is near it."""
    agents, axes = scenario.agents, scenario.axes
    radius = max(agent.radius for agent in agents)
    places = [p for a in agents for p in (expected_place(a), a.goal, *a.stops) if p is not None]
    mission = _box(np.reshape([*places, *(() if seen is None else seen)], (-1, axes)))
    edge = _edge(scenario)
    world = _obstacles(scenario) if edge is None else edge
    if mission is not None and world is not None:
        reach = max(FURTHEST * radius, float((mission[1] - mission[0]).max()))
        world = np.clip(world, mission[0] - reach, mission[1] + reach)
    if edge is None and not all(agent.goal or agent.stops for agent in agents):
        mission = world if mission is None else mission
        mission = np.zeros((2, axes)) if mission is None else mission
        mission = mission + np.outer((-1, 1), (OPEN_FLOOR, OPEN_FLOOR, OPEN_FLOOR / 5)[:axes])
    box = _box(np.vstack([part for part in (mission, world) if part is not None]))
    assert box is not None
    return box + np.outer((-1, 1), np.full(axes, 4 * radius if edge is None else radius))


def _edge(scenario: Scenario) -> Floats | None:
    """The bounds, cut down to the part of the map that is known."""
    bounds, grid = scenario.bounds, scenario.grids.get("map")
    given = None if bounds is None else np.array([bounds.min, bounds.max], float)
    if grid is None:
        return given
    known = grid.extent(grid.cells != UNKNOWN)
    return known if given is None else np.clip(known, *given)


def _obstacles(scenario: Scenario) -> Floats | None:
    low, high, rounding = rounded_boxes(scenario.obstacles, scenario.axes)
    return _box(np.vstack([low - rounding[:, None], high + rounding[:, None]]))


def _box(points: Floats) -> Floats | None:
    points = points[np.isfinite(points).all(axis=1)]
    return np.array([points.min(axis=0), points.max(axis=0)]) if len(points) else None
