"""Keep a simulated fleet off the network, so that no real robot takes its commands.

ROS's discovery range is not enough. Humble and Zenoh ignore it, a lab's own settings override it,
and a process under it still answers a robot that has this computer as a static peer.
"""

from __future__ import annotations

import shlex
from collections.abc import Collection, Mapping
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

from respalloc_core.errors import InputError

FAST_DDS, CYCLONE = "rmw_fastrtps_cpp", "rmw_cyclonedds_cpp"
CONFINED = (FAST_DDS, "rmw_fastrtps_dynamic_cpp", CYCLONE)
IRON, KILTED = 4, 9
"""The major versions of their rclpy."""

OUTWARD = (
    "CYCLONEDDS_URI",
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "FASTDDS_ENVIRONMENT_FILE",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "ROS2_EASY_MODE",
    "ROS_DISCOVERY_SERVER",
    "ROS_STATIC_PEERS",
)
"""The variables through which a user may have named other computers."""

# Cyclone numbers the processes on localhost, and on Humble it stops at ten.
_MORE_PROCESSES = "<Discovery><MaxAutoParticipantIndex>60</MaxAutoParticipantIndex></Discovery>"
_LOOPBACK = '<General><Interfaces><NetworkInterface address="127.0.0.1"/></Interfaces></General>'


class Ros(NamedTuple):
    """What is installed: rclpy's major version, and the middlewares."""

    version: int
    middlewares: Collection[str]


def installed_ros(environ: Mapping[str, str]) -> Ros:
    try:
        from ament_index_python import get_resources

        middlewares = list(get_resources("rmw_typesupport").keys() - {"rmw_implementation"})
    except (ImportError, OSError):  # Whoever starts the nodes says that ROS 2 is missing.
        middlewares = [FAST_DDS]
    try:
        return Ros(int(metadata.version("rclpy").partition(".")[0]), middlewares)
    except metadata.PackageNotFoundError:
        return Ros(IRON - 1 if environ.get("ROS_DISTRO") == "humble" else IRON, middlewares)


def off_the_network(environ: Mapping[str, str], ros: Ros) -> tuple[dict[str, str], list[str]]:
    """The variables to set over `environ`, and what the user should be told of them."""
    shared = {name: "" for name in OUTWARD if environ.get(name)}  # Other terminals need these too.
    notes, middleware = [], _middleware(environ, ros)
    if middleware not in CONFINED:
        cannot = f"a simulated fleet cannot be kept off the network under {middleware}"
        otherwise = "launch with localhost:=false where no real robot can hear"
        if FAST_DDS not in ros.middlewares:
            raise InputError(f"{cannot}. Install {FAST_DDS}, or {otherwise}")
        notes.append(f"{cannot}, so it runs on Fast DDS. To keep {middleware}, {otherwise}")
        middleware = shared["RMW_IMPLEMENTATION"] = FAST_DDS
    if ros.version < IRON:  # This binds either DDS to loopback, which Cyclone cannot be told twice.
        shared["ROS_LOCALHOST_ONLY"] = "1"

    settings = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
    if middleware == CYCLONE:
        shared["CYCLONEDDS_URI"] = _cyclone(_LOOPBACK * (ros.version >= IRON) + _MORE_PROCESSES)
        shared |= settings
    else:
        name = "FASTDDS" if ros.version >= KILTED else "FASTRTPS"
        settings[f"{name}_DEFAULT_PROFILES_FILE"] = str(Path(__file__).with_name("localhost.xml"))
        settings["SKIP_DEFAULT_XML_FILE"] = "1"  # A profile in the working folder.
    if words := [f"{k}={shlex.quote(v)}" for k, v in shared.items() if environ.get(k) != v]:
        notes.append(
            "the simulated fleet is kept off the network. To see it from another terminal, run "
            f"there: ros2 daemon stop; export {' '.join(words)}"
        )
    return shared | settings, notes


def room_on_localhost(environ: Mapping[str, str], ros: Ros) -> dict[str, str]:
    """Lift Cyclone's limit for a fleet that the user keeps on localhost. Their own limit wins."""
    if _middleware(environ, ros) != CYCLONE or environ.get("ROS_LOCALHOST_ONLY") != "1":
        return {}
    return {"CYCLONEDDS_URI": f"{_cyclone(_MORE_PROCESSES)},{environ.get('CYCLONEDDS_URI', '')}"}


def _middleware(environ: Mapping[str, str], ros: Ros) -> str:
    """As ROS chooses it: the one asked for, or else Fast DDS, or else the first by name."""
    usual = FAST_DDS if FAST_DDS in ros.middlewares else min(ros.middlewares, default=FAST_DDS)
    return environ.get("RMW_IMPLEMENTATION") or usual


def _cyclone(settings: str) -> str:
    return f"<CycloneDDS><Domain>{settings}</Domain></CycloneDDS>"
