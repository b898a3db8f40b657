"""Name the robots on given paths that cannot go on."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from respalloc_core.traffic.paths.conduct import Conduct
from respalloc_core.traffic.plan.travellers import Impasse

_PATIENCE = 6.0  # s for which a robot has stood, while other refuges were tried


class StandOff(NamedTuple):
    """Robots that each wait for the next."""

    robots: tuple[str, ...]
    place: tuple[float, ...]

    def __str__(self) -> str:
        names = " and ".join(map(repr, self.robots[:5])) + (" and more" if self.robots[5:] else "")
        return (
            f"no solution for {names}: a stand-off near {list(self.place)}; none can give way "
            "within its back_out, or the one that should is held"
        )


def find_standoffs(conducts: Mapping[str, Conduct], now: float) -> list[Impasse | StandOff]:
    """One that waits for a robot that is moving, or that itself waits, is not among them."""
    standing = {name for name, conduct in conducts.items() if now - conduct.since > _PATIENCE}
    return [one for name in sorted(standing) if (one := _standoff(name, conducts, standing, now))]


def queue_of(name: str, conducts: Mapping[str, Conduct], standing: set[str]) -> list[str]:
    """A robot, the one that it waits for, and so on, as far as those stand."""
    queue = [name]
    while (other := conducts[queue[-1]].awaited) in standing and other not in queue:
        queue.append(other)
    return queue


def _standoff(
    name: str, conducts: Mapping[str, Conduct], standing: set[str], now: float
) -> Impasse | StandOff | None:
    conduct = conducts[name]
    if (course := conduct.course) is None or conduct.path is None:
        return None
    ring, idle = queue_of(name, conducts, standing), conduct.awaited
    last = conducts[ring[-1]]
    other = last.awaited
    # One that is waited for may be pressing on in vain, and so not be waiting itself.
    in_vain = len(ring) == 2 and not other and last.course and last.is_pressed(now)
    if in_vain or (other == name and name == min(ring)):
        middle = np.mean([conducts[one].position for one in ring], axis=0)
        return StandOff(tuple(sorted(ring)), _rounded(middle)) if conduct.stays_stuck(now) else None
    if course.blocked and not course.awaited and not conduct.presumed:
        return Impasse(name, (), _rounded(conduct.path.points[-1]), immovable=True)
    if course.blocked and idle in standing and (blocker := conducts[idle]).course is None:
        return Impasse(name, (idle,), _rounded(blocker.position), not blocker.able)
    return None


def _rounded(point: np.ndarray) -> tuple[float, ...]:
    return tuple((point.round(1) + 0.0).tolist())
