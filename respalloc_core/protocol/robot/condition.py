"""What a robot is doing and why, in the words of its diagnostics."""

from __future__ import annotations

from typing import NamedTuple

from respalloc_core.protocol.messages import Steering
from respalloc_core.protocol.robot.driver import IDLE, NO_GOAL
from respalloc_core.protocol.robot.free_pilot import FreePilot
from respalloc_core.protocol.robot.pilot import HOLDING_STILL, Pilot

MONITOR_HOLDS = "its collision monitor holds it"
BLOCKED = "waiting: a wall or another body is in its way"
NO_TROUBLE = ("", HOLDING_STILL, IDLE, NO_GOAL)
"""The reasons for braking that are as the user wants it."""


class Condition(NamedTuple):
    """`trouble` is why the robot brakes against its driver's will, if it does."""

    state: str
    message: str
    trouble: str = ""

    @property
    def reason(self) -> str:
        """What explains a robot that stands short of its goal."""
        return self.trouble or reason_of(self.state, self.message)


def reason_of(state: str, message: str) -> str:
    """A filter's message as what follows "because". Waiting one's turn needs no explaining."""
    worded = {"following": "", "waiting": "", "backing_out": f"it is {message}"}
    return worded.get(state, message.removeprefix("braking: "))


def condition(pilot: Pilot, now: float) -> Condition:
    held = isinstance(pilot, FreePilot) and pilot.monitor is not None and pilot.monitor.holds
    if held or pilot.braking not in NO_TROUBLE:
        trouble = MONITOR_HOLDS if pilot.braking in NO_TROUBLE else pilot.braking
        return Condition("braking", f"braking: {trouble}", trouble)
    if (grant := pilot.grant) is not None and pilot.link.connected(now):
        if grant.steering == Steering.BACK_OUT:
            return Condition("backing_out", f"backing out for {grant.awaited or 'another robot'}")
        if grant.awaited:
            return Condition("waiting", f"waiting for {grant.awaited}")
        if pilot.driver.twist is not None and not pilot.braking:
            if pilot.driver.idle and grant.steering == Steering.RETURN:
                return Condition("idle", "going back to where it was parked")
            if pilot.overruled and pilot.driver.idle:
                return Condition("idle", "making way")
            if pilot.overruled and pilot.stands:
                return Condition("waiting", BLOCKED)
    if pilot.driver.idle:
        return Condition("idle", NO_GOAL if pilot.driver.twist is None else IDLE)
    if pilot.braking:
        return Condition("braking", f"braking: {pilot.braking}")
    return Condition("following", "following grants")
