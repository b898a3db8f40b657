"""A process that runs for months must not grow."""

import sys

import pytest

pytestmark = pytest.mark.ros

COUNT = """
import gc, sys, types
from respalloc_ros.runtime.stop import Stop
sys.modules["rclpy.experimental"] = None  # As on Humble.
from respalloc_ros.runtime import process as runtime

runtime._TURN = 0.1

def start(process):
    process.node("counter")
    counts = []

    def count():
        counts.append(sum(type(thing) is types.FunctionType for thing in gc.get_objects()))
        if len(counts) == 25:
            print(runtime.Executor.__name__, min(counts[-5:]) - min(counts[:5]))
            process.finish()

    process.every(0.11, count)

runtime.run_process(start, ["counter"], Stop())
"""


def test_humbles_executor_leaves_no_callbacks_behind(graph):
    """Each tick comes in a later turn of the loop, and a turn may leave nothing."""
    counter = graph.run(sys.executable, "-c", COUNT)
    graph.wait(lambda: counter.ended, "the count")
    executor, growth = counter.output.split()
    assert executor == "SingleThreadedExecutor"
    assert int(growth) <= 2
