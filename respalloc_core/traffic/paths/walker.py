"""One robot on a given path, as a review sees it, and what the review tells it."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Floats, Ints
from respalloc_core.traffic.lanes.walls import Walls
from respalloc_core.traffic.paths.line import Line
from respalloc_core.traffic.paths.strip import ROWS, Strip

_FURTHER_BACK = 3  # radii


class Body(NamedTuple):
    """A robot or a mover that stands.

    Attributes:
        idle: whether it has nowhere to go.
        shovable: whether the filter moves it aside for a robot that presses on.
    """

    name: str
    position: Floats
    radius: float
    idle: bool
    shovable: bool

    @property
    def is_fixed(self) -> bool:
        return self.idle and not self.shovable


@dataclass(eq=False)
class Walker:
    """A robot with somewhere to go.

    Attributes:
        width: how far to each side of its path it may be steered.
        path, done: its path, and how far along that it is.
        presumed: whether the path is only a straight line along its planner's command.
        given: whether it keeps to that path whatever the lanes say.
        trail: where it has come from, as far as it may back out.
        late: for how long it has stood while it was free to go.
        back_out: how far it may still be reversed, along its trail and aside.
        shuns: (K, 2) refuges at which it has turned out to be in the way.
    """

    name: str
    position: Floats
    radius: float
    speed: float
    priority: float
    width: float
    path: Line
    done: float
    presumed: bool
    given: bool
    trail: Line
    late: float
    walls: Walls
    back_out: float = 0.0
    shuns: Floats = field(default_factory=lambda: np.zeros((0, 2)))

    @cached_property
    def ahead(self) -> Strip:
        """A robot beside its path may have to join that further back, to get round a corner."""
        first = None
        for back in np.arange(0.0, min(self.done, _FURTHER_BACK * self.radius) + 1e-9, self.radius):
            place = self.position, self.radius, self.width, self.walls
            strip = Strip(self.path, self.done - back, *place)
            if len(strip.lane) > min((_FURTHER_BACK + 2) * ROWS, len(strip.path) - ROWS):
                return strip
            first = first or strip
        assert first is not None
        return first

    @cached_property
    def behind(self) -> Strip:
        return Strip(self.trail, 0.0, self.position, self.radius, self.width, self.walls)

    @cached_property
    def lane(self) -> Floats:
        """(K, 2) where it will drive, if no body is in the way."""
        return self.ahead.cells[np.arange(len(self.ahead.lane)), self.ahead.lane]

    def time_to(self, row: Floats | Ints) -> Floats:
        """One that stands for no reason is expected to do so as long again, and longer."""
        time: Floats = 2 * self.late + row * self.ahead.step / self.speed
        return time


class Course(NamedTuple):
    """What a robot is to do until the next review.

    Attributes:
        line: where to drive, if the filter steers.
        ends: whether it must wait at the end of that.
        awaited: the body that it waits for there, or that is in its way.
        blocked: whether nothing has been arranged to get it past that body, or past the walls.
        leaves: whether the line is about to leave the path, so that the filter must steer.
        backs: whether it leads back along the trail.
        meets: whether the robot is about to take its turn with one on a given path.
        skirts: whether its path runs too near a wall just ahead.
    """

    line: Line
    ends: bool = False
    awaited: str = ""
    blocked: bool = False
    leaves: bool = False
    backs: bool = False
    meets: bool = False
    skirts: bool = False


def discs_of(bodies: list[Body]) -> Floats:
    return np.array([(*body.position, body.radius) for body in bodies]).reshape(-1, 3)
