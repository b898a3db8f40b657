"""Charts as the JSON that plotly.js draws."""

from __future__ import annotations

import html
from typing import Any

import numpy as np

from respalloc_core.arrays import Floats
from respalloc_core.report.charts import Chart, Trace
from respalloc_core.report.floor import Floor
from respalloc_core.report.study import FAINT, GRID, INK

WIDTHS = {"line": 1.8, "thin": 0.9, "dashed": 1.0, "area": 0.0}
SYMBOLS = {
    "dot": ("circle", 5),
    "ring": ("circle-open", 6),
    "cross": ("x", 7),
    "square": ("square-open", 6),
}


def plotly_figure(chart: Chart) -> dict[str, Any]:
    """The `data` and `layout` of a chart. Its title and note are left to the page."""
    x, y = _axis(chart.x), _axis(chart.y)
    if chart.window is not None:
        x["range"], y["range"] = chart.window.T.tolist()
        y["scaleanchor"] = "x"
    elif top := chart.small_count:
        y |= {"range": [-0.05 * top, 1.05 * top], "dtick": 1}
    else:
        y["rangemode"] = "tozero"
    return {
        "data": [_trace(trace) for trace in chart.traces if len(trace.parts)],
        "layout": {
            "xaxis": x,
            "yaxis": y,
            "images": [_image(chart.floor)] if chart.floor else [],
            "showlegend": False,
            "hovermode": "closest",
            "margin": {"l": 56 if chart.y else 12, "r": 12, "t": 8, "b": 44 if chart.x else 12},
            "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
            "hoverlabel": {"namelength": -1},
        },
    }


def _image(floor: Floor) -> dict[str, Any]:
    (left, bottom), (right, top) = floor.corners.tolist()
    place = {"xref": "x", "yref": "y", "x": left, "y": top, "layer": "below"}
    size = {"sizex": right - left, "sizey": top - bottom, "sizing": "stretch"}
    return {"source": floor.as_url(), **place, **size}


def _axis(title: str) -> dict[str, Any]:
    return {
        "visible": bool(title),
        "title": {"text": title, "standoff": 8, "font": {"size": 12, "color": FAINT}},
        "gridcolor": GRID,
        "ticks": "outside",
        "tickcolor": GRID,
        "zeroline": False,
        "automargin": True,
    }


def _trace(trace: Trace) -> dict[str, Any]:
    gap = np.full((1, 2), np.nan)
    points = np.concatenate([piece for part in trace.parts for piece in (part, gap)][:-1])
    data: dict[str, Any] = {
        "type": "scatter",
        "x": _numbers(points[:, 0]),
        "y": _numbers(points[:, 1]),
        # plotly reads a subset of HTML in every label.
        "name": html.escape(trace.name, quote=False),
        "hoverinfo": "x+y+name" if trace.name else "skip",
    }
    if trace.style in SYMBOLS or len(points) == 1:
        symbol, size = SYMBOLS.get(trace.style, SYMBOLS["dot"])
        marker = {"symbol": symbol, "size": size, "color": trace.colour}
        return data | {"mode": "markers", "marker": marker}
    dash = "dot" if trace.style == "dashed" else "solid"
    data["mode"] = "lines"
    data["line"] = {"color": trace.colour, "width": WIDTHS[trace.style], "dash": dash}
    if trace.style == "area":
        data |= {"fill": "toself", "fillcolor": trace.colour}
    return data


def _numbers(values: Floats) -> list[float | None]:
    """Rounded to a millionth of their range, which is short to write and finer than a pixel."""
    known = np.isfinite(values)
    span = float(np.ptp(values[known])) if known.any() else 0.0
    digits = 6 - int(np.log10(span)) if span > 0 else 9
    return [round(v, digits) if k else None for v, k in zip(values.tolist(), known, strict=True)]
