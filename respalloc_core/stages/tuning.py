"""The constants that make a crowd flow. None of them bears on safety."""

from __future__ import annotations

from typing import NamedTuple

from respalloc_core.dynamics import Timing
from respalloc_core.kernels.jit import inline

_LEASE_DELAY = 3  # periods
_TURNING = 0.8  # s


class Tuning(NamedTuple):
    """Found by an evolution strategy, on seeds that no benchmark reports.

    `inertia`, `patience` and `stay` were chosen apart from that, on stalemates and mixed fleets.

    An agent's *strain* is the part of its wanted progress that it has just lost, from 0 to 1.

    Attributes:
        horizon: how early a pair starts to yield, in s.
        keep_right: how much a head-on pair favours one side.
        hysteresis: the part of an agent's last correction that it is expected to keep up, so
            that a pair stays on the side that it has chosen.
        headroom: extra distance asked for around an agent under full strain, in periods of
            its wanted motion. It loosens a packed crowd.
        softness: how far a guide may be missed per metre of room that is left.
        parting_speed: how fast overlapping agents are asked to part, in m/s.
        help_from, help_fully: under `milp`, the strains between which the passive end of a
            pair goes from no part of the correction to its full part.
        sweeps: passes over the rows in each step, after the one that decides the sidesteps.
        memory: the part of the last step's corrections that the sweeps start from.
        slide: the part of an agent's lost progress that is turned into a sidestep.
        swirl, jam_swirl: the part of a correction that is added again, turned by 90 degrees,
            and what full strain adds to that.
        slide_time: the blocked time after which a slide against the swirl has died down, in s.
        max_sidestep: the limit of slide and swirl together, as a multiple of the wanted speed.
        haste: the power of an agent's wanted speed in its weight.
        idle_speed: added to that speed, so that a parked agent has some weight, in m/s.
        insistence: how fast the logarithm of a blocked agent's weight grows, in 1/s.
        forgiveness: how fast blocked time is forgotten once the agent moves freely, in 1/s.
        inertia: the power of 1 / (max_speed max_accel) in the weight of an agent at full speed.
        patience: how long all agents of a knot are held up before they take turns, in s.
        stay: how long an agent may stand in its turn while another has a claim, in s.
        catch_up: how fast an agent makes up for lost time, in 1/s. At 0 it does not.
        catch_up_share: the most that this adds to its stop point's speed, as a part of max_speed.
        interest: what a lost second counts for. It is above 1 because a body trails its stop
            point, and so is still behind when that has caught up.
    """

    horizon: float = 0.17
    keep_right: float = 0.018
    hysteresis: float = 0.43
    headroom: float = 0.3
    softness: float = 0.78
    parting_speed: float = 0.4
    help_from: float = 0.05
    help_fully: float = 0.3
    sweeps: int = 3
    memory: float = 0.97
    slide: float = 1.1
    swirl: float = 0.055
    jam_swirl: float = 0.85
    slide_time: float = 6.0
    max_sidestep: float = 1.15
    haste: float = 0.33
    idle_speed: float = 0.28
    insistence: float = 0.3
    forgiveness: float = 0.4
    inertia: float = 1.0
    patience: float = 6.0
    stay: float = 4.0
    catch_up: float = 0.0
    catch_up_share: float = 0.1
    interest: float = 1.5


TO_GOALS = Tuning(hysteresis=0.27, catch_up=1.3)
"""For ideal agents that a goal controller or the traffic layer drives.

A planner may not want its robot hurried, and the library returns a clear agent's input as it is.
"""


@inline
def pair_horizon(timing: Timing, tuning: Tuning) -> float:
    """The horizon, which is at least one period."""
    return max(tuning.horizon, timing.dt)


def for_leases(dt: float, *, turning: bool) -> Tuning:
    """Real robots yield sooner: they hear of a course late, and some must turn to follow it.

    They also slide less and swirl more. In space, a sidestep that comes late goes round in circles.
    """
    horizon = Tuning().horizon + _LEASE_DELAY * dt + turning * _TURNING
    return Tuning(horizon=horizon, slide=0.6, swirl=0.2)
