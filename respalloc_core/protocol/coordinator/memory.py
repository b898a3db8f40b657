"""What a coordinator keeps of real robots, so that it outlasts a restart of every process."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Floats, length
from respalloc_core.protocol.coordinator.leases import legacy_of
from respalloc_core.protocol.coordinator.records import (
    Record,
    Records,
    decode,
    encode,
    encode_robot,
)
from respalloc_core.protocol.coordinator.roster import Member, Roster
from respalloc_core.protocol.coordinator.store import Store
from respalloc_core.scenario.definition import Scenario
from respalloc_core.thresholds import FAST_PROBE_SPEED, RESERVE_TIME, STEP_FLOOR, STILL_SPEED
from respalloc_core.world.rooms import Room, Rooms, ball_round

_RENEWED_EARLY = 24
"""Each write also renews so many records that are not yet due, which puts the next write off."""


class _Entry(NamedTuple):
    """One robot in the store: its `_state`, its reserve's centre and radius, and its record."""

    state: object
    ball: tuple[float, ...]
    text: str


_NO_ENTRY = _Entry(None, (0.0,) * 4, "")


class Memory:
    """It is written ahead: no lease is sent before the store has a room that holds it.

    It is written only over the text that was last read or written. So of two coordinators that
    share it, one finds out that the other rules before it sends a lease that the other cannot know.

    Attributes:
        trouble: why it cannot be read or written; empty if it can.
    """

    def __init__(self, store: Store, scenario: Scenario) -> None:
        self._store, self._text, self._unreadable, self._unwritable = store, b"", "", ""
        self._fleet = str(Path(scenario.source).resolve()) if scenario.source else ""
        self._space = f"{scenario.frame} in {scenario.axes} axes"
        self._reign = -1
        self._kept: dict[str, _Entry] = {}

    @property
    def trouble(self) -> str:
        return self._unreadable or self._unwritable

    @property
    def is_readable(self) -> bool:
        return not self._unreadable

    def news(self) -> Records | None:
        """What the store holds, if somebody else has written it. Records of no robots, if lost."""
        try:
            if (text := self._store.read()) == self._text and not self._unreadable:
                return None
            records = decode(text) if text else Records(0, "", "", [])
        except (OSError, ValueError) as error:
            self._unreadable = (
                f"{self._store}, which says where silent robots are, cannot be read: "
                f"{getattr(error, 'strerror', None) or error}. Mend it, or call forget_fleet"
            )
            return None
        self._text, self._unreadable, self._reign = text, "", -1
        return records

    def restore(self, records: Records, roster: Roster) -> list[Member]:
        """Put back the robots of this fleet: those listed, and the same file's guests."""
        restored = []
        for record in records.robots if records.space == self._space else ():
            if record.name in roster.listed or records.fleet == self._fleet:
                restored.append(member := roster[record.name])
                member.build, member.started = record.build, record.started
                member.doubt = record.doubt
                member.place(ball_round(record.rooms)[0], np.zeros(3), -np.inf)
                member.holding.places, member.required, member.watched = record.rooms, True, False
        return restored

    def keep(self, reign: int, world: list[Member], is_silent: Callable[[Member], bool]) -> bool:
        """Whether the store now holds every room."""
        members = [member for member in world if member.required]
        silent = list(map(is_silent, members))
        states = list(map(_state, members, silent))
        before = self._kept if reign == self._reign else {}
        spare = _spare(members, silent, states, before)
        same = reign == self._reign and len(members) == len(before)
        if same and not self._unwritable and (spare >= 0).all():
            return True
        renewed = np.argsort(spare)[: (spare < 0).sum() + _RENEWED_EARLY].tolist()
        kept = {member.name: before.get(member.name, _NO_ENTRY) for member in members}
        for i in renewed:
            record = _record(members[i], silent[i])
            ball = *record.rooms[0].points[0].tolist(), record.rooms[0].radius
            kept[record.name] = _Entry(states[i], ball, encode_robot(record))
        text = encode(reign, self._fleet, self._space, (entry.text for entry in kept.values()))
        try:
            swapped, self._unwritable = self._store.swap(self._text, text), ""
        except OSError as error:
            swapped = False
            self._unwritable = (
                f"{self._store} cannot be written: {error.strerror or error}. Make room for it, or "
                "set the parameter `memory`"
            )
        if swapped:
            self._text, self._reign, self._kept = text, reign, kept
        return swapped

    def forget(self) -> str:
        """Set the store's text aside. Returns why not, if that fails."""
        try:
            self._store.set_aside()
        except OSError as error:
            return f"{self._store} cannot be set aside: {error.strerror or error}"
        self._text, self._unreadable, self._reign = b"", "", -1
        return ""


def _spare(
    members: list[Member], silent: list[bool], states: list[object], kept: dict[str, _Entry]
) -> Floats:
    """For each robot, how far its newest room lies within its reserve, as the older ones did.

    It is negative for one whose record is out of date.
    """
    if not members:
        return np.zeros(0)
    entries = [kept.get(member.name, _NO_ENTRY) for member in members]
    balls = np.array([entry.ball for entry in entries])
    newest = Rooms.of(list(map(_newest, members)), range(len(members)))
    spare = balls[:, 3] - np.linalg.norm(newest.center - balls[:, :3], axis=1) - newest.size
    changed = [entry.state != state for entry, state in zip(entries, states, strict=True)]
    return np.where(changed, -1.0, np.where(silent, np.inf, spare))


def _newest(member: Member) -> Room:
    holding = member.holding
    return holding.leases[max(holding.leases)] if holding.leases else holding.places[0]


def _state(member: Member, silent: bool) -> object:
    """All else that calls for a new record when it changes."""
    doubt, places = member.doubt, member.holding.places
    sizes = round(doubt.step / STEP_FLOOR), round(doubt.turn_step / STEP_FLOOR)
    place = places[0].points.tobytes() if silent else len(places)
    unsure = doubt.unsure, doubt.unsure and length(member.velocity) > FAST_PROBE_SPEED + STILL_SPEED
    return member.name, member.started, silent, place, *unsure, *sizes


def _record(member: Member, silent: bool) -> Record:
    """A robot that speaks gets a ball with a reserve, and a silent one its rooms as they are."""
    holding, doubt = member.holding, legacy_of(member) if member.doubt.unsure else member.doubt
    rooms = holding.granted
    if not silent:
        center, radius = ball_round([holding.places[0], *holding.leases.values()])
        speed = (member.build.max_speed + length(member.velocity)) / 2 if holding.leases else 0.0
        reserve = max(RESERVE_TIME * speed, member.build.position_error, STEP_FLOOR)
        rooms = [Room(center[None], radius + reserve), *holding.places[1:]]
    return Record(member.name, member.build, rooms, member.started, doubt)
