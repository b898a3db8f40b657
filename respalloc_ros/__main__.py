"""`python -m respalloc_ros NODE [--ros-args ...]`, which the ROS executables also run."""

from __future__ import annotations

import importlib
import os
import sys
from collections.abc import Sequence

from respalloc_ros.runtime.stop import Stop

NODES = ("coordinator", "filter", "plant", "recorder", "viewer", "watchdog")


def main(argv: Sequence[str]) -> int:
    stop = Stop()  # First, so that Ctrl-C during the imports is quiet too.
    if not argv or argv[0] not in NODES:
        print(f"usage: python -m respalloc_ros {{{','.join(NODES)}}} ...", file=sys.stderr)
        return 2
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    module = importlib.import_module(f"respalloc_ros.nodes.{argv[0]}")
    if argv[0] == "watchdog":  # It stands alone, so that it can be copied to a robot.
        return int(module.main(argv))
    from respalloc_ros.runtime.process import run_process

    return run_process(module.start, argv, stop)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
