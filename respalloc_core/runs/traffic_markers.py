"""The traffic layer's part of the RViz scene: waits, routes, stops, and missions with no way."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence

import numpy as np

from respalloc_core.arrays import Floats, Ints
from respalloc_core.runs import markers
from respalloc_core.runs.markers import Colour, Marker, agent_colour
from respalloc_core.runs.stops import SHARED, stop_places
from respalloc_core.runs.thinning import PLAIN, Emphasis, few_arrows
from respalloc_core.scenario.definition import Scenario

WAIT: Colour = (0.78, 0.55, 1.0, 1.0)
ALARM: Colour = (1.0, 0.55, 0.4, 1.0)
DASHES = 5
ROUTE_SEGMENTS = 1200
"""For the whole fleet. Over that, every route is cut to the same number of corners."""
MOST_SENTENCES = 5


def stops(scenario: Scenario) -> list[Marker]:
    """A tile at each stop, in its agent's colour, or white where several call."""
    places, callers = stop_places(scenario)
    if len(places) == 0:
        return []
    side = float(np.median([agent.radius for agent in scenario.agents]))
    tiles = Marker(
        namespace="stops",
        type=markers.CUBE_LIST,
        scale=(side, side, side if scenario.axes == 3 else markers.DISC_HEIGHT / 2),
        points=markers.as_points(places),
        colours=tuple(markers.WHITE if i == SHARED else agent_colour(i) for i in callers.tolist()),
    )
    return [tiles]


def traffic(
    position: Floats,
    radius: Floats,
    waits: Ints,
    routes: Sequence[Floats],
    no_solution: Sequence[str] = (),
    emphasis: Emphasis = PLAIN,
) -> list[Marker]:
    """The traffic at one moment, as three markers.

    Args:
        position: (N, D), NaN for an agent that is out of the scene.
        waits: (K, 2) rows of (agent that waits, agent that it waits for).
        routes: for each agent the (C, 2) corners that it has still to pass, or none at all.
    """
    size = float(np.median(radius)) if len(radius) else 1.0
    ends = markers.lift(position, 3 * markers.DISC_HEIGHT)[few_arrows(waits, position, emphasis)]
    return [
        markers.lines("waits", dashed_arrows(ends, 1.5 * size), 0.25 * size, WAIT),
        _routes(markers.lift(position), routes, size),
        _notice(markers.lift(position), no_solution, size, emphasis.letter or 1.5 * size),
    ]


def dashed_arrows(ends: Floats, head: float) -> Floats:
    """Like `markers.arrows`, with each shaft in dashes."""
    shafts, *barbs = np.split(markers.arrows(ends, head), 3)
    shares = np.linspace(0, 1, 2 * DASHES)[:, None]
    dashes = shafts[:, :1] + shares * (shafts[:, 1:] - shafts[:, :1])
    return np.concatenate([dashes.reshape(-1, 2, 3), *barbs])


def _routes(position: Floats, routes: Sequence[Floats], size: float) -> Marker:
    """A route lies level, at the height of its agent."""
    shown = [i for i, route in enumerate(routes) if len(route) and np.isfinite(position[i]).all()]
    crowded = sum(len(routes[i]) for i in shown) > ROUTE_SEGMENTS
    most = max(ROUTE_SEGMENTS // len(shown), 1) if crowded else None
    segments, colours = [np.zeros((0, 2, 3))], list[Colour]()
    for index in shown:
        line = np.vstack([position[index], markers.lift(routes[index][:most], position[index, 2])])
        segments.append(np.stack([line[:-1], line[1:]], axis=1))
        colours += [agent_colour(index, 0.5)] * (2 * len(line) - 2)
    faint = (1.0, 1.0, 1.0, 0.5)
    return markers.lines("routes", np.concatenate(segments), 0.2 * size, faint, tuple(colours))


def _notice(position: Floats, sentences: Sequence[str], size: float, letter: float) -> Marker:
    """Above the middle of the fleet."""
    seen = position[np.isfinite(position).all(axis=1)]
    if len(sentences) == 0 or len(seen) == 0:
        return Marker(namespace="no_solution", type=markers.TEXT, action=markers.DELETE)
    rest = len(sentences) - MOST_SENTENCES
    lines = [textwrap.fill(sentence, 80) for sentence in sentences[:MOST_SENTENCES]]
    lines += [f"and {rest} more"] * (rest > 0)
    place = np.append(seen.mean(axis=0)[:2], seen[:, 2].max() + 8 * size)
    return markers.text("no_solution", "\n".join(lines), place, letter, ALARM)
