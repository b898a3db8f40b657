"""How each agent has fared lately. It steers the crowd, and no guarantee rests on it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Floats
from respalloc_core.dynamics import Timing
from respalloc_core.kernels.jit import kernel
from respalloc_core.kernels.vectors import at, clamp, dot, put, sub

_STRAIN_LAG = 0.05  # s
_TURN = 30.0  # s; after this long a blocked agent starts again, and so lets others have a try
_LATEST = 3.0  # s; time that is lost beyond this is not made up
_GOLDEN = 0.6180339887498949
_CREEP = 0.1  # m/s; an agent that wants less speed than this has little progress to lose


class History(NamedTuple):
    """For N agents.

    Attributes:
        applied: (N, 3) the last input.
        correction: (N, 3) the last input less the last nominal input.
        strain: (N,) the part of its wanted progress that an agent has just lost, from 0 to 1.
        blocked: (N,) roughly how long it has been held up, in s. Each agent counts at its own
            rate, so that no two stay level.
        late: (N,) the time that it has lost and not yet made up, in s.
    """

    applied: Floats
    correction: Floats
    strain: Floats
    blocked: Floats
    late: Floats

    @classmethod
    def blank(cls, agents: int) -> History:
        return cls(*np.zeros((2, agents, 3)), *np.zeros((3, agents)))


@kernel
def note_step(
    history: History,
    nominal: Floats,
    brake: Floats,
    applied: Floats,
    timing: Timing,
    forgiveness: float,
    interest: float,
) -> None:
    """Work out how the agents fared under the inputs that the filters chose."""
    last, correction, strain, blocked, late = history
    for i in range(len(strain)):
        put(last, i, at(applied, i))
        wanted, change = sub(at(nominal, i), at(brake, i)), sub(at(applied, i), at(nominal, i))
        if not np.isfinite(dot(change, wanted)):
            continue
        lost = -dot(change, wanted) / (dot(wanted, wanted) + (_CREEP / timing.k) ** 2)
        late[i] = clamp(late[i] + interest * timing.dt * lost, 0.0, _LATEST)
        lost = clamp(lost, 0.0, 1.0)
        put(correction, i, change)
        strain[i] += (lost - strain[i]) * timing.dt / (_STRAIN_LAG + timing.dt)
        rate = 0.5 + _GOLDEN * i - np.floor(_GOLDEN * i)
        blocked[i] += timing.dt * (rate * lost - (1 - lost) * forgiveness * (1 + blocked[i]))
        if not 0.0 < blocked[i] < _TURN:
            blocked[i] = 0.0
