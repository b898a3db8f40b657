"""Crowds of unicycles under the real robots' protocol, beside methods made for such robots."""

from __future__ import annotations

import math
import statistics
from functools import partial
from pathlib import Path

from respalloc_core.bench.navground_peers import PeerSettings, have_navground
from respalloc_core.bench.orca_search import tune_orca
from respalloc_core.bench.output import Results, cell, table
from respalloc_core.bench.trials import UNFILTERED, Contender, compare, crowd, score, time_cell
from respalloc_core.method import Method

OURS: dict[str, Contender] = {
    "braking, milp": Method(),
    "braking, milp, no traffic": Method(traffic=False),
}
HORIZONS = (0.5, 1.0, 2.0, 4.0)
MARGINS = (0.05, 0.1, 0.2)
TUNED = (
    PeerSettings("ORCA", horizon=4.0, margin=0.2),
    PeerSettings("HRVO", horizon=0.5, margin=0.1),
    PeerSettings("HL", horizon=1.0, margin=0.05),
)
"""From a search with `tune`, for 100 robots."""
HEEDLESS = PeerSettings("Dummy", horizon=1.0, margin=0.0)


def measure(agents: int, seeds: int, *, tune: bool, keep: Path | None) -> Results:
    """Each method's times are also given over those of its own controller, with no avoidance."""
    time_limit = max(6.0 * math.sqrt(agents), 30.0)
    scenario_of = partial(crowd, agents, duration=time_limit, kind="unicycles")
    peers = list(TUNED) if have_navground() else []
    if tune:
        peers = [tune_orca(peer, HORIZONS, MARGINS, scenario_of, score, 1) for peer in peers]
    contenders = OURS | UNFILTERED | {p.label: p for p in [*peers, HEEDLESS] if peers}
    rows = compare(contenders, [scenario_of(seed) for seed in range(seeds)], keep=keep)
    for label, row in rows.items():
        own = "no filter" if isinstance(contenders[label], Method) else HEEDLESS.label
        ratios = [
            (run["mission_time"] or math.inf) / free["duration"]
            for run, free in zip(row["runs"], rows[own]["runs"], strict=True)
        ]
        for key, pick in (("median_ratio", statistics.median), ("worst_ratio", max)):
            row[key] = pick(ratios) if pick(ratios) < math.inf else None
    return {
        "agents": agents,
        "seeds": seeds,
        "time_limit": time_limit,
        "navground": [peer._asdict() for peer in peers],
        "contenders": rows,
    }


def describe(results: Results) -> list[str]:
    header = "", "median time (s)", "/ unfiltered", "worst", "finished", "runs with contact"
    outcomes = table(
        (*header, "least distance (m)"),
        (
            (
                label,
                time_cell(row),
                cell(row["median_ratio"], ".2f"),
                cell(row["worst_ratio"], ".2f"),
                row["finished"],
                row["runs_with_contact"],
                cell(row["min_distance"], ".3f"),
            )
            for label, row in results["contenders"].items()
        ),
    )
    peers = [PeerSettings(**peer) for peer in results["navground"]]
    settings = table(
        ("settings", "horizon (s)", "margin (m)"), ((p.label, p.horizon, p.margin) for p in peers)
    )
    title = "{seeds} crowds of {agents} unicycles, each given {time_limit:g} s:".format(**results)
    return [title, outcomes, settings] if peers else [title, outcomes]
