"""A robot that takes accelerations: the paper's agent."""

from __future__ import annotations

from respalloc_core.models.holonomic import Holonomic
from respalloc_core.thresholds import ACCEL_PERIODS, ACCEL_SETTLE_TIME, ACCEL_STOP_TIME


class DoubleIntegrator(Holonomic):
    """Its planner's twists are read as a holonomic robot's. With no lag or noise it is *ideal*."""

    commands = ("accel",)
    takes_velocity = False
    periods_held = ACCEL_PERIODS
    settle_time = ACCEL_SETTLE_TIME
    stop_time = ACCEL_STOP_TIME

    @property
    def commands_in_body_frame(self) -> bool:
        return False
