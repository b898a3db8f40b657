"""The arguments that `simulate` and `swarm` share."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any


def add_run_options(parser: argparse.ArgumentParser, default_solver: str) -> None:
    from respalloc_core.method import BARRIERS, SOLVERS
    from respalloc_core.stages.allocation.allocator import ALLOCATIONS

    add = parser.add_argument
    add(
        "scenario",
        metavar="SCENARIO",
        help="a YAML file, or a built-in as NAME[:SIZE[:SEED]], such as paper or circle:20",
    )
    add("--out", type=Path, metavar="DIR", help="the run folder (default: a new one in runs/)")
    add("--overwrite", action="store_true", help="replace a run that is already in DIR")
    add("--barrier", choices=BARRIERS, help="the safety condition (default: braking)")
    add("--allocation", choices=ALLOCATIONS, help="how pairs share it (default: milp)")
    add("--solver", choices=SOLVERS, help=f"solves the assignment (default: {default_solver})")
    add("--max-pairs", type=int, metavar="N", help="cap the contested pairs of one agent")
    add("--rate", type=float, metavar="HZ", help="override the scenario's control rate")
    add(
        "--traffic",
        action=argparse.BooleanOptionalAction,
        help="route the robots together, and take turns in narrow places (default: on)",
    )


def overrides(args: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments of `load_with`."""
    names = ("barrier", "allocation", "solver", "max_pairs", "rate", "traffic")
    return {name: getattr(args, name) for name in names}
