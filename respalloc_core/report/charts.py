"""The paper's plots, described once. The page draws them with plotly, the PNG with matplotlib."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from respalloc_core.arrays import Floats, Ints
from respalloc_core.report.closeness import CHUNK, mean_barrier
from respalloc_core.report.floor import Floor, floor_of
from respalloc_core.report.study import CONTACT, FAINT, GRID, INK, MOVER, OBSTACLE, Study, agent_hex
from respalloc_core.report.view import extent, outlines, project
from respalloc_core.runs.markers import box_edges
from respalloc_core.runs.run import Run
from respalloc_core.runs.stops import stop_places
from respalloc_core.runs.tracks import last_goals, mover_positions

MOST_AGENTS = 200
PATH_POINTS = 250
CURVE_POINTS = 1500
MOST_CROSSES = 2000
MOST_STOPS = 200
"""More would hide the paths, so none is drawn."""

Style = Literal["line", "thin", "dashed", "area", "dot", "ring", "cross", "square"]


@dataclass(frozen=True)
class Trace:
    """Polylines, polygons or sets of points, each (K, 2), that look alike."""

    parts: Sequence[Floats]
    style: Style
    colour: str
    name: str = ""


@dataclass(frozen=True)
class Chart:
    """One plot.

    Attributes:
        x, y: the axes' titles. An axis with none is not drawn.
        window: for a map, its (2, 2) corners; a metre is then as long on both axes.
        note: what a reader should know, such as why the plot is empty.
        floor: the picture beneath the traces.
    """

    title: str
    x: str
    y: str
    traces: Sequence[Trace]
    window: Floats | None = None
    note: str = ""
    floor: Floor | None = None

    @property
    def small_count(self) -> int | None:
        """The top of the y axis, if all values are small whole numbers that need whole ticks."""
        values = np.concatenate([[1], *(part[:, 1] for t in self.traces for part in t.parts)])
        return int(values.max()) if np.isin(values, range(6)).all() else None


def trajectories(study: Study) -> Chart:
    """Paths from a ring at the start to a dot at the end, with a cross at each contact."""
    run, scenario = study.run, study.run.scenario
    agents, steps = spread(len(scenario.agents), MOST_AGENTS), spread(len(run.time), PATH_POINTS)
    paths = project(run.position[steps][:, agents])
    movers = project(mover_positions(run, steps))
    stops = project(stop_places(scenario)[0])
    onsets = study.closeness.onsets()
    onsets = onsets[spread(len(onsets), MOST_CROSSES)]
    traces = [
        *backdrop(run),
        Trace(list(movers.swapaxes(0, 1)), "dashed", MOVER, "mover"),
        *_agent_traces(run, agents, paths),
        Trace([stops] if 0 < len(stops) <= MOST_STOPS else [], "square", FAINT, "stop"),
        Trace([paths[0]], "ring", FAINT, "start"),
        Trace([paths[-1]], "dot", INK, "end"),
        Trace([project(run.position[onsets[:, 0], onsets[:, 1]])], "cross", CONTACT, "contact"),
    ]
    x, y = ("x (m)", "y (m)") if scenario.axes == 2 else ("", "")
    view = "3D, seen obliquely with z up" if scenario.axes == 3 else ""
    crowd = f"{len(stops):,} places to stop, not drawn" if len(stops) > MOST_STOPS else ""
    note = "; ".join(filter(None, [view, _share(len(agents), len(scenario.agents)), crowd]))
    corners = window(run)
    return Chart("Trajectories", x, y, traces, corners, note, floor_of(scenario, corners))


def backdrop(run: Run) -> list[Trace]:
    """What stands still: obstacles, bounds and, in 3D, a frame that shows the depth."""
    scenario = run.scenario
    traces = [Trace(outlines(scenario), "area", OBSTACLE)]
    if scenario.bounds is not None:
        traces.append(Trace(list(project(box_edges(scenario.bounds))), "line", FAINT))
    elif scenario.axes == 3:
        traces.insert(0, Trace(list(project(box_edges(extent(run)))), "line", GRID))
    return traces


def window(run: Run) -> Floats:
    """The (2, 2) lower and upper corners of the page that shows a whole run."""
    corners = project(box_edges(extent(run))).reshape(-1, 2)
    room = 0.01 * np.ptp(corners, axis=0).max()
    return np.array([corners.min(axis=0) - room, corners.max(axis=0) + room])


def goal_distances(study: Study) -> Chart:
    """Each agent's distance to its goal, and the farthest of the whole fleet."""
    run, title, y = study.run, "Distance to goal", "distance (m)"
    goal = last_goals(run)
    aimed = np.flatnonzero(np.isfinite(goal[:, 0]))
    if len(aimed) == 0:
        return Chart(title, "time (s)", y, [], note="no agent has a goal")
    agents, steps = aimed[spread(len(aimed), MOST_AGENTS)], spread(len(run.time), PATH_POINTS)
    distance = np.linalg.norm(run.position[steps][:, agents] - goal[agents], axis=2)
    curves = np.stack(np.broadcast_arrays(run.time[steps, None], distance), axis=2)
    traces = _agent_traces(run, agents, curves)
    if len(agents) < len(aimed):
        chunks = (run.position[k : k + CHUNK] for k in range(0, len(run.time), CHUNK))
        farthest = [np.fmax.reduce(np.linalg.norm(c - goal, axis=2), axis=1) for c in chunks]
        curve = thin(run.time, np.concatenate(farthest))
        traces.append(Trace([curve], "line", INK, "farthest of all"))
    return Chart(title, "time (s)", y, traces, note=_share(len(agents), len(aimed)))


def comparisons(studies: Sequence[Study]) -> list[Chart]:
    """The plots that have one curve for each run."""
    end = max(study.run.time[-1] for study in studies)
    start = min(study.run.time[0] for study in studies)
    touch = Trace([np.array([[start, 0.0], [end, 0.0]])], "dashed", CONTACT)

    def chart(title: str, y: str, values: Callable[[Study], Floats], *marks: Trace) -> Chart:
        curves = [thin(study.run.time, values(study)) for study in studies]
        if not any(np.isfinite(curve[:, 1]).any() for curve in curves):
            return Chart(title, "time (s)", y, [], note="not measured")
        traces = [
            Trace([c], "line", s.colour, s.label) for s, c in zip(studies, curves, strict=True)
        ]
        return Chart(title, "time (s)", y, [*marks, *traces])

    return [
        chart("Total deviation cost", "Σ |u - u_nom|² (m²/s⁴)", lambda s: s.run.deviation),
        chart("Average barrier value", "mean h (m²)", lambda s: mean_barrier(s.run)),
        chart("Minimum barrier value", "least h (m²)", lambda s: s.closeness.least_barrier, touch),
        chart("Colliding pairs", "pairs", lambda s: s.closeness.colliding_pairs),
        chart("Average local QP time", "time (µs)", lambda s: 1000 * s.run.qp_ms),
    ]


def spread(count: int, most: int) -> Ints:
    """At most so many evenly spaced indices, the first and the last among them."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)


def thin(time: Floats, values: Floats) -> Floats:
    """(K, 2) points of a curve that keep the lowest and the highest value of every stretch."""
    keep = np.arange(len(values))
    if len(values) > CURVE_POINTS:
        low, high = np.nan_to_num(values, nan=np.inf), np.nan_to_num(values, nan=-np.inf)
        stretches = np.array_split(keep, CURVE_POINTS // 2 - 1)
        extremes = [(k[low[k].argmin()], k[high[k].argmax()]) for k in stretches]
        keep = np.unique([(0, len(values) - 1), *extremes])
    return np.column_stack([time[keep], values[keep]])


def _agent_traces(run: Run, agents: Ints, curves: Floats) -> list[Trace]:
    style: Style = "thin" if len(agents) > 24 else "line"
    return [
        Trace([curves[:, column]], style, agent_hex(index), run.scenario.agents[index].name)
        for column, index in enumerate(agents.tolist())
    ]


def _share(shown: int, total: int) -> str:
    return f"{shown} of {total:,} agents drawn" if shown < total else ""
