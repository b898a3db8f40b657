"""The report's plots as one PNG."""

from __future__ import annotations

import math
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from respalloc_core.report.charts import Chart, Trace, comparisons, goal_distances, trajectories
from respalloc_core.report.floor import Floor
from respalloc_core.report.output import replacing
from respalloc_core.report.rating import no_solution, rating
from respalloc_core.report.study import CONTACT, FAINT, GRID, INK, Study, study_runs
from respalloc_core.report.wait_chart import band_inches, draw_waits
from respalloc_core.runs.run import Run

WIDTHS = {"line": 1.3, "thin": 0.6, "dashed": 0.8}
SYMBOLS = {"dot": ("o", 2.0), "ring": ("o", 3.0), "cross": ("x", 4.0), "square": ("s", 3.5)}
LEVELS = {"good": "#15803d", "warning": "#a16207", "bad": CONTACT}


def save_figure(runs: Sequence[Run], labels: Sequence[str] | None, path: Path) -> None:
    """Write each run's paths and distances to goal, and below them the plots that compare runs.

    With no labels, a run is called by its summary's `label`, or else its name and method.
    """
    with replacing(path) as file, house_style():
        draw_figure(study_runs(runs, labels)).savefig(file, format="png", dpi=110)


def draw_figure(studies: Sequence[Study]) -> Figure:
    """Lay the charts out: three runs to a band, or one run's two plots side by side."""
    columns = min(max(len(studies), 2), 3)
    bands = math.ceil(len(studies) / columns)
    heights = [4.4] if len(studies) == 1 else [4.6, 2.6] * bands
    waiting = [study for study in studies if len(study.run.waits)]
    parts = [sum(heights), *map(band_inches, waiting), 5.2]
    alarms = _alarms(studies)
    figure = Figure(figsize=(12, sum(parts) + 0.2 * len(alarms)), layout="constrained")
    top, *middle, bottom = figure.subfigures(len(parts), squeeze=False, height_ratios=parts)[:, 0]
    if alarms:
        figure.suptitle("\n".join(alarms), x=0.01, ha="left", color=CONTACT, weight="bold", size=10)
    for band_figure, study in zip(middle, waiting, strict=True):
        draw_waits(band_figure.add_subplot(), study)

    grid = top.add_gridspec(len(heights), columns, height_ratios=heights)
    for index, study in enumerate(studies):
        band, column = divmod(index, columns)
        below = grid[0, 1] if len(studies) == 1 else grid[2 * band + 1, column]
        draw_chart(top.add_subplot(grid[2 * band, column]), trajectories(study), study.label)
        draw_chart(top.add_subplot(below), goal_distances(study), study.label)

    *panels, key = bottom.subplots(2, 3, squeeze=False).flat
    for axes, chart in zip(panels, comparisons(studies), strict=True):
        draw_chart(axes, chart)
    _draw_key(key, studies)
    return figure


@contextmanager
def house_style() -> Iterator[None]:
    """The look of every picture. Names are drawn as they are, never read as mathtext or TeX."""
    settings = {
        "text.parse_math": False,
        "figure.constrained_layout.h_pad": 0.08,
        "figure.constrained_layout.w_pad": 0.1,
        "font.size": 9,
        "text.color": INK,
        "axes.labelcolor": FAINT,
        "axes.edgecolor": GRID,
        "axes.axisbelow": True,
        "grid.color": GRID,
        "xtick.color": FAINT,
        "ytick.color": FAINT,
    }
    with style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def draw_chart(axes: Axes, chart: Chart, label: str = "") -> None:
    """Draw one chart, titled with the label of its run if it has just one."""
    draw_floor(axes, chart.floor)
    for trace in chart.traces:
        draw_trace(axes, trace)
    title = f"{chart.title}: {label}" if label else chart.title
    axes.set_title(textwrap.fill(title, 44, max_lines=2), loc="left", fontweight="bold", size=9.5)
    axes.set(xlabel=chart.x, ylabel=chart.y)
    axes.grid(True)
    axes.tick_params(length=0)
    if chart.window is not None:
        axes.update_datalim(chart.window)
        axes.margins(0)
        axes.set_aspect("equal", adjustable="datalim")
    elif top := chart.small_count:
        axes.set(ylim=(-0.05 * top, 1.05 * top), yticks=range(top + 1))
    else:
        axes.update_datalim([(0, 0)], updatex=False)
        axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5]))
    axes.autoscale_view()
    if not (chart.x and chart.traces):
        axes.set(xticks=[], yticks=[])
    axes.text(0.98, 0.98, chart.note, color=FAINT, ha="right", va="top", transform=axes.transAxes)


def draw_floor(axes: Axes, floor: Floor | None) -> None:
    if floor is not None:
        (left, bottom), (right, top) = floor.corners
        axes.imshow(floor.image, extent=(left, right, bottom, top), aspect="auto", zorder=0.8)


def draw_trace(axes: Axes, trace: Trace) -> None:
    """Add a trace. Dashed ones are context, such as movers, and do not widen the view."""
    if len(trace.parts) == 0:
        return
    points = np.concatenate(trace.parts)
    if trace.style in SYMBOLS or len(points) == 1:
        symbol, size = SYMBOLS.get(trace.style, SYMBOLS["dot"])
        face = "none" if trace.style in ("ring", "square") else trace.colour
        axes.plot(*points.T, symbol, ms=size, mfc=face, mew=0.8, color=trace.colour, zorder=3)
    elif trace.style == "area":
        axes.add_collection(PolyCollection(trace.parts, facecolors=trace.colour, zorder=1))
    else:
        dashed = trace.style == "dashed"
        lines = LineCollection(
            trace.parts,
            colors=trace.colour,
            linewidths=WIDTHS[trace.style],
            linestyles=":" if dashed else "-",
        )
        axes.add_collection(lines, autolim=not dashed)


def _alarms(studies: Sequence[Study]) -> list[str]:
    named = len(studies) > 1
    lines = [f"{s.label}: " * named + text for s in studies for text in no_solution(s, 3)]
    return [part for line in lines for part in textwrap.wrap(line, 130, max_lines=2)]


def _draw_key(axes: Axes, studies: Sequence[Study]) -> None:
    axes.set(xlim=(0, 1), ylim=(max(len(studies), 4), 0))
    axes.set_axis_off()
    size = min(9.0, 36 / len(studies))
    letters = round(360 / size)
    for row, study in enumerate(studies):
        judged = rating(study)
        label = textwrap.fill(study.label, letters, max_lines=1)
        headline = textwrap.fill(judged.headline, letters)
        axes.plot([0, 0.06], [row + 0.12] * 2, color=study.colour, linewidth=2.5)
        for down, text, colour in ((0, label, INK), (0.32, headline, LEVELS[judged.level])):
            axes.text(0.08, row + down, text, size=size, color=colour, va="top", in_layout=False)
