"""All the checks of a fleet that is not moved."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from respalloc_core.arrays import Floats
from respalloc_core.doctor import floor, signals, wiring
from respalloc_core.doctor.findings import FAIL, FLEET, OK, WARN, Finding
from respalloc_core.doctor.notes import Diagnosis, Notes
from respalloc_core.method import barrier_of
from respalloc_core.models.agent import Agent
from respalloc_core.models.interface import Sighting
from respalloc_core.protocol.odometry import WITHOUT_TF, BadOdometry
from respalloc_core.scenario.definition import Scenario
from respalloc_core.scenario.sizing import make_fleet, own_tau
from respalloc_core.thresholds import LEAST_MARGIN, MOVER_TIMEOUT
from respalloc_core.world.shapes import Mover

_LONG_PATH = 10.0  # radii. A longer braking path comes of limits that were left at their defaults.
_STUCK = {"filter": ("odometry", "same fleet file"), "coordinator": ("holding ",)}
"""Words in a node's complaints that mean a robot is held, whatever its planner wants."""


class Checkup:
    """Judges one spell of listening.

    Attributes:
        scenario: with the grids that came on topics.
        seen: each robot's and mover's usable odometry, in the world.
        findings: the fleet's first, then each robot's and mover's.
    """

    def __init__(self, scenario: Scenario, notes: Notes, *, passages: bool = True) -> None:
        self.scenario, self.notes = floor.with_grids(scenario, notes), notes
        self.seen: dict[str, list[Sighting]] = {}
        scenario, found = self.scenario, list(self._contact())
        if not found:
            found += floor.check_maps(scenario, notes)
            for agent in scenario.agents:
                found += self._robot(agent)
            for mover in (mover for mover in scenario.movers if mover.topic):
                found += self._mover(mover)
            found += _running(FLEET, "coordinator", notes.coordinator)
        places = {a.name: self.place(a.name) for a in scenario.agents if a.name in self.seen}
        found += [*floor.check_places(scenario, places), *_settings(scenario)]
        if passages:
            found += [*floor.check_passages(scenario, places), *floor.check_goals(scenario, places)]
        order = {name: place for place, name in enumerate([FLEET, *notes.sources])}
        self.findings = sorted(found, key=lambda finding: order[finding.subject])

    def place(self, name: str) -> Floats:
        """Where one that was `seen` stands now."""
        newest = [one.position[: self.scenario.axes] for one in self.seen[name][-5:]]
        return np.asarray(np.median(newest, axis=0))

    def _contact(self) -> Iterator[Finding]:
        """Faults that would make every other check fail too."""
        if self.notes.alone:
            change = (
                "start the robots. Give this shell their ROS_DOMAIN_ID and RMW_IMPLEMENTATION, and "
                "check ROS_AUTOMATIC_DISCOVERY_RANGE, ROS_LOCALHOST_ONLY and the firewall"
            )
            yield Finding(FAIL, FLEET, "network", "no other ROS node is in sight", change)
        elif self.notes.simulated_time and self.notes.ended <= self.notes.began:
            found = "use_sim_time is set, but /clock does not run"
            yield Finding(FAIL, FLEET, "clock", found, "start the simulator, or drop use_sim_time")

    def _robot(self, agent: Agent) -> Iterator[Finding]:
        scenario, notes, name = self.scenario, self.notes, agent.name
        source = notes.sources[name]
        yield from wiring.check_wiring(scenario, agent, notes)
        yield from _running(name, "filter", source.diagnosis)
        if source.without_tf:
            yield Finding(FAIL, name, "frame", source.without_tf, WITHOUT_TF)
        if not source.readings:
            return
        yield from signals.check_timing(name, notes, notes.tolerances.odom_timeout, stamped=True)
        if not source.without_tf:
            yield from signals.check_frame(scenario, agent, notes)
        try:
            seen = signals.sightings(source.readings, agent.twist_frame, scenario.axes)
        except BadOdometry as error:
            yield signals.unusable(name, error)
            return
        if seen:
            localised = agent.origin is None and source.readings[-1].placement is not None
            yield from signals.check_noise(scenario, agent, seen, localised=localised)
        if seen and not source.without_tf:
            self.seen[name] = seen

    def _mover(self, mover: Mover) -> Iterator[Finding]:
        name, readings = mover.name, self.notes.sources[mover.name].readings
        yield from wiring.check_odometry_topic(name, self.notes, "correct its `topic`")
        if not readings:
            return
        yield from signals.check_timing(name, self.notes, MOVER_TIMEOUT, stamped=False)
        if why := readings[-1].unplaced:
            yield Finding(FAIL, name, "frame", f"it {why}", "publish it in the world frame")
        try:
            if seen := signals.sightings(readings, mover.twist_frame, self.scenario.axes):
                self.seen[name] = seen
        except BadOdometry as error:
            yield signals.unusable(name, error)


def _running(subject: str, node: str, said: Diagnosis | None) -> Iterator[Finding]:
    """A node that runs already knows things that listening cannot show, such as a past jump."""
    if said is None:
        return
    if said.fine:
        yield Finding(OK, subject, node, f"it runs: {said.message}")
        return
    stuck = any(words in said.message for words in _STUCK[node])
    change = "see its log, and the table of faults in docs/deployment.md"
    yield Finding(FAIL if stuck else WARN, subject, node, f"it says: {said.message}", change)


def _settings(scenario: Scenario) -> Iterator[Finding]:
    fleet, timeout = make_fleet(scenario, real=True), scenario.command_timeout
    if not barrier_of(scenario.method).guarantees_separation:
        found = f"barrier {scenario.method.barrier} does not guarantee separation"
        yield Finding(FAIL, FLEET, "settings", found, "take `barrier` out of `method`")
    if timeout <= scenario.dt and any(agent.command != "accel" for agent in scenario.agents):
        found = f"at {scenario.rate:g} Hz a base times out between two commands"
        yield Finding(FAIL, FLEET, "settings", found, f"set `rate: {2 / timeout:.3g}` or more")
    if fleet.margin < LEAST_MARGIN:
        found = f"a margin of {fleet.margin:g} m does not cover what the model of a base leaves out"
        yield Finding(WARN, FLEET, "settings", found, f"set `margin: {LEAST_MARGIN:g}` or more")
    paths = {agent: agent.max_speed * own_tau(scenario, fleet, agent) for agent in scenario.agents}
    fastest = max(paths, key=lambda agent: paths[agent] / agent.radius)
    if (path := paths[fastest]) > _LONG_PATH * fastest.radius:
        found = f"at {fastest.max_speed:g} m/s, {fastest.name} keeps {path:.1f} m free ahead of it"
        change = "see that `max_speed`, `max_accel` and `command_timeout` are the robots' own"
        yield Finding(WARN, FLEET, "settings", found, change)
