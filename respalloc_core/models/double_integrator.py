"""A robot that takes accelerations: the paper's agent."""

from __future__ import annotations

from respalloc_core.models.holonomic import Holonomic


class DoubleIntegrator(Holonomic):
    """Its planner's twists are read as a holonomic robot's. With no lag or noise it is *ideal*."""

    commands = ("accel",)

    @classmethod
    def can_be_ideal(cls) -> bool:
        return cls is DoubleIntegrator  # A subclass has rules of its own, which need the protocol.
