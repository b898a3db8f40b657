"""Find the horizon and margin that serve a peer best, on seeds that no benchmark reports."""

from __future__ import annotations

import math
import statistics
from collections.abc import Callable, Sequence
from itertools import product
from typing import TypeVar

from respalloc_core.bench.navground_peers import PeerSettings
from respalloc_core.bench.orca import OrcaSettings
from respalloc_core.bench.output import Results, progress, table
from respalloc_core.bench.trials import Scorer, run_with
from respalloc_core.scenario.definition import Scenario

Settings = TypeVar("Settings", OrcaSettings, PeerSettings)

FIRST_SEED = 1000
_ROUNDS = 3


def tune_orca(
    settings: Settings,
    horizons: Sequence[float],
    margins: Sequence[float],
    scenario_of: Callable[[int], Scenario],
    scorer: Scorer,
    seeds: int,
) -> Settings:
    """Try every pairing on `seeds` seeds. The best third goes on to three times as many, twice."""
    left = [settings._replace(horizon=h, margin=m) for h, m in product(horizons, margins)]
    scores: dict[Settings, list[Results]] = {candidate: [] for candidate in left}
    for stage in range(_ROUNDS):
        fresh = range(len(scores[left[0]]), seeds * 3**stage)
        scenarios = [scenario_of(FIRST_SEED + k) for k in fresh]
        title = f"tuning {settings.label}, round {stage + 1} of {_ROUNDS}"
        with progress(title, len(left) * len(scenarios)) as bar:
            for candidate, scenario in product(left, scenarios):
                scores[candidate].append(scorer(run_with(candidate, scenario)))
                bar.update()
        left = sorted(left, key=lambda c: rank(scores[c]))[: math.ceil(len(left) / 3)]
    return left[0]


def rank(runs: Sequence[Results]) -> tuple[int, int, float]:
    """Lower is better: runs that touch or do not finish, then colliding pairs, then time."""
    faults = sum((run["collisions"] > 0) + (run["mission_time"] is None) for run in runs)
    collisions = sum(run["collisions"] for run in runs)
    return faults, collisions, statistics.fmean(run["duration"] for run in runs)


def describe_orca(orcas: Sequence[Results], named: Results | None = None) -> list[str]:
    """A table of the settings in use, if there are any. `named` are more, by their labels."""
    labelled = {OrcaSettings(**orca).label: orca for orca in orcas} | (named or {})
    rows = [(label, orca["horizon"], orca["margin"]) for label, orca in labelled.items()]
    return [table(("settings", "horizon (s)", "margin (m)"), rows)] if rows else []
