"""A run's summary in words, and as an exit status."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from respalloc_core.errors import INTERRUPTED
from respalloc_core.runs.goals import FAILED, IDLE, SUCCEEDED, UNDER_WAY

_OUTCOMES = {
    "arrived": "All arrived, with no contact.",
    "contact": "CONTACT: the run was not safe.",
    "timeout": "TIMED OUT, with no contact.",
    "interrupted": "Stopped early, with no contact.",
}
_OPEN_ENDED = {
    "timeout": "Recorded for the whole duration, with no contact.",
    "interrupted": "Recorded until it was ended, with no contact.",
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
    headlines = _OUTCOMES | (_OPEN_ENDED if summary.get("open_ended") else {})
    return "\n".join([headlines[summary["outcome"]], *lines])


def exit_status(summary: dict[str, Any]) -> int:
    """0 if all arrived with no contact, 130 after Ctrl-C with no contact, or else 1.

    An open-ended run cannot time out: its fleet runs on until Ctrl-C.
    """
    if summary["outcome"] == "timeout" and summary.get("open_ended"):
        return INTERRUPTED
    return {"arrived": 0, "interrupted": INTERRUPTED}.get(summary["outcome"], 1)


def impasses_of(summary: dict[str, Any]) -> list[str]:
    """The sentences of `no_solution`, from a summary that any program may have written."""
    sentences = summary.get("no_solution")
    if not isinstance(sentences, list):
        return []
    return list(map(_printable, sentences))


def cause_of(stall: dict[str, Any]) -> str:
    """Of an entry in `stalled`, as the end of a sentence."""
    blockers = stall.get("blocked_by")
    names = ", ".join(map(str, blockers)) if isinstance(blockers, list | tuple) else ""
    if why := stall.get("why"):
        return _printable(f"because {why}" + (f", near {names}" if names else ""))
    return _printable(f"blocked by {names}") if names else "with nothing near"


def trips_of(summary: dict[str, Any]) -> list[tuple[str, str]]:
    """Labelled lines on the planners' trips, from a summary that any program may have written."""
    told = summary.get("trips")
    trips = {n: t for n, t in told.items() if isinstance(t, dict)} if isinstance(told, dict) else {}
    counts = {
        end: sum(trip[end] for trip in trips.values() if isinstance(trip.get(end), int))
        for end in (SUCCEEDED, FAILED)
    }
    lines = [("trips", ", ".join(f"{count} {end}" for end, count in counts.items() if count))]
    for last, label in ((FAILED, "last trip failed"), (UNDER_WAY, "under way"), (IDLE, "idle")):
        names = [_printable(name) for name, trip in trips.items() if trip.get("last") == last]
        lines.append((label, _first_few(names)))
    return [line for line in lines if line[1]]


def _printable(text: object) -> str:
    return "".join(c if c.isprintable() else "?" for c in str(text))


def _lines(summary: dict[str, Any]) -> Iterator[tuple[str, str]]:
    for key, label, form in _FIGURES:
        if summary.get(key) is not None:
            yield label, form.format(summary[key])
    if served := sum(summary.get("stops_served", {}).values()):
        yield (
            "stops served",
            f"{served} ({60 * served / max(summary['duration'], 1e-9):.1f} a minute)",
        )
    yield from trips_of(summary)
    for key, label, form in _TROUBLES:
        if summary.get(key):
            yield label, form.format(summary[key])
    if touched := summary["colliding_pairs"]:
        yield "touched", _first_few([" and ".join(pair) for pair in touched])
    if impasses := summary.get("no_solution"):
        yield "no solution", _first_few([text.removeprefix("no solution ") for text in impasses])
    if stalled := summary["stalled"]:
        yield "stalled", _first_few([f"{stall['agent']}, {cause_of(stall)}" for stall in stalled])


def _first_few(items: Sequence[str]) -> str:
    return "; ".join(items[:5]) + (f"; and {len(items) - 5} more" if items[5:] else "")
