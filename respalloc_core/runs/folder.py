"""The run folder: scenario.yaml, trajectory.npz and summary.json.

A run is first written whole into a hidden folder inside its own, then moved into place. A
folder without summary.json never loads, so an old summary goes first and the new one comes last.
"""

from __future__ import annotations

import itertools
import json
import math
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from respalloc_core.errors import InputError
from respalloc_core.runs.run import Run
from respalloc_core.runs.trajectory import (
    FORMAT_VERSION,
    MAX_SAMPLES,
    check_version,
    read_trajectory,
    write_trajectory,
)
from respalloc_core.scenario.reader import load_scenario
from respalloc_core.scenario.writer import dump_scenario

__all__ = ["MAX_SAMPLES", "claim_folder", "load_run", "save_run"]

TRAJECTORY, SCENARIO, SUMMARY = FILES = ("trajectory.npz", "scenario.yaml", "summary.json")
MAX_SUMMARY_BYTES = 64 * 2**20


def claim_folder(path: Path | None, name: str, *, overwrite: bool = False) -> Path:
    """Make sure, before a run starts, that it can be saved, and return its folder.

    With no path this is a new `runs/<name>-<timestamp>`.
    """
    try:
        folder = _new_folder(Path("runs"), name) if path is None else Path(path)
        folder.mkdir(parents=True, exist_ok=True)
        _require_vacant(folder, overwrite)
        with tempfile.TemporaryFile(dir=folder) as probe:
            probe.write(b"\0")
    except OSError as error:
        raise InputError(f"{path or 'runs'}: cannot hold a run: {_cause(error)}") from None
    return folder


def save_run(run: Run, folder: Path, *, overwrite: bool = False) -> None:
    """Write a run. If another has taken the folder meanwhile, the error says where this one is."""
    folder = Path(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        staged = _stage(run, folder)
    except OSError as error:
        raise InputError(f"{folder}: the run was not saved: {_cause(error)}") from None
    try:
        with _exclusive(folder):
            _require_vacant(folder, overwrite)
            (folder / SUMMARY).unlink(missing_ok=True)
            for name in FILES:
                os.replace(staged / name, folder / name)
    except InputError as error:
        kept = staged.rename(staged.with_name(staged.name.replace(".saving", "run")))
        raise InputError(f"{error}. This run was saved in {kept} instead") from None
    except OSError as error:
        raise InputError(
            f"{folder}: the run's files could not all be moved here from {staged}: {_cause(error)}"
        ) from None
    shutil.rmtree(staged, ignore_errors=True)


def load_run(folder: str | os.PathLike[str]) -> Run:
    """Read a run folder. Its scenario takes the folder's name."""
    folder = Path(folder)
    try:
        held = os.listdir(folder)
    except OSError as error:
        raise InputError(f"{folder}: is not a run folder: {_cause(error)}") from None
    if missing := [name for name in FILES if name not in held]:
        state = "not a run folder" if len(missing) == len(FILES) else "an incomplete run"
        raise InputError(f"{folder}: is {state}: it has no {', '.join(missing)}")
    summary = _read_summary(folder / SUMMARY)
    scenario = replace(load_scenario(folder / SCENARIO), name=folder.resolve().name)
    return Run(scenario=scenario, summary=summary, **read_trajectory(folder / TRAJECTORY, scenario))


def _new_folder(parent: Path, name: str) -> Path:
    plain = re.sub(r"[^\w-]+", "_", name)[:60]
    stem = f"{plain}-{datetime.now():%Y%m%d-%H%M%S}"
    parent.mkdir(exist_ok=True)
    folder, numbers = parent / stem, itertools.count(2)
    while True:
        with suppress(FileExistsError):
            folder.mkdir()
            return folder
        folder = parent / f"{stem}-{next(numbers)}"


def _require_vacant(folder: Path, overwrite: bool) -> None:
    held = [name for name in FILES if os.path.lexists(folder / name)]
    if held == [SCENARIO]:
        # A run never leaves this file on its own, so it is the user's.
        raise InputError(
            f"{folder}: holds a {SCENARIO} that is not part of a run, which not even --overwrite "
            "replaces; choose another folder"
        )
    if held and not overwrite:
        raise InputError(
            f"{folder}: already holds a run ({', '.join(held)}); choose another folder, or "
            "replace it with --overwrite"
        )
    for name in held:
        if (folder / name).is_dir():
            raise InputError(f"{folder / name}: is a folder, where the run needs to put a file")


def _stage(run: Run, folder: Path) -> Path:
    """Write the whole run into a new hidden folder, or leave nothing."""
    summary = _plain({**run.summary, "format_version": FORMAT_VERSION})
    staged = Path(tempfile.mkdtemp(prefix=".saving-", dir=folder))
    try:
        with _durable(staged / TRAJECTORY) as file:
            write_trajectory(run, file)
        with _durable(staged / SCENARIO) as file:
            file.write(dump_scenario(run.scenario).encode())
        with _durable(staged / SUMMARY) as file:
            file.write(json.dumps(summary, indent=2, allow_nan=False).encode() + b"\n")
    except BaseException:
        shutil.rmtree(staged, ignore_errors=True)
        raise
    return staged


@contextmanager
def _durable(path: Path) -> Iterator[BinaryIO]:
    """A file that gets its name only once all of it is on disk."""
    partial = path.with_name(f"{path.name}.partial")
    with partial.open("wb") as file:
        yield file
        file.flush()
        os.fsync(file.fileno())
    os.replace(partial, path)


@contextmanager
def _exclusive(folder: Path) -> Iterator[None]:
    """Keep other writers out of a folder, and flush its entries after, where the system can."""
    if sys.platform == "win32":
        yield
        return
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
        with suppress(OSError):
            os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _plain(value: Any) -> Any:
    """The value as strict JSON can hold it: no NumPy types, and null for a non-finite number."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _read_summary(path: Path) -> dict[str, Any]:
    try:
        if path.stat().st_size > MAX_SUMMARY_BYTES:
            raise InputError(f"is over the limit of {MAX_SUMMARY_BYTES // 2**20} MiB")
        summary = _plain(json.loads(path.read_bytes()))
        if not isinstance(summary, dict):
            raise InputError("must hold one JSON object")
        check_version(summary.get("format_version", FORMAT_VERSION))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {_cause(error)}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is truncated or damaged ({error})") from None
    return summary


def _cause(error: OSError) -> str:
    if isinstance(error, FileExistsError):
        return f"{error.filename} is a file, not a folder"
    return error.strerror or str(error)
