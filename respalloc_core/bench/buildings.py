"""Fleets in buildings: with the traffic layer, without it, and each robot alone as the bound."""

from __future__ import annotations

import statistics
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from respalloc_core.bench.layouts import KINDS, building
from respalloc_core.bench.output import Results, cell, progress, save_bars, table
from respalloc_core.runs.run import Run
from respalloc_core.scenario.builtin import builtin_scenario
from respalloc_core.scenario.definition import Scenario
from respalloc_core.sim.simulator import run_scenario

_SHOWN_SEEDS = (6, 7, 14, 15, 22, 23)  # one building of each kind, in various finishes
_PATIENCE = 3.0  # times the mission time with traffic, after which a run without is given up


def measure(scenarios: Sequence[Scenario], seeds: int) -> Results:
    """With no scenarios, a set of the project's own. `seeds` counts the random buildings."""
    scenarios = scenarios or [builtin_scenario("warehouse"), *map(building, _SHOWN_SEEDS)]
    with progress("measuring", len(scenarios) + seeds, "building") as bar:
        rows, random = [], []
        for scenario in scenarios:
            rows.append(_row(scenario))
            bar.update()
        for seed in range(seeds):
            random.append(_outcome(run_scenario(building(seed))))
            bar.update()
    return {"buildings": rows, "random": random}


def _row(scenario: Scenario) -> Results:
    def with_traffic(on: bool, **changes: Any) -> Run:
        method = replace(scenario.method, traffic=on)
        return run_scenario(replace(scenario, method=method, **changes))

    routed = with_traffic(True)
    patience = min(scenario.duration, max(_PATIENCE * routed.summary["duration"], 1.0))
    alone = [
        with_traffic(True, agents=(agent,)).summary["mission_time"] for agent in scenario.agents
    ]
    return _outcome(routed) | {
        "alone": None if None in alone else max(alone),
        "mean_alone": None if None in alone else statistics.fmean(alone),
        "without": _outcome(with_traffic(False, duration=patience)),
    }


def _outcome(run: Run) -> Results:
    summary, arrivals = run.summary, list(run.summary["arrival_times"].values())
    return {
        "scenario": run.scenario.name,
        "robots": len(arrivals),
        "mean_arrival": None if None in arrivals else statistics.fmean(arrivals),
        **{key: summary[key] for key in ("outcome", "mission_time", "arrived", "no_solution")},
    }


def describe(results: Results) -> list[str]:
    header = "", "robots", "all there (s)", "bound", "mean arrival (s)", "bound", "without traffic"
    rows = (
        (
            row["scenario"],
            row["robots"],
            _time(row),
            cell(row["alone"], ".1f"),
            cell(row["mean_arrival"], ".1f"),
            cell(row["mean_alone"], ".1f"),
            _time(row["without"]),
        )
        for row in results["buildings"]
    )
    parts = [
        table(header, rows),
        "bound: the same figure with each robot alone in the building.\n"
        f"without traffic: given up after {_PATIENCE:g} times as long.",
    ]
    if runs := results["random"]:
        failed = [f"{run['scenario']}: {_time(run)}" for run in runs if run["outcome"] != "arrived"]
        outcome = f"All arrived, with no contact, in {len(runs) - len(failed)} of {len(runs)}"
        parts.append("\n".join([f"{outcome} random buildings ({', '.join(KINDS)}).", *failed]))
    return parts


def _time(run: Results) -> str:
    if run["outcome"] == "contact":
        return "CONTACT"
    return (
        f"{run['arrived']:.0%} arrive"
        if run["mission_time"] is None
        else f"{run['mission_time']:.1f}"
    )


def draw(results: Results, folder: Path) -> None:
    rows = {
        row["scenario"]: row | {"without": row["without"]["mission_time"]}
        for row in results["buildings"]
    }
    panels = (
        ("alone", "Slowest robot alone (s)", ".1f"),
        ("mission_time", "All there (s)", ".1f"),
        ("without", "Without traffic (s)", ".1f"),
    )
    save_bars(rows, panels, folder / "buildings.png")
