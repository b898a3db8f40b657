"""The replay as a GIF."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from PIL import Image

from respalloc_core.arrays import Floats
from respalloc_core.report.charts import backdrop, window
from respalloc_core.report.figure import draw_floor, draw_trace, house_style
from respalloc_core.report.floor import floor_of
from respalloc_core.report.output import replacing
from respalloc_core.report.rating import no_solution
from respalloc_core.report.replay import replay
from respalloc_core.report.study import (
    CONTACT,
    FAINT,
    INK,
    MOVER,
    WAIT,
    Study,
    agent_hex,
    study_runs,
)
from respalloc_core.report.view import project
from respalloc_core.runs.markers import arrows
from respalloc_core.runs.run import Run
from respalloc_core.runs.stops import stop_places
from respalloc_core.runs.tracks import last_goals

FRAME_MS, LAST_FRAME_MS = 60, 1200
MOST_FRAMES = 200
TRAIL_FRAMES = 20
PANEL_INCHES = 4.2
DASHES = (0, (2.5, 1.5))


def save_animation(runs: Sequence[Run], labels: Sequence[str] | None, path: Path) -> None:
    """Write the runs side by side on one clock: in real time, or sped up to fit 12 seconds."""
    with replacing(path) as file, house_style():
        frames = list(_frames(study_runs(runs, labels)))
        durations = [FRAME_MS] * (len(frames) - 1) + [LAST_FRAME_MS]
        frames[0].save(
            file,
            format="GIF",
            save_all=True,
            append_images=frames[1:],
            duration=durations if len(frames) > 1 else LAST_FRAME_MS,
            loop=0,
        )


def _frames(studies: list[Study]) -> Iterator[Image.Image]:
    start = min(study.run.time[0] for study in studies)
    end = max(study.run.time[-1] for study in studies)
    clock = np.linspace(
        start, end, min(math.ceil((end - start) * 1000 / FRAME_MS) + 1, MOST_FRAMES)
    )

    columns = 2 if len(studies) == 4 else min(len(studies), 3)
    rows = math.ceil(len(studies) / columns)
    figure = Figure(figsize=(PANEL_INCHES * columns, (PANEL_INCHES + 0.3) * rows), dpi=100)
    grid = figure.add_gridspec(
        rows, columns, left=0.02, right=0.98, bottom=0.02, top=1 - 0.07 / rows, wspace=0.08
    )
    panels = [_Panel(figure.add_subplot(grid[k]), study, clock) for k, study in enumerate(studies)]
    if key := _key(studies):
        grid.update(bottom=0.07 / rows)
        figure.legend(handles=key, loc="lower center", ncols=len(key), frameon=False, fontsize=8)
    canvas = FigureCanvasAgg(figure)

    def picture(frame: int) -> Image.Image:
        for panel in panels:
            panel.show(frame)
        canvas.draw()
        return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")

    # With one palette for all frames, a GIF stores only the pixels that change.
    touches = np.sum([[len(agents) for agents in p.frames.touching] for p in panels], axis=0)
    waits = np.sum([[len(pairs) for pairs in p.frames.waits] for p in panels], axis=0)
    telling = {len(clock) // 4, int(touches.argmax()), int(waits.argmax())}
    typical = [np.asarray(picture(frame)) for frame in sorted(telling)]
    palette = Image.fromarray(np.vstack(typical)).quantize(127, Image.Quantize.FASTOCTREE)
    # Quantizing averages the background with its neighbours, which would leave it off-white.
    palette.putpalette([255 if level > 248 else level for level in palette.getpalette() or []])
    for frame in range(len(clock)):
        yield picture(frame).quantize(palette=palette, dither=Image.Dither.NONE)


def _key(studies: list[Study]) -> list[Line2D]:
    """The legend. Where yields are all there is to see, there is none."""
    key = []
    if any(len(study.run.waits) for study in studies):
        key.append(Line2D([], [], color=INK, lw=0.8, label="yields to"))
        key.append(Line2D([], [], color=WAIT, lw=1.6, ls=DASHES, label="waits its turn after"))
    if any(agent.stops for study in studies for agent in study.run.scenario.agents):
        key.append(Line2D([], [], color=FAINT, ls="", marker="s", ms=4, mfc="none", label="stop"))
    return key


class _Panel:
    """One run's part of the picture."""

    def __init__(self, axes: Axes, study: Study, clock: Floats) -> None:
        run, scenario = study.run, study.run.scenario
        steps = np.searchsorted(run.time, clock + 1e-9, side="right").clip(min=1) - 1
        self.axes, self.frames = axes, replay(study, steps)
        self.spots, self.movers = project(self.frames.position), project(self.frames.movers)
        self.radius = np.array([agent.radius for agent in scenario.agents])
        self.mover_radius = np.array([mover.radius for mover in scenario.movers])
        self.colours = [agent_hex(index) for index in range(len(self.radius))]
        self.drawn: list[Artist] = []

        corners = window(run)
        middle, half = corners.mean(axis=0), np.ptp(corners, axis=0).max() / 2
        self.weight = float(np.clip(50 * np.median(self.radius) / half, 0.3, 2))
        draw_floor(axes, floor_of(scenario, corners, round(100 * PANEL_INCHES)))
        for trace in backdrop(run):
            draw_trace(axes, trace)
        x, y = project(last_goals(run)).T
        axes.scatter(x, y, s=(3 * self.weight) ** 2, c=self.colours, marker="+", linewidths=0.8)
        x, y = project(stop_places(scenario)[0]).T
        side, line = 3 * self.weight, 0.4 * self.weight
        axes.scatter(x, y, s=side**2, c="none", marker="s", edgecolors=FAINT, linewidths=line)
        axes.set(xlim=middle[0] + (-half, half), ylim=middle[1] + (-half, half), aspect="equal")
        axes.set_axis_off()
        axes.set_title(textwrap.fill(study.label, 36, max_lines=1), loc="left", size=10)
        self.clock = axes.set_title("", loc="right", size=10, color=FAINT)
        if alarms := no_solution(study, 1):
            words = textwrap.fill(" ".join(alarms), 58, max_lines=3)
            box = {"facecolor": "white", "edgecolor": CONTACT}
            axes.annotate(
                words,
                (0.02, 0.98),
                xycoords="axes fraction",
                va="top",
                size=8,
                color=CONTACT,
                bbox=box,
                zorder=4,
            )

    def show(self, frame: int) -> None:
        for artist in self.drawn:
            artist.remove()
        spots, touching = self.spots[frame], self.frames.touching[frame]
        trails = self.spots[max(frame - TRAIL_FRAMES, 0) : frame + 1].swapaxes(0, 1)
        ends, head = np.pad(spots, ((0, 0), (0, 1))), 0.8 * float(np.median(self.radius))
        strokes = arrows(ends[self.frames.yields[frame]], head)[..., :2]
        waits, bold = self.frames.waits[frame], max(0.7 * self.weight, 0.6)
        shafts, *barbs = np.split(arrows(ends[waits], 1.5 * head)[..., :2], 3)
        collections = [
            LineCollection(list(trails), colors=self.colours, linewidths=self.weight, alpha=0.35),
            self._discs(self.movers[frame], self.mover_radius, [MOVER]),
            self._discs(spots, self.radius, self.colours),
            self._discs(spots[touching], 1.3 * self.radius[touching], [f"{CONTACT}55"], CONTACT),
            LineCollection(list(strokes), colors=INK, linewidths=0.4 * self.weight, alpha=0.55),
            self._discs(spots[waits[:, 0]], 1.2 * self.radius[waits[:, 0]], ["none"], WAIT),
            LineCollection(list(shafts), colors=WAIT, linewidths=bold, linestyles=[DASHES]),
            LineCollection(list(np.concatenate(barbs)), colors=WAIT, linewidths=bold),
        ]
        self.drawn = []
        for collection in collections:
            collection.set_zorder(3)
            self.drawn.append(self.axes.add_collection(collection, autolim=False))
        self.clock.set_text(f"{self.frames.time[frame]:.1f} s")

    def _discs(
        self, centres: Floats, radius: Floats, colours: list[str], edge: str = "none"
    ) -> EllipseCollection:
        return EllipseCollection(
            2 * radius,
            2 * radius,
            np.zeros(len(radius)),
            units="xy",
            offsets=centres,
            offset_transform=self.axes.transData,
            facecolors=colours,
            edgecolors=edge,
        )
