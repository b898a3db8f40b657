"""Every mode, no filter and ORCA, on the same crowds and limits."""

from __future__ import annotations

import math
from functools import partial
from pathlib import Path

from respalloc_core.bench import unicycles
from respalloc_core.bench.orca import FREE, LIMITED, OrcaSettings, have_orca
from respalloc_core.bench.orca_search import describe_orca, tune_orca
from respalloc_core.bench.output import Results, cell, save_bars, table
from respalloc_core.bench.trials import UNFILTERED, compare, crowd, score, time_cell
from respalloc_core.method import Method
from respalloc_core.stages.allocation.allocator import ALLOCATIONS

TIME_LIMIT = 30.0
MOST_UNICYCLES = 200
"""Each runs a whole filter, so more would take hours."""
MODES = {
    f"{barrier}, {allocation}": Method(barrier=barrier, allocation=allocation)
    for barrier in ("braking", "hocbf")
    for allocation in ALLOCATIONS
}
HORIZONS = (0.1, 0.2, 0.3, 0.5, 1.0)
MARGINS = (0.005, 0.01, 0.02, 0.04, 0.08)
TUNED = (
    OrcaSettings(limited=False, horizon=0.3, margin=0.02),
    OrcaSettings(limited=True, horizon=0.3, margin=0.02),
)
"""From a search with `tune`, for 100 agents."""
FASTEST = {"ORCA, best known time": OrcaSettings(limited=False, horizon=0.7, margin=0.005)}
"""The least median time found on the reported crowds themselves, whatever the contacts."""


def measure(agents: int, seeds: int, *, tune: bool = False, keep: Path | None = None) -> Results:
    scenario_of = partial(crowd, agents, duration=TIME_LIMIT)
    orcas = list(TUNED) if have_orca() else []
    if tune:
        orcas = [tune_orca(orca, HORIZONS, MARGINS, scenario_of, score, 2) for orca in orcas]
    contenders = MODES | UNFILTERED | {orca.label: orca for orca in orcas}
    contenders |= FASTEST if orcas else {}
    rows = compare(contenders, [scenario_of(seed) for seed in range(seeds)], keep=keep)
    for key, label in (("to_free_orca", FREE), ("to_limited_orca", LIMITED)):
        theirs = rows[label]["median_deviation"] if orcas else 0.0
        for row in rows.values():
            row[key] = row["median_deviation"] / theirs if theirs else None
    return {
        "agents": agents,
        "seeds": seeds,
        "time_limit": TIME_LIMIT,
        "orca": [orca._asdict() for orca in orcas],
        "fastest_orca": {label: orca._asdict() for label, orca in FASTEST.items() if orcas},
        "contenders": rows,
        "unicycles": unicycles.measure(
            min(agents, MOST_UNICYCLES),
            math.ceil(seeds / 2),
            tune=tune,
            keep=keep and keep.with_name("unicycles"),
        ),
    }


def describe(results: Results) -> list[str]:
    rows = results["contenders"].items()
    outcomes = table(
        ("", "median time (s)", "finished", "arrived", "runs with contact", "least distance (m)"),
        (
            (
                label,
                time_cell(row),
                row["finished"],
                f"{row['arrived']:.1%}",
                row["runs_with_contact"],
                cell(row["min_distance"], ".3f"),
            )
            for label, row in rows
        ),
    )
    costs = table(
        ("", "median deviation cost", "/ ORCA, any", "/ ORCA, limited"),
        (
            (
                label,
                f"{row['median_deviation']:,.0f}",
                cell(row["to_free_orca"], ".2f"),
                cell(row["to_limited_orca"], ".2f"),
            )
            for label, row in rows
        ),
    )
    title = "{seeds} crowds of {agents} agents, each given {time_limit:g} s:".format(**results)
    orcas = describe_orca(results["orca"], results["fastest_orca"])
    return [title, outcomes, costs, *orcas, *unicycles.describe(results["unicycles"])]


def draw(results: Results, folder: Path) -> None:
    panels = (
        ("median_time", "Median mission time (s)", ".1f"),
        ("runs_with_contact", f"Runs with contact, of {results['seeds']}", "d"),
        ("median_deviation", "Median deviation cost", ",.0f"),
    )
    save_bars(results["contenders"], panels, folder / "peers.png")
    wheeled = results["unicycles"]
    contact = "runs_with_contact", f"Runs with contact, of {wheeled['seeds']}", "d"
    ratio = "median_ratio", "Over its unfiltered time", ".2f"
    save_bars(wheeled["contenders"], (panels[0], ratio, contact), folder / "unicycles.png")
