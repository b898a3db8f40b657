"""Make one scenario of all the files that were given."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from respalloc_core.convert.complete import complete, how_many
from respalloc_core.convert.crazyswarm import read_crazyswarm
from respalloc_core.convert.dbcbs import read_dbcbs
from respalloc_core.convert.draft import Draft, Options, flag
from respalloc_core.convert.header import find_header
from respalloc_core.convert.libmrp import read_libmrp
from respalloc_core.convert.movingai import map_name, read_movingai
from respalloc_core.convert.nav2 import add_map
from respalloc_core.convert.recognise import CODE_PAGE, KINDS, File, open_file
from respalloc_core.convert.table import read_table
from respalloc_core.convert.tracks import parse_tracks
from respalloc_core.errors import InputError
from respalloc_core.scenario.definition import Scenario
from respalloc_core.scenario.schema import read_scenario
from respalloc_core.scenario.text import read_text

# Each kind of map, and the kinds of file whose agents can be put on it.
_FLEETS_FOR = {
    "MovingAI map": ("MovingAI scenario",),
    "Nav2 map": ("table", "Crazyswarm fleet", "respalloc scenario"),
}


def convert_files(paths: Sequence[str], options: Options) -> tuple[Scenario, list[str]]:
    """One scenario from a file of agents, and any map and tracks. Also, what was assumed."""
    files = [open_file(path, options) for path in paths]
    maps = [file for file in files if file.kind in _FLEETS_FOR]
    tracks = [file for file in files if file.kind == "set of tracks"]
    fleets = [file for file in files if file not in maps + tracks]
    _check_combination(fleets, maps, tracks)
    usable = {"agents", "encoding"}.union(*(KINDS[file.kind] for file in files))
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
    if maps and maps[0].kind == "Nav2 map":
        scenario, assumed = add_map(scenario, fleet.path, maps[0].path)
        notes += assumed
    foreign = next((agent.name for agent in scenario.agents if not agent.name.isascii()), None)
    if fleet.guessed and foreign:
        notes.append(f"assumed the code page {CODE_PAGE} (--encoding); check the name {foreign!r}")
    for file in tracks:
        if scenario.axes != 2:
            raise InputError(f"{file.path}: tracks have 2 axes, but {fleet.path} has 3")
        movers, assumed = parse_tracks(file.text, file.path, options.frame_rate)
        scenario = replace(scenario, movers=scenario.movers + movers)
        notes += assumed
    return scenario, notes


def _check_combination(fleets: list[File], maps: list[File], tracks: list[File]) -> None:
    for files, what in ((fleets, "agents"), (maps, "a map"), (tracks, "tracks")):
        if len(files) > 1:
            raise InputError(f"{files[0].path} and {files[1].path} both hold {what}; give one")
    if maps and not (fleets and fleets[0].kind in _FLEETS_FOR[maps[0].kind]):
        if maps[0].kind == "MovingAI map":
            raise InputError(f"{maps[0].path}: a MovingAI map needs its .scen file beside it")
        if fleets:
            raise InputError(f"{fleets[0].path} and {maps[0].path} both hold a map; give one")
        raise InputError(f"{maps[0].path}: a Nav2 map needs a file of agents beside it")
    if not fleets:
        raise InputError(
            f"{tracks[0].path}: looks like tracks (frame, person, x, y), which need a file of "
            "agents beside them; a table of agents needs a header"
        )


def _draft(fleet: File, maps: list[File], options: Options) -> Draft:
    if fleet.kind == "Crazyswarm fleet":
        return read_crazyswarm(fleet.root, options)
    if fleet.kind == "db-CBS problem":
        return read_dbcbs(fleet.root, options)
    if fleet.kind == "libMultiRobotPlanning problem":
        return read_libmrp(fleet.root, options)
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
