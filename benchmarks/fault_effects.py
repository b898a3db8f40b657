"""What each kind of fault does to a rehearsal."""

from __future__ import annotations

import math
from collections.abc import Iterable
from random import Random

from fault_cases import FREEZES, Fault

from respalloc_core.models.interface import Command
from respalloc_core.protocol.coordinator.coordinator import Coordinator
from respalloc_core.protocol.coordinator.store import Store
from respalloc_core.protocol.odometry import Odometry
from respalloc_core.protocol.robot.pilot import Pilot
from respalloc_core.sim.rehearsal import Network, Rehearsal

FAR_AWAY = 500.0
"""m. A robot that has left is carried beyond this."""


def jump_of(fault: Fault) -> float:
    """From 1 cm to 5 m."""
    return 0.01 * 500**fault.size


class FaultyNetwork(Network):
    """`noise` bounds the error of every position: a drift, its corrections, and jitter."""

    def __init__(
        self, faults: list[Fault], random: Random, *, stepped: bool, noise: float = 0.0
    ) -> None:
        self._faults, self._random, self._stepped, self._noise = faults, random, stepped, noise
        self._frozen: dict[Fault, Odometry] = {}
        self._now: tuple[float, list[Fault]] = math.nan, []

    def _active(self, time: float) -> list[Fault]:
        if time != self._now[0]:
            self._now = time, [fault for fault in self._faults if fault.start <= time < fault.end]
        return self._now[1]

    def delays(self, kind: str, robot: int, coordinator: int, time: float) -> Iterable[float]:
        delays, random = [0.0], self._random
        for fault in self._active(time):
            own = fault.robot == robot
            # A real filter runs on its robot. The simulated plant is a process like any other.
            if kind == "command" and not self._stepped:
                lost = fault.kind == "commands_lost" and random.random() < fault.size
                delays = [] if own and (lost or fault.kind == "held") else delays
            elif fault.kind == "loss":
                delays = [delay for delay in delays if random.random() > 0.3]
            elif fault.kind == "delay":
                delays = [delay + 0.7 * fault.size**2 for delay in delays]
            elif fault.kind == "repeat":
                delays += [delay + random.uniform(0, 2 * fault.size) for delay in delays]
            elif fault.kind == "reorder":
                delays = [
                    delay + max(random.uniform(-0.3, 0.4) * fault.size, 0) for delay in delays
                ]
            elif (
                (fault.kind == "cut_off" and own and coordinator)
                or (fault.kind == "partition" and coordinator and (robot + coordinator) % 2)
                or (fault.kind == "silent" and own and kind in ("odometry", "sighting"))
            ):
                delays = []
        gone = kind == "sighting" and any(_is_away(f, robot, time) for f in self._faults)
        return () if gone else delays

    def command(self, robot: int, sent: Command, time: float) -> Command:
        for fault in self._active(time):
            if fault.kind == "slowed" and fault.robot == robot:
                part = 0.2 + 0.7 * fault.size
                return Command(part * sent.linear, part * sent.turn_rate)
        return sent

    def odometry(self, robot: int, truth: Odometry) -> Odometry:
        said = truth
        own = [fault for fault in self._active(truth.stamp) if fault.robot == robot]
        for fault in own:
            if fault.kind in FREEZES:
                said = self._freeze(fault, said)
        if self._noise:
            said = _shifted(said, *self._error(robot, truth.stamp))
        for fault in own:
            if fault.kind == "jump":
                said = _shifted(said, jump_of(fault), 1000 * fault.size)
            elif fault.kind == "heading":
                said = _turned(said, math.pi * (2 * fault.size - 1) ** 3)
        for fault in own:
            if fault.kind == "nan":
                said = said._replace(position=(math.nan, 0.0, 0.0))
            elif fault.kind == "zero_quaternion":
                said = said._replace(orientation=(0.0, 0.0, 0.0, 0.0))
            elif fault.kind == "skew":
                said = said._replace(stamp=said.stamp + 2 * fault.size - 1)
        return said

    def clock(self, robot: int, time: float) -> float:
        jumps = (f for f in self._active(time) if f.kind == "clock_jump" and f.robot == robot)
        return time + sum(200 * (fault.size - 0.5) ** 3 for fault in jumps)

    def _freeze(self, fault: Fault, said: Odometry) -> Odometry:
        """Half of the freezes are not exact."""
        first = self._frozen.setdefault(fault, said)
        if fault.kind == "stuck":
            said = said._replace(position=first.position)
        else:
            said = first._replace(stamp=said.stamp)
        if fault.kind == "frozen_at_rest":
            said = said._replace(linear=(0.0, 0.0, 0.0), turn_rate=0.0)
        if fault.size < 0.5:
            return said
        jitter, random = 10 ** (-9 + 6.5 * fault.size), self._random
        said = _shifted(said, random.gauss(0, jitter), random.uniform(0, math.tau))
        return _turned(said, random.gauss(0, jitter))

    def _error(self, robot: int, time: float) -> tuple[float, float]:
        """Its size and direction. Every few seconds a correction takes it across the truth."""
        spell, part = divmod(time / (2.0 + 0.3 * robot) + 0.37 * robot, 1)
        drift = 0.8 * (2 * part - 1) + self._random.uniform(-0.2, 0.2)
        return self._noise * drift, 0.7 * spell + robot + self._random.uniform(-0.2, 0.2)


def _is_away(fault: Fault, robot: int, time: float) -> bool:
    return fault.kind == "leaves" and fault.robot == robot and time >= fault.start


def _shifted(said: Odometry, distance: float, angle: float) -> Odometry:
    x, y, z = said.position
    return said._replace(
        position=(x + distance * math.cos(angle), y + distance * math.sin(angle), z)
    )


def _turned(said: Odometry, angle: float) -> Odometry:
    half = math.atan2(*said.orientation[2:]) + angle / 2
    return said._replace(orientation=(0.0, 0.0, math.sin(half), math.cos(half)))


class NodeFaults:
    """Kills, starts and pauses nodes. A paused one goes on with all that it remembers.

    Attributes:
        absent: the robots that have yet to join, or have left.
    """

    def __init__(self, rehearsal: Rehearsal, guests: set[int]) -> None:
        self._rehearsal, self.absent = rehearsal, set(guests)
        self._pilots: dict[int, Pilot] = {}
        self._coordinators: dict[int, Coordinator] = {}
        self._killed: list[Fault] = []

    def begin(self, fault: Fault) -> None:
        rehearsal = self._rehearsal
        pilots, coordinators = rehearsal.pilots, rehearsal.coordinators
        if fault.kind in ("filter_killed", "leaves", "all_restarted"):
            everything = fault.kind == "all_restarted"
            for robot in [*pilots, *self._pilots] if everything else [fault.robot]:
                pilots.pop(robot, None) or self._pilots.pop(robot, None)
            if everything:
                coordinators.clear()
                self._coordinators.clear()
            self._killed.append(fault)
        elif fault.kind == "filter_paused" and fault.robot in pilots:
            self._pilots[fault.robot] = pilots.pop(fault.robot)
        elif fault.kind == "coordinator_killed" and (running := coordinators or self._coordinators):
            del running[min(running)]
        elif fault.kind == "coordinator_paused" and coordinators:
            oldest = min(coordinators)
            self._coordinators[oldest] = coordinators.pop(oldest)
        elif fault.kind in ("partition", "second_coordinator"):
            rehearsal.start_coordinator(Store() if fault.is_remote else None)
        elif fault.kind == "stopped":
            for coordinator in coordinators.values():
                coordinator.stop()

    def end(self, fault: Fault) -> None:
        rehearsal = self._rehearsal
        if fault in self._killed:
            self._killed.remove(fault)
        if fault.kind == "joins":
            self.absent.remove(fault.robot)
        elif fault.kind == "leaves":
            self.absent.add(fault.robot)
            rehearsal.bases.position[fault.robot, 0] = 2 * FAR_AWAY
            rehearsal.watch.excused[fault.robot] = math.inf
        elif fault.kind == "filter_paused":
            rehearsal.pilots |= self._pilots
            self._pilots.clear()
        elif fault.kind == "coordinator_paused":
            rehearsal.coordinators |= self._coordinators
            self._coordinators.clear()
        elif fault.kind in ("coordinator_killed", "all_restarted"):
            rehearsal.start_coordinator()
        for robot in range(len(rehearsal.bases.position)):
            dead = any(f.kind == "all_restarted" or f.robot == robot for f in self._killed)
            if not (dead or robot in {*self.absent, *rehearsal.pilots, *self._pilots}):
                rehearsal.start_pilot(robot)
