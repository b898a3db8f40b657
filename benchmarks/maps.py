"""Time a large ragged map: until it is ready, and then each step.

The map is a floor of rooms with doors, as a laser would see it: every wall is rough, and there are
specks and patches of unknown. Each case runs in a fresh process, with the kernels compiled before.
"""

from __future__ import annotations

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import yaml

ROOM, WALL, DOOR = 5.0, 0.2, 1.0  # m
RADIUS = 0.2
CASES = ("ideal", "real", "filter")


def floor_plan(side: float, resolution: float, seed: int) -> np.ndarray:
    """Greys, with the row at the origin first."""
    from scipy.ndimage import binary_dilation

    random = np.random.default_rng(seed)
    along = (np.arange(round(side / resolution)) + 0.5) * resolution
    from_wall = abs((along + ROOM / 2) % ROOM - ROOM / 2)
    wall, jamb = from_wall < WALL / 2, abs(along % ROOM - 0.3 * ROOM) > DOOR / 2
    solid = (wall[:, None] & jamb) | (wall & jamb[:, None])
    for _ in range(2):
        solid |= binary_dilation(solid) & (random.random(solid.shape) < 0.4)
    corner = along % ROOM > 0.7 * ROOM
    clutter = corner[:, None] & corner & (random.random(solid.shape) < 0.004)
    unknown = binary_dilation(clutter & (random.random(solid.shape) < 0.1), iterations=6)
    return np.where(solid | clutter, 0, np.where(unknown, 205, 254)).astype(np.uint8)


def write_files(folder: Path, args: argparse.Namespace) -> None:
    grey = floor_plan(args.side, args.resolution, args.seed)[::-1]
    (folder / "floor.pgm").write_bytes(b"P5 %d %d 255\n" % grey.shape + grey.tobytes())
    keys = {"image": "floor.pgm", "resolution": args.resolution, "origin": [0, 0, args.yaw]}
    keys |= {"negate": 0, "occupied_thresh": 0.65, "free_thresh": 0.196}
    (folder / "floor.yaml").write_text(yaml.safe_dump(keys))
    rooms = int(args.side / ROOM)
    chosen = np.random.default_rng(args.seed).permutation(rooms**2)[: 2 * args.agents]
    cos, sin = np.cos(args.yaw), np.sin(args.yaw)
    places = (np.column_stack(np.divmod(chosen, rooms)) + 0.5) * ROOM @ [[cos, sin], [-sin, cos]]
    for case in CASES:
        model: dict[str, Any] = {} if case == "ideal" else {"model": "unicycle"}
        trips = places.reshape(-1, 2, 2).tolist()
        agents = [{"start": start, "goal": goal, **model} for start, goal in trips]
        fleet = {"safety_radius": 2 * RADIUS, "max_speed": 1, "max_accel": 2, "rate": 10}
        fleet |= {"duration": args.duration, "map": "floor.yaml", "agents": agents}
        (folder / f"{case}.yaml").write_text(yaml.safe_dump(fleet))


def measure(path: Path) -> str:
    began, used = time.perf_counter(), time.process_time()

    def so_far() -> str:
        return (
            f"{time.perf_counter() - began:.1f} s ({time.process_time() - used:.1f} s of processor)"
        )

    from respalloc_core import load_scenario

    scenario = load_scenario(path)
    if path.stem == "filter":
        from respalloc_core.protocol.robot.free_pilot import FreePilot
        from respalloc_core.scenario.sizing import make_fleet
        from respalloc_core.thresholds import DEFAULT_TOLERANCES
        from respalloc_core.traffic.routes import Router

        agent, fleet = scenario.agents[0], make_fleet(scenario, real=True)
        pilot = FreePilot(agent, fleet, Router(scenario), DEFAULT_TOLERANCES, print, print)
        pilot.driver.prepare()
        found = pilot.driver.can_reach_goal(np.array(agent.start))
        return f"ready in {so_far()}, route {'found' if found else 'not found'}"

    from respalloc_core.preflight import preflight
    from respalloc_core.sim.simulator import run_scenario

    ready: list[str] = []

    def go_on(_: object) -> bool:
        ready.extend([] if ready else [so_far()])
        return True

    warnings = preflight(scenario, simulated=True)
    summary = run_scenario(scenario, go_on=go_on).summary
    return (
        f"{len(scenario.walls):,} boxes, ready in {ready[0]}, step {summary['step_ms']:.2f} ms, "
        f"arrived {summary['arrived']:.0%}, contacts {summary['collisions']}, "
        f"warnings {len(warnings)}, all in {so_far()}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--side", type=float, default=50.0, help="of the floor, in m")
    parser.add_argument("--resolution", type=float, default=0.03)
    parser.add_argument("--yaw", type=float, default=0.0, help="of the map's origin")
    parser.add_argument("--agents", type=int, default=10)
    parser.add_argument("--duration", type=float, default=400.0)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--keep", type=Path, metavar="DIR", help="leave the files here")
    parser.add_argument("--one", type=Path, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.one:
        return print(f"{args.one.stem}: {measure(args.one)}")

    with tempfile.TemporaryDirectory() as scratch:
        (folder := args.keep or Path(scratch)).mkdir(exist_ok=True)
        small = parser.parse_args(["--side", "15", "--agents", "4"])  # It compiles the kernels.
        for settings, output in ((small, subprocess.DEVNULL), (args, None)):
            write_files(folder, settings)
            for case in CASES:
                command = [sys.executable, __file__, "--one", str(folder / f"{case}.yaml")]
                subprocess.run(command, check=True, stdout=output)
    return None


if __name__ == "__main__":
    main()
