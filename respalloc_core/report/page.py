"""The report as one HTML page that needs no network."""

from __future__ import annotations

import base64
import json
from collections.abc import Sequence
from html import escape
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from plotly.offline import get_plotlyjs

from respalloc_core.arrays import Floats, Ints
from respalloc_core.report import study as palette
from respalloc_core.report.agent_table import MOST_ROWS, MOST_SPELLS, agent_table, table_note
from respalloc_core.report.charts import Chart, comparisons, goal_distances, trajectories
from respalloc_core.report.floor import floor_of
from respalloc_core.report.output import replacing
from respalloc_core.report.plots import plotly_figure
from respalloc_core.report.rating import no_solution, rating, table
from respalloc_core.report.replay import key_steps, replay
from respalloc_core.report.study import Study, agent_hex, study_runs
from respalloc_core.report.view import AZIMUTH, ELEVATION, extent
from respalloc_core.runs.markers import box_edges
from respalloc_core.runs.run import Run
from respalloc_core.runs.stops import stop_places
from respalloc_core.runs.tracks import last_goals
from respalloc_core.world.shapes import Box


def save_page(runs: Sequence[Run], labels: Sequence[str] | None, path: Path) -> None:
    """Write the summary, the replay and the plots of the runs, side by side."""
    with replacing(path) as file:
        file.write(_page(study_runs(runs, labels)).encode(errors="replace"))


def _page(studies: list[Study]) -> str:
    paths = [(trajectories(study), study) for study in studies]
    distances = [(goal_distances(study), study) for study in studies]
    each, together = paths + distances, comparisons(studies)
    charts = [chart for chart, _ in each] + together
    data = {
        "plots": [plotly_figure(chart) for chart in charts if chart.traces],
        "runs": [_replay_data(study) for study in studies],
        "view": {"azimuth": AZIMUTH, "elevation": ELEVATION},
        "colours": {
            name.lower(): getattr(palette, name)
            for name in ("INK", "FAINT", "GRID", "CONTACT", "OBSTACLE", "MOVER", "WAIT")
        },
    }
    return Template(_asset("page.html")).substitute(
        title=escape(" · ".join(study.label for study in studies)),
        style=_asset("page.css"),
        columns=len(studies) if len(studies) <= 3 else 2 if len(studies) == 4 else 3,
        plot_columns=3 if len(studies) % 3 == 0 else 2,
        ratings="".join(map(_rating, studies)),
        alarms="".join(map(_alarm, studies)),
        key=_key(studies),
        agents=_agents(studies),
        table=_table(studies),
        stages="".join(map(_stage, studies)),
        each="".join(_plot(chart, _chip(study)) for chart, study in each),
        legend="".join(map(_chip, studies)),
        together="".join(map(_plot, together)),
        # Escaping `<` keeps a name such as `</script>` from ending the element.
        data=json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c"),
        plotly=get_plotlyjs(),
        script="".join(map(_asset, ["stage.js", "waits.js", "page.js"])),
    )


def _asset(name: str) -> str:
    return (files("respalloc_core.report") / name).read_text(encoding="utf-8")


def _chip(study: Study) -> str:
    return f'<span class="run" style="--run:{study.colour}">{escape(study.label)}</span>'


def _rating(study: Study) -> str:
    judged = rating(study)
    details = "".join(f"<p>{escape(line)}</p>" for line in judged.details)
    return (
        f'<div class="rating {judged.level}">{_chip(study)}'
        f"<strong>{escape(judged.headline)}</strong>{details}</div>"
    )


def _alarm(study: Study) -> str:
    items = "".join(f"<li>{escape(text)}</li>" for text in no_solution(study))
    heading = f"<strong>No solution</strong>{_chip(study)}"
    return items and f'<div class="alarm" role="alert">{heading}<ul>{items}</ul></div>'


def _key(studies: list[Study]) -> str:
    """The replay's legend, with the signs that these runs use."""
    waits = any(len(study.run.waits) for study in studies)
    stops = any(agent.stops for study in studies for agent in study.run.scenario.agents)
    dashes = '<circle cx="6" cy="7" r="5"/><path d="M11 7h18" stroke-dasharray="4 3"/>'
    head = '<path d="M25 3l6 4-6 4"/>'
    signs = [
        (True, "yields to", palette.INK, 1, f'<path d="M2 7h29"/>{head}'),
        (waits, "waits its turn after", palette.WAIT, 2, dashes + head),
        (stops, "stop; filled for the next", palette.FAINT, 1, '<path d="M22 3h8v8h-8z"/>'),
        (True, "goal", palette.FAINT, 1.2, '<path d="M22 7h8M26 3v8"/>'),
        (True, "contact", palette.CONTACT, 2, '<circle cx="26" cy="7" r="5"/>'),
    ]
    return "".join(
        f'<span><svg stroke="{colour}" stroke-width="{width}">{shape}</svg>{words}</span>'
        for used, words, colour, width, shape in signs
        if used
    )


def _agents(studies: list[Study]) -> str:
    figures = "".join(
        f'<figure class="agents" data-run="{index}"><figcaption>{_chip(study)}'
        f"<small>{table_note(study)}</small></figcaption><div>{rows}</div></figure>"
        for index, study in enumerate(studies)
        if (rows := agent_table(study))
    )
    if not any(len(study.run.waits) for study in studies):
        return figures and f"<h2>Agents</h2>{figures}"
    return (
        f'<h2>Who waits for whom</h2>{figures}<p class="hint">A bar is a wait, in the colour of '
        "the agent waited for. A black tick is a stop served, and the grey line ends on arrival. "
        "Hover for the name, and click to see that moment.</p>"
    )


def _table(studies: list[Study]) -> str:
    head = "".join(f'<th scope="col">{_chip(study)}</th>' for study in studies)
    rows = [f"<tr><td></td>{head}</tr>"]
    for heading, cells in table(studies):
        row = "".join(f'<td class="{"bad" * cell.bad}">{escape(cell.text)}</td>' for cell in cells)
        rows.append(f'<tr><th scope="row">{heading}</th>{row}</tr>')
    return "".join(rows)


def _stage(study: Study) -> str:
    return (
        f'<figure class="stage"><figcaption>{_chip(study)}<output></output></figcaption>'
        f'<canvas role="img" aria-label="Replay of {escape(study.label)}"></canvas></figure>'
    )


def _plot(chart: Chart, chip: str = "") -> str:
    note = f"<small>{escape(chart.note)}</small>" if chart.note else ""
    kind = "empty" if not chart.traces else "plot" if chart.window is None else "plot map"
    return (
        f"<figure><figcaption><b>{chart.title}</b>{chip}{note}</figcaption>"
        f'<div class="{kind}"></div></figure>'
    )


def _replay_data(study: Study) -> dict[str, Any]:
    """What stage.js draws. Points are in 3D, from the middle of the scene, to suit float32."""
    scenario, frames = study.run.scenario, replay(study, key_steps(study))
    box = extent(study.run)
    middle = np.add(box.min, box.max) / 2
    floor = floor_of(scenario, np.array([box.min, box.max]))
    turns = study.turns
    spells = turns.longest_spells(turns.longest_waiting(MOST_ROWS), MOST_SPELLS)
    stops = [np.reshape(agent.stops, (-1, scenario.axes)) for agent in scenario.agents]

    def padded(vectors: ArrayLike) -> Floats:
        return np.pad(np.reshape(vectors, (-1, scenario.axes)), ((0, 0), (0, 3 - scenario.axes)))

    def centred(points: ArrayLike) -> Floats:
        return padded(np.subtract(points, middle))

    return {
        "axes": scenario.axes,
        "names": [body.name for body in scenario.agents] + [m.name for m in scenario.movers],
        "radius": [body.radius for body in scenario.agents] + [m.radius for m in scenario.movers],
        "colours": [agent_hex(index) for index in range(len(scenario.agents))],
        "time": frames.time.tolist(),
        "position": _packed(centred(np.concatenate([frames.position, frames.movers], 1)), "<f4"),
        "goal": _packed(centred(last_goals(study.run)), "<f4"),
        "yields": _ragged(frames.yields),
        "waits": _ragged(frames.waits),
        "places": _packed(centred(stop_places(scenario)[0]), "<f4"),
        "stops": _ragged([centred(own) for own in stops], "<f4"),
        "served": _ragged(turns.served, "<f8"),
        "arrival": [time if np.isfinite(time) else None for time in turns.arrival.tolist()],
        "spells": {
            name: _packed(column, "<f8" if column.dtype.kind == "f" else "<u4")
            for name, column in spells._asdict().items()
        },
        "touching": _ragged(frames.touching),
        "frame": centred(box_edges(box)).tolist(),
        "bounds": centred(box_edges(scenario.bounds)).tolist() if scenario.bounds else [],
        "floor": floor and {"url": floor.as_url(), "corners": centred(floor.corners).tolist()},
        "obstacles": [
            {"center": centred(o.center)[0].tolist()}
            | ({"size": padded(o.size)[0].tolist()} if isinstance(o, Box) else {"radius": o.radius})
            for o in scenario.obstacles
        ],
    }


def _ragged(lists: Sequence[Ints | Floats], dtype: str = "<u4") -> dict[str, str]:
    starts = np.cumsum([0, *(values.size for values in lists)])
    return {"values": _packed(np.concatenate(lists), dtype), "starts": _packed(starts, "<u4")}


def _packed(array: ArrayLike, dtype: str) -> str:
    return base64.b64encode(np.asarray(array).astype(dtype).tobytes()).decode()
