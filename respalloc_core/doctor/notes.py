"""What was heard of a live fleet, with no judgement and nothing of ROS."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from respalloc_core.maps.grid import Grid
from respalloc_core.protocol.odometry import Odometry, Placement
from respalloc_core.thresholds import DEFAULT_TOLERANCES, Tolerances

ODOMETRY, GRID = "nav_msgs/msg/Odometry", "nav_msgs/msg/OccupancyGrid"
TRANSFORMS = "tf2_msgs/msg/TFMessage"
COMMAND_TYPES = {
    "accel": "geometry_msgs/msg/AccelStamped",
    "twist": "geometry_msgs/msg/Twist",
    "twist_stamped": "geometry_msgs/msg/TwistStamped",
}


class End(NamedTuple):
    """A publisher or a subscription: its node's full name, and its message type."""

    node: str
    kind: str

    @property
    def name(self) -> str:
        return self.node.rpartition("/")[2]


class Topic(NamedTuple):
    """Without the doctor's own ends.

    Attributes:
        clashes: for each pair of ends, ours to come included, why their QoS does not connect.
    """

    name: str
    publishers: tuple[End, ...] = ()
    subscribers: tuple[End, ...] = ()
    clashes: tuple[str, ...] = ()


class Reading(NamedTuple):
    """One odometry message.

    Attributes:
        arrival: on the clock that should have stamped it.
        unplaced: why its frame has no place in the world, if it should have one.
        placed_at: the stamp of the transform that placed it; zero if that is static, or none did.
    """

    arrival: float
    odometry: Odometry
    placement: Placement | None = None
    unplaced: str = ""
    placed_at: float = 0.0


class Diagnosis(NamedTuple):
    """The newest word of one of respalloc's nodes. `ahead` is its clock less the doctor's."""

    fine: bool
    message: str
    ahead: float = 0.0


@dataclass(kw_only=True)
class Source:
    """A robot or a mover.

    Attributes:
        topics: by their keys in a fleet file. `cmd_vel` is the filter's output whatever its
            type, and `cmd_vel_base` the base's input, which may be the same.
        rivals: a sentence for each.
        watchdog_timeout: that of the watchdog on its base's topic, if one has answered.
        without_tf: what to do, if it is to be placed by TF and that is not installed.
    """

    topics: dict[str, Topic]
    readings: list[Reading] = field(default_factory=list)
    rivals: list[str] = field(default_factory=list)
    watchdog_timeout: float | None = None
    diagnosis: Diagnosis | None = None
    without_tf: str = ""


@dataclass(kw_only=True)
class Notes:
    """One spell of listening.

    Attributes:
        sources: by name.
        began, ended: on the clock of the arrivals.
        published: the types of every topic that another node publishes.
        alone: whether no other node was discovered.
        grid_topics: of the fleet file's `map` and `keep_out`, by those keys.
        grids: what came on those topics and on others' maps, by topic: a grid, or why it is none.
    """

    sources: dict[str, Source]
    began: float
    ended: float
    published: dict[str, set[str]] = field(default_factory=dict)
    alone: bool = False
    simulated_time: bool = False
    has_tf: bool = True
    tolerances: Tolerances = DEFAULT_TOLERANCES
    grid_topics: dict[str, Topic] = field(default_factory=dict)
    grids: dict[str, Grid | str] = field(default_factory=dict)
    coordinator: Diagnosis | None = None

    def offering(self, kind: str) -> list[str]:
        return sorted(topic for topic, kinds in self.published.items() if kind in kinds)
