"""A coordinator, pilots and simulated bases in one loop, with a network that can be broken."""

from __future__ import annotations

import heapq
import itertools
from collections import deque
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from functools import partial

from respalloc_core.arrays import Floats
from respalloc_core.method import barrier_of
from respalloc_core.models.interface import Command, Sighting
from respalloc_core.protocol.coordinator.coordinator import Coordinator
from respalloc_core.protocol.coordinator.granter import Round
from respalloc_core.protocol.coordinator.store import Store
from respalloc_core.protocol.coordinator.tally import Ledger, Tallier
from respalloc_core.protocol.garbage import collected_rarely
from respalloc_core.protocol.messages import Grant, Report
from respalloc_core.protocol.odometry import BadOdometry, Odometry, Placement, locate
from respalloc_core.protocol.robot.condition import condition
from respalloc_core.protocol.robot.free_pilot import FreePilot
from respalloc_core.protocol.robot.monitored_drive import MonitoredDrive
from respalloc_core.protocol.robot.pilot import Pilot
from respalloc_core.protocol.robot.stepped_pilot import SteppedPilot
from respalloc_core.runs.recorder import Recorder
from respalloc_core.runs.run import Run
from respalloc_core.scenario.definition import Scenario
from respalloc_core.scenario.sizing import make_fleet
from respalloc_core.sim.bases import SUBSTEPS, Bases
from respalloc_core.sim.invariant import Watch, fail
from respalloc_core.thresholds import DEFAULT_TOLERANCES
from respalloc_core.traffic.routes import Router


class Network:
    """A perfect network. Faults come from overriding these methods."""

    def delays(self, kind: str, robot: int, coordinator: int, time: float) -> Iterable[float]:
        """After how long each copy of a message arrives; none if it is lost.

        `kind` is odometry (to the pilot), sighting (odometry to a coordinator), report, grant,
        command, or echo (a monitor's command to the pilot). `coordinator` is the identity of the
        one involved, or 0.
        """
        return (0.0,)

    def odometry(self, robot: int, truth: Odometry) -> Odometry:
        """What the robot's driver publishes."""
        return truth

    def command(self, robot: int, sent: Command, time: float) -> Command | None:
        """What the base gets, if anything, after any monitor between the filter and it."""
        return sent

    def wired(self, robot: int) -> bool:
        """Whether the pilot of a robot with `cmd_vel_base` finds its monitor on that topic."""
        return True

    def clock(self, robot: int, time: float) -> float:
        """The time on the wall clock of the pilot's computer."""
        return time


class Rehearsal:
    """Runs the protocol in simulated time.

    Attributes:
        pilots: by the robot's index. Delete one to kill it.
        coordinators: by identity. Delete one to kill it.
        rounds: those decided in the last step.
        store: the memory that the coordinators share, as on one computer.
        watch: checks the invariant at every step, for real robots.
    """

    def __init__(
        self,
        scenario: Scenario,
        *,
        stepped: bool,
        network: Network | None = None,
        remembers: bool = True,
        guests: Collection[int] = (),
        on_breach: Callable[[str], None] = fail,
    ) -> None:
        """`guests` are not in the coordinators' fleet file, and their pilots are not started."""
        self._scenario, self._stepped, self._network = scenario, stepped, network or Network()
        self._fleet, self._router = make_fleet(scenario, real=not stepped), Router(scenario)
        self._index = {agent.name: index for index, agent in enumerate(scenario.agents)}
        self._monitored = {
            robot for robot, one in enumerate(scenario.agents) if "cmd_vel_base" in dict(one.topics)
        }
        self._queue: list[tuple[float, int, Callable[[], None]]] = []
        self._at_once: deque[Callable[[], None]] = deque()
        self._order, self._identities = itertools.count(), itertools.count(1)
        self._seen: dict[tuple[int, int], Odometry] = {}
        self._steps, self.time = 0, 0.0
        self.bases = Bases(scenario, stepped=stepped)
        self.pilots: dict[int, Pilot] = {}
        self.coordinators: dict[int, Coordinator] = {}
        self.rounds: list[Round] = []
        self.store, self.watch = Store() if remembers else None, Watch(scenario, on_breach)
        self._watching = not stepped and barrier_of(scenario.method).guarantees_separation
        listed = [robot for robot in range(len(scenario.agents)) if robot not in guests]
        self._listed = replace(scenario, agents=tuple(scenario.agents[robot] for robot in listed))
        self.start_coordinator()
        for robot in listed:
            self.start_pilot(robot)

    def start_coordinator(self, store: Store | None = None) -> Coordinator:
        """With a `store` of its own, it stands for one on another computer."""
        identity, store = next(self._identities), store or self.store
        coordinator = Coordinator(self._listed, identity, stepped=self._stepped, store=store)
        self.coordinators[identity] = coordinator
        return coordinator

    def start_pilot(self, robot: int) -> None:
        self.pilots[robot] = (SteppedPilot if self._stepped else FreePilot)(
            self._scenario.agents[robot],
            self._fleet,
            self._router,
            DEFAULT_TOLERANCES,
            partial(self._send_report, robot),
            partial(self._send_command, robot),
        )

    def why(self, robot: int) -> str:
        """The reason for which a robot stands, if its pilot has one."""
        return condition(self.pilots[robot], self.time).reason

    def step(self) -> Floats:
        """Exchange messages, then move the bases by one of their steps. Returns their inputs."""
        if self._steps % self.bases.odometry_steps == 0:
            self._send_odometry()
        self._deliver()
        self.rounds = []
        for identity, coordinator in self.coordinators.items():
            if self._stepped or (self._steps + identity - 1) % SUBSTEPS == 0:
                self._decide(coordinator)
        self._deliver()
        for pilot in self.pilots.values():
            pilot.tick(self.time)
        self._deliver()
        self.watch.check(self.bases, self.time)
        self._steps += 1
        self.time = self._steps * self.bases.dt
        return self.bases.step()

    def _send_odometry(self) -> None:
        for robot, truth in enumerate(self.bases.odometry(self.time)):
            odometry = self._network.odometry(robot, truth)
            self._send("odometry", robot, 0, partial(self._hear_odometry, robot, odometry))
            for identity in self.coordinators:
                note = partial(self._seen.__setitem__, (identity, robot), odometry)
                self._send("sighting", robot, identity, note)

    def _decide(self, coordinator: Coordinator) -> None:
        sightings = partial(self._sighting, coordinator.identity)
        self.rounds.append(coordinator.round(self.time, self.time, sightings))
        if self._watching and coordinator.reign.ruling:
            self.watch.note(self.rounds[-1], self.time)
        for name, grant in self.rounds[-1].grants.items():
            robot = self._index[name]
            self._send(
                "grant", robot, coordinator.identity, partial(self._hear_grant, robot, grant)
            )

    def _sighting(self, identity: int, name: str) -> Sighting | None:
        agent = self._scenario.agents[self._index[name]]
        odometry = self._seen.get((identity, self._index[name]))
        if odometry is None:
            return None
        try:
            return locate(odometry, Placement.of(agent.origin), agent.twist_frame, self._fleet.axes)
        except BadOdometry:
            return None

    def _send(self, kind: str, robot: int, coordinator: int, arrive: Callable[[], None]) -> None:
        for delay in self._network.delays(kind, robot, coordinator, self.time):
            if delay:
                heapq.heappush(self._queue, (self.time + delay, next(self._order), arrive))
            else:
                self._at_once.append(arrive)

    def _deliver(self) -> None:
        while self._queue and self._queue[0][0] <= self.time + 1e-9:
            heapq.heappop(self._queue)[2]()
        while self._at_once:
            self._at_once.popleft()()

    def _send_report(self, robot: int, report: Report) -> None:
        self.watch.hear(robot, report)
        for identity in self.coordinators:
            self._send("report", robot, identity, partial(self._hear_report, identity, report))

    def _send_command(self, robot: int, command: Command, stamp: float | None) -> None:
        def obey() -> None:
            if self._stepped and stamp != self.time:
                return
            if (got := self._network.command(robot, command, self.time)) is not None:
                self.bases.command(robot, got)
                if monitored:
                    self._send("echo", robot, 0, partial(self._hear_echo, robot, got))

        monitored = robot in self._monitored
        if monitored and (monitor := self._monitor(robot)) is not None:
            monitor.wired = self._network.wired(robot)
        self._send("command", robot, 0, obey)

    def _monitor(self, robot: int) -> MonitoredDrive | None:
        return pilot.monitor if isinstance(pilot := self.pilots.get(robot), FreePilot) else None

    def _hear_echo(self, robot: int, got: Command) -> None:
        if (monitor := self._monitor(robot)) is not None:
            monitor.hear(got, self.time)

    def _hear_odometry(self, robot: int, odometry: Odometry) -> None:
        if robot in self.pilots:
            self.pilots[robot].on_odometry(
                odometry, self.time, self._network.clock(robot, self.time)
            )

    def _hear_grant(self, robot: int, grant: Grant) -> None:
        if robot in self.pilots:
            self.pilots[robot].on_grant(grant, self.time)

    def _hear_report(self, identity: int, report: Report) -> None:
        if identity in self.coordinators:
            self.coordinators[identity].receive(report, self.time)


@collected_rarely()
def rehearse(
    scenario: Scenario, go_on: Callable[[Recorder], bool], warn: Callable[[str], None]
) -> Run:
    """Simulate robots that are not ideal, with everything that real ones get."""
    breaches: list[str] = []
    rehearsal = Rehearsal(scenario, stepped=False, remembers=False, on_breach=breaches.append)
    ledger, interrupted = Ledger(), False
    (coordinator,) = rehearsal.coordinators.values()
    bases, tallier = rehearsal.bases, Tallier(coordinator.identity)
    margin, coordinator.mission_start = coordinator.fleet.margin, 0.0
    recorder = Recorder(
        scenario, bases.position, bases.velocity, bases.dt, margin=margin, warn=warn
    )
    recorder.stalls.why, yields, waits = rehearsal.why, None, None
    while not (recorder.arrived or recorder.full or interrupted):
        held = rehearsal.step()
        for result in rehearsal.rounds:
            ledger.add(tallier.add(result, rehearsal.time))
            yields, waits = result.yields, result.waits
            recorder.note_impasses(coordinator.leading.impasses)
        deviation = ledger.take_deviation() / bases.dt
        state = bases.position, bases.velocity
        recorder.add(held, *state, deviation=deviation, yields=yields, waits=waits)
        interrupted = not go_on(recorder)
    if breaches:
        warn(f"{breaches[0]}; check position_error, base_lag and margin against the plant")
    # The tallies are a slot behind the pilots.
    failures = {"solver_failures": sum(pilot.failures for pilot in rehearsal.pilots.values())}
    return recorder.finish(interrupted=interrupted, **ledger.figures() | failures)
