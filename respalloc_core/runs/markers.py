"""The RViz scene, described without ROS, for the viewer node and the bag export alike.

A marker's namespace and id never change, and every call gives every marker again, so a new
scene replaces the last one and nothing stale stays behind.
"""

from __future__ import annotations

import itertools
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from respalloc_core.arrays import Floats, Ints
from respalloc_core.runs.thinning import PLAIN, Emphasis, few_arrows, named
from respalloc_core.scenario.definition import Scenario
from respalloc_core.world.shapes import Bounds, Box

Point = tuple[float, float, float]
Colour = tuple[float, float, float, float]

# The numbers of visualization_msgs/Marker.
CUBE, SPHERE, CYLINDER, LINE_LIST, CUBE_LIST, SPHERE_LIST, TEXT = 1, 2, 3, 5, 6, 7, 9
ADD, DELETE = 0, 2

# None is red, which means contact.
AGENT_COLOURS = (
    *("3b7dd8", "f0a13a", "2fa68c", "9468d0", "8fb83f", "e084b8"),
    *("45b8d8", "c9803c", "5b63c7", "d9bf3c", "4c9a52", "b45fb0"),
)
OBSTACLE: Colour = (0.36, 0.39, 0.44, 0.9)
EDGE: Colour = (0.55, 0.58, 0.62, 0.9)
MOVER: Colour = (0.80, 0.72, 0.58, 0.9)
ARROW: Colour = (1.0, 0.75, 0.1, 1.0)
WHITE: Colour = (1.0, 1.0, 1.0, 1.0)
DISC_HEIGHT = 0.02
WALL_HEIGHT = 0.02
"""In 2D. Higher walls would hide the arrows, rings and text beside a robot in an aisle."""
GRID_TOPICS = {"map": "/respalloc/map", "keep_out": "/respalloc/keep_out"}
"""A grid is no marker: it goes out once, as a latched OccupancyGrid."""


@dataclass(frozen=True, kw_only=True)
class Marker:
    """The fields of visualization_msgs/Marker that the scene uses, in the world frame.

    Attributes:
        action: ADD, or DELETE for a marker that has nothing to show at present.
        colours: one for each point, or none.
    """

    namespace: str
    id: int = 0
    type: int
    action: int = ADD
    position: Point = (0.0, 0.0, 0.0)
    scale: Point = (1.0, 1.0, 1.0)
    colour: Colour = WHITE
    points: tuple[Point, ...] = ()
    colours: tuple[Colour, ...] = ()
    text: str = ""


def agent_colour(index: int, alpha: float = 1.0) -> Colour:
    """An agent's colour, the same in RViz and in reports."""
    red, green, blue = bytes.fromhex(AGENT_COLOURS[index % len(AGENT_COLOURS)])
    return red / 255, green / 255, blue / 255, alpha


def scenery(scenario: Scenario) -> list[Marker]:
    """The obstacles and the arena's bounds."""
    markers = []
    for index, obstacle in enumerate(scenario.obstacles):
        if isinstance(obstacle, Box):
            shape, size = CUBE, obstacle.size
        else:
            shape = CYLINDER if scenario.axes == 2 else SPHERE
            size = (2 * obstacle.radius,) * scenario.axes
        markers.append(
            Marker(
                namespace="obstacles",
                id=index,
                type=shape,
                position=_point(obstacle.center, WALL_HEIGHT / 2),
                scale=_point(size, WALL_HEIGHT),
                colour=OBSTACLE,
            )
        )
    if scenario.bounds is not None:
        markers.append(lines("bounds", box_edges(scenario.bounds), 0.03, EDGE))
    return markers


def fleet(
    names: Sequence[str],
    position: Floats,
    radius: Floats,
    goal: Floats,
    trails: Floats | Sequence[Floats],
    yields: Ints,
    mover_position: Floats | None = None,
    mover_radius: Floats | None = None,
    emphasis: Emphasis = PLAIN,
) -> list[Marker]:
    """The fleet at one moment: two markers an agent, one a mover, and three more.

    In a crowd, only the names and arrows that matter most are shown.

    Args:
        position: (N, D). An agent or mover whose row is NaN is taken out of the scene.
        goal: (N, D), NaN where an agent has none.
        trails: (L, N, D), the fleet's recent positions, oldest first. L may be 0.
        yields: (K, 2) rows of (agent that yields, agent that it yields to).
        mover_position: (M, D).
    """
    size = float(np.median(radius)) if len(names) else 1.0
    colours = [agent_colour(index) for index in range(len(names))]
    letter = emphasis.letter or size
    above = beside(position, radius + letter, emphasis)
    shown = named(names, lift(position), above, letter, emphasis)
    markers = []
    for index, name in enumerate(names):
        colour = agent_colour(index, 0.3 if index in emphasis.faded else 0.9)
        markers.append(_body("agents", index, position[index], float(radius[index]), colour))
        markers.append(text("names", name * (index in shown), above[index], letter, id=index))
    if mover_position is not None and mover_radius is not None:
        for index, (place, reach) in enumerate(zip(mover_position, mover_radius, strict=True)):
            markers.append(_body("movers", index, place, float(reach), MOVER))

    aimed = np.flatnonzero(np.isfinite(goal).all(axis=1))
    markers.append(
        Marker(
            namespace="goals",
            type=SPHERE_LIST,
            action=ADD if len(aimed) else DELETE,
            scale=(max(0.6 * size, 0.4 * letter),) * 3,
            points=as_points(goal[aimed]),
            colours=tuple(colours[index] for index in aimed),
        )
    )
    markers.append(_trails(np.reshape(trails, (len(trails), *position.shape)), colours, size))
    pairs = lift(position, 2 * DISC_HEIGHT)[few_arrows(yields, position, emphasis)]
    markers.append(lines("yields", arrows(pairs, size), 0.15 * size, ARROW))
    return markers


def arrows(ends: Floats, head: float) -> Floats:
    """Line segments (3K, 2, 3) that draw a shaft and two barbs for each (tail, tip) in (K, 2, 3).

    The barbs sit two thirds of the way along, clear of the body that is pointed at.
    """
    shaft = ends[:, 1] - ends[:, 0]
    length = np.linalg.norm(shaft, axis=1, keepdims=True)
    drawn = length[:, 0] > 0
    ends, shaft, length = ends[drawn], shaft[drawn], length[drawn]
    along = shaft / length
    across = np.cross(along, [0.0, 0.0, 1.0])
    across[np.linalg.norm(across, axis=1) < 1e-6] = (1.0, 0.0, 0.0)
    across /= np.linalg.norm(across, axis=1, keepdims=True)
    tip, barb = ends[:, 0] + 2 / 3 * shaft, np.minimum(head, length / 3)
    barbs = [np.stack([tip, tip - barb * (along + side * across)], axis=1) for side in (0.5, -0.5)]
    return np.concatenate([ends, *barbs])


def box_edges(box: Bounds) -> Floats:
    """The edges of a rectangle or a cuboid, as segments (E, 2, D)."""
    corners = np.array(list(itertools.product((0, 1), repeat=len(box.min))))
    edges = [(a, b) for a, b in itertools.combinations(corners, 2) if np.abs(a - b).sum() == 1]
    return np.where(np.array(edges), np.array(box.max, float), np.array(box.min, float))


def _body(namespace: str, index: int, place: Floats, radius: float, colour: Colour) -> Marker:
    shape = CYLINDER if len(place) == 2 else SPHERE
    if not np.isfinite(place).all():
        return Marker(namespace=namespace, id=index, type=shape, action=DELETE)
    return Marker(
        namespace=namespace,
        id=index,
        type=shape,
        position=_point(place),
        scale=_point((2 * radius,) * len(place), DISC_HEIGHT),
        colour=colour,
    )


def beside(position: Floats, offset: Floats | float, emphasis: Emphasis) -> Floats:
    """(N, 3) places for text, that far up the screen from each agent."""
    return lift(position, 5 * DISC_HEIGHT) + np.reshape(offset, (-1, 1)) * emphasis.screen[1]


def text(
    namespace: str, words: str, place: Floats, height: float, colour: Colour = WHITE, id: int = 0
) -> Marker:
    """Text round a place, which is deleted when there is none."""
    if not words.strip():
        return Marker(namespace=namespace, id=id, type=TEXT, action=DELETE)
    return Marker(
        namespace=namespace,
        id=id,
        type=TEXT,
        position=_point(place),
        # RViz takes half of x as the width of a space. Without it, a space is 0.6 m wide.
        scale=(0.6 * height, 0.0, height),
        colour=colour,
        text=_in_ascii(words),
    )


def _in_ascii(words: str) -> str:
    """RViz's font has no other letters. They lose their accents, or are spelt as escapes."""
    letters = (c for c in unicodedata.normalize("NFKD", words) if not unicodedata.combining(c))
    return "".join(c if " " <= c <= "~" or c == "\n" else ascii(c)[1:-1] for c in letters)


def _trails(trails: Floats, colours: list[Colour], size: float) -> Marker:
    segments = np.stack([trails[:-1], trails[1:]], axis=2)
    length = np.linalg.norm(trails[1:] - trails[:-1], axis=2)
    step, agent = np.nonzero(length > 1e-3 * size)
    ends = tuple(colours[index] for index in agent.repeat(2))
    return lines("trails", segments[step, agent], 0.1 * size, WHITE, ends)


def lines(
    namespace: str, segments: Floats, width: float, colour: Colour, colours: tuple[Colour, ...] = ()
) -> Marker:
    """One marker for segments (K, 2, D), which is deleted when there are none."""
    return Marker(
        namespace=namespace,
        type=LINE_LIST,
        action=ADD if len(segments) else DELETE,
        scale=(width, 0.0, 0.0),
        colour=colour,
        points=as_points(segments.reshape(-1, segments.shape[-1])),
        colours=colours,
    )


def lift(points: Floats, z: float = 0.0) -> Floats:
    """Points (K, 3), at height z where they had only two axes."""
    points = np.asarray(points, float)
    return np.pad(points, ((0, 0), (0, 3 - points.shape[1])), constant_values=z)


def as_points(points: Floats) -> tuple[Point, ...]:
    return tuple((x, y, z) for x, y, z in lift(points).tolist())


def _point(vector: Sequence[float] | Floats, z: float = 0.0) -> Point:
    return float(vector[0]), float(vector[1]), float(vector[2]) if len(vector) == 3 else z
