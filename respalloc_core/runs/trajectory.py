"""trajectory.npz: write a run's arrays, and read them back with every shape checked first."""

from __future__ import annotations

import zipfile
import zlib
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from respalloc_core.arrays import Ints
from respalloc_core.errors import InputError
from respalloc_core.runs.run import Run
from respalloc_core.runs.tracks import on_topics
from respalloc_core.scenario.definition import Scenario

FORMAT_VERSION = 1
MAX_SAMPLES = 50_000_000
"""The most steps x agents in one run. A mover on a topic counts as an agent."""
MAX_YIELDS = 4 * MAX_SAMPLES

PAIRS = ("yields", "waits")
ARRAYS = ("time", "position", "velocity", "acceleration", "deviation", "qp_ms", *PAIRS)

Shape = tuple[int, ...]


def write_trajectory(run: Run, file: BinaryIO) -> None:
    """Write the arrays uncompressed, so that an interrupted run is saved quickly."""
    arrays = {name: getattr(run, name) for name in ARRAYS}
    if run.mover_position is not None:
        arrays["mover_position"] = run.mover_position
    np.savez(file, format_version=FORMAT_VERSION, **arrays)


def read_trajectory(path: Path, scenario: Scenario) -> dict[str, Any]:
    """The array fields of a Run. Those that a file may leave out are filled in as unmeasured."""
    try:
        with zipfile.ZipFile(path) as archive:
            arrays = _read_arrays(archive, scenario)
        _check_values(arrays, len(scenario.agents))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, RuntimeError) as error:
        raise InputError(f"{path}: is truncated or damaged ({error})") from None
    except MemoryError:
        raise InputError(f"{path}: is too large for this computer's memory") from None
    return arrays


def check_version(version: object) -> None:
    """Refuse any format but the one that this release writes."""
    if not isinstance(version, int) or version < 1:
        raise InputError(f"format_version must be a whole number from 1, got {version!r}")
    if version > FORMAT_VERSION:
        raise InputError(
            f"has format version {version}, newer than the {FORMAT_VERSION} that this release "
            "reads; upgrade respalloc"
        )


def _read_arrays(archive: zipfile.ZipFile, scenario: Scenario) -> dict[str, Any]:
    present = {member.removesuffix(".npy") for member in archive.namelist()}
    if "format_version" in present:
        check_version(_read(archive, "format_version", ()).item())

    samples, agents = _length(archive, "time"), len(scenario.agents)
    if samples == 0:
        raise InputError("holds no samples")
    movers = len(on_topics(scenario)) if "mover_position" in present else 0
    if samples * (bodies := agents + movers) > MAX_SAMPLES:
        raise InputError(
            f"{samples:,} steps of {bodies:,} agents are over the limit of {MAX_SAMPLES:,} samples"
        )
    rows = {name: _length(archive, name) if name in present else 0 for name in PAIRS}
    for name, count in rows.items():
        if count > MAX_YIELDS:
            raise InputError(f"{count:,} rows of {name} are over the limit of {MAX_YIELDS:,}")

    states = (agents, scenario.axes)
    required = {
        "time": (samples,),
        "position": (samples, *states),
        "velocity": (samples, *states),
        "acceleration": (samples - 1, *states),
    }
    arrays = {name: _read(archive, name, shape) for name, shape in required.items()}
    for name in ("deviation", "qp_ms"):
        shape: Shape = (samples - 1,)
        arrays[name] = _read(archive, name, shape) if name in present else np.full(shape, np.nan)
    if "mover_position" in present:
        shape = (samples, movers, scenario.axes)
        arrays["mover_position"] = _read(archive, "mover_position", shape)
    arrays = {name: array.astype(np.float64, copy=False) for name, array in arrays.items()}
    return arrays | {name: _read_pairs(archive, name, count) for name, count in rows.items()}


def _read_pairs(archive: zipfile.ZipFile, name: str, rows: int) -> Ints:
    pairs = _read(archive, name, (rows, 3)) if rows else np.zeros((0, 3), np.int64)
    if pairs.dtype.kind == "f":
        raise InputError(f"{name} must hold whole numbers")
    return pairs.astype(np.int64, copy=False)


def _length(archive: zipfile.ZipFile, name: str) -> int:
    shape = _shape(archive, name)
    return shape[0] if shape else 0


def _shape(archive: zipfile.ZipFile, name: str) -> Shape:
    """An array's shape, from its header alone."""
    if f"{name}.npy" not in archive.namelist():
        raise InputError(f"has no array {name!r}")
    with archive.open(f"{name}.npy") as member:
        first = npy.read_magic(member) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(
            member
        )
    if dtype.kind not in "fiu":
        raise InputError(f"{name} must hold numbers, not {dtype}")
    return shape


def _read(archive: zipfile.ZipFile, name: str, expected: Shape) -> NDArray[Any]:
    shape = _shape(archive, name)
    if shape != expected:
        raise InputError(
            f"{name} has shape {shape}, which does not match the {expected} that the time "
            "array and scenario.yaml call for"
        )
    with archive.open(f"{name}.npy") as member:
        return npy.read_array(member, allow_pickle=False)


def _check_values(arrays: dict[str, Any], agents: int) -> None:
    time = arrays["time"]
    if not (np.isfinite(time).all() and (np.diff(time) > 0).all()):
        raise InputError("time must be finite and rising")
    for name in PAIRS:
        if len(rows := arrays[name]) == 0:
            continue
        if rows.min() < 0 or rows[:, 0].max() >= len(time) - 1 or rows[:, 1:].max() >= agents:
            raise InputError(f"{name} names an interval or an agent that the run does not have")
        if (np.diff(rows[:, 0]) < 0).any():
            raise InputError(f"{name} must be in order of interval")
