"""Run a scenario without ROS, as fast as the computer allows."""

from __future__ import annotations

import argparse
import signal
from typing import TYPE_CHECKING

from respalloc_cli.options import add_run_options, overrides
from respalloc_core.errors import InputError

if TYPE_CHECKING:
    from respalloc_core.runs.run import Run
    from respalloc_core.scenario.definition import Scenario


def configure(parser: argparse.ArgumentParser) -> None:
    from respalloc_core.method import QP_SOLVERS

    add_run_options(parser, default_solver="direct")
    parser.add_argument("--qp", choices=QP_SOLVERS, help="solves the agents' QPs (default: exact)")


def run(args: argparse.Namespace) -> int:
    from respalloc_core.preflight import preflight
    from respalloc_core.runs.account import describe, exit_status
    from respalloc_core.runs.folder import claim_folder, save_run
    from respalloc_core.runs.progress import warn

    scenario = _load(args)
    for warning in preflight(scenario, simulated=True):
        warn(warning)
    folder = claim_folder(args.out, scenario.name, overwrite=args.overwrite)
    result = _simulate(scenario)
    try:  # Saving comes first, since printing fails on a closed pipe.
        save_run(result, folder, overwrite=args.overwrite)
    finally:
        print(describe(result.summary))
    print(f"Saved in {folder}")
    return exit_status(result.summary)


def _load(args: argparse.Namespace) -> Scenario:
    from respalloc_core.scenario.overrides import load_with

    try:
        return load_with(args.scenario, qp=args.qp, **overrides(args))
    except InputError as error:
        from respalloc_core.convert.recognise import explain_foreign

        raise explain_foreign(args.scenario) or error from None


def _simulate(scenario: Scenario) -> Run:
    """Once the run is under way, Ctrl-C ends it at the next step and keeps the recording."""
    from respalloc_core.kernels.jit import announce_compiling
    from respalloc_core.runs.progress import ProgressLine, say, warn
    from respalloc_core.runs.recorder import Recorder
    from respalloc_core.sim.simulator import run_scenario

    announce_compiling(say)
    line, interrupts = ProgressLine(len(scenario.agents)), []

    def go_on(recorder: Recorder) -> bool:
        if recorder.intervals == 1:
            signal.signal(signal.SIGINT, lambda number, _: interrupts.append(number))
        line.show(recorder)
        return not interrupts

    before = signal.getsignal(signal.SIGINT)
    try:
        return run_scenario(scenario, go_on=go_on, warn=warn)
    finally:
        line.close()
        signal.signal(signal.SIGINT, before)
