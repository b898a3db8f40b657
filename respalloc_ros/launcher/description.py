"""Which processes make a swarm. The launch file and `respalloc swarm` both start these."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from respalloc_core.errors import InputError
from respalloc_core.preflight import preflight
from respalloc_core.scenario.names import ros_name, ros_names
from respalloc_core.scenario.overrides import load_with
from respalloc_ros.launcher.isolation import installed_ros, off_the_network, room_on_localhost

MAX_FILTER_PROCESSES = 24
"""On localhost, Fast DDS does not discover more than 32 processes."""
SAVE_WITHIN = 300.0
"""Seconds after Ctrl-C for which the process that saves the recording is left alone."""


@dataclass(frozen=True)
class NodeProcess:
    """One executable of the package.

    Attributes:
        leads: whether the swarm ends when this process does.
    """

    executable: str
    parameters: dict[str, Any]
    arguments: tuple[str, ...] = ()
    leads: bool = False

    @property
    def saves(self) -> bool:
        """Whether it has a recording to save when it ends."""
        return self.executable in ("plant", "recorder")


@dataclass(frozen=True)
class Swarm:
    """The processes, their environment, and what the user should be told first."""

    processes: list[NodeProcess]
    environment: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def describe_swarm(
    source: str,
    overrides: dict[str, Any],
    *,
    plant: bool,
    filter_processes: int | None = None,
    localhost: bool = True,
    recording: dict[str, Any],
) -> Swarm:
    """A whole fleet on one computer.

    Args:
        overrides: the keyword arguments of `load_with`.
        filter_processes: how many processes the filters share. By default a real robot has
            its own, and simulated ones share one or two.
        localhost: keep a simulated fleet off the network.
        recording: the parameters of the node that records.
    """
    scenario = load_with(source, **overrides)
    names, notes = ros_names(scenario), preflight(scenario, simulated=plant)
    notes += [f"{name!r} runs in the namespace /{ns}" for name, ns in names.items() if name != ns]
    if filter_processes is None:
        filter_processes = (1 if len(names) <= 20 else 2) if plant else min(len(names), 12)
    if not 1 <= filter_processes <= MAX_FILTER_PROCESSES:
        raise InputError(f"filter processes: must be from 1 to {MAX_FILTER_PROCESSES}")

    common = _common(source, overrides)
    timed = {**common, "stepped": plant and scenario.ideal}
    shares = (tuple(names.values())[first::filter_processes] for first in range(filter_processes))
    processes = [
        NodeProcess("plant", {**timed, **recording}, leads=True)
        if plant
        else NodeProcess("recorder", {**common, **recording}, leads=True),
        NodeProcess("coordinator", {**timed, "simulated": plant}),
        *(
            NodeProcess("filter", {**timed, "simulated": plant}, ("--agents", *share))
            for share in shares
            if share
        ),
        NodeProcess("viewer", common),
    ]
    ros = installed_ros(os.environ)
    if plant and localhost:
        environment, remarks = off_the_network(os.environ, ros)
    else:
        environment, remarks = room_on_localhost(os.environ, ros), []
    return Swarm(processes, environment, notes + remarks)


def describe_coordinator(source: str, overrides: dict[str, Any]) -> Swarm:
    """The coordinator of real robots whose filters run elsewhere, with the markers."""
    scenario, common = load_with(source, **overrides), _common(source, overrides)
    processes = [NodeProcess("coordinator", common, leads=True), NodeProcess("viewer", common)]
    return Swarm(processes, notes=preflight(scenario, simulated=False))


def describe_robot(source: str, overrides: dict[str, Any], name: str) -> Swarm:
    """The filter of one real robot."""
    scenario = load_with(source, **overrides)
    names = ros_names(scenario)
    if name not in names and name not in names.values():
        raise InputError(f"{source} has no robot named {name!r}; it has {', '.join(names)}")
    only = NodeProcess("filter", _common(source, overrides), ("--agents", ros_name(name)), True)
    return Swarm([only])


def config_file(name: str, instead: str | None = None) -> Path:
    """A file of the package's config folder, or the user's own in its place."""
    from ament_index_python.packages import get_package_share_directory

    if instead:
        if not Path(instead).is_file():
            raise InputError(f"{instead}: no such parameter file")
        return Path(instead)
    return Path(get_package_share_directory("respalloc"), "config", name)


def _common(source: str, overrides: dict[str, Any]) -> dict[str, Any]:
    given = {name: value for name, value in overrides.items() if value is not None}
    return {"scenario": source, **given}
