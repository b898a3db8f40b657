"""The life of one process: set its nodes up, spin them, and leave quickly."""

from __future__ import annotations

import contextlib
import gc
import inspect
import os
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NoReturn

import rclpy
from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future
from rclpy.timer import Timer
from rclpy.utilities import remove_ros_args

from respalloc_core.errors import BAD_INPUT, InputError, missing_package
from respalloc_core.protocol.garbage import collected_rarely
from respalloc_ros.runtime.inbox import InboxNode
from respalloc_ros.runtime.stop import Stop

try:
    from rclpy.experimental import EventsExecutor as Executor
except ImportError:  # Before Jazzy. It serves a few dozen robots in one process, not a hundred.
    Executor = SingleThreadedExecutor  # type: ignore[assignment,unused-ignore]

CRASHED = 70
_STOP_WITHIN = 0.1  # s
_TURN = 2.0  # s. Each new turn of the executor goes through every subscription of every node.


class Interrupted(Exception):
    """Ctrl-C came before the nodes were ready."""


class Process:
    """What a node's `start` function is handed.

    Attributes:
        arguments: the command line without the node's name and ROS's own arguments.
        on_exit: called after the last callback. It may return the exit status.
    """

    def __init__(self, arguments: Sequence[str], stop: Stop) -> None:
        self.arguments, self._stop = arguments, stop
        self.nodes: list[InboxNode] = []
        self.on_exit: Callable[[], int | None] = lambda: None
        self._finished = False
        self._turn: Future = Future()
        self._simulated_time = False

    def node(self, name: str, **options: Any) -> InboxNode:
        if self._stop.requested:
            raise Interrupted
        self.nodes.append(InboxNode(name, **options))
        self._simulated_time = bool(self.nodes[0].get_parameter("use_sim_time").value)
        return self.nodes[-1]

    def now(self) -> float:
        """Seconds on a clock that never jumps, or else simulated time."""
        return self.clock() if self._simulated_time else time.monotonic()

    def clock(self) -> float:
        """Seconds on the clock that stamps messages."""
        if self._simulated_time:
            return float(self.nodes[0].get_clock().now().nanoseconds / 1e9)
        return time.time()

    def every(self, period: float, callback: Callable[[], None], *, wall: bool = False) -> Timer:
        """A timer on the clock of `now`, or one that runs even while simulated time stands."""
        steady = wall or not self._simulated_time
        clock = Clock(clock_type=ClockType.STEADY_TIME) if steady else None
        return self.nodes[0].create_timer(period, callback, clock=clock)

    def work_in_batches(self) -> None:
        """Ask Linux not to preempt others for every message that wakes this process.

        A fleet sends its messages in bursts, and this saves a fifth of the processor time.
        """
        with contextlib.suppress(OSError, AttributeError):
            for thread in os.listdir("/proc/self/task"):
                os.sched_setscheduler(int(thread), os.SCHED_BATCH, os.sched_param(0))

    def prepare(self, work: Callable[[], object]) -> None:
        """Do slow work, such as compiling, without keeping Ctrl-C waiting."""
        errors: list[BaseException] = []

        def guarded() -> None:
            try:
                work()
            except BaseException as error:
                errors.append(error)

        thread = threading.Thread(target=guarded, daemon=True)
        thread.start()
        while thread.is_alive():
            thread.join(0.05)
            if self._stop.requested:
                raise Interrupted
        if errors:
            raise errors[0]

    def spinning(self, node: Node) -> Iterator[None]:
        """Serve one node before the others are ready, for as long as the caller loops."""
        executor = SingleThreadedExecutor()
        executor.add_node(node)
        try:
            while not self._stop.requested:
                yield
                executor.spin_once(timeout_sec=0.1)
            raise Interrupted
        finally:
            executor.remove_node(node)
            executor.shutdown()

    def finish(self) -> None:
        self._finished = True
        if not self._turn.done():
            self._turn.set_result(None)

    def _heed_stop(self) -> None:
        if self._stop.requested:
            self.finish()

    @collected_rarely()
    def spin(self) -> int:
        self.every(_STOP_WITHIN, self._heed_stop, wall=True)
        executor = Executor()
        for node in self.nodes:
            executor.add_node(node)
        # rclpy's logger looks its caller up, which takes a third of a second the first time.
        inspect.getmodule(inspect.currentframe())
        gc.freeze()  # A full collection would otherwise cost a slot now and then.
        try:
            while not (self._stop.requested or self._finished):
                # A new future each time: SingleThreadedExecutor leaves its callbacks on one.
                self._turn = Future()
                executor.spin_until_future_complete(self._turn, timeout_sec=_TURN)
        finally:
            status = self.on_exit()
            executor.shutdown()
        return status or 0


def run_process(start: Callable[[Process], None], argv: Sequence[str], stop: Stop) -> NoReturn:
    stop.armed, status = True, 0
    process = Process([], stop)
    try:
        process.arguments = _init(list(argv))
        start(process)
        status = process.spin()
    except Interrupted:
        pass
    except InputError as error:
        print(f"respalloc {argv[0]}: {error}", file=sys.stderr)
        status = BAD_INPUT
    except ModuleNotFoundError as error:
        print(f"respalloc {argv[0]}: {missing_package(error)}", file=sys.stderr)
        status = BAD_INPUT
    except Exception:
        traceback.print_exc()
        status = CRASHED
    _release(process.nodes)
    with contextlib.suppress(OSError):
        sys.stdout.flush()
    os._exit(status)  # The interpreter's own shutdown would wait for a compiling thread.


def _init(argv: list[str]) -> list[str]:
    """Start rclpy, and return the arguments that are not its own."""
    try:
        own = remove_ros_args(argv)[1:]
        rclpy.init(args=argv, signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:  # A bad remapping, parameter file or ROS_DOMAIN_ID.
        raise InputError(f"ROS could not start: {error}") from None
    return own


def _release(nodes: Sequence[Node]) -> None:
    """Give the DDS segments in shared memory back, unless that takes more than a second."""

    def destroy() -> None:
        for node in nodes:
            node.destroy_node()
        rclpy.try_shutdown()

    thread = threading.Thread(target=destroy, daemon=True)
    thread.start()
    thread.join(1.0)
