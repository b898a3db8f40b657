"""What a coordinator has to complain of, in words."""

from __future__ import annotations

from collections.abc import Iterator

from respalloc_core.protocol.coordinator.coordinator import Coordinator, Round
from respalloc_core.protocol.messages import disagreement
from respalloc_ros.runtime.status import some_of


def troubles(core: Coordinator, last: Round, now: float) -> Iterator[str]:
    if last.hold_reason:
        yield f"holding the fleet: {last.hold_reason}"
    silent, assumed, unknown = [], [], []
    for member in core.roster:
        if member.latest is not None and member.latest.settings != core.settings:
            yield f"holding {member.name}: {disagreement(member.latest.settings, core.settings)}"
        elif member.position is None:
            unknown.append(member.name)
        elif member.assumed:
            assumed.append(member.name)
        elif not core.hears(member, now):
            silent.append(member.name)
    if not core.ruling:
        return
    if silent:
        yield f"no report from {some_of(silent)}; the others keep clear of where it may be"
    if assumed:
        yield f"no odometry from {some_of(assumed)}; taking it to stand at its start or origin"
    if unknown:
        yield f"no odometry from {some_of(unknown)}; its place is unknown, so it is NOT avoided"
    if unseen := core.movers.unseen(now):
        yield f"no odometry from the mover {some_of(unseen)}; it is avoided only where last seen"
