"""Compare this checkout with another: are the trajectories the same, and is a step as quick?

Both run under this Python, through the public interface alone. Trajectories are compared bit for
bit. For the step time, the two take turns step by step on one core, on the paper's crowd.
"""

from __future__ import annotations

import argparse
import hashlib
import json
import multiprocessing
import os
import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

HERE = Path(__file__).resolve().parents[1]
BUILTINS = (
    *("paper", "swap", "circle", "head_on", "vertical_swap", "sphere"),
    *("cloud", "line", "grid", "walled", "door", "crossing"),
)
BARRIERS = ("braking", "hocbf", "none")
ALLOCATIONS = ("milp", "joint", "decentralized")
MODELS = ("double_integrator", "holonomic", "unicycle")
TIMED = (("braking", "milp"), ("braking", "joint"), ("hocbf", "milp"))
STEPS = {100: 1000, 1000: 500, 10_000: 150}
DT = 0.02


def digest(source: str, barrier: str, allocation: str) -> str:
    """Of all that a run records, but for its timings."""
    from respalloc_core import Method, load_scenario, simulate

    method = Method(barrier=barrier, allocation=allocation)
    run = simulate(replace(load_scenario(source), method=method))
    arrays = run.position, run.velocity, run.acceleration, run.deviation, run.yields
    summary = json.dumps(run.summary | {"step_ms": None}, sort_keys=True).encode()
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays) + summary).hexdigest()


def real_fleet(model: str, folder: Path) -> str:
    """A file of four lagging robots with noisy odometry, an obstacle and a person."""
    places = [-2, 0], [2, 0.1], [0.1, -2], [0, 2]
    agents = [{"model": model, "start": p, "goal": [-x for x in p], "heading": 1} for p in places]
    scenario = {
        "rate": 10,
        "max_speed": 1,
        "max_accel": 2,
        "duration": 20,
        "agents": agents,
        "plant": {"lag": 0.1, "noise": 0.002},
        "obstacles": [{"type": "box", "center": [1, 1], "size": [0.5, 0.5]}],
        "movers": [{"name": "person", "track": [[0, -4, 3], [9, 4, -3]]}],
    }
    (folder / f"{model}.yaml").write_text(json.dumps(scenario))
    return str(folder / f"{model}.yaml")


@cache
def crowd(size: int, barrier: str, allocation: str) -> Iterator[float]:
    """The processor time of each step, in s."""
    from respalloc_core import Method, SafetyFilter, load_scenario

    agents = load_scenario(f"paper:{size}").agents
    p, goal = (np.array([getattr(agent, key) for agent in agents]) for key in ("start", "goal"))
    method, v = Method(barrier=barrier, allocation=allocation), np.zeros_like(p)
    safe = SafetyFilter(dt=DT, radius=0.15, max_speed=5, max_accel=5, method=method)
    while True:
        nominal, start = goal - p - 2 * v, time.process_time()
        u = safe(p, v, nominal)
        yield time.process_time() - start
        p, v = p + DT * v + DT**2 / 2 * u, v + DT * u


def time_step(size: int, barrier: str, allocation: str) -> float:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    return next(crowd(size, barrier, allocation))


def enter(checkout: Path) -> None:
    """Make a new process import that checkout, and keep it quiet."""
    import logging
    import warnings

    sys.path.insert(0, str(checkout))
    import respalloc_core

    assert Path(respalloc_core.__file__).parents[1] == checkout, "another copy came first"
    logging.disable()
    warnings.simplefilter("ignore")


def trajectories(both: list[ProcessPoolExecutor]) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        sources = *BUILTINS, *(real_fleet(model, Path(folder)) for model in MODELS)
        cases, different = list(product(sources, BARRIERS, ALLOCATIONS)), 0
        for case in tqdm(cases, disable=None):
            ours, theirs = [side.submit(digest, *case) for side in both]
            if ours.result() != theirs.result():
                different += 1
                tqdm.write(f"different: {Path(case[0]).stem}, {case[1]}, {case[2]}")
    print(f"{len(cases) - different} of {len(cases)} runs are the same")
    return not different


def speed(both: list[ProcessPoolExecutor]) -> bool:
    print("agents, method: median step here / there (ms), and the median of their ratio")
    for (size, steps), method in product(STEPS.items(), TIMED):
        if method[0] == "hocbf" and size > 1000:
            continue  # Its pairs reach so far that this would take many minutes.
        times: list[list[float]] = [[], []]
        for step in range(steps):
            for side in (step % 2, 1 - step % 2):
                times[side].append(both[side].submit(time_step, size, *method).result())
        here, there = (1000 * statistics.median(seconds) for seconds in times)
        # Whoever goes second finds a warmer core, so each ratio covers both orders.
        ratio = np.median(np.divide(*np.reshape(times, (2, -1, 2)).sum(axis=2)))
        print(f"{size}, {', '.join(method)}: {here:.3f} / {there:.3f}, {ratio:.3f}", flush=True)
    return True


def main() -> int:
    measures: dict[str, Callable[[Any], bool]] = {"trajectories": trajectories, "speed": speed}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measure", choices=measures)
    parser.add_argument("other", type=Path, help="the other checkout, as from `git worktree add`")
    args = parser.parse_args()
    if not (args.other / "respalloc_core" / "__init__.py").is_file():
        parser.error(f"{args.other}: is not a checkout of respalloc")
    fresh = multiprocessing.get_context("spawn")
    with (
        ProcessPoolExecutor(1, fresh, enter, (HERE,)) as ours,
        ProcessPoolExecutor(1, fresh, enter, (args.other.resolve(),)) as theirs,
    ):
        return int(not measures[args.measure]([ours, theirs]))


if __name__ == "__main__":
    sys.exit(main())
