"""Export a run as a ROS 2 bag in MCAP, through `rosbags`. It needs no ROS installation."""

from __future__ import annotations

import os
import tempfile
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from tqdm import tqdm

from respalloc_core.errors import InputError
from respalloc_core.runs.markers import GRID_TOPICS
from respalloc_core.runs.run import Run

MAX_TOPICS = 2**16 - 1
"""MCAP numbers its channels with 16 bits."""


def export_bag(run: Run, path: Path) -> None:
    """Write a new bag folder, or a lone file if the path ends in `.mcap`.

    The bag is written in a hidden folder beside the path and gets its name only when whole.
    """
    path = Path(path)
    if find_spec("rosbags") is None:
        raise InputError(
            "exporting a bag needs the rosbags package: `pip install rosbags`, or "
            "`pip install '.[bag]'` in a checkout"
        )
    if 2 * len(run.scenario.agents) + 2 + len(run.scenario.grids) > MAX_TOPICS:
        raise InputError(f"{path}: a bag holds at most {MAX_TOPICS // 2 - 1:,} agents")
    _require_new(path)
    lone = path.suffix == ".mcap"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".exporting-", dir=path.parent) as scratch:
            staged = Path(scratch, "bag" if lone else path.name)
            _write(run, staged)
            _require_new(path)
            if lone:
                # Renaming would replace a file that appeared just now, though not a full folder.
                path.touch(exist_ok=False)
                os.replace(staged / "bag.mcap", path)
            else:
                os.rename(staged, path)
    except OSError as error:
        raise InputError(f"{path}: the bag was not written: {error.strerror or error}") from None


def _require_new(path: Path) -> None:
    if os.path.lexists(path):
        raise InputError(f"{path}: already exists; remove it, or choose another --out")


def _write(run: Run, folder: Path) -> None:
    from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer

    from respalloc_core.runs.bag_messages import Messages

    messages = Messages(run)
    writer = Writer(folder, version=8, storage_plugin=StoragePlugin.MCAP)
    writer.set_compression(CompressionMode.STORAGE, CompressionFormat.ZSTD)
    with writer:
        connections = {}
        for step in tqdm(range(len(run.time)), "export", leave=False, disable=None, delay=1):
            stamp = messages.nanoseconds(step)
            for topic, message in messages.at(step):
                kind = message.__msgtype__
                if topic not in connections:
                    offers = [_latched()] if topic in GRID_TOPICS.values() else []
                    connections[topic] = writer.add_connection(
                        topic, kind, typestore=messages.types, offered_qos_profiles=offers
                    )
                writer.write(connections[topic], stamp, messages.types.serialize_cdr(message, kind))
    for written in folder.iterdir():
        with written.open("r+b") as file:
            os.fsync(file.fileno())


def _latched() -> Any:
    """The player then keeps the message for a viewer that joins late."""
    from rosbags import interfaces as qos

    unset = qos.QosTime(0, 0)
    return qos.Qos(
        history=qos.QosHistory.KEEP_LAST,
        depth=1,
        reliability=qos.QosReliability.RELIABLE,
        durability=qos.QosDurability.TRANSIENT_LOCAL,
        deadline=unset,
        lifespan=unset,
        liveliness=qos.QosLiveliness.AUTOMATIC,
        liveliness_lease_duration=unset,
        avoid_ros_namespace_conventions=False,
    )
