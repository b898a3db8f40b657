"""Run several contenders on the same scenarios, and sum each one's runs up."""

from __future__ import annotations

import math
import re
import statistics
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from respalloc_core.bench.navground_peers import PeerSettings, run_peer
from respalloc_core.bench.orca import OrcaSettings, run_orca
from respalloc_core.bench.output import Results, progress
from respalloc_core.method import Method
from respalloc_core.runs.folder import save_run
from respalloc_core.runs.run import Run
from respalloc_core.scenario.builtin import builtin_scenario
from respalloc_core.scenario.definition import Scenario
from respalloc_core.sim.simulator import run_scenario

Contender = Method | OrcaSettings | PeerSettings
Scorer = Callable[[Run], Results]

UNFILTERED = {"no filter": Method(barrier="none")}
_SCORES = ("mission_time", "duration", "arrived", "collisions", "min_distance", "deviation_cost")


def crowd(agents: int, seed: int, duration: float, kind: str = "paper") -> Scenario:
    """The built-in `KIND:AGENTS:SEED`, given up after `duration`."""
    return replace(builtin_scenario(kind, agents, seed), name=f"seed_{seed}", duration=duration)


def run_with(contender: Contender, scenario: Scenario) -> Run:
    if isinstance(contender, OrcaSettings):
        return run_orca(scenario, contender)
    if isinstance(contender, PeerSettings):
        return run_peer(scenario, contender)
    return run_scenario(replace(scenario, method=contender))


def score(run: Run) -> Results:
    """What results.json keeps of one run."""
    return {key: run.summary[key] for key in _SCORES}


def compare(
    contenders: Mapping[str, Contender],
    scenarios: Sequence[Scenario],
    scorer: Scorer = score,
    keep: Path | None = None,
) -> dict[str, Results]:
    """Each contender's runs, summarised. Run folders go in `keep`/CONTENDER/SCENARIO."""
    scores: dict[str, list[Results]] = {label: [] for label in contenders}
    with progress("measuring", len(contenders) * len(scenarios)) as bar:
        for scenario in scenarios:
            for label, contender in contenders.items():
                run = run_with(contender, scenario)
                scores[label].append({"scenario": scenario.name, **scorer(run)})
                if keep is not None:
                    save_run(run, keep / re.sub(r"\W+", "-", label.lower()) / scenario.name)
                bar.update()
    return {label: summarise(runs) for label, runs in scores.items()}


def summarise(runs: Sequence[Results]) -> Results:
    """A run that did not finish counts as endless, so the median time may be None."""
    times = [math.inf if run["mission_time"] is None else run["mission_time"] for run in runs]
    median_time = statistics.median(times)
    distances = [run["min_distance"] for run in runs if run["min_distance"] is not None]
    return {
        "median_time": median_time if math.isfinite(median_time) else None,
        "finished": sum(map(math.isfinite, times)),
        "arrived": statistics.fmean(run["arrived"] for run in runs),
        "runs_with_contact": sum(run["collisions"] > 0 for run in runs),
        "median_collisions": statistics.median(run["collisions"] for run in runs),
        "min_distance": min(distances, default=None),
        "median_deviation": statistics.median(run["deviation_cost"] for run in runs),
        "runs": list(runs),
    }


def time_cell(row: Results) -> str:
    """The median time of summarised runs, or the limit that it lies beyond."""
    if row["median_time"] is None:
        return f"> {max(run['duration'] for run in row['runs']):g}"
    return f"{row['median_time']:.2f}"
