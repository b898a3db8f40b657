"""Compile the kernels now, so that the first run starts at once."""

from __future__ import annotations

import argparse
import signal
from concurrent.futures import ProcessPoolExecutor


def configure(parser: argparse.ArgumentParser) -> None:
    """It has no options."""


def run(args: argparse.Namespace) -> int:
    from respalloc_core.kernels.cache import keep_in_installation
    from respalloc_core.sim.compile_all import JOBS

    print("Compiling the kernels that are not compiled yet.", flush=True)
    quiet_ctrl_c = signal.SIGINT, signal.SIG_DFL
    with ProcessPoolExecutor(len(JOBS), initializer=signal.signal, initargs=quiet_ctrl_c) as pool:
        for work in [pool.submit(job) for job in JOBS]:
            work.result()
    if not keep_in_installation():
        print("The installation is read-only, so each user compiles for themselves.")
    print("The kernels are ready.")
    return 0
