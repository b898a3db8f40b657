"""Set what the doctor's test drive prints against the truth, for random bases in simulated time."""

from __future__ import annotations

import argparse
import math
import sys
from pathlib import Path

import numpy as np

from respalloc_core.doctor.drive import FAST
from respalloc_core.doctor.measures import Unmeasured, measure

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test" / "support"))
from known_base import KnownBase, drive

NOISES = (0.0, 0.0), (0.002, 0.005), (0.01, 0.02), (0.03, 0.03)  # m and m/s
CHOICES = {
    "decay": (0.02, 0.05, 0.1, 0.2, 0.3, 0.5),
    "delay": (0.0, 0.0, 0.05, 0.15),
    "brake": (0.3, 0.5, 1.0, 1.5, 2.5, 5.0),
    "timeout": (0.2, 0.5, 1.0, 3.0, math.inf),
    "rate": (10.0, 20.0, 50.0),
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bases", type=int, default=100, help="for each noise (default: 100)")
    count, random, wrong = parser.parse_args().bases, np.random.default_rng(0), 0
    print("| Noise | Unsafe | No figures | Lag over | Time-out over | Share of braking |")
    for noise, speed_noise in NOISES:
        rows, unsafe = [], 0
        for seed in range(count):
            truth = {name: float(random.choice(values)) for name, values in CHOICES.items()}
            base = KnownBase(noise=noise, speed_noise=speed_noise, seed=seed, **truth)
            try:
                keys = measure(drive(base)).keys
            except Unmeasured:
                continue
            lag, brake = keys["base_lag"] - base.decay - base.delay, keys["max_accel"]
            timeout = keys.get("command_timeout", math.inf) - base.timeout  # NaN if neither has one
            unsafe += lag < 0 or timeout < 0 or brake > base.brake
            rows.append((lag, timeout, brake / min(base.brake, FAST / base.decay)))
        spans = np.nanpercentile(rows, [50, 0, 100], axis=0).T
        figures = " | ".join("{:.2f} ({:.2f} to {:.2f})".format(*span) for span in spans)
        print(f"| {noise:g} m, {speed_noise:g} m/s | {unsafe} | {count - len(rows)} | {figures} |")
        wrong += unsafe
    return int(bool(wrong))


if __name__ == "__main__":
    sys.exit(main())
