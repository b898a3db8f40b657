"""Decide who passes first in every stretch, so that no robots wait for each other in a ring."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import combinations, pairwise

from respalloc_core.traffic.paths.meeting import Meeting
from respalloc_core.traffic.paths.refuge import RefugeSearch
from respalloc_core.traffic.paths.stretch import Stretch, stretches_of
from respalloc_core.traffic.paths.strip import ROWS
from respalloc_core.traffic.paths.walker import Body, Walker, discs_of
from respalloc_core.world.free_space import norm

_WAVERING = 12.0  # radii of driving that a change of order must save
_NEAR = 4 * ROWS  # rows

Event = tuple[str, float]
"""A robot reaches a row."""
Jams = Collection[frozenset[str]]
"""Pairs that have come to stand in a ring of waits, which no stretch foretold."""


def order(
    walkers: Sequence[Walker], bodies: Sequence[Body], before: Sequence[Meeting], jams: Jams
) -> tuple[list[Meeting], list[Stretch]]:
    """The meetings, and the stretches for which there is none.

    Those that were settled `before` come first, and then the nearest pairs. Each is settled in the
    cheaper way that closes no ring.
    """
    stretches = list(_stretches(walkers, bodies, jams))
    known = {(m.passer.name, m.yielder.name): rank for rank, m in enumerate(before)}
    refuges = {m.yielder.name: m for m in sorted(before, key=lambda m: -m.row)}

    def turn(stretch: Stretch) -> tuple[float, ...]:
        one, other, rows, others_rows = stretch
        rank = known.get((one.name, other.name), known.get((other.name, one.name), math.inf))
        return rank, math.dist(one.position, other.position), min(rows[0], others_rows[0])

    made: list[Meeting] = []
    left = []
    for stretch in sorted(stretches, key=turn):
        options = []
        for either in (stretch, stretch.swapped()):
            passer, yielder = either[:2]
            search = RefugeSearch(either, bodies, made)
            waits_sooner = any(m.yielder is yielder for m in made) and not search.shared
            if (
                meeting := search.best(None if waits_sooner else refuges.get(yielder.name))
            ) is not None:
                bonus = _WAVERING * yielder.priority * yielder.radius / yielder.speed
                cost = meeting.cost - bonus * ((passer.name, yielder.name) in known)
                options.append((cost, _with(made, meeting, search.shared)))
        options.sort(key=lambda option: option[0])
        chosen = next((meetings for _, meetings in options if not _has_ring(meetings)), None)
        left += [stretch] * (chosen is None)
        made = chosen or made
    return [*made, *_unfinished(walkers, bodies, before, made)], left


def _stretches(walkers: Sequence[Walker], bodies: Sequence[Body], jams: Jams) -> Iterator[Stretch]:
    """A jam is a stretch just where its robots stand."""
    parked = discs_of([body for body in bodies if body.is_fixed])
    for one, other in combinations(walkers, 2):
        found = list(stretches_of(one, other, parked)) if one.given or other.given else []
        if frozenset((one.name, other.name)) in jams:
            near = math.dist(one.position, other.position) < 2 * (one.radius + other.radius)
            if near and all(min(rows[0], others[0]) >= _NEAR for _, _, rows, others in found):
                yield Stretch(one, other, (0, 0), (0, 0))
        yield from found


def _with(made: list[Meeting], new: Meeting, shared: list[Meeting]) -> list[Meeting]:
    moved = {id(m): m._replace(row=new.row, way=new.way, aside=new.aside) for m in shared}
    return [*(moved.get(id(meeting), meeting) for meeting in made), new]


def _unfinished(
    walkers: Sequence[Walker],
    bodies: Sequence[Body],
    before: Sequence[Meeting],
    made: list[Meeting],
) -> Iterator[Meeting]:
    """A robot stays aside until the passer is abreast of it, though the stretch is behind that."""
    present, waiting = {one.name: one for one in walkers}, {m.yielder.name for m in made}
    for meeting in before:
        passer, yielder = present.get(meeting.passer.name), present.get(meeting.yielder.name)
        if passer and yielder and meeting.aside and not {yielder.name, passer.name} & waiting:
            abreast = int(norm(passer.lane - meeting.way[-1]).argmin())
            search = RefugeSearch(Stretch(passer, yielder, (0, abreast), (1, 1)), bodies, made)
            if 0 < abreast < _NEAR and not passer.late and (kept := search.kept(meeting)):
                yield kept


def _has_ring(meetings: Sequence[Meeting]) -> bool:
    after: dict[Event, set[Event]] = defaultdict(set)
    for meeting in meetings:
        for first, then in _precedences(meeting):
            after[then].add(first)
            after.setdefault(first, set())
    for first, then in pairwise(sorted(after)):
        if first[0] == then[0]:
            after[then].add(first)
    try:
        TopologicalSorter(after).prepare()
    except CycleError:
        return True
    return False


def _precedences(meeting: Meeting) -> Iterator[tuple[Event, Event]]:
    passer, yielder, (_, end), _ = meeting.stretch
    yield (passer.name, meeting.passed), (yielder.name, meeting.row + 0.5)
    if meeting.hold is not None:
        yield (
            (yielder.name, meeting.row),
            (passer.name, min(meeting.hold, meeting.passed - 1) + 0.5),
        )
    behind = int(norm(yielder.lane - passer.lane[end]).argmin())
    if behind > max(meeting.row, sum(meeting.stretch.others_rows) / 2):  # It cannot overtake.
        yield (passer.name, end), (yielder.name, behind)
