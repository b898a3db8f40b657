"""A scenario with every default filled in. Units are SI, and vectors have 2 or 3 axes."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

from respalloc_core.arrays import Floats
from respalloc_core.maps.grid import Grid, GridTopic
from respalloc_core.method import Method
from respalloc_core.models.agent import Agent
from respalloc_core.models.registry import MODELS
from respalloc_core.world.shapes import Bounds, Box, Mover, Sphere

GRIDS = {"map": "the map", "keep_out": "the keep-out mask"}
"""The keys that hold a grid, and what messages call each."""


@dataclass(frozen=True, kw_only=True)
class Gains:
    """The goal controller, u = kp (goal - p) - kd v."""

    kp: float = 1.0
    kd: float = 2.0

    def acceleration(self, to_goal: Floats, velocity: Floats) -> Floats:
        return self.kp * to_goal - self.kd * velocity


@dataclass(frozen=True, kw_only=True)
class Plant:
    """The imperfections of simulated robots.

    Attributes:
        lag: time constant with which a base follows its command.
        noise: standard deviation of the position in odometry.
    """

    lag: float = 0.0
    noise: float = 0.0
    seed: int = 0


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """A fleet, its world and its mission.

    Attributes:
        name: the file's stem or the built-in name; not stored.
        source: what messages call it: the file's path, if it has one; not stored.
        axes: 2 or 3.
        safety_radius, max_speed, max_accel: the defaults that the agents were given.
        margin: extra distance kept between two robots. None sizes it for the robots.
        hard_stops: whether a robot may stop dead. None is true for real robots. Among movers it
            always may.
        command_timeout: how long a real base keeps its last command.
        mover_failsafe: whether real robots go so slowly near movers that even a base whose
            commands end stops in time. None is false.
        frame: the name of the world frame.
        position_error: how wrong a robot's position may be. None allows for the plant's noise.
        base_lag: how far a base may lag behind its command. None allows for the plant's lag.
        map, keep_out: a grid, or the topic from which the nodes take one.
    """

    agents: tuple[Agent, ...]
    name: str = field(default="scenario", compare=False)
    source: str = field(default="", compare=False)
    axes: int = 2
    safety_radius: float = 0.3
    max_speed: float = 5.0
    max_accel: float = 5.0
    rate: float = 50.0
    duration: float = 60.0
    goal_tolerance: float = 0.1
    nominal: Gains = field(default_factory=Gains)
    obstacles: tuple[Box | Sphere, ...] = ()
    bounds: Bounds | None = None
    movers: tuple[Mover, ...] = ()
    margin: float | None = None
    hard_stops: bool | None = None
    command_timeout: float = 0.5
    frame: str = "map"
    plant: Plant = field(default_factory=Plant)
    method: Method = field(default_factory=Method)
    mover_failsafe: bool | None = None
    position_error: float | None = None
    base_lag: float | None = None
    map: Grid | GridTopic | None = None
    keep_out: Grid | GridTopic | None = None

    @property
    def place(self) -> str:
        """How a message about this scenario begins."""
        return self.source or self.name

    @property
    def grids(self) -> dict[str, Grid]:
        """The map and the mask by their keys, as far as they are at hand."""
        return {key: grid for key in GRIDS if isinstance(grid := getattr(self, key), Grid)}

    @property
    def awaited(self) -> dict[str, GridTopic]:
        """Those that are still to come from a topic. Until then `walls` is incomplete."""
        return {key: grid for key in GRIDS if isinstance(grid := getattr(self, key), GridTopic)}

    @cached_property
    def walls(self) -> tuple[Box | Sphere, ...]:
        """All that is solid within `arena`: the `obstacles`, and then the grids' boxes."""
        return sum((grid.boxes for grid in self.grids.values()), tuple(self.obstacles))

    @property
    def arena(self) -> Bounds | None:
        """The `bounds`, cut down to the rim of the map. Nothing beyond them is free."""
        if not isinstance(self.map, Grid):
            return self.bounds
        rim, given = self.map.bounds, self.bounds or self.map.bounds
        return Bounds(
            min=tuple(map(max, rim.min, given.min)), max=tuple(map(min, rim.max, given.max))
        )

    def wall_name(self, index: int) -> str:
        """What messages call one of `walls`, or one of the faces of `arena`, which follow them."""
        if index < len(self.obstacles):
            return f"obstacles[{index}]"
        index -= len(self.obstacles)
        for key, grid in self.grids.items():
            if index < len(grid.boxes):
                return GRIDS[key]
            index -= len(grid.boxes)
        axis, side = divmod(index, 2)
        given, arena = self.bounds, self.arena
        listed = (
            given
            and arena
            and (given.min, given.max)[side][axis] == (arena.min, arena.max)[side][axis]
        )
        return "the bounds" if listed else GRIDS["map"]

    @property
    def dt(self) -> float:
        """The control period."""
        return 1.0 / self.rate

    @property
    def ideal(self) -> bool:
        """Whether simulated robots are exact double integrators that know their state."""
        exact = self.plant.lag == 0 and self.plant.noise == 0
        return exact and all(MODELS[agent.model].can_be_ideal() for agent in self.agents)
