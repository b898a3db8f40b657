"""A run's summary in words, and as an exit status."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from respalloc_core.errors import INTERRUPTED

_OUTCOMES = {
    "arrived": "All arrived, with no contact.",
    "contact": "CONTACT: the run was not safe.",
    "timeout": "TIMED OUT, with no contact.",
    "interrupted": "Stopped early, with no contact.",
}
_FIGURES = (
    ("mission_time", "mission time", "{:.2f} s"),
    ("arrived", "arrived", "{:.1%}"),
    ("collisions", "collisions", "{}"),
    ("min_distance", "least distance", "{:.4f} m"),
    ("min_obstacle_gap", "least obstacle gap", "{:.4f} m"),
    ("deviation_cost", "deviation cost", "{:.1f}"),
    ("step_ms", "median step", "{:.2f} ms"),
    ("grants_on_time", "grants on time", "{:.1%}"),
    ("real_time_factor", "real-time factor", "{:.2f}"),
    ("solver_failures", "solver failures", "{}"),
)
_TROUBLES = (
    ("missed_deadlines", "missed deadlines", "{} (the closed form stood in)"),
    ("unserved_pairs", "unserved pairs", "{} (neither end could do it alone, so both did)"),
    ("mover_contacts", "contacts with movers", "{}"),
)


def describe(summary: dict[str, Any]) -> str:
    lines = [f"  {label:<22}{text}" for label, text in _lines(summary)]
    return "\n".join([_OUTCOMES[summary["outcome"]], *lines])


def exit_status(summary: dict[str, Any]) -> int:
    """0 if all arrived with no contact, 130 after Ctrl-C with no contact, or else 1."""
    return {"arrived": 0, "interrupted": INTERRUPTED}.get(summary["outcome"], 1)


def impasses_of(summary: dict[str, Any]) -> list[str]:
    """The sentences of `no_solution`, from a summary that any program may have written."""
    sentences = summary.get("no_solution")
    if not isinstance(sentences, list):
        return []
    return ["".join(c if c.isprintable() else "?" for c in str(text)) for text in sentences]


def _lines(summary: dict[str, Any]) -> Iterator[tuple[str, str]]:
    for key, label, form in _FIGURES:
        if summary.get(key) is not None:
            yield label, form.format(summary[key])
    if served := sum(summary.get("stops_served", {}).values()):
        yield (
            "stops served",
            f"{served} ({60 * served / max(summary['duration'], 1e-9):.1f} a minute)",
        )
    for key, label, form in _TROUBLES:
        if summary.get(key):
            yield label, form.format(summary[key])
    if touched := summary["colliding_pairs"]:
        yield "touched", _first_few([" and ".join(pair) for pair in touched])
    if impasses := summary.get("no_solution"):
        yield "no solution", _first_few([text.removeprefix("no solution ") for text in impasses])
    if stalled := summary["stalled"]:
        blocked = (
            f"{s['agent']} by {', '.join(s['blocked_by']) or 'nothing near'}" for s in stalled
        )
        yield "stalled", _first_few(list(blocked))


def _first_few(items: Sequence[str]) -> str:
    return "; ".join(items[:5]) + (f"; and {len(items) - 5} more" if items[5:] else "")
