"""The time and memory of one step, beside ORCA's C++."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle, islice, pairwise, permutations
from pathlib import Path

from respalloc_core.bench.orca import have_orca
from respalloc_core.bench.output import Results, cell, progress, save_bars, table
from respalloc_core.bench.peers import TIME_LIMIT, TUNED
from respalloc_core.bench.stepping import Crowd, OrcaCrowd, OurCrowd, one_core, percentiles
from respalloc_core.bench.trials import crowd
from respalloc_core.method import Method
from respalloc_core.pipeline import STAGES
from respalloc_core.runs.recorder import Recorder
from respalloc_core.scenario.definition import Scenario
from respalloc_core.sim.simulator import run_scenario

STRETCH = 5.0
"""How much of each mission is timed, in s. An agent can reach its top speed in 1 s."""
WHOLE_RUN = 1000
"""The largest crowd whose recording is timed over the whole mission, and not just the stretch."""
MODES = {"braking, milp": Method(solver="direct"), "braking, joint": Method(allocation="joint")}
ORCA = "ORCA"
CPSAT = Method(solver="cpsat")
CPSAT_AGENTS, CPSAT_RATES, CPSAT_SEEDS = 100, (10.0, 50.0), 3


def measure(sizes: Sequence[int]) -> Results:
    sizes = sorted(set(sizes))
    with one_core() as pinned:
        for method in (*MODES.values(), CPSAT):  # Loading kernels and solvers is not timed.
            run_scenario(replace(crowd(CPSAT_AGENTS, 0, 0.5), method=method))
        crowds = []
        for size in sizes:
            scenario = crowd(size, 0, STRETCH)
            whole = replace(scenario, duration=Scenario.duration) if size <= WHOLE_RUN else scenario
            crowds.append(
                {"agents": size, "steps": _race(scenario), "recording": _recording(whole)}
            )
        cpsat = [_with_cpsat(min(sizes[-1], CPSAT_AGENTS), rate) for rate in CPSAT_RATES]
    growth = [_growth(small, large) for small, large in pairwise(crowds)]
    return {
        "stretch": STRETCH,
        "pinned": pinned,
        "crowds": crowds,
        "growth": growth,
        "cpsat": cpsat,
    }


def describe(results: Results) -> list[str]:
    steps = _steps(results)
    where = "one core" if results["pinned"] else "any core, as this system cannot pin a process"
    return [
        f"Processor time of a step, over the first {results['stretch']:g} s, on {where}:",
        table(
            ("agents, method", "median (ms)", "p99 (ms)", "/ ORCA", "peak memory (MB)"),
            (
                (
                    label,
                    *_times(row),
                    cell(row["to_orca"], ".2f"),
                    cell(row["peak_bytes"] and row["peak_bytes"] / 1e6, ".2f"),
                )
                for label, row in steps.items()
            ),
        ),
        table(
            ("median (ms)", *STAGES),
            (
                (label, *(f"{ms:.3f}" for ms in row["stage_ms"].values()))
                for label, row in steps.items()
                if "stage_ms" in row
            ),
        ),
        *(
            table(
                ("growth from {from:,} to {to:,}".format(**growth), "time", "memory"),
                (
                    (label, cell(row["time"], ".1f"), cell(row["memory"], ".1f"))
                    for label, row in growth["factors"].items()
                ),
            )
            for growth in results["growth"]
        ),
        table(
            ("agents", "simulated (s)", "bare (s)", "recorded (s)", "recording adds"),
            (
                (
                    f"{entry['agents']:,}",
                    *(f"{entry['recording'][k]:.2f}" for k in ("duration", "bare", "recorded")),
                    f"{entry['recording']['added']:.0%}",
                )
                for entry in results["crowds"]
            ),
        ),
        table(
            ("with CP-SAT", "median (ms)", "p99 (ms)"),
            (("{agents} agents, {rate:g} Hz".format(**r), *_times(r)) for r in results["cpsat"]),
        ),
    ]


def draw(results: Results, folder: Path) -> None:
    panels = (
        ("median_ms", "Median step (ms)", ".2f"),
        ("p99_ms", "99th percentile (ms)", ".2f"),
        ("to_orca", "Median / ORCA's", ".2f"),
    )
    save_bars(_steps(results), panels, folder / "speed.png")


def _race(scenario: Scenario) -> Results:
    """Each method drives its own copy of the crowd, and they take turns in every order."""
    crowds: dict[str, Crowd] = {
        label: OurCrowd(replace(scenario, method=method)) for label, method in MODES.items()
    }
    if have_orca():
        crowds[ORCA] = OrcaCrowd(scenario, TUNED[0])
    steps = round(scenario.duration * scenario.rate)
    with progress(f"{len(scenario.agents):,} agents", steps, "step") as bar:
        for order in islice(cycle(permutations(crowds.values())), steps):
            for each in order:
                each.step()
            bar.update()
    rows = {label: each.figures() for label, each in crowds.items()}
    theirs = rows[ORCA]["median_ms"] if ORCA in rows else None
    return {k: row | {"to_orca": _ratio(row["median_ms"], theirs)} for k, row in rows.items()}


def _recording(scenario: Scenario) -> Results:
    """The simulator's time, taking turns with the same motion unrecorded and unmeasured."""
    start = time.process_time()
    twin = OurCrowd(scenario)
    bare = time.process_time() - start
    steps = round(scenario.duration * scenario.rate)
    with progress(f"{len(scenario.agents):,} agents, recorded", steps, "step") as bar:

        def take_turn(_: Recorder) -> bool:
            nonlocal bare
            before = time.process_time()
            twin.step()
            bare += time.process_time() - before
            bar.update()
            return True

        run = run_scenario(scenario, go_on=take_turn)
        recorded = time.process_time() - start - bare
    duration = run.summary["duration"]
    return {"duration": duration, "bare": bare, "recorded": recorded, "added": recorded / bare - 1}


def _with_cpsat(agents: int, rate: float) -> Results:
    """Every step of a few whole missions."""
    seconds: list[float] = []
    with progress(f"CP-SAT at {rate:g} Hz", CPSAT_SEEDS) as bar:
        for seed in range(CPSAT_SEEDS):
            scenario = replace(crowd(agents, seed, TIME_LIMIT), rate=rate, method=CPSAT)
            ours = OurCrowd(scenario)
            for _ in range(round(TIME_LIMIT * rate)):
                ours.step()
                if ours.arrived:
                    break
            seconds += ours.seconds
            bar.update()
    return {"agents": agents, "rate": rate, "steps": len(seconds), **percentiles(seconds)}


def _growth(small: Results, large: Results) -> Results:
    factors = {
        label: {
            "time": _ratio(row["median_ms"], small["steps"][label]["median_ms"]),
            "memory": _ratio(row["peak_bytes"], small["steps"][label]["peak_bytes"]),
        }
        for label, row in large["steps"].items()
    }
    return {"from": small["agents"], "to": large["agents"], "factors": factors}


def _ratio(value: float | None, unit: float | None) -> float | None:
    return value / unit if value is not None and unit else None


def _steps(results: Results) -> dict[str, Results]:
    return {
        f"{entry['agents']:,}, {label}": row
        for entry in results["crowds"]
        for label, row in entry["steps"].items()
    }


def _times(row: Results) -> tuple[str, str]:
    return f"{row['median_ms']:.3f}", f"{row['p99_ms']:.3f}"
