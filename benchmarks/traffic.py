"""Two measurements of the traffic layer. docs/benchmarks.md gives the results.

python benchmarks/traffic.py shift [--robots 200] [--minutes 10]
python benchmarks/traffic.py delays [--seeds 30]
"""

import argparse
import time
from dataclasses import replace
from functools import partial
from random import Random

import numpy as np

from respalloc_core.bench.delays import LateNavigator
from respalloc_core.bench.output import table
from respalloc_core.preflight import preflight
from respalloc_core.scenario.warehouse import warehouse
from respalloc_core.sim.simulator import run_scenario
from respalloc_core.traffic.plan.planner import Effort

EFFORTS = {
    "fixed order": Effort(idle=0, deadline=None),
    "CP-SAT re-decides the order": Effort(idle=0),
    "and routes are improved (default)": Effort(),
}


def shift(robots: int, minutes: float) -> None:
    """Robots keep calling at racks and stations."""
    scenario = warehouse(robots, Random(0), orders=int(5 * minutes) + 1)
    scenario, began = replace(scenario, duration=60 * minutes), time.perf_counter()
    preflight(scenario, simulated=True)
    clock, served = [], []

    def note(recorder):
        clock.append(time.perf_counter() - began)
        served.append(int(recorder.itineraries.served.sum()))
        return True

    run = run_scenario(scenario, go_on=note, warn=print)
    moving = np.linalg.norm(run.velocity[1:], axis=2) > 0.05
    edges = np.diff(np.pad(moving, ((1, 1), (0, 0)), constant_values=True).T.ravel().nonzero()[0])
    minute = round(60 * scenario.rate)
    print(f"floor: {scenario.bounds.max[0]:g} m by {scenario.bounds.max[1]:g} m")
    for share in (0.01, 0.5, 0.9):
        step = int(np.argmax(np.maximum.accumulate(moving).mean(axis=1) >= share))
        print(f"{share:.0%} moved after {clock[step]:.1f} s ({run.time[step + 1]:.2f} s simulated)")
    print("stops in each minute:", np.diff([0, *served[minute - 1 :: minute]]).tolist())
    print(f"stops a minute: {served[-1] / minutes:.1f}")
    print("fewest stops of one robot:", min(run.summary["stops_served"].values()))
    print(f"longest standstill: {edges.max() * scenario.dt:.1f} s")
    print(f"contacts: {run.summary['collisions']}; elapsed: {clock[-1]:.0f} s")


def delays(seeds: int) -> None:
    """24 robots make one trip each in a warehouse. Every third stands for half of the time."""
    times = {label: [] for label in EFFORTS}
    for seed in range(seeds):
        scenario = replace(warehouse(24, Random(seed), orders=0), duration=600.0)
        for label, effort in EFFORTS.items():
            late = partial(LateNavigator, effort=effort, chance=0.5, seed=seed)
            summary = run_scenario(scenario, navigate=late).summary
            times[label].append(list(summary["arrival_times"].values()))

    def row(label):
        own, fixed = (np.array(times[key], float) for key in (label, "fixed order"))
        punctual = np.arange(own.shape[1]) % 3 > 0
        gain = (fixed - own)[:, punctual].mean(axis=1)
        means = own[:, punctual].mean(), own.mean(), own.max(axis=1).mean()
        error = gain.std(ddof=1) / len(gain) ** 0.5
        return label, *(f"{mean:.1f}" for mean in means), f"{gain.mean():.1f} ± {error:.1f}"

    header = "", "punctual robots (s)", "all robots (s)", "last (s)", "gain of the punctual (s)"
    print(table(header, map(row, EFFORTS)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("what", choices=("shift", "delays"))
    parser.add_argument("--robots", type=int, default=200)
    parser.add_argument("--minutes", type=float, default=10.0)
    parser.add_argument("--seeds", type=int, default=30)
    args = parser.parse_args()
    shift(args.robots, args.minutes) if args.what == "shift" else delays(args.seeds)
