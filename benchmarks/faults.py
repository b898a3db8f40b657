"""Run the protocol without ROS under seeded fault schedules, checking its invariant at every step.

Each seed makes a fleet whose paths cross, and a few faults that overlap. The faults then clear,
and the fleet must arrive. Where it asks for an operator by then, one acts, and is counted.
"""

from __future__ import annotations

import argparse
import gc
import math
import multiprocessing
import re
import sys
from collections import Counter
from dataclasses import dataclass, field
from random import Random

import numpy as np
from fault_cases import COORDINATOR, FREEZES, RESTARTS, Case, Fault, make_case
from fault_effects import FAR_AWAY, FaultyNetwork, NodeFaults, jump_of
from tqdm import tqdm

from respalloc_core.arrays import Floats, in_3d, length, turned
from respalloc_core.models.interface import Command
from respalloc_core.protocol.coordinator.records import decode
from respalloc_core.protocol.robot.free_pilot import FreePilot
from respalloc_core.scenario.definition import Scenario
from respalloc_core.scenario.sizing import make_fleet
from respalloc_core.sim.rehearsal import Rehearsal
from respalloc_core.thresholds import EVIDENCE_TRAVEL, STEP_FLOOR
from respalloc_core.traffic.routes import Router
from respalloc_core.world.clearance import pair_distances, solid_distances
from respalloc_core.world.solids import solids_of

TIME_LIMIT = 90.0
"""Seconds after the last fault has cleared."""
RESUME_AFTER, PLACE_AFTER = 3.0, 20.0


@dataclass
class Outcome:
    """`hidden` says that the schedule has an error which nothing can detect, and is excused."""

    least_gap: float = math.inf
    breaches: list[str] = field(default_factory=list)
    hidden: bool = False
    arrived: bool = False
    calls: set[str] = field(default_factory=set)
    time: float = 0.0


class Planners:
    """They pursue a route to the goal, and know nothing of other robots."""

    def __init__(self, case: Case, rehearsal: Rehearsal) -> None:
        self._rehearsal, self._scenario = rehearsal, case.scenario
        router, clearance = Router(case.scenario), 0.2 + (case.scenario.position_error or 0.0)
        self._routes = {
            index: router.route(agent.radius + clearance, agent.goal)
            for index, agent in enumerate(case.scenario.agents)
            if agent.driver == "planner"
        }
        self._due = 0.0
        self._offs = dict.fromkeys(self._routes, 0.0)

    def plan(self) -> None:
        if self._rehearsal.time < self._due - 1e-9:
            return
        self._due += 0.1
        for index, route in self._routes.items():
            pilot = self._rehearsal.pilots.get(index)
            if not isinstance(pilot, FreePilot) or (center := pilot.center) is None:
                continue
            to_aim = in_3d(route.aim(center[: self._scenario.axes])) - center
            ahead, distance = turned(to_aim, -pilot.estimator.yaw), length(to_aim)
            speed = min(pilot.agent.max_speed, 1.5 * distance) * (distance > 0.08)
            off = math.atan2(ahead[1], ahead[0])
            # With its aim dead astern it keeps to one way round, or any delay would make it waver.
            if abs(off - self._offs[index]) > 1.8 * math.pi:
                off = self._offs[index]
            self._offs[index] = off
            twist = Command(ahead * speed / max(distance, 1e-9), 0.5 * math.sin(off) * bool(speed))
            if pilot.model.nonholonomic:
                twist = Command(np.array([speed * (abs(off) < 1), 0, 0]), 2 * off * bool(speed))
            pilot.on_twist(twist, self._rehearsal.time)


def hidden_error(case: Case, fault: Fault, rehearsal: Rehearsal) -> float:
    """How false a position may be from now on, in m, that no one can detect.

    docs/protocol.md lists both kinds: a jump that looks like a correction, and a freeze that the
    memory did not know of when a filter and the coordinator were both lost.
    """
    scenario, error = case.scenario, case.scenario.position_error or 0.0
    if fault.kind == "jump" and jump_of(fault) <= 2 * (error + case.noise) + STEP_FLOOR:
        return jump_of(fault)
    name, time = scenario.agents[fault.robot].name, rehearsal.time
    restarts = [f for f in case.faults if f.kind in RESTARTS and abs(f.start - time) < scenario.dt]
    lost = any(f.kind in (*COORDINATOR, "partition", "all_restarted") for f in case.faults)
    kept = rehearsal.store.read() if rehearsal.store else b""
    known = kept and any(r.name == name and r.doubt.unsure for r in decode(kept).robots)
    frozen = fault.kind in FREEZES and fault.start <= time < fault.end
    if frozen and restarts and lost and not known:
        speed = length(rehearsal.bases.velocity[fault.robot])
        return 2 * error + EVIDENCE_TRAVEL + make_fleet(scenario, real=True).timing.tau * speed
    return 0.0


def operate(rehearsal: Rehearsal, since: float, outcome: Outcome) -> None:
    """Do what the logs ask for. `since` is the time since the last fault cleared."""
    pilots = {i: pilot for i, pilot in rehearsal.pilots.items() if isinstance(pilot, FreePilot)}
    for coordinator in rehearsal.coordinators.values():
        lost = since > RESUME_AFTER and any(pilot.estimator.lost for pilot in pilots.values())
        if coordinator.stopped or lost:
            coordinator.resume()
            outcome.calls |= {"resume_fleet"} if lost else set()
        for index, pilot in pilots.items():
            name, truth = pilot.agent.name, rehearsal.bases.position[index].tolist()
            unsure = re.search("does not follow|is unsure", pilot.braking)
            if (
                since > PLACE_AFTER
                and unsure
                and not coordinator.place(name, truth, rehearsal.time)
            ):
                outcome.calls.add("place_robot")


def run_case(seed: int) -> Outcome:
    case, outcome = make_case(seed), Outcome()
    scenario, faults = case.scenario, case.faults
    guests = {fault.robot for fault in faults if fault.kind == "joins"}
    network = FaultyNetwork(faults, Random(seed), stepped=case.stepped, noise=case.noise)
    rehearsal = Rehearsal(
        scenario,
        stepped=case.stepped,
        network=network,
        guests=guests,
        on_breach=outcome.breaches.append,
    )
    bases, nodes, planners = (
        rehearsal.bases,
        NodeFaults(rehearsal, guests),
        Planners(case, rehearsal),
    )
    events = sorted((t, t == f.start, n) for n, f in enumerate(faults) for t in (f.start, f.end))
    cleared, operator_at, contacts = events[-1][0], events[-1][0], Gaps(scenario)
    goal = in_3d(np.array([agent.goal for agent in scenario.agents]))
    near = scenario.goal_tolerance + (scenario.position_error or 0.0)
    while rehearsal.time < cleared + TIME_LIMIT and not outcome.arrived:
        while events and events[0][0] <= rehearsal.time:
            _, begins, index = events.pop(0)
            for fault in faults if begins else ():
                if hidden := hidden_error(case, fault, rehearsal):
                    excused, outcome.hidden = rehearsal.watch.excused, True
                    excused[fault.robot] = max(excused[fault.robot], hidden)
            (nodes.begin if begins else nodes.end)(faults[index])
        if rehearsal.time >= operator_at:
            operator_at += 1.0
            operate(rehearsal, rehearsal.time - cleared, outcome)
            for robot in nodes.absent:
                for coordinator in rehearsal.coordinators.values():
                    coordinator.remove(scenario.agents[robot].name, rehearsal.time)
        planners.plan()
        before = bases.position, bases.velocity
        outcome.least_gap = min(
            outcome.least_gap, contacts.least(*before, rehearsal.step(), bases.dt)
        )
        if not events:
            miss = np.linalg.norm(bases.position - goal, axis=1)
            outcome.arrived = bool(np.delete(miss, list(nodes.absent)).max() <= near)
    outcome.time = rehearsal.time
    return outcome


class Gaps:
    """The least gap between any two bodies, or a body and a solid, within one step."""

    def __init__(self, scenario: Scenario) -> None:
        radius = np.array([agent.radius for agent in scenario.agents])
        self._pairs = np.column_stack(np.triu_indices(len(radius), 1))
        self._touch = radius[self._pairs].sum(axis=1)
        self._solids = solids_of(scenario.walls, scenario.arena)
        count = len(self._solids.radius)
        self._near = np.array([(i, -1 - k) for i in range(len(radius)) for k in range(count)])
        self._radius = np.repeat(radius, count)

    def least(self, position: Floats, velocity: Floats, held: Floats, dt: float) -> float:
        motion = position, velocity, held, dt
        gap = (pair_distances(self._pairs, *motion, self._touch + 0.01) - self._touch).min()
        if len(self._near):
            gaps = solid_distances(self._near, *motion, self._solids) - self._radius
            gap = min(gap, gaps[position[self._near[:, 0], 0] < FAR_AWAY].min())
        return float(gap)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=1000, help="schedules (default: 1000)")
    parser.add_argument("--first", type=int, default=0, help="the first seed (default: 0)")
    parser.add_argument("--jobs", type=int, default=1, help="processes (default: 1)")
    args = parser.parse_args()
    seeds, tally = range(args.first, args.first + args.count), Counter(count=args.count)
    least_gap = {True: math.inf, False: math.inf}
    # A run makes very many small tuples, and collecting them often only costs time.
    with multiprocessing.Pool(args.jobs, gc.set_threshold, (100_000,)) as pool:
        outcomes = tqdm(pool.imap(run_case, seeds, 4), total=args.count, disable=None)
        for seed, outcome in zip(seeds, outcomes, strict=True):
            case = make_case(seed)
            least_gap[case.stepped] = min(least_gap[case.stepped], outcome.least_gap)
            tally.update(breach=bool(outcome.breaches), contact=outcome.least_gap < 0)
            tally.update(ideal=case.stepped, hidden=outcome.hidden, arrived=outcome.arrived)
            tally.update(outcome.calls)
            if outcome.breaches or outcome.least_gap < 0 or not outcome.arrived or outcome.calls:
                kinds = " ".join(
                    f"{f.kind}:{f.robot}@{f.start:.1f}-{f.end:.1f}" for f in case.faults
                )
                what = (
                    *outcome.breaches[:1],
                    *["unfinished"] * (not outcome.arrived),
                    *outcome.calls,
                )
                tqdm.write(
                    f"seed {seed}: gap {outcome.least_gap:.3f} m; {'; '.join(what)}; {kinds}"
                )
                sys.stdout.flush()
    print(
        "{count} schedules, {ideal:d} with ideal robots and {hidden:d} with a hidden error:\n"
        "{breach:d} with a breach, {contact:d} with contact, {arrived:d} arrived.\n"
        "Operator: resume_fleet in {resume_fleet}, place_robot in {place_robot}.".format_map(tally)
    )
    print(f"Least gap: {least_gap[True]:.4f} m (ideal robots), {least_gap[False]:.4f} m (real).")
    return int(bool(tally["breach"] or tally["contact"]))


if __name__ == "__main__":
    sys.exit(main())
