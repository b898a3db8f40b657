"""Parse the command line and hand over to one command.

Each command is a module with `configure(parser)` and `run(args) -> exit status`, whose
docstring is its help. They import the core inside those, and only the command that is asked for
is configured, which keeps `--help` quick.
"""

from __future__ import annotations

import argparse
import importlib
import os
import sys
from collections.abc import Sequence

from respalloc_core.errors import BAD_INPUT, INTERRUPTED, InputError, missing_package

COMMANDS: tuple[str, ...] = (
    "simulate",
    "swarm",
    "doctor",
    "convert",
    "report",
    "export",
    "bench",
    "compile",
)
CLOSED_PIPE = 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    try:
        args = _parse(sys.argv[1:] if argv is None else argv)
        return int(args.run(args))
    except InputError as error:
        print(f"respalloc: {error}", file=sys.stderr)
        return BAD_INPUT
    except ModuleNotFoundError as error:
        print(f"respalloc: {missing_package(error)}", file=sys.stderr)
        return BAD_INPUT
    except BrokenPipeError:  # Such as from `| head`. Python would complain again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return CLOSED_PIPE
    except KeyboardInterrupt:
        return INTERRUPTED


def _parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="respalloc", description="Keep a fleet of robots from colliding."
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name in COMMANDS:
        module = importlib.import_module(f"respalloc_cli.{name}")
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        command.set_defaults(run=module.run)
        if name in argv:
            module.configure(command)
    return parser.parse_args(argv)
