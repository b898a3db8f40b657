"""Random missions for robots that planners drive. docs/benchmarks.md describes it.

    python benchmarks/planners.py --seeds 100 [--first 0] [--junctions] [--no-traffic]

The planner is that of the tests, which behaves as Nav2's does.
"""

import argparse
import math
import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "test" / "support"))
from navigated import Navigated, box, floor, passage, trip

LIMIT = 240.0  # s
APART = 1.1  # m between two starts, or two goals


def world_of(random):
    """Its name, its walls, and the x beyond which starts and goals lie on each side."""
    kind, width = random.choice(["door", "aisle", "racks"]), random.uniform(0.95, 1.5)
    if kind == "racks":
        y = width / 2
        racks = (box(-2, 2, low, low + 0.8) for low in (y, -y - 0.8))
        return kind, floor(6, 3 * y + 0.8, *racks), 3.0
    length = 0.15 if kind == "door" else random.uniform(1, 5)
    return kind, passage(length, width), length / 2 + 1.6


def places(random, sides, world, inner):
    (outer, top), found = world["bounds"]["max"], []
    for side in sides:
        for _ in range(1000):
            point = side * random.uniform(inner, outer - 0.6), random.uniform(0.6 - top, top - 0.6)
            if all(math.dist(point, other) > APART for other in found):
                break
        found.append(tuple(round(float(x), 2) for x in point))
    return found


def mission(seed, *, traffic=True):
    random = np.random.default_rng(seed)
    kind, world, inner = world_of(random)
    sides = [1, -1, *random.choice([-1, 1], random.integers(0, 3))]
    starts, goals = (places(random, np.multiply(sides, s), world, inner) for s in (1, -1))
    mixed, agents = random.random() < 0.3, []
    for k, (start, goal) in enumerate(zip(starts, goals, strict=True)):
        heading = random.uniform(-math.pi, math.pi)
        if mixed and k % 2:
            agents.append(trip(f"r{k}", start, goal=list(goal), heading=heading))
        else:
            planner = {"begins": random.uniform(0, 6), "replans": random.random() < 0.8}
            agents.append(trip(f"r{k}", start, goal, heading=heading, planner=planner))
    plant = {"lag": 0.1, "noise": float(random.choice([0, 0.01])), "seed": seed}
    fleet = Navigated(world, *agents, plant=plant, method={"traffic": traffic})
    return f"{kind}, {len(agents)} robots{', mixed' * mixed}", fleet


def junction(seed, *, traffic=True):
    """Four robots reach a crossing of two aisles at once. There are posts in some."""
    random = np.random.default_rng(seed)
    x, y = random.uniform(0.6, 1.1, 2)
    corners = [(a, b) for a in (-1, 1) for b in (-1, 1)]
    walls = []
    for a, b in corners:
        size = random.choice([0.1, 1.3, 1.3])
        walls.append(box(*sorted((a * x, a * (x + size))), *sorted((b * y, b * (y + size)))))
    agents = []
    for k, end in enumerate(np.array([(4, 0), (-4, 0), (0, 4), (0, -4)])):
        start, goal = ((side * end + random.uniform(-0.4, 0.4, 2)).tolist() for side in (1, -1))
        agents.append(trip(f"r{k}", start, tuple(goal), planner={"begins": random.uniform(0, 3)}))
    plant = {"lag": 0.1, "noise": float(random.choice([0, 0.01])), "seed": seed}
    fleet = Navigated(floor(5.5, 5.5, *walls), *agents, plant=plant, method={"traffic": traffic})
    return "junction, 4 robots", fleet


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--traffic", action=argparse.BooleanOptionalAction, default=True)
    parser.add_argument("--junctions", action="store_true", help="four robots at one crossing")
    arguments = parser.parse_args()
    times, backed = [], 0
    for seed in range(arguments.first, arguments.first + arguments.seeds):
        name, fleet = (junction if arguments.junctions else mission)(
            seed, traffic=arguments.traffic
        )
        time = fleet.run(LIMIT)  # It raises if the invariant is breached.
        times += [time] * fleet.arrived
        backed += bool(fleet.backed)
        outcome = f"{time:.0f} s" if fleet.arrived else "NOT ALL ARRIVED"
        print(f"{seed}: {name}: {outcome}", *sorted(fleet.said)[:1], flush=True)
    print(f"All arrived in {len(times)} of {arguments.seeds}. A robot backed out in {backed}.")
    print(f"The median time was {np.median(times):.0f} s.")


if __name__ == "__main__":
    main()
