"""A run together with what every kind of report works out about it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from respalloc_core.errors import InputError
from respalloc_core.method import barrier_of
from respalloc_core.report.closeness import Closeness, measure_closeness
from respalloc_core.report.turns import Turns, measure_turns
from respalloc_core.runs.markers import agent_colour
from respalloc_core.runs.run import Run

INK, FAINT, GRID = "#1f2937", "#6b7280", "#e5e7eb"
CONTACT, OBSTACLE, MOVER = "#dc2626", "#b6bcc6", "#8a7a66"
WALL, UNMAPPED, KEEP_OUT = "#6b7280", "#dfe2e7", "#f3d9a4"
WAIT = "#6d28d9"
RUN_COLOURS = ("#2563eb", "#e08a00", "#0d9488", "#9333ea", "#4d7c0f", "#db2777", "#0891b2", INK)


@dataclass(frozen=True)
class Study:
    """One column of a report. Its label and colour stand for the run throughout."""

    run: Run
    label: str
    colour: str
    closeness: Closeness
    turns: Turns


def study_runs(runs: Sequence[Run], labels: Sequence[str] | None = None) -> list[Study]:
    """Measure the runs, and give each a label that no other has."""
    if labels is None:
        labels = [_label(run) for run in runs]
    if not runs or len(labels) != len(runs):
        raise InputError(
            f"a report needs at least one run and a label for each, got {len(runs)} runs and "
            f"{len(labels)} labels"
        )
    studies = []
    for index, (run, label) in enumerate(zip(runs, labels, strict=True)):
        unique = label if labels.count(label) == 1 else f"{label} #{index + 1}"
        printable = "".join(letter if letter.isprintable() else "?" for letter in unique)
        colour = RUN_COLOURS[index % len(RUN_COLOURS)]
        studies.append(Study(run, printable, colour, measure_closeness(run), measure_turns(run)))
    return studies


def agent_hex(index: int) -> str:
    """The agent's colour in RViz, as #rrggbb."""
    return "#" + "".join(f"{round(255 * part):02x}" for part in agent_colour(index)[:3])


def _label(run: Run) -> str:
    if label := run.summary.get("label"):
        return str(label)
    method = run.scenario.method
    how = barrier_of(method).label or f"{method.barrier}, {method.allocation}"
    return f"{run.scenario.name} ({how})"
