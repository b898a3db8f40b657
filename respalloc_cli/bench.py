"""Measure the paper's experiment, our modes beside ORCA, the step time, people, or buildings."""

from __future__ import annotations

import argparse
import importlib
import math
import sys
from pathlib import Path
from typing import Any

from respalloc_core.errors import InputError

MOST_AGENTS = 20_000
MOST_SEEDS = 1000  # ORCA is tuned on the seeds from here on.


def configure(parser: argparse.ArgumentParser) -> None:
    benchmarks = parser.add_subparsers(dest="benchmark", required=True, metavar="BENCHMARK")

    def add(name: str, summary: str) -> argparse.ArgumentParser:
        command = benchmarks.add_parser(name, help=summary, description=summary)
        command.add_argument(
            "--out", type=Path, metavar="DIR", help="an empty folder (default: a new one in runs/)"
        )
        return command

    paper = add("paper", "The paper's experiment, and how sensitive it is to its open settings.")
    peers = add("peers", "Every mode beside ORCA, and unicycles beside navground's methods.")
    speed = add("speed", "The time and memory of one step, beside ORCA's.")
    people = add("people", "Cross a recorded crowd of pedestrians, beside ORCA.")
    buildings = add("buildings", "Fleets in buildings, with each robot alone as the bound.")
    buildings.add_argument(
        "scenarios",
        nargs="*",
        metavar="SCENARIO",
        help="files or built-ins (default: a warehouse and six other buildings)",
    )
    _add_count(buildings, "--seeds", 24, "how many random buildings to add")

    for command, seeds in ((paper, 3), (peers, 20)):
        _add_count(command, "--seeds", seeds, "how many crowds")
        _add_count(command, "--agents", 100, "the size of each")
    speed.add_argument(
        "--agents",
        type=int,
        nargs="+",
        default=[100, 1000, 10_000],
        metavar="N",
        help="the sizes of the crowds (default: 100 1000 10000)",
    )
    people.add_argument(
        "tracks", type=Path, metavar="TRACKS", help="an ETH or UCY file: frame, person, x, y"
    )
    _add_count(people, "--crossings", 200, "how many crossings")
    people.add_argument(
        "--frame-rate",
        type=float,
        metavar="HZ",
        help="frames a second (default: a person's rows are 0.4 s apart)",
    )
    for command in (peers, people):
        command.add_argument(
            "--tune", action="store_true", help="first search for the peers' settings again"
        )
        command.add_argument("--keep-runs", action="store_true", help="save every run in DIR/runs")


def run(args: argparse.Namespace) -> int:
    settings = _settings(args)

    from respalloc_core.bench import navground_peers
    from respalloc_core.bench.orca import MISSING, have_orca
    from respalloc_core.bench.output import claim_empty, machine, save_results
    from respalloc_core.kernels.jit import announce_compiling
    from respalloc_core.runs.progress import warn

    if args.benchmark not in ("paper", "buildings") and not have_orca():
        warn(MISSING)
    if args.benchmark == "peers" and not navground_peers.have_navground():
        warn(navground_peers.MISSING)
    benchmark = importlib.import_module(f"respalloc_core.bench.{args.benchmark}")
    folder = claim_empty(args.out, f"bench-{args.benchmark}")
    if getattr(args, "keep_runs", False):
        settings["keep"] = folder / "runs"
    announce_compiling(lambda text: print(text, file=sys.stderr))

    results = {"benchmark": args.benchmark, "machine": machine(), **benchmark.measure(**settings)}
    print("\n\n".join(benchmark.describe(results)), flush=True)
    save_results(results, folder)
    benchmark.draw(results, folder)
    print(f"\nSaved in {folder}")
    return 0


def _add_count(command: argparse.ArgumentParser, flag: str, default: int, what: str) -> None:
    summary = f"{what} (default: {default})"
    command.add_argument(flag, type=int, default=default, metavar="N", help=summary)


def _settings(args: argparse.Namespace) -> dict[str, Any]:
    """The checked arguments of the benchmark's `measure`."""
    if args.benchmark == "speed":
        return {"sizes": [_within("--agents", size, 2, MOST_AGENTS) for size in args.agents]}
    if args.benchmark == "buildings":
        from respalloc_core.preflight import preflight
        from respalloc_core.scenario.reader import load_scenario

        scenarios = [load_scenario(source) for source in args.scenarios]
        for scenario in scenarios:
            preflight(scenario, simulated=True)
        return {"scenarios": scenarios, "seeds": _within("--seeds", args.seeds, 0, MOST_SEEDS)}
    if args.benchmark == "people":
        from respalloc_core.convert.tracks import read_tracks

        if args.frame_rate is not None and not 0 < args.frame_rate < math.inf:
            raise InputError(f"--frame-rate: must be a number above 0, got {args.frame_rate:g}")
        return {
            "crossings": _within("--crossings", args.crossings, 1, MOST_SEEDS),
            "people": read_tracks(args.tracks, args.frame_rate),
            "tune": args.tune,
        }
    crowds = {
        "agents": _within("--agents", args.agents, 2, MOST_AGENTS),
        "seeds": _within("--seeds", args.seeds, 1, MOST_SEEDS),
    }
    return crowds | {"tune": args.tune} if args.benchmark == "peers" else crowds


def _within(flag: str, value: int, least: int, most: int) -> int:
    if not least <= value <= most:
        raise InputError(f"{flag}: must be from {least} to {most:,}, got {value:,}")
    return value
