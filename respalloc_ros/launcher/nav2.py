"""Lay the settings in config/nav2 over a robot's own Nav2 parameters.

They are merged into one file because Nav2's launch files take only one, and it overrides whatever
a launch file around them sets. The system's Python imports this: see actions.py.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from respalloc_core.errors import InputError, require_choice
from respalloc_core.scenario.text import read_text
from respalloc_ros.launcher.arguments import Arguments, Declared

DISTRIBUTIONS = ("humble", "jazzy", "kilted", "lyrical")
MONITOR = "collision_monitor"
NAV2: Declared = {
    "params_file": (None, "the robot's own Nav2 parameters"),
    "bringup": ("", "the launch file to wrap (default: nav2_bringup's bringup_launch.py)"),
    "settings": ("", "what to change in them, in place of config/nav2/$ROS_DISTRO.yaml"),
    "start_monitor": ("", "start a collision monitor too (default: only on Humble)"),
}

_PARAMETERS = "ros__parameters"
_CONTROLLER = "controller_server"
_GLOBAL_COSTMAP = "global_costmap/global_costmap"

Tree = dict[str, Any]


@dataclass(frozen=True)
class Nav2:
    """How to start one robot's Nav2.

    Attributes:
        parameters: the parameter file for the wrapped launch file.
        remaps: the new name for each NODE:TOPIC.
        monitor: the parameter file of a collision monitor to start beside it, if any.
        notes: what the user should be told first.
    """

    parameters: Tree
    remaps: dict[str, str]
    monitor: Tree | None
    notes: list[str]


def describe_nav2(given: Arguments, distribution: str, shipped: Path) -> Nav2:
    """What the launch arguments ask for. `shipped` is the folder config/nav2."""
    if not given.text("settings"):
        require_choice("without settings:=FILE, ROS_DISTRO", distribution, DISTRIBUTIONS)
    if given.text("bringup") and not Path(given.text("bringup")).is_file():
        raise InputError(f"bringup: {given.text('bringup')}: no such launch file")
    source = given.text("params_file")
    tree = _read(source)
    if not _sections(tree, _CONTROLLER):
        raise InputError(f"{source}: is no Nav2 parameter file: it has no {_CONTROLLER}")

    start_monitor = distribution == "humble"
    if given.text("start_monitor"):
        start_monitor = given.flag("start_monitor")
    if not _sections(tree, MONITOR):
        if distribution != "humble":
            raise InputError(f"{source}: has no {MONITOR}, which must follow the filter")
        tree.update(_read(shipped / "humble_monitor.yaml"))

    notes = _overlay(tree, _read(given.text("settings") or shipped / f"{distribution}.yaml"))
    namespace = "/" + given.text("namespace").strip("/")
    notes += [*_missed(tree), *_foreign_topics(tree, namespace)]
    monitor = None
    if start_monitor:
        text = yaml.safe_dump({"/**": {_PARAMETERS: _sections(tree, MONITOR)[-1]}})
        monitor = yaml.safe_load(text.replace("<robot_namespace>", namespace.rstrip("/")))
    return Nav2(tree, _read(shipped / "remaps.yaml"), monitor, notes)


def _read(path: str | Path) -> Tree:
    try:
        tree = yaml.safe_load(read_text(path))
    except yaml.YAMLError as error:
        raise InputError(f"{path}: not valid YAML: {' '.join(str(error).split())}") from None
    if not isinstance(tree, dict):
        raise InputError(f"{path}: must be a mapping")
    return {key: _unshared(value) for key, value in tree.items()}


def _unshared(value: Any) -> Any:
    """A copy without YAML's aliases, through which a change would reach the local costmap too."""
    if isinstance(value, dict):
        return {key: _unshared(inner) for key, inner in value.items()}
    return list(value) if isinstance(value, list) else value


def _nodes(tree: Tree, above: str = "") -> Iterator[tuple[str, Tree]]:
    """Each node's name, with the namespaces that the file gives it, and its parameters."""
    for key, value in tree.items():
        if isinstance(value, dict):
            if key == _PARAMETERS:
                yield above, value
            else:
                yield from _nodes(value, f"{above}/{str(key).strip('/')}")


def _sections(tree: Tree, node: str) -> list[Tree]:
    """The parameters of `node`, under whatever namespace."""
    return [section for name, section in _nodes(tree) if name.endswith(f"/{node.strip('/')}")]


def _leaves(section: Tree, above: str = "") -> Iterator[tuple[str, Tree, str]]:
    """Each parameter's dotted name, the mapping that holds it, and its key there."""
    for key, value in section.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{above}{key}.")
        else:
            yield f"{above}{key}", section, key


def _values(section: Tree) -> Tree:
    return {name: holder[key] for name, holder, key in _leaves(section)}


def _overlay(tree: Tree, settings: Tree) -> list[str]:
    """Change `tree`, and say which of the user's own values were replaced."""
    notes = []
    for node, changes in _nodes(settings):
        if not (sections := _sections(tree, node)):
            notes.append(f"warning: {node[1:]} is not in your parameters, so it is left as it is")
        for section in sections:
            places = {name: (holder, key) for name, holder, key in _leaves(section)}
            for name, value in _values(changes).items():
                holder, key = places.get(name, (section, name))
                if holder.get(key, value) != value:
                    notes.append(f"{node[1:]}: {name} is {value}, in place of {holder[key]}")
                holder[key] = value
    return notes


def _missed(tree: Tree) -> Iterator[str]:
    """Warnings about plugins that the settings miss, because the user named them otherwise."""
    for values in map(_values, _sections(tree, _CONTROLLER)):
        allowance = values.get("progress_checker.movement_time_allowance")
        only = values.get("progress_checker_plugin", "progress_checker")  # Humble's
        for checker in values.get("progress_checker_plugins", [only]):
            name = f"{checker}.movement_time_allowance"
            if allowance and values.get(name) != allowance:
                yield f"warning: Nav2 may give up while it waits. Set {name} to {allowance}"
    for values in map(_values, _sections(tree, _GLOBAL_COSTMAP)):
        for layer in values.get("plugins", []):
            if f"{layer}.observation_sources" in values and values.get(f"{layer}.enabled", True):
                yield (
                    f"warning: the global costmap's {layer} sees other robots, so one in a door "
                    f"closes it. Set {layer}.enabled to false"
                )


def _foreign_topics(tree: Tree, namespace: str) -> Iterator[str]:
    """Warnings about the monitor's inputs. With no footprint, its zone lets everything through."""
    own = f"{namespace.rstrip('/')}/"
    for values in map(_values, _sections(tree, MONITOR)):
        for name, topic in values.items():
            is_input = name.endswith((".topic", ".footprint_topic"))
            if is_input and str(topic).startswith("/") and not topic.startswith(own):
                yield (
                    f"warning: the collision monitor listens to {topic}, which is outside "
                    f"{namespace}. If it is this robot's, drop the first slash of {name}"
                )
