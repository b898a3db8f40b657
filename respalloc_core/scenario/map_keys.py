"""The keys `map` and `keep_out`: a map_server file, a topic, or the cells themselves."""

from __future__ import annotations

import base64
import os
import zlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from respalloc_core.errors import InputError
from respalloc_core.maps.grid import MAX_CELLS, Grid, GridTopic, as_map, as_mask, check_size
from respalloc_core.scenario.fields import Field
from respalloc_core.scenario.map_file import load_map, read_origin, read_threshold, usable


def read_grid(field: Field, topic: Callable[[Field], str], *, mask: bool) -> Grid | GridTopic:
    """A path is relative to the scenario's file."""
    if not isinstance(field.value, Mapping):
        name = os.fspath(field.value) if isinstance(field.value, os.PathLike) else field.text()
        folder = Path(os.path.expanduser(field.source)).parent
        try:
            return load_map(folder / os.path.expanduser(name), mask=mask)
        except InputError as error:
            raise field.error(str(error)) from None
    if "image" in field:
        raise field.error("takes the name of the map_server file, and not its keys")
    if "cells" in field:
        return _unpack(field, mask)
    readers = {"topic": topic} | ({} if mask else {"free_thresh": read_threshold})
    source = GridTopic(**field.record(readers, required=["topic"]))
    if not source.topic.startswith("/"):
        raise field["topic"].error("must begin with /, so that every node reads the same one")
    return source


def write_grid(grid: Grid | GridTopic, folder: Path | None) -> str | dict[str, Any]:
    """The grid's file as seen from `folder`, where there are both. Otherwise all of the grid."""
    if isinstance(grid, GridTopic):
        return {key: value for key, value in vars(grid).items() if value}
    if folder is not None and grid.path:
        home, name = os.path.split(grid.path)  # The image is beside the name, even of a link.
        return os.path.relpath(Path(home).resolve() / name, folder.resolve())
    return {
        "resolution": grid.resolution,
        "origin": list(grid.origin),
        "width": grid.width,
        "height": grid.height,
        "cells": base64.b64encode(zlib.compress(grid.data)).decode(),
    }


def _unpack(field: Field, mask: bool) -> Grid:
    readers = {
        "resolution": Field.positive,
        "origin": read_origin,
        **dict.fromkeys(("width", "height"), lambda side: side.whole(1, MAX_CELLS)),
        "cells": Field.text,
    }
    keys = field.record(readers, required=readers)
    width, height, packed = keys["width"], keys["height"], zlib.decompressobj()
    try:
        check_size(width, height)
        try:
            data = packed.decompress(base64.b64decode(keys["cells"]), width * height + 1)
        except (ValueError, zlib.error):
            data = b""
        if len(data) != width * height or not packed.eof:
            raise InputError(f"is cut off or damaged: it does not hold {width} x {height} cells")
        cells = np.frombuffer(data, np.int8).reshape(height, width)
        return usable((as_mask if mask else as_map)(cells, keys["resolution"], keys["origin"]))
    except InputError as error:
        raise field.error(str(error)) from None
