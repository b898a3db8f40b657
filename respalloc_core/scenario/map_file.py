"""Read the files of Nav2's map_server: a YAML file, and the image that it names."""

from __future__ import annotations

import difflib
import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from respalloc_core.arrays import Vector
from respalloc_core.errors import InputError
from respalloc_core.maps.grid import FREE, OCCUPIED, UNKNOWN, Cells, Grid, as_map, as_mask
from respalloc_core.maps.images import read_image
from respalloc_core.scenario.document import parse_yaml
from respalloc_core.scenario.fields import Field
from respalloc_core.scenario.text import read_text

MODES = ("trinary", "scale", "raw")
_KEYS = ("image", "resolution", "origin", "negate", "occupied_thresh", "free_thresh", "mode")


def is_map_file(document: object) -> bool:
    """Whether a parsed YAML document is meant for map_server."""
    return isinstance(document, dict) and {"image", "resolution"} <= document.keys()


def load_map(path: str | os.PathLike[str], *, mask: bool = False) -> Grid:
    """Read a map, or a keep-out mask.

    Raises:
        InputError: naming the file, the line, the key and the cause.
    """
    source = os.fspath(path)
    if source.lower().endswith((".pgm", ".png", ".bmp")):
        raise InputError(f"{source}: is an image; give the YAML file that names it")
    root = Field(parse_yaml(read_text(source), source), source)
    if not isinstance(root.value, dict):
        raise root.error("is not a map_server file, which is a YAML mapping with the key 'image'")
    _refuse_misspelt_keys(root)
    image = Path(source).parent / root["image"].text()
    resolution, origin = root["resolution"].positive(), read_origin(root["origin"])
    mode = root["mode"].choice(MODES) if "mode" in root else MODES[0]
    table = _occupancy_by_grey(root, mode)
    try:
        grey, see_through = read_image(image)
        occupancy = table[grey]
        if see_through is not None and mode != "raw":
            occupancy[see_through] = UNKNOWN
        grid = (as_mask if mask else as_map)(occupancy[::-1], resolution, origin)
        return usable(replace(grid, path=os.path.abspath(source)))
    except InputError as error:
        raise root["image"].error(f"{image}: {error}") from None


def usable(grid: Grid) -> Grid:
    """The same grid, with its boxes worked out. An InputError gives the cause alone."""
    if grid.closed and not (grid.cells == FREE).any():
        raise InputError("has no free cell")
    _ = grid.boxes
    return grid


def read_origin(field: Field) -> Vector:
    origin = field.numbers()
    if len(origin) != 3:
        raise field.error(f"needs 3 numbers, which are x, y and yaw; got {len(origin)}")
    return origin


def read_threshold(field: Field) -> float:
    threshold = field.number()
    if not 0 <= threshold <= 1:
        raise field.error(f"must be from 0 to 1, got {threshold:g}")
    return threshold


def _refuse_misspelt_keys(root: Field) -> None:
    """map_server skips the keys that it does not know, and other tools add some."""
    absent = [key for key in _KEYS if key not in root]
    for key, field in root.entries().items():
        meant = difflib.get_close_matches(key[:40].lower(), absent, n=1, cutoff=0.75)
        if meant and key not in _KEYS:
            raise field.error(f"unknown key; did you mean {meant[0]!r}?")


def _occupancy_by_grey(root: Field, mode: str) -> Cells:
    """What each of the 256 greys means. Single precision decides ties as map_server does."""
    negate = _negate(root["negate"])
    free, occupied = (np.float32(read_threshold(root[f"{k}_thresh"])) for k in ("free", "occupied"))
    grey = np.arange(256)
    if mode == "raw":
        return np.where(grey <= OCCUPIED, grey, UNKNOWN).astype(np.int8)
    if free > occupied:
        raise root["free_thresh"].error(f"must not be above occupied_thresh, which is {occupied:g}")
    light = grey.astype(np.float32) / np.float32(255)
    shade = light if negate else np.float32(1) - light
    table = np.where(shade <= free, FREE, np.where(shade >= occupied, OCCUPIED, UNKNOWN))
    if mode == "scale":
        graded = table == UNKNOWN
        table[graded] = np.floor((shade[graded] - free) / (occupied - free) * OCCUPIED + 0.5)
    return table.astype(np.int8)


def _negate(field: Field) -> bool:
    try:
        return int(str(field.value)) != 0
    except ValueError:
        pass
    try:
        return field.flag()
    except InputError:
        raise field.error("must be 0, 1, true or false") from None
