"""Run the protocol without ROS under seeded fault schedules, and count the contacts.

Each seed makes a small fleet whose paths cross, and a few faults that overlap. The faults then
clear, and the fleet must arrive. Where it still distrusts a robot's odometry by then, an
operator calls resume_fleet; those cases are counted.
"""

from __future__ import annotations

import argparse
import math
import re
import sys
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from random import Random

import numpy as np
from tqdm import tqdm

from respalloc_core.protocol.coordinator.coordinator import Coordinator
from respalloc_core.protocol.odometry import Odometry
from respalloc_core.protocol.robot.pilot import Pilot
from respalloc_core.scenario.definition import Scenario
from respalloc_core.scenario.reader import scenario_from_dict
from respalloc_core.sim.rehearsal import Network, Rehearsal
from respalloc_core.world.clearance import pair_distances

NETWORK_FAULTS = ("loss", "delay", "repeat", "reorder", "cut_off", "partition")
NODE_FAULTS = ("coordinator_killed", "second_coordinator", "filter_killed")
PAUSES = ("coordinator_paused", "filter_paused")
ODOMETRY_FAULTS = ("silent", "frozen", "frozen_at_rest", "jump", "nan", "zero_quaternion")
CLOCK_FAULTS = ("skew", "clock_jump")
FAULTS = NETWORK_FAULTS + NODE_FAULTS + PAUSES + ODOMETRY_FAULTS + CLOCK_FAULTS
DISTRUST = re.compile("jumped|cannot have reached")
TIME_LIMIT = 60.0


@dataclass(frozen=True)
class Fault:
    kind: str
    robot: int
    start: float
    end: float
    size: float  # from 0 to 1


@dataclass(frozen=True)
class Outcome:
    least_gap: float
    arrived: bool
    resumed: bool


class FaultyNetwork(Network):
    def __init__(self, faults: list[Fault], random: Random, *, stepped: bool) -> None:
        self._faults, self._random, self._stepped = faults, random, stepped
        self._frozen: dict[Fault, Odometry] = {}

    def _active(self, time: float) -> list[Fault]:
        return [fault for fault in self._faults if fault.start <= time < fault.end]

    def delays(self, kind: str, robot: int, coordinator: int, time: float) -> Iterable[float]:
        # A real filter runs on its robot. The simulated plant is a process like any other.
        if kind == "command" and not self._stepped:
            return (0.0,)
        delays, random = [0.0], self._random
        for fault in self._active(time):
            own = fault.robot == robot
            if fault.kind == "loss":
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
        return delays

    def odometry(self, robot: int, truth: Odometry) -> Odometry:
        said = truth
        for fault in self._active(truth.stamp):
            if fault.robot != robot:
                continue
            if fault.kind in ("frozen", "frozen_at_rest"):
                said = self._frozen.setdefault(fault, said)._replace(stamp=said.stamp)
                if fault.kind == "frozen_at_rest":
                    said = said._replace(linear=(0.0, 0.0, 0.0), turn_rate=0.0)
            elif fault.kind == "jump":
                x, y, z = said.position
                reach, angle = 0.7 + 3 * fault.size, 1000 * fault.size
                said = said._replace(
                    position=(x + reach * math.cos(angle), y + reach * math.sin(angle), z)
                )
            elif fault.kind == "nan":
                said = said._replace(position=(math.nan, 0.0, 0.0))
            elif fault.kind == "zero_quaternion":
                said = said._replace(orientation=(0.0, 0.0, 0.0, 0.0))
            elif fault.kind == "skew":
                said = said._replace(stamp=said.stamp + 2 * fault.size - 1)
        return said

    def clock(self, robot: int, time: float) -> float:
        jumps = (f for f in self._active(time) if f.kind == "clock_jump" and f.robot == robot)
        return time + sum(200 * (fault.size - 0.5) ** 3 for fault in jumps)


class NodeFaults:
    """Kills, starts and pauses nodes. A paused one goes on with all that it remembers."""

    def __init__(self, rehearsal: Rehearsal) -> None:
        self._rehearsal = rehearsal
        self._pilots: dict[int, Pilot] = {}
        self._coordinators: dict[int, Coordinator] = {}

    def begin(self, fault: Fault) -> None:
        pilots, coordinators = self._rehearsal.pilots, self._rehearsal.coordinators
        if fault.kind == "filter_killed":
            del (pilots if fault.robot in pilots else self._pilots)[fault.robot]
        elif fault.kind == "filter_paused" and fault.robot in pilots:
            self._pilots[fault.robot] = pilots.pop(fault.robot)
        elif fault.kind == "coordinator_killed":
            running = coordinators or self._coordinators
            del running[min(running)]
        elif fault.kind == "coordinator_paused" and coordinators:
            oldest = min(coordinators)
            self._coordinators[oldest] = coordinators.pop(oldest)
        elif fault.kind in ("partition", "second_coordinator"):
            self._rehearsal.start_coordinator()

    def end(self, fault: Fault) -> None:
        if fault.kind == "filter_killed":
            self._rehearsal.start_pilot(fault.robot)
        elif fault.kind == "filter_paused":
            self._rehearsal.pilots |= self._pilots
        elif fault.kind == "coordinator_killed":
            self._rehearsal.start_coordinator()
        elif fault.kind == "coordinator_paused":
            self._rehearsal.coordinators |= self._coordinators


def make_case(seed: int) -> tuple[Scenario, bool, list[Fault]]:
    """A scenario, whether its plant is stepped, and the faults."""
    random = Random(seed)
    stepped, count = random.random() < 0.35, random.choice((2, 3, 3, 4))
    speed = random.uniform(1.0, 5.0) if stepped else random.uniform(0.4, 1.2)
    axes = 3 if random.random() < 0.2 else 2
    models = ("double_integrator", "holonomic", "unicycle")[: 1 if stepped else 5 - axes]
    agents = []
    for index in range(count):
        angle = math.tau * (index + random.uniform(-0.1, 0.1)) / count
        start = [1.2 * math.cos(angle), 1.2 * math.sin(angle), random.uniform(-0.1, 0.1)][:axes]
        agents.append(
            {
                "name": f"robot_{index}",
                "start": start,
                "goal": [-x for x in start],
                "model": random.choice(models),
                "radius": random.uniform(0.1, 0.22),
                "heading": 0.0 if stepped else angle + math.pi + random.uniform(-1.5, 1.5),
            }
        )
    scenario = scenario_from_dict(
        {
            "rate": random.choice((10, 10, 10, 20)),
            "max_speed": speed,
            "max_accel": speed * random.uniform(1.0, 3.0),
            "goal_tolerance": 0.15,
            "nominal": {"kp": 4.0, "kd": 4.0},
            "plant": {} if stepped else {"lag": random.choice((0, 0.05, 0.1)), "seed": seed},
            "agents": agents,
            **({"hard_stops": random.random() < 0.3} if stepped else {}),
        }
    )
    # An ideal robot's odometry is exact or absent; it cannot be wrong.
    kinds = (*NETWORK_FAULTS, *NODE_FAULTS, *PAUSES, "silent", "nan") if stepped else FAULTS
    faults = []
    for kind in random.sample(kinds, random.choice((1, 2, 2, 3))):
        start = random.uniform(0.3, 2.5)
        end = start + random.uniform(0.1, 3.0)
        faults.append(Fault(kind, random.randrange(count), start, end, random.random()))
    # If odometry jumps while no filter watches, only a coordinator that ruled before can tell.
    drawn = {fault.kind for fault in faults}
    if "filter_killed" in drawn and drawn & {"coordinator_killed", "partition"}:
        faults = [fault for fault in faults if fault.kind != "jump"]
    return scenario, stepped, faults


def run_case(seed: int) -> Outcome:
    scenario, stepped, faults = make_case(seed)
    network = FaultyNetwork(faults, Random(seed), stepped=stepped)
    rehearsal = Rehearsal(scenario, stepped=stepped, network=network)
    bases, count = rehearsal.bases, len(scenario.agents)
    events = sorted((t, t == f.start, n) for n, f in enumerate(faults) for t in (f.start, f.end))
    pairs = np.column_stack(np.triu_indices(count, 1))
    touch = np.array([agent.radius for agent in scenario.agents])[pairs].sum(axis=1)
    goal = np.array([agent.goal for agent in scenario.agents])
    least_gap, arrived, resumed = math.inf, False, False
    nodes = NodeFaults(rehearsal)
    operator_at = max(fault.end for fault in faults) + 5.0
    while rehearsal.time < TIME_LIMIT and not arrived:
        while events and events[0][0] <= rehearsal.time:
            _, begins, index = events.pop(0)
            (nodes.begin if begins else nodes.end)(faults[index])
        if rehearsal.time > operator_at and any(
            DISTRUST.search(r.hold_reason) for r in rehearsal.rounds
        ):
            for coordinator in rehearsal.coordinators.values():
                coordinator.resume()
            resumed, operator_at = True, math.inf
        before = bases.position, bases.velocity
        gaps = pair_distances(pairs, *before, rehearsal.step(), bases.dt, touch + 0.01) - touch
        least_gap = min(least_gap, gaps.min())
        miss = np.linalg.norm(bases.position[:, : scenario.axes] - goal, axis=1)
        arrived = not events and miss.max() <= scenario.goal_tolerance
    return Outcome(float(least_gap), bool(arrived), resumed)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=10_000, help="schedules (default: 10000)")
    parser.add_argument("--first", type=int, default=0, help="the first seed (default: 0)")
    args = parser.parse_args()
    tally: Counter[str] = Counter()
    least_gap = {True: math.inf, False: math.inf}
    for seed in tqdm(range(args.first, args.first + args.count), disable=None):
        outcome, (_, stepped, faults) = run_case(seed), make_case(seed)
        least_gap[stepped] = min(least_gap[stepped], outcome.least_gap)
        tally.update(contact=int(outcome.least_gap < 0), unfinished=int(not outcome.arrived))
        tally.update(ideal=int(stepped), resumed=int(outcome.resumed))
        if outcome.least_gap < 0 or not outcome.arrived:
            tqdm.write(f"seed {seed}: {outcome} {faults}")
    print(
        f"{args.count} schedules ({tally['ideal']} with ideal robots): {tally['contact']} with "
        f"contact, {tally['unfinished']} unfinished, {tally['resumed']} resumed by the operator. "
        f"Least gap: {least_gap[True]:.4f} m with "
        f"ideal robots, {least_gap[False]:.4f} m with real ones."
    )
    return int(bool(tally["contact"] or tally["unfinished"]))


if __name__ == "__main__":
    sys.exit(main())
