"""How each agent has fared lately. It steers the crowd, and never bears on safety."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Floats
from respalloc_core.dynamics import Timing
from respalloc_core.stages.jit import kernel
from respalloc_core.stages.vectors import at, clamp, dot, put, sub

_STRAIN_LAG = 0.05  # s
_MAX_BLOCKED = 30.0  # s
_CREEP = 0.1  # m/s; an agent that wants less speed than this has little progress to lose


class History(NamedTuple):
    """For N agents.

    Attributes:
        correction: (N, 3) the last input less the last nominal input.
        strain: (N,) the part of its wanted progress that an agent has just lost, from 0 to 1.
        blocked: (N,) roughly how long it has been held up, in s.
    """

    correction: Floats
    strain: Floats
    blocked: Floats

    @classmethod
    def blank(cls, agents: int) -> History:
        return cls(np.zeros((agents, 3)), np.zeros(agents), np.zeros(agents))


@kernel
def note_step(
    history: History,
    nominal: Floats,
    brake: Floats,
    applied: Floats,
    timing: Timing,
    forgiveness: float,
) -> None:
    """Take in the inputs that the filters chose."""
    correction, strain, blocked = history
    for i in range(len(strain)):
        wanted, change = sub(at(nominal, i), at(brake, i)), sub(at(applied, i), at(nominal, i))
        if not np.isfinite(dot(change, wanted)):
            continue
        lost = -dot(change, wanted) / (dot(wanted, wanted) + (_CREEP / timing.k) ** 2)
        lost = clamp(lost, 0.0, 1.0)
        put(correction, i, change)
        strain[i] += (lost - strain[i]) * timing.dt / (_STRAIN_LAG + timing.dt)
        growth = lost - (1 - lost) * forgiveness * (1 + blocked[i])
        blocked[i] = clamp(blocked[i] + timing.dt * growth, 0.0, _MAX_BLOCKED)
