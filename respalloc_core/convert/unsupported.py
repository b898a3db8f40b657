"""Name the files that are known by sight but hold no problem that can be converted."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping
from typing import Any

_IMAGE = "an image. For a Nav2 map, give the YAML file that names it"
_BAG = "a ROS bag, which is a recording"
_BEGINNINGS = {
    rb"\x89PNG|\xff\xd8\xff|P[2356]\s+(#|\d+\s+\d+\s)": _IMAGE,
    rb"\x89MCAP|#ROSBAG V": _BAG,
    rb"SQLite format 3\x00": "an SQLite database, such as a ROS bag",
    rb"\x93NUMPY|PK\x03\x04.{26}\w+\.npy": "a NumPy file, such as the trajectory of a run",
}
_XML = {
    r"<sdf\b": "a Gazebo SDF file",
    r"<robot\b": "a URDF description of a robot",
    r"<mujoco\b": "a MuJoCo model",
}
_INSTEAD = "Give a Nav2 map of one floor and a table of the robots"
_ITS_PROBLEM = "a trajectory for each robot. Give the problem file that it solves"


def name_binary(path: str) -> str | None:
    """Go by the first bytes. A pipe is left alone, since it can be read only once."""
    if not os.path.isfile(path):
        return None
    try:
        with open(path, "rb") as file:
            start = file.read(100)
    except OSError:
        return None
    return next((name for mark, name in _BEGINNINGS.items() if re.match(mark, start, re.S)), None)


def name_xml(text: str) -> str | None:
    """Go by the outermost element."""
    if not text.lstrip().startswith("<"):
        return None
    return next((name for tag, name in _XML.items() if re.search(tag, text[:5000])), None)


def name_document(root: Mapping[str, Any]) -> str | None:
    """Go by the keys of a YAML or JSON file."""
    keys = root.keys()
    if "roadmap" in keys and "agents" in keys:
        return "a libMultiRobotPlanning problem on a roadmap. Only those on a grid are read"
    if "rmf_fleet" in keys:
        return f"an Open-RMF fleet configuration. {_INSTEAD}"
    if keys & {"agents", "robots", "crazyflies"}:
        return None
    if _below(root.get("levels")) & {"vertices", "lanes", "walls", "drawing"}:
        kind = "navigation graph" if "building_name" in keys else "building"
        return f"an Open-RMF {kind}. {_INSTEAD}"
    if root.get("type") == "FeatureCollection":
        return f"a GeoJSON file, such as a Nav2 route graph. {_INSTEAD}"
    if "schedule" in keys:
        return f"a libMultiRobotPlanning schedule, {_ITS_PROBLEM}"
    if "states" in _below(root.get("result")) or keys >= {"states", "actions"}:
        return f"a db-CBS result, {_ITS_PROBLEM}"
    if keys >= {"start", "goal", "environment"}:
        return "a libMultiRobotPlanning problem for SIPP, with one robot among timed obstacles"
    if "rosbag2_bagfile_information" in keys:
        return f"the metadata of {_BAG}"
    if "ros__parameters" in _below(root).union(*map(_below, root.values())):
        return "a file of ROS parameters"
    return None


def _below(parent: object) -> set[str]:
    """The keys of the mappings that a mapping or a list holds."""
    children = parent.values() if isinstance(parent, dict) else parent
    if isinstance(children, str) or not isinstance(children, Iterable):
        return set()
    return {key for child in children if isinstance(child, dict) for key in child}
