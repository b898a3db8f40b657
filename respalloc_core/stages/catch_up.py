"""Let an agent make up the time that conflicts have cost it.

Goals are not known here. So an agent that is late moves its stop point the way that its nominal
input does, only faster. One that wants to stand is not moved, nor one that was never held up.
"""

from __future__ import annotations

from respalloc_core.arrays import Floats
from respalloc_core.dynamics import Timing
from respalloc_core.kernels.jit import inline
from respalloc_core.kernels.vectors import Vec, at, into_box, norm, put, shift

_ON_TIME = 0.05  # s; an agent that is less late gets its nominal input back
_MOST = 2.0  # the greatest extra speed, as a multiple of the wanted one


@inline
def catch_up(
    late: Floats,
    strain: Floats,
    velocity: Floats,
    nominal: Floats,
    lower: Floats,
    upper: Floats,
    max_speed: Floats,
    timing: Timing,
    rate: float,
    share: float,
) -> Floats:
    """The (N, 3) inputs within their bounds. What they gain is taken off `late`.

    `late` and `strain` are as in `History`, and the last two are `Tuning.catch_up` and its share.
    An agent waits until it is free, since hurrying into a neighbour would only cost deviation.
    """
    hurried = nominal.copy()
    for i in range(len(late)):
        if late[i] > _ON_TIME:
            u, low, high = at(nominal, i), at(lower, i), at(upper, i)
            wanted = shift(u, 1 / timing.k, at(velocity, i))
            affordable = share * max_speed[i, 0] / (timing.k * norm(wanted))
            extra = min(rate * late[i], affordable, _MOST) * (1 - strain[i])
            extra = min(extra, _room(u, wanted, low, high))
            if extra > 0.0:
                late[i] -= extra * timing.dt
                put(hurried, i, into_box(shift(u, extra, wanted), low, high))
    return hurried


@inline
def _room(u: Vec, wanted: Vec, lower: Vec, upper: Vec) -> float:
    """The greatest multiple of `wanted` that can be added to `u` within the bounds."""
    room = _MOST
    for axis in range(3):
        if wanted[axis] != 0.0:
            limit = upper[axis] if wanted[axis] > 0.0 else lower[axis]
            room = min(room, (limit - u[axis]) / wanted[axis])
    return room
