"""A static world with all that is worked out about it, each part when it is first needed."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from respalloc_core.world.free_space import FreeSpace
from respalloc_core.world.shapes import Bounds, Box, Sphere
from respalloc_core.world.waypoints import COMFORT

if TYPE_CHECKING:  # SciPy is slow to import.
    from respalloc_core.world.roadmap import Roadmap
    from respalloc_core.world.skeleton import Skeleton

_FEW, _CROWDED = 200, 10  # obstacles in all, and within a door's width of each


class Atlas:
    def __init__(
        self, axes: int, shapes: Sequence[Box | Sphere], bounds: Bounds | None, smallest: float
    ) -> None:
        """`smallest` is the least radius for which tight doors must be found."""
        self.world, self._smallest = FreeSpace(axes, shapes, bounds), smallest
        self._roadmaps: dict[float, Roadmap] = {}

    def roadmap(self, radius: float) -> Roadmap:
        from respalloc_core.world.roadmap import Roadmap

        if radius not in self._roadmaps:
            skeleton = self.skeleton if self._is_ragged(radius) else None
            self._roadmaps[radius] = Roadmap(self.world, radius, skeleton)
        return self._roadmaps[radius]

    @cached_property
    def skeleton(self) -> Skeleton:
        """Only a flat world has one."""
        from respalloc_core.world.skeleton import Skeleton

        return Skeleton(self.world, self._smallest)

    def _is_ragged(self, radius: float) -> bool:
        """Whether the world is flat, and so crowded that the skeleton is the cheaper way."""
        world = self.world
        if world.axes != 2 or len(world.low) < _FEW:
            return False
        some = slice(None, None, len(world.low) // _FEW)
        reach = (world.rounding[some] + 2 * COMFORT * radius)[:, None]
        asked, _ = world.near(world.low[some] - reach, world.high[some] + reach)
        return len(asked) > _CROWDED * len(reach)
