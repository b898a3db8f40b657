"""The constants that make a crowd flow. None of them bears on safety."""

from __future__ import annotations

from typing import NamedTuple


class Tuning(NamedTuple):
    """Found by random search on crowds that no benchmark reports.

    Attributes:
        look_ahead: how early a pair starts to yield, in s.
        keep_right: how much a head-on pair favours one side.
        headroom: extra distance that a guide row asks for per m/s of speed, in s. It gives the
            hard rows budget for agents that travel together.
        max_headroom: its limit, in m.
        give: how far a guide row may be missed per metre of room that is left.
        parting_speed: how fast overlapping agents are asked to part, in m/s.
        slide: the part of an agent's lost progress that is turned into a sidestep.
        swirl: the part of a correction that is added again, turned by 90 degrees.
        sweeps: passes over the rows for each solve.
        memory: the part of the last step's corrections that the sweeps start from.
        haste: the power of an agent's wanted speed in its weight.
        idle_speed: added to that speed, so that a parked agent has some weight, in m/s.
        patience: how long an agent is blocked before it counts as stalled, in s.
        insistence: how fast the logarithm of a blocked agent's weight grows, in 1/s.
        forgiveness: how fast blocked time is forgotten once the agent moves freely.
        mover_headroom: extra distance asked for around a mover, in m.
        mover_look_ahead: how long an agent may take to leave a mover's path, in s.
    """

    look_ahead: float = 0.15
    keep_right: float = 0.02
    headroom: float = 0.004
    max_headroom: float = 0.1
    give: float = 0.6
    parting_speed: float = 0.4
    slide: float = 0.9
    swirl: float = 0.06
    sweeps: int = 8
    memory: float = 0.5
    haste: float = 0.65
    idle_speed: float = 0.15
    patience: float = 0.5
    insistence: float = 0.7
    forgiveness: float = 0.5
    mover_headroom: float = 0.3
    mover_look_ahead: float = 0.15
