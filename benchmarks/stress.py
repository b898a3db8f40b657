"""Run crowds that tend to jam, and random ones. Nothing may touch, and everyone must arrive.

Every case runs under `milp` and under `joint`. The exit status is 1 if any fails.
"""

from __future__ import annotations

import argparse
import math
import sys
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from random import Random
from typing import Any

from tqdm import tqdm

from respalloc_core.arrays import Vector
from respalloc_core.method import Method
from respalloc_core.models.agent import Agent
from respalloc_core.scenario.builtin import PACKED, builtin_scenario
from respalloc_core.scenario.definition import Scenario
from respalloc_core.sim.simulator import run_scenario

ALLOCATIONS = ("milp", "joint")
RATES = (50.0, 20.0, 10.0)
TIME_LIMIT = 240.0
FAMILIES = {
    "head_on": (2,),
    "vertical_swap": (2,),
    "circle": (3, 4, 8, 20, 50),
    "sphere": (30,),
    "line": (10,),
    "grid": (9, 36, 100),
    "tight_grid": (36, 100),
    "walled": (9,),
    "door": (8,),
}
TIGHT = 0.31
"""The spacing of `tight_grid`, in m, for agents that are 0.3 m wide."""
ROBOT_MARGIN = 0.1


def jam(family: str, size: int, rate: float, *, robots: bool = False) -> Scenario:
    """A built-in scenario. `robots` are slow, brake over 1.25 s, keep a margin and stop dead."""
    scenario = builtin_scenario(family.removeprefix("tight_"), size)
    if family in ("grid", "tight_grid", "walled"):
        spacing = (TIGHT if family == "tight_grid" else PACKED) + ROBOT_MARGIN * robots
        scenario = _scaled(scenario, spacing / PACKED)
    if robots:
        agents = tuple(replace(agent, max_speed=0.5, max_accel=0.4) for agent in scenario.agents)
        scenario = replace(scenario, agents=agents, margin=ROBOT_MARGIN, hard_stops=True)
    name = f"{family}:{size}{' of robots' * robots} at {rate:g} Hz"
    return replace(scenario, name=name, rate=rate, duration=TIME_LIMIT)


def jams() -> Iterator[Scenario]:
    for family, sizes in FAMILIES.items():
        for size, rate, robots in product(sizes, RATES, (False, True)):
            yield jam(family, size, rate, robots=robots)


def crowd(seed: int) -> Scenario:
    """2 to 150 agents that fill up to 30% of a square or 20% of a cube, alike or all different."""
    random = Random(seed)
    axes, count = random.choice((2, 2, 3)), round(2 * 75 ** random.random())
    agents = [Agent(name=f"agent_{i}") for i in range(count)]
    if random.random() < 0.6:
        agents = [
            replace(
                agent,
                radius=random.uniform(0.08, 0.4),
                max_speed=random.uniform(0.8, 5.0),
                max_accel=random.uniform(2.0, 8.0),
                priority=2 ** random.uniform(-2, 2),
            )
            for agent in agents
        ]
    radii = sorted((agent.radius for agent in agents), reverse=True)
    volume = sum(math.pi * r**2 if axes == 2 else 4 / 3 * math.pi * r**3 for r in radii)
    filled = random.uniform(0.02, 0.3 if axes == 2 else 0.2)
    side = max((volume / filled) ** (1 / axes), 6 * radii[0])
    starts, goals = (_places(radii, axes, side, random) for _ in range(2))
    agents.sort(key=lambda agent: -agent.radius)
    return Scenario(
        name=f"crowd {seed}",
        axes=axes,
        agents=tuple(
            replace(agent, start=start, goal=goal)
            for agent, start, goal in zip(agents, starts, goals, strict=True)
        ),
        rate=random.choice(RATES),
        hard_stops=random.random() < 0.2,
        duration=TIME_LIMIT,
    )


def outcome(scenario: Scenario, allocation: str) -> dict[str, Any]:
    return run_scenario(replace(scenario, method=Method(allocation=allocation))).summary


def passed(summary: dict[str, Any]) -> bool:
    return summary["outcome"] == "arrived" and not summary["solver_failures"]


def _scaled(scenario: Scenario, factor: float) -> Scenario:
    def scale(point: Vector | None) -> Vector:
        return tuple(factor * x for x in point or ())

    agents = (replace(a, start=scale(a.start), goal=scale(a.goal)) for a in scenario.agents)
    return replace(scenario, agents=tuple(agents))


def _places(radii: list[float], axes: int, side: float, random: Random) -> list[Vector]:
    """Random centres that leave 2 cm between the bodies."""
    places: list[Vector] = []
    for _ in range(10_000 * len(radii)):
        place, radius = tuple(random.uniform(0, side) for _ in range(axes)), radii[len(places)]
        others = zip(places, radii, strict=False)
        if all(math.dist(place, other) > radius + size + 0.02 for other, size in others):
            places.append(place)
        if len(places) == len(radii):
            return places
    raise ValueError(f"{len(radii)} bodies do not fit within {side:g} m")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=("crowds", "jams"))
    parser.add_argument("--cases", type=int, default=200, help="how many crowds (200)")
    parser.add_argument("--first", type=int, default=0, help="the first crowd's seed (0)")
    args = parser.parse_args()
    seeds = range(args.first, args.first + args.cases)
    scenarios = list(jams() if args.kind == "jams" else map(crowd, seeds))

    summaries = {}
    for scenario, allocation in tqdm(list(product(scenarios, ALLOCATIONS)), disable=None):
        name = f"{scenario.name}, {allocation}"
        summary = summaries[name] = outcome(scenario, allocation)
        if args.kind == "jams" or not passed(summary):
            tqdm.write(f"{name}: {summary['outcome']} after {summary['duration']:.1f} s")
    good = sum(map(passed, summaries.values()))
    slowest = max(summaries, key=lambda name: summaries[name]["duration"])
    print(f"{good} of {len(summaries)} runs arrived with no contact and no solver failure")
    print(f"least gap: {1000 * min(s['min_gap'] for s in summaries.values()):.4f} mm")
    print(f"slowest: {slowest}, {summaries[slowest]['duration']:.1f} s")
    return int(good < len(summaries))


if __name__ == "__main__":
    sys.exit(main())
