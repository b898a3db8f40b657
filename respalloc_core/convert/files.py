"""Recognise each file by what it holds, and make one scenario of them all."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from respalloc_core.convert.complete import complete, how_many
from respalloc_core.convert.crazyswarm import read_crazyswarm
from respalloc_core.convert.dbcbs import read_dbcbs
from respalloc_core.convert.draft import LIMITS, Draft, Options, flag
from respalloc_core.convert.movingai import map_name, read_movingai
from respalloc_core.convert.table import find_header, read_table
from respalloc_core.convert.tracks import find_tracks, parse_tracks
from respalloc_core.errors import InputError
from respalloc_core.scenario.definition import Scenario
from respalloc_core.scenario.document import parse_yaml
from respalloc_core.scenario.fields import Field
from respalloc_core.scenario.schema import read_scenario
from respalloc_core.scenario.text import UNDECODED, read_text

_CODE_PAGE = "cp1252"
_YAML_KEY = re.compile(r"""\b(agents|robots|crazyflies)["']? *:[ \t]*([\[{&#]|$)""", re.M)
_MAP_LINE = re.compile(r"^[ \t]*type[ \t]+octile[ \t]*$", re.M | re.I)
_SCEN_LINE = re.compile(r"^[ \t]*version[ \t]+[\d.]+[ \t]*$", re.M | re.I)
# Each kind of file, and the options that it takes besides `agents` and `encoding`.
_KINDS = {
    "table": (*LIMITS, "goals", "seed"),
    "Crazyswarm fleet": (*LIMITS, "goals", "seed", "height"),
    "db-CBS problem": LIMITS,
    "MovingAI scenario": (*LIMITS, "cell_size"),
    "MovingAI map": (),
    "set of tracks": ("frame_rate",),
    "respalloc scenario": (),
}


@dataclass(frozen=True)
class _File:
    path: str
    kind: str
    text: str
    root: Field
    guessed: bool  # whether the encoding was


def convert_files(paths: Sequence[str], options: Options) -> tuple[Scenario, list[str]]:
    """One scenario from a file of agents, and any map and tracks. Also, what was assumed."""
    files = [_open(path, options) for path in paths]
    maps = [file for file in files if file.kind == "MovingAI map"]
    tracks = [file for file in files if file.kind == "set of tracks"]
    fleets = [file for file in files if file not in maps + tracks]
    _check_combination(fleets, maps, tracks)
    usable = {"agents", "encoding"}.union(*(_KINDS[file.kind] for file in files))
    fleet = fleets[0]
    for option, value in vars(options).items():
        if value is not None and option not in usable:
            raise InputError(f"{fleet.path}: {flag(option)} does not apply to a {fleet.kind}")

    notes = [f"read {Path(file.path).name} as a {file.kind}" for file in files]
    if fleet.kind == "respalloc scenario":
        scenario = read_scenario(fleet.root, "converted")
        count = how_many(len(scenario.agents), fleet.path, options)
        scenario = replace(scenario, agents=scenario.agents[:count])
    else:
        draft = _draft(fleet, maps, options)
        scenario = complete(draft, fleet.path, options)
        notes += draft.notes
    foreign = next((agent.name for agent in scenario.agents if not agent.name.isascii()), None)
    if fleet.guessed and foreign:
        notes.append(f"assumed the code page {_CODE_PAGE} (--encoding); check the name {foreign!r}")
    for file in tracks:
        if scenario.axes != 2:
            raise InputError(f"{file.path}: tracks have 2 axes, but {fleet.path} has 3")
        movers, assumed = parse_tracks(file.text, file.path, options.frame_rate)
        scenario = replace(scenario, movers=scenario.movers + movers)
        notes += assumed
    return scenario, notes


def _open(path: str, options: Options) -> _File:
    text = read_text(path, options.encoding)
    # A file with some good UTF-8 in it is damaged, which no code page would mend.
    guessed = not options.encoding and UNDECODED in text and text.replace(UNDECODED, "").isascii()
    if guessed:
        text = read_text(path, _CODE_PAGE)
    root = Field(None, path)
    if _MAP_LINE.search(text[:1000]):
        kind = "MovingAI map"
    elif _SCEN_LINE.search(text[:1000]) and not find_header(text, path):
        kind = "MovingAI scenario"
    elif _YAML_KEY.search(text):
        root = Field(parse_yaml(text, path), path)
        kind = _yaml_kind(root)
    elif find_tracks(text, path):
        kind = "set of tracks"
    elif find_header(text, path):
        kind = "table"
    else:
        raise InputError(
            f"{path}: is in no known format. A table needs a header such as name, start_x, "
            "start_y, goal_x, goal_y; also known are Crazyswarm and db-CBS YAML, MovingAI .map "
            "and .scen, and tracks as rows of frame, person, x, y"
        )
    return _File(path, kind, text, root, guessed)


def _yaml_kind(root: Field) -> str:
    if "robots" not in root and "crazyflies" not in root:
        return "respalloc scenario"
    if "crazyflies" in root or isinstance(root["robots"].value, dict):
        return "Crazyswarm fleet"
    return "db-CBS problem"


def _check_combination(fleets: list[_File], maps: list[_File], tracks: list[_File]) -> None:
    for files, what in ((fleets, "agents"), (maps, "a map"), (tracks, "tracks")):
        if len(files) > 1:
            raise InputError(f"{files[0].path} and {files[1].path} both hold {what}; give one")
    if maps and not (fleets and fleets[0].kind == "MovingAI scenario"):
        raise InputError(f"{maps[0].path}: a MovingAI map needs its .scen file beside it")
    if not fleets:
        raise InputError(
            f"{tracks[0].path}: looks like tracks (frame, person, x, y), which need a file of "
            "agents beside them; a table of agents needs a header"
        )


def _draft(fleet: _File, maps: list[_File], options: Options) -> Draft:
    if fleet.kind == "Crazyswarm fleet":
        return read_crazyswarm(fleet.root, options)
    if fleet.kind == "db-CBS problem":
        return read_dbcbs(fleet.root, options)
    if fleet.kind == "table" and (header := find_header(fleet.text, fleet.path)):
        return read_table(fleet.text, fleet.path, header, options)
    name = map_name(fleet.text, fleet.path)
    path = maps[0].path if maps else str(Path(fleet.path).parent / name)
    if not maps and not Path(path).is_file():
        raise InputError(f"{fleet.path}: give its map {name!r} too, or put that in the same folder")
    grid = maps[0].text if maps else read_text(path)
    draft = read_movingai(fleet.text, fleet.path, grid, path, options)
    if Path(path).name != name:
        draft.note(f"{Path(fleet.path).name} was made for a map named {name}")
    return draft
