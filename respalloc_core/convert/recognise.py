"""Tell what kind of file this is, by what it holds."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass

from respalloc_core.convert.draft import LIMITS, Options
from respalloc_core.convert.header import find_header
from respalloc_core.convert.tracks import find_tracks
from respalloc_core.convert.trajectories import is_bare_series, name_trajectory
from respalloc_core.convert.unsupported import name_binary, name_document, name_xml
from respalloc_core.errors import InputError
from respalloc_core.scenario.definition import Scenario
from respalloc_core.scenario.document import parse_yaml
from respalloc_core.scenario.fields import Field
from respalloc_core.scenario.text import UNDECODED, read_text

CODE_PAGE = "cp1252"
# Each kind of file, and the options that it takes besides `agents` and `encoding`.
KINDS = {
    "table": (*LIMITS, "goals", "seed"),
    "Crazyswarm fleet": (*LIMITS, "goals", "seed", "height"),
    "db-CBS problem": LIMITS,
    "libMultiRobotPlanning problem": (*LIMITS, "cell_size"),
    "MovingAI scenario": (*LIMITS, "cell_size"),
    "MovingAI map": (),
    "Nav2 map": (),
    "set of tracks": ("frame_rate",),
    "respalloc scenario": (),
}

_YAML_KEY = re.compile(r"""\b(agents|robots|crazyflies)["']? *:[ \t]*([\[{&#]|$)""", re.M)
_IMAGE_KEY = re.compile(r"""^[ \t]*["']?image["']? *:.*\.(pgm|png|bmp)\b""", re.M | re.I)
_ANY_KEY = re.compile(r"""^[ {]*["']?[\w/*]+["']? *:(\s|[\[{"])""", re.M)
_MAP_LINE = re.compile(r"^[ \t]*type[ \t]+octile[ \t]*$", re.M | re.I)
_SCEN_LINE = re.compile(r"^[ \t]*version[ \t]+[\d.]+[ \t]*$", re.M | re.I)


class UnsupportedError(InputError):
    """A file of a kind that is known, and cannot be converted."""

    def __init__(self, path: str, what: str) -> None:
        super().__init__(f"{path}: respalloc does not read this kind of file. It is {what}")


@dataclass(frozen=True)
class File:
    """An input, with its kind out of KINDS. `guessed` is whether its encoding was."""

    path: str
    kind: str
    text: str
    root: Field
    guessed: bool


def open_file(path: str, options: Options) -> File:
    """Read a file, or say what it is instead of something to convert."""
    if what := name_binary(path):
        raise UnsupportedError(path, what)
    text = read_text(path, options.encoding)
    # A file with some good UTF-8 in it is damaged, which no code page would mend.
    guessed = not options.encoding and UNDECODED in text and text.replace(UNDECODED, "").isascii()
    if guessed:
        text = read_text(path, CODE_PAGE)
    root = Field(None, path)
    if _MAP_LINE.search(text[:1000]):
        kind = "MovingAI map"
    elif _SCEN_LINE.search(text[:1000]) and not find_header(text, path):
        kind = "MovingAI scenario"
    elif _YAML_KEY.search(text):
        root = Field(parse_yaml(text, path), path)
        kind = _fleet_kind(root)
    elif _is_map(root := _any_mapping(text, path)):
        kind = "Nav2 map"
    else:
        _refuse_known(root)
        kind = _rows_kind(text, path, options)
    return File(path, kind, text, root, guessed)


def explain_foreign(path: str) -> InputError | None:
    """For a file that did not load as a scenario, the error that says what it is instead."""
    if not os.path.isfile(path):
        return None
    try:
        file = open_file(path, Options())
    except InputError as error:
        return error if isinstance(error, UnsupportedError) else None
    mistyped = file.kind == "db-CBS problem" and "environment" not in file.root
    if file.kind in ("respalloc scenario", "Nav2 map") or mistyped:  # the loader knows these
        return None
    return InputError(f"{path}: is a {file.kind}, not a scenario; `respalloc convert` reads it")


def _any_mapping(text: str, path: str) -> Field:
    """The text as YAML, or an empty mapping. A table's title may have a colon too."""
    try:
        value = parse_yaml(text, path) if _ANY_KEY.search(text[:10_000]) else None
    except InputError:
        if _IMAGE_KEY.search(text[:10_000]) and not find_header(text, path):
            raise
        value = None
    return Field(value if isinstance(value, dict) else {}, path)


def _is_map(root: Field) -> bool:
    """One key of the three may be misspelt, which the map's reader will point out."""
    return sum(key in root for key in ("image", "resolution", "origin")) >= 2


def _refuse_known(root: Field) -> None:
    if isinstance(root.value, dict) and (what := name_document(root.value)):
        raise UnsupportedError(root.source, what)


def _fleet_kind(root: Field) -> str:
    _refuse_known(root)
    if "robots" in root or "crazyflies" in root:
        drones = "crazyflies" in root or isinstance(root["robots"].value, dict)
        return "Crazyswarm fleet" if drones else "db-CBS problem"
    grid = root.value.get("map")
    if isinstance(grid, dict) and grid.keys() & {"dimensions", "obstacles"}:
        return "libMultiRobotPlanning problem"
    return "respalloc scenario"


def _rows_kind(text: str, path: str, options: Options) -> str:
    if what := name_xml(text):
        raise UnsupportedError(path, what)
    if find_tracks(text, path) and not is_bare_series(text, path):
        return "set of tracks"
    apart = 2 * options.radius if options.radius else Scenario.safety_radius
    if what := name_trajectory(text, path, apart):
        raise UnsupportedError(path, what)
    if not find_header(text, path):
        raise InputError(
            f"{path}: is in no known format. A table needs a header such as name, start_x, "
            "start_y, goal_x, goal_y; also known are Crazyswarm, db-CBS and libMultiRobotPlanning "
            "YAML, Nav2 maps, MovingAI .map and .scen, and tracks as rows of frame, person, x, y"
        )
    return "table"
