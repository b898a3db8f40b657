"""Write a recorded run as a ROS 2 bag (MCAP)."""

from __future__ import annotations

import argparse
from pathlib import Path


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="a run folder")
    parser.add_argument(
        "--out",
        type=Path,
        required=True,
        metavar="BAG",
        help="a new bag folder, or a lone file if it ends in .mcap",
    )


def run(args: argparse.Namespace) -> int:
    from respalloc_core.runs.bag import export_bag
    from respalloc_core.runs.folder import load_run

    export_bag(load_run(args.folder), args.out)
    print(args.out.absolute())
    return 0
