"""Write a scenario from a spreadsheet, a Nav2 map, or the files of other multi-robot tools."""

from __future__ import annotations

import argparse
import os
import sys
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING

from respalloc_core.errors import InputError
from respalloc_core.scenario.fields import Field
from respalloc_core.scenario.limits import MAX_BYTES, MAX_ITEMS, MAX_SEED

if TYPE_CHECKING:
    from respalloc_core.convert.draft import Options


def configure(parser: argparse.ArgumentParser) -> None:
    from respalloc_core.convert.draft import GOAL_PATTERNS

    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="a file of agents, and any map or tracks")
    add("--out", required=True, type=Path, metavar="S.yaml", help="the scenario to write")
    add("--overwrite", action="store_true", help="replace --out if it exists")
    add("--agents", metavar="N", help="take only the first N agents")
    add("--encoding", metavar="NAME", help="code page of a file that is not Unicode (cp1252)")

    add = parser.add_argument_group("what the files do not say").add_argument
    add("--radius", metavar="M", help="of an agent")
    add("--max-speed", metavar="M/S", help="per axis")
    add("--max-accel", metavar="M/S2", help="per axis")
    add("--goals", choices=GOAL_PATTERNS, help="how to make goals from starts (mirror)")
    add("--seed", metavar="N", help="for --goals shuffle (0)")
    add("--height", metavar="M", help="at which Crazyflies hover (1)")
    add("--cell-size", metavar="M", help="of a MovingAI or libMultiRobotPlanning grid (1)")
    add("--frame-rate", metavar="HZ", help="of tracks (such that samples are 0.4 s apart)")


def run(args: argparse.Namespace) -> int:
    from respalloc_core.convert.files import convert_files
    from respalloc_core.scenario.document import parse_yaml
    from respalloc_core.scenario.schema import read_scenario
    from respalloc_core.scenario.writer import dump_scenario
    from respalloc_core.traffic.mission import check_mission

    _check_out(args.out, args.files, args.overwrite)
    scenario, notes = convert_files(args.files, _options(args))
    comments = "".join(f"# {_printable(note, 'utf-8')}\n" for note in notes)
    text = comments + dump_scenario(scenario, args.out.parent)
    name = f"{args.out} (not written)"
    if len(text.encode()) > MAX_BYTES:
        raise InputError(f"{name}: would be larger than the limit of {MAX_BYTES >> 20} MiB")
    # Write only what will load. A path to a map leads nowhere until the folder is made.
    whole = dump_scenario(scenario) if scenario.grids else text
    read_scenario(Field(parse_yaml(whole, name), name), name)
    _write(args.out, text)

    counts = {"agent": scenario.agents, "obstacle": scenario.obstacles, "mover": scenario.movers}
    held = [f"{len(some)} {kind}{'s' * (len(some) > 1)}" for kind, some in counts.items() if some]
    for note in [*notes, f"wrote {args.out}: {', '.join(held)}, up to {scenario.duration:g} s"]:
        print(_printable(note, sys.stdout.encoding))
    try:
        warnings = check_mission(scenario)
    except InputError as error:  # the file is still worth having, to edit
        warnings = [str(error).removeprefix(f"{scenario.name}: ")]
    for warning in warnings:
        print(f"respalloc: warning: {warning}", file=sys.stderr)
    return 0


def _options(args: argparse.Namespace) -> Options:
    """Read the flags by the same rules as the fields of a file."""
    from respalloc_core.convert.draft import Options, flag

    readers = {
        "agents": lambda field: field.whole(1, MAX_ITEMS),
        "seed": lambda field: field.whole(0, MAX_SEED),
        "height": Field.not_negative,
        "goals": Field.text,
        "encoding": _encoding,
    }
    given = {option.name: getattr(args, option.name) for option in fields(Options)}
    return Options(
        **{
            option: readers.get(option, Field.positive)(Field(value, path=flag(option)))
            for option, value in given.items()
            if value is not None
        }
    )


def _encoding(field: Field) -> str:
    try:
        b"text".decode(field.text(), errors="replace")
    except (LookupError, UnicodeError):
        raise field.error(f"{field.value!r} is not known; try cp1250, cp1251 or gbk") from None
    return field.text()


def _printable(note: str, encoding: str) -> str:
    line = "".join(letter if letter.isprintable() else "?" for letter in note)
    return line.encode(encoding, errors="backslashreplace").decode(encoding)


def _check_out(out: Path, inputs: list[str], overwrite: bool) -> None:
    from respalloc_core.convert.unsupported import name_binary

    if not os.path.exists(out):
        return
    if not out.is_file():
        raise InputError(f"{out}: is not a regular file; --out names the scenario to write")
    if any(os.path.exists(path) and out.samefile(path) for path in inputs):
        raise InputError(f"{out}: is also an input; choose another --out")
    if what := name_binary(str(out)):  # such as the image of the map
        raise InputError(f"{out}: would replace {what.partition('. ')[0]}; choose another --out")
    if not overwrite:
        raise InputError(f"{out}: exists already; pass --overwrite to replace it")


def _write(out: Path, text: str) -> None:
    """Write beside the file and rename, so that a full disk leaves no half scenario."""
    target = out.resolve()
    partial = target.with_name(f".{target.name}.{os.getpid()}.partial")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            partial.write_text(text, encoding="utf-8")
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{out}: cannot be written: {error.strerror}") from None
