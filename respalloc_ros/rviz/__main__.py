"""`python -m respalloc_ros.rviz --ros-args -p scenario:=FLEET`, which the launch files also run."""

from __future__ import annotations

import sys

from respalloc_ros.runtime.stop import Stop

if __name__ == "__main__":
    stop = Stop()  # First, so that Ctrl-C during the imports is quiet too.
    from respalloc_ros.runtime.process import run_process
    from respalloc_ros.rviz.window import start

    run_process(start, ["rviz", *sys.argv[1:]], stop)
