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
from PIL import Image

from respalloc_core.arrays import Floats
from respalloc_core.report.charts import backdrop, window
from respalloc_core.report.figure import draw_floor, draw_trace, house_style
from respalloc_core.report.floor import floor_of
from respalloc_core.report.output import replacing
from respalloc_core.report.replay import replay
from respalloc_core.report.study import CONTACT, FAINT, INK, MOVER, Study, agent_hex, study_runs
from respalloc_core.report.view import project
from respalloc_core.runs.markers import arrows
from respalloc_core.runs.run import Run
from respalloc_core.runs.tracks import goals

FRAME_MS, LAST_FRAME_MS = 60, 1200
MOST_FRAMES = 200
TRAIL_FRAMES = 20
PANEL_INCHES = 4.2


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
    canvas = FigureCanvasAgg(figure)

    def picture(frame: int) -> Image.Image:
        for panel in panels:
            panel.show(frame)
        canvas.draw()
        return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")

    # With one palette for all frames, a GIF stores only the pixels that change.
    touches = np.sum([[len(agents) for agents in p.frames.touching] for p in panels], axis=0)
    typical = [np.asarray(picture(frame)) for frame in (len(clock) // 4, int(touches.argmax()))]
    palette = Image.fromarray(np.vstack(typical)).quantize(127, Image.Quantize.FASTOCTREE)
    # Quantizing averages the background with its neighbours, which would leave it off-white.
    palette.putpalette([255 if level > 248 else level for level in palette.getpalette() or []])
    for frame in range(len(clock)):
        yield picture(frame).quantize(palette=palette, dither=Image.Dither.NONE)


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
        x, y = project(goals(scenario)).T
        axes.scatter(x, y, s=(3 * self.weight) ** 2, c=self.colours, marker="+", linewidths=0.8)
        axes.set(xlim=middle[0] + (-half, half), ylim=middle[1] + (-half, half), aspect="equal")
        axes.set_axis_off()
        axes.set_title(textwrap.fill(study.label, 36, max_lines=1), loc="left", size=10)
        self.clock = axes.set_title("", loc="right", size=10, color=FAINT)

    def show(self, frame: int) -> None:
        for artist in self.drawn:
            artist.remove()
        spots, touching = self.spots[frame], self.frames.touching[frame]
        trails = self.spots[max(frame - TRAIL_FRAMES, 0) : frame + 1].swapaxes(0, 1)
        ends = np.pad(spots, ((0, 0), (0, 1)))[self.frames.yields[frame]]
        strokes = arrows(ends, 0.8 * float(np.median(self.radius)))[..., :2]
        collections = [
            LineCollection(list(trails), colors=self.colours, linewidths=self.weight, alpha=0.35),
            self._discs(self.movers[frame], self.mover_radius, [MOVER]),
            self._discs(spots, self.radius, self.colours),
            self._discs(spots[touching], 1.3 * self.radius[touching], [f"{CONTACT}55"], CONTACT),
            LineCollection(list(strokes), colors=INK, linewidths=0.4 * self.weight, alpha=0.55),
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
