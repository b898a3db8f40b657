"""What a benchmark leaves behind: results.json, tables and bar charts."""

from __future__ import annotations

import json
import os
import platform
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any, NoReturn

from tqdm import tqdm

from respalloc_core.errors import InputError
from respalloc_core.method import Method
from respalloc_core.report.figure import Figure, house_style
from respalloc_core.report.output import replacing
from respalloc_core.report.study import FAINT, RUN_COLOURS
from respalloc_core.runs.folder import claim_folder

Results = dict[str, Any]

_PACKAGES = ("respalloc", "numpy", "numba", "ortools", "pyrvo", "navground")


def claim_empty(path: Path | None, name: str) -> Path:
    """A folder with nothing in it to overwrite. With no path, a new one in runs/."""
    with suppress(OSError):  # claim_folder names the cause.
        if path is not None and os.listdir(path):
            raise InputError(f"{path}: is not empty; choose another folder for the results")
    return claim_folder(path, name)


def save_results(results: Results, folder: Path) -> None:
    path = folder / "results.json"
    if path.exists():
        raise InputError(f"{path}: was written by another benchmark meanwhile, and is kept")
    with replacing(path) as file:
        file.write(json.dumps(results, indent=1, allow_nan=False).encode() + b"\n")


def machine() -> Results:
    """The hardware, how busy it is, and the versions that bear on the results."""
    processor = platform.processor() or platform.machine()
    with suppress(OSError):
        if named := re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()):
            processor = named[1]
    versions = {"python": platform.python_version()}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return {
        "processor": processor,
        "cores": os.cpu_count(),
        "system": f"{platform.system()} {platform.machine()}",
        "load": round(os.getloadavg()[0], 2) if hasattr(os, "getloadavg") else None,
        "versions": versions,
    }


def progress(what: str, total: int, unit: str = "run") -> tqdm[NoReturn]:
    """A bar on standard error. Off a terminal there is none."""
    return tqdm(desc=what, total=total, unit=unit, leave=False, disable=None)


def cell(value: float | None, form: str) -> str:
    return "-" if value is None else format(value, form)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Aligned columns, which are also Markdown. All but the first are set to the right."""
    lines = [[str(value) for value in row] for row in (header, *rows)]
    first, *rest = (max(3, *map(len, column)) for column in zip(*lines, strict=True))
    lines.insert(1, ["-" * first, *("-" * (width - 1) + ":" for width in rest)])
    padded = ([line[0].ljust(first), *map(str.rjust, line[1:], rest)] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in padded)


def save_bars(
    rows: Mapping[str, Results], panels: Sequence[tuple[str, str, str]], path: Path
) -> None:
    """One bar for each row, in a panel for each (key, title, number format)."""
    colours = [RUN_COLOURS[0] if Method.barrier in label else FAINT for label in rows]
    size = 2 + 2.8 * len(panels), 0.8 + 0.32 * len(rows)
    with replacing(path) as file, house_style():
        figure = Figure(figsize=size, layout="constrained")
        for axes, (key, title, form) in zip(
            figure.subplots(1, len(panels), sharey=True), panels, strict=True
        ):
            values = [row[key] for row in rows.values()]
            bars = axes.barh(list(rows), [value or 0 for value in values], color=colours)
            axes.bar_label(bars, [cell(value, form) for value in values], padding=3)
            axes.set_title(title, loc="left", fontweight="bold", size=9.5)
            axes.set(xticks=[], xmargin=0.2, xlim=(0, None), ylim=(len(rows) - 0.4, -0.6))
            axes.tick_params(length=0)
        figure.savefig(file, format="png", dpi=110)
