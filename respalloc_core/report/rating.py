"""A run's summary in words. Any key of the summary may be missing."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from respalloc_core.report.study import Study
from respalloc_core.runs.account import cause_of, impasses_of, trips_of
from respalloc_core.runs.tracks import last_goals

MOST_NAMED = 8
UNKNOWN = "\N{EN DASH}"

FIGURES = (
    ("mission_time", "Mission time", "{:.2f} s"),
    ("duration", "Recorded", "{:.2f} s"),
    ("arrived", "Arrived", "{:.4g}%"),
    ("collisions", "Contacts", "{:,.0f}"),
    ("mover_contacts", "Contacts with movers", "{:,.0f}"),
    ("mover_contacts_approaching", "Of those, while approaching", "{:,.0f}"),
    ("solver_failures", "Solver failures", "{:,.0f}"),
    ("missed_deadlines", "Missed solver deadlines", "{:,.0f}"),
    ("unserved_pairs", "Pairs that needed both ends", "{:,.0f}"),
    ("min_distance", "Least centre distance", "{:.4f} m"),
    ("min_gap", "Least gap between agents", "{:.4f} m"),
    ("min_obstacle_gap", "Least gap to an obstacle", "{:.4f} m"),
    ("deviation_cost", "Deviation cost", "{:,.1f} m²/s³"),
    ("step_ms", "Step time, median", "{:.3f} ms"),
    ("grants_on_time", "Grants on time", "{:.4g}%"),
)
FRACTIONS = ("arrived", "grants_on_time")
FAULTS = ("collisions", "mover_contacts", "solver_failures")
GAPS = ("min_gap", "min_obstacle_gap")


@dataclass(frozen=True)
class Rating:
    """The first thing to know about a run. Its level is `good`, `warning` or `bad`."""

    level: str
    headline: str
    details: list[str]


@dataclass(frozen=True)
class Cell:
    text: str
    bad: bool = False


def rating(study: Study) -> Rating:
    """Judge a run. Contact found in the trajectory counts even if the summary has none."""
    summary = study.run.summary
    faults = []
    if contacts := _number(summary, "collisions"):
        faults.append(_count(contacts, "contact"))
    elif touching := len(set(study.closeness.contacts[:, 1].tolist())):
        faults.append(f"{_count(touching, 'agent')} in contact")
    if failures := _number(summary, "solver_failures"):
        faults.append(_count(failures, "solver failure"))

    arrived, mission_time = _number(summary, "arrived"), _number(summary, "mission_time")
    aimless = not summary.get("trips") and np.isnan(last_goals(study.run)).all()
    if mission_time is not None:
        level, ending = "good", f"all arrived in {mission_time:.2f} s"
    elif aimless or (arrived is None and summary.get("open_ended")):
        level, ending = "good", ""
    elif summary.get("outcome") == "interrupted" and not summary.get("open_ended"):
        level, ending = "warning", "interrupted"
    elif arrived is not None and arrived < 1:
        level, ending = "warning", f"only {100 * arrived:.4g}% arrived"
    elif summary.get("outcome") == "timeout":
        level, ending = "warning", "timed out"
    else:
        level, ending = "good", ""
    if stuck := len(impasses_of(summary)):
        findings = [f"no solution for {_count(stuck, 'agent')}", ending]
        level, ending = "warning", ", ".join(filter(None, findings))
    headline = ", ".join(filter(None, [*(faults or ["No contact"]), ending]))
    return Rating("bad" if faults else level, headline, _details(study))


def no_solution(study: Study, most: int = MOST_NAMED) -> list[str]:
    """A sentence for each agent that has no route, up to so many."""
    sentences = [text[:1].upper() + text[1:] for text in impasses_of(study.run.summary)]
    rest = len(sentences) - most
    return sentences[:most] + [f"And {rest:,} more."] * (rest > 0)


def table(studies: Sequence[Study]) -> list[tuple[str, list[Cell]]]:
    """Rows of a heading and a cell for each run. A figure that no run has is left out."""
    scenarios = [study.run.scenario for study in studies]
    rows = [
        ("Fleet", [Cell(f"{len(s.agents):,} in {s.axes}D at {s.rate:g} Hz") for s in scenarios])
    ]
    for key, heading, form in FIGURES:
        if key.startswith("mover_") and not any(scenario.movers for scenario in scenarios):
            continue
        values = [_number(study.run.summary, key) for study in studies]
        if any(value is not None for value in values):
            rows.append((heading, [_cell(key, form, value) for value in values]))
    if any(len(study.run.waits) for study in studies):
        rows.append(
            ("Time waited, in all", [Cell(f"{s.turns.waited.sum():,.1f} s") for s in studies])
        )
    if any(agent.stops for scenario in scenarios for agent in scenario.agents):
        served, pace = zip(*map(_stops, studies), strict=True)
        rows += [("Stops served", list(served)), ("Stops a minute", list(pace))]
    return rows


def _stops(study: Study) -> tuple[Cell, Cell]:
    served, seconds = sum(map(len, study.turns.served)), study.run.time[-1] - study.run.time[0]
    asked = sum(len(agent.stops) for agent in study.run.scenario.agents)
    count = f"{served:,} of {asked:,}" if asked else UNKNOWN
    return Cell(count), Cell(f"{60 * served / seconds:.1f}" if asked and seconds else UNKNOWN)


def _cell(key: str, form: str, value: float | None) -> Cell:
    if value is None:
        return Cell(UNKNOWN)
    bad = (key in FAULTS and value > 0) or (key in GAPS and value < -1e-6)
    return Cell(form.format(100 * value if key in FRACTIONS else value), bad)


def _details(study: Study) -> list[str]:
    summary, details = study.run.summary, []
    if len(contacts := study.closeness.contacts):
        details.append(f"First contact at {study.run.time[contacts[0, 0]]:.2f} s.")
    pairs = [" and ".join(map(str, _list(pair))) for pair in _list(summary.get("colliding_pairs"))]
    if pairs:
        details.append(f"Collided: {_some(pairs)}.")
    stalled = [_stall(entry) for entry in _list(summary.get("stalled")) if isinstance(entry, dict)]
    if stalled:
        details.append(f"Stalled: {_some(stalled)}.")
    return details + [f"{label.capitalize()}: {text}." for label, text in trips_of(summary)]


def _stall(entry: dict[str, Any]) -> str:
    known = _list(entry.get("blocked_by")) or entry.get("why")
    return str(entry.get("agent")) + (f" ({cause_of(entry)})" if known else "")


def _some(items: list[str]) -> str:
    rest = len(items) - MOST_NAMED
    return "; ".join(items[:MOST_NAMED]) + (f"; and {rest:,} more" if rest > 0 else "")


def _count(number: float, noun: str) -> str:
    return f"{number:,.0f} {noun}{'' if number == 1 else 's'}"


def _number(summary: dict[str, Any], key: str) -> float | None:
    value = summary.get(key)
    return float(value) if isinstance(value, Real) else None


def _list(value: object) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else []
