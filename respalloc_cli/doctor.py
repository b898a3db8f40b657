"""Check a live fleet without moving it, or measure one robot on a short drive."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from respalloc_core.errors import InputError

if TYPE_CHECKING:
    from respalloc_core.models.agent import Agent
    from respalloc_core.scenario.definition import Scenario

SHORTEST, LONGEST = 2.0, 300.0  # s of listening


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("fleet", metavar="FLEET", help="the fleet file")
    add("--listen", type=float, default=5.0, metavar="SECONDS", help="for how long (default: 5)")
    add("--drive", metavar="NAME", help="MOVE this robot, to measure its lag, braking and time-out")
    add("--yes", action="store_true", help="confirm the drive without being asked")
    add(
        "--ros-args",
        nargs=argparse.REMAINDER,
        default=[],
        help="as for the nodes, such as -r /tb1/odom:=/odom or -p use_sim_time:=true",
    )


def run(args: argparse.Namespace) -> int:
    from respalloc_core.preflight import preflight
    from respalloc_core.scenario.names import ros_names
    from respalloc_core.scenario.reader import load_scenario

    if not SHORTEST <= args.listen <= LONGEST:
        raise InputError(f"--listen: must be from {SHORTEST:g} to {LONGEST:g}, got {args.listen:g}")
    if args.yes and args.drive is None:
        raise InputError("--yes confirms a drive, so it needs --drive NAME")
    scenario = load_scenario(args.fleet)
    ros_names(scenario)  # These two refuse what would keep the nodes from starting.
    preflight(scenario, simulated=False)
    driven = None if args.drive is None else _driven(scenario, args.drive)
    try:
        from respalloc_ros.doctor.visit import visit
    except ModuleNotFoundError as error:
        raise InputError(
            f"doctor needs ROS 2, and the module {error.name} is missing. pip brings it on Linux "
            "x86_64 only; elsewhere, source a ROS 2 installation and build this package with colcon"
        ) from None
    return 0 if visit(scenario, args.listen, driven, args.ros_args, yes=args.yes) else 1


def _driven(scenario: Scenario, name: str) -> Agent:
    from respalloc_core.scenario.names import ros_name

    names = [agent.name for agent in scenario.agents]
    for agent in scenario.agents:
        if name == (agent.name if name in names else ros_name(agent.name)):
            if agent.command == "accel":
                raise InputError(
                    f"--drive: {agent.name} takes accelerations, and only a base that takes twists "
                    "can be driven a bounded way without trusting its odometry"
                )
            return agent
    raise InputError(f"--drive: {scenario.place} has no robot {name!r}; it has {', '.join(names)}")
