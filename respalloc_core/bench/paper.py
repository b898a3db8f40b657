"""The paper's experiment, and how much it depends on what the paper leaves open."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from respalloc_core.barriers.hocbf import Hocbf
from respalloc_core.bench.output import Results, cell, progress, table
from respalloc_core.bench.trials import crowd, score, summarise, time_cell
from respalloc_core.method import Method
from respalloc_core.report.figure import save_figure
from respalloc_core.scenario.definition import Gains, Scenario
from respalloc_core.sim.simulator import run_scenario

TIME_LIMIT = 40.0
PUBLISHED = {"decentralized": 22.60, "milp": 7.50}
"""The paper's mission times, in s."""
BARRIER = Hocbf(
    gains=(5.0, 2.0), offset="derived", neighbour_radius=None, input_limits=False, estimate="zero"
)
BASE = "base"
VARIANTS: dict[str, dict[str, Any]] = {
    BASE: {},
    "estimate reciprocal": {"estimate": "reciprocal"},
    "estimate nominal": {"estimate": "nominal"},
    "estimate last input": {"estimate": "last"},
    "neighbours in 1.2 m": {"neighbour_radius": 1.2},
    "neighbours in 0.6 m": {"neighbour_radius": 0.6},
    "c_ij printed": {"offset": "printed"},
    "c_ij printed, 0.6 m": {"offset": "printed", "neighbour_radius": 0.6},
    "input limits": {"input_limits": True},
    "rate 20 Hz": {"rate": 20.0},
    "rate 100 Hz": {"rate": 100.0},
    "tolerance 0.3 m": {"goal_tolerance": 0.3},
    "nominal kp 4, kd 4": {"nominal": Gains(kp=4.0, kd=4.0)},
}
"""Changes to fields of the barrier or of the scenario."""


def experiment(agents: int, seed: int, allocation: str, variant: str = BASE) -> Scenario:
    changes = VARIANTS[variant]
    of_barrier = {key: value for key, value in changes.items() if hasattr(BARRIER, key)}
    others = {key: value for key, value in changes.items() if key not in of_barrier}
    method = Method(barrier="hocbf", allocation=allocation, hocbf=replace(BARRIER, **of_barrier))
    return replace(crowd(agents, seed, TIME_LIMIT), method=method, **others)


def measure(agents: int, seeds: int) -> Results:
    with progress("measuring", seeds * (len(VARIANTS) * len(PUBLISHED) + 1)) as bar:

        def summed_up(scenarios: list[Scenario]) -> Results:
            runs = []
            for scenario in scenarios:
                run = run_scenario(scenario)
                runs.append(score(run) | {"infeasible_qps": run.summary["solver_failures"]})
                bar.update()
            row = summarise(runs)
            return row | {"min_barrier": row["min_distance"] ** 2 - Scenario.safety_radius**2}

        variants = {
            variant: {
                allocation: summed_up(
                    [experiment(agents, seed, allocation, variant) for seed in range(seeds)]
                )
                for allocation in PUBLISHED
            }
            for variant in VARIANTS
        }
        crowds = (crowd(agents, seed, TIME_LIMIT) for seed in range(seeds))
        unfiltered = summed_up([replace(c, method=Method(barrier="none")) for c in crowds])
    return {
        "agents": agents,
        "seeds": seeds,
        "time_limit": TIME_LIMIT,
        "published": PUBLISHED,
        "variants": variants,
        "unfiltered": unfiltered,
    }


def describe(results: Results) -> list[str]:
    base = results["variants"][BASE] | {"no filter": results["unfiltered"]}
    headline = table(
        ("", "paper (s)", "ours (s)", "colliding pairs", "least h (m^2)", "deviation cost"),
        (
            (
                label,
                cell(results["published"].get(label), ".2f"),
                time_cell(row),
                f"{row['median_collisions']:g}",
                f"{row['min_barrier']:.4f}",
                f"{row['median_deviation']:,.0f}",
            )
            for label, row in base.items()
        ),
    )
    sensitivity = table(
        ("change", "time (s)", "arrived", "colliding pairs", "least h (m^2)", "deviation cost"),
        ((variant, *_side_by_side(rows)) for variant, rows in results["variants"].items()),
    )
    return [
        "Medians of {seeds} crowds of {agents} agents; h is the least in any:".format(**results),
        headline,
        "The paper leaves these open:",
        table(("setting", "base"), _open_settings(experiment(2, 0, "milp"))),
        "With other choices, as decentralized / milp:",
        sensitivity,
    ]


def draw(results: Results, folder: Path) -> None:
    """The paper's figures, for the first crowd."""
    runs = [run_scenario(experiment(results["agents"], 0, allocation)) for allocation in PUBLISHED]
    save_figure(runs, ["decentralized", "MILP"], folder / "paper.png")


def _side_by_side(rows: Results) -> list[str]:
    cells = (
        (
            time_cell(row),
            f"{row['arrived']:.0%}",
            f"{row['median_collisions']:g}",
            f"{row['min_barrier']:.3f}",
            f"{row['median_deviation']:,.0f}",
        )
        for row in rows.values()
    )
    return [" / ".join(both) for both in zip(*cells, strict=True)]


def _open_settings(scenario: Scenario) -> list[tuple[str, str]]:
    barrier, gains = scenario.method.hocbf, scenario.nominal
    return [
        ("estimate of the neighbour's input", barrier.estimate),
        ("neighbour radius", str(barrier.neighbour_radius or "none")),
        ("c_ij", barrier.offset),
        ("nominal controller", f"kp {gains.kp:g}, kd {gains.kd:g}"),
        ("rate", f"{scenario.rate:g} Hz"),
        ("arrival tolerance", f"{scenario.goal_tolerance:g} m"),
        ("an infeasible QP", "least violation"),
    ]
