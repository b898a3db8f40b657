"""Send a test drive's commands where the filter's would go, and zero on every way out."""

from __future__ import annotations

import contextlib
import math
import signal
import time
from collections.abc import Iterator

from respalloc_core.doctor.checkup import Checkup
from respalloc_core.doctor.clearance import Lane, commanders
from respalloc_core.doctor.drive import LONGEST_PAUSE, PERIOD, STOP, Drive
from respalloc_core.doctor.notes import Reading
from respalloc_core.models.agent import Agent
from respalloc_core.models.interface import Command
from respalloc_core.models.registry import model_of
from respalloc_core.protocol.odometry import BadOdometry, locate
from respalloc_ros.doctor.listener import Listener
from respalloc_ros.transport import cdr, topics

_SIGNALS = signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT, signal.SIGTSTP
_MATCH = 2.0  # s for the base to discover the publisher, while it is sent zero
_LAST_ZEROS = 20
_SLOWEST_SIMULATION = 10  # times slower than real time


class Driver:
    """For a robot against which there is no objection."""

    def __init__(self, listener: Listener, checkup: Checkup, agent: Agent) -> None:
        self._listener, self._agent, self._axes = listener, agent, checkup.scenario.axes
        self._lane, source = Lane(checkup, agent), checkup.notes.sources[agent.name]
        self._at_rest = [reading.odometry for reading in source.readings]
        in_body = model_of(agent, self._axes).commands_in_body_frame
        self._frame = "base_link" if in_body else self._at_rest[-1].frame
        self._publisher = listener.node.create_publisher(
            cdr.COMMAND_TYPES[agent.command], source.topics["cmd_vel"].name, topics.RELIABLE
        )

    def run(self) -> Drive:
        """Raises KeyboardInterrupt, once the robot has been stopped, if a signal came."""
        with _held_signals() as signals:
            try:
                self._send_zeros(round(_MATCH / PERIOD), until=signals)
                drive = self._drive(signals)
            finally:
                self._listener.on_reading = lambda name, reading: None
                self._send_zeros(_LAST_ZEROS, until=[])
        if signals:
            raise KeyboardInterrupt
        return drive

    def _drive(self, signals: list[int]) -> Drive:
        drive = Drive(self._agent, self._axes, self._at_rest, self._now())
        self._listener.on_reading = lambda name, reading: self._hear(drive, name, reading)
        deadline = time.monotonic() + _SLOWEST_SIMULATION * drive.seconds
        sent, sent_at = -math.inf, time.monotonic()
        while not (signals or drive.is_over(now := self._now())):
            if abs(now - sent) >= PERIOD:
                if names := commanders(self._listener.command_topics(self._agent)):
                    drive.abort(f"{names[0]} began to publish commands")
                sent, sent_at = self._now(), time.monotonic()
                if (command := drive.command(sent)) is not None:
                    self._send(command)
            elif time.monotonic() > min(deadline, sent_at + 2 * LONGEST_PAUSE):
                drive.abort("simulated time stands, or crawls")
            self._listener.spin(PERIOD / 10)
        return drive

    def _hear(self, drive: Drive, name: str, reading: Reading) -> None:
        if name == self._agent.name:
            drive.hear(reading.odometry, self._now())
        elif not reading.unplaced:
            with contextlib.suppress(BadOdometry):
                seen = locate(reading.odometry, reading.placement, "body", self._axes)
                if self._lane.holds(name, seen.position):
                    drive.abort(f"{name} came in the way")

    def _now(self) -> float:
        return self._listener.clock() if self._listener.simulated_time else time.monotonic()

    def _send(self, command: Command) -> None:
        stamp = self._listener.clock()
        self._publisher.publish(cdr.pack_command(self._agent.command, command, stamp, self._frame))

    def _send_zeros(self, count: int, until: list[int]) -> None:
        for _ in range(count):
            self._send(STOP)
            try:
                self._listener.spin(PERIOD)
            except Exception:  # Whatever ended the drive must not end its zeros.
                time.sleep(PERIOD)
            if until:
                return


@contextlib.contextmanager
def _held_signals() -> Iterator[list[int]]:
    """Ctrl-Z too, since a suspended process would leave its last command standing."""
    came: list[int] = []
    before = [signal.signal(one, lambda number, _: came.append(number)) for one in _SIGNALS]
    try:
        yield came
    finally:
        for one, handler in zip(_SIGNALS, before, strict=True):
            signal.signal(one, handler)
