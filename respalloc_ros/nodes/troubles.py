"""What a coordinator has to complain of, in words."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

from respalloc_core.protocol.coordinator.coordinator import Coordinator
from respalloc_core.protocol.coordinator.granter import Round
from respalloc_core.protocol.coordinator.reign import STANDS_BY
from respalloc_core.protocol.coordinator.roster import Member
from respalloc_core.protocol.messages import disagreement
from respalloc_core.thresholds import MAX_DISAGREEMENT
from respalloc_ros.runtime.status import some_of


def troubles(core: Coordinator, last: Round, now: float) -> Iterator[str]:
    if last.hold_reason:
        yield (
            last.hold_reason
            if STANDS_BY in last.hold_reason
            else f"holding the fleet: {last.hold_reason}"
        )
    groups: dict[str, list[str]] = defaultdict(list)
    for member in core.roster:
        if member.latest is not None and member.latest.settings != core.settings:
            yield f"holding {member.name}: {disagreement(member.latest.settings, core.settings)}"
        elif trouble := _trouble_of(member, heard=core.reign.hears(member, now)):
            groups[trouble].append(member.name)
    if not core.reign.has_ruled:
        return
    for trouble, names in groups.items():
        yield trouble.format(some_of(names))
    for _, trouble in core.movers.troubles(now):
        yield f"holding the robots near it: {trouble}"
    yield from core.leading.impasses[:5]
    if core.leading.failure:
        yield f"route planning failed, so robots find their own ways: {core.leading.failure}"
    if unseen := core.movers.unseen(now):
        yield (
            f"no odometry from the mover {some_of(unseen)}; it is avoided where it was last seen, "
            "and NOT at all if it never was"
        )


def _trouble_of(member: Member, *, heard: bool) -> str:
    if member.position is None:
        return "no odometry from {}; its place is unknown, so it is NOT avoided"
    if member.assumed:
        return "no odometry from {}; taking it to stand at its start or origin"
    if member.holding.glimpse is not None:
        return "{} moved without a filter; the others keep clear of both places"
    if not heard:
        return (
            "no report from {}; the others keep clear of where it may be. If it is dead, see "
            "place_robot and remove_robot"
        )
    if member.doubt.unsure and member.spread > MAX_DISAGREEMENT / 2:
        return "unsure of the place of {}; the others keep clear of where it may be"
    return ""
