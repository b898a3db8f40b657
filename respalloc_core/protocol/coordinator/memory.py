"""What a coordinator keeps of real robots, so that it outlasts a restart of every process."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

import numpy as np

from respalloc_core.arrays import Floats, length
from respalloc_core.protocol.coordinator.leases import legacy_of
from respalloc_core.protocol.coordinator.records import Record, Records, decode, encode
from respalloc_core.protocol.coordinator.roster import Member, Roster
from respalloc_core.protocol.coordinator.store import Store
from respalloc_core.scenario.definition import Scenario
from respalloc_core.thresholds import FAST_PROBE_SPEED, RESERVE_TIME, STEP_FLOOR, STILL_SPEED
from respalloc_core.world.rooms import Room, Rooms, ball_round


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
        self._kept: object = None
        self._reserved: tuple[Floats, Floats] = np.zeros((0, 3)), np.zeros(0)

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
        self._text, self._unreadable, self._kept = text, "", None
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
        state = reign, list(map(_state, members, silent))
        if state == self._kept and not self._unwritable and self._is_reserved(members, silent):
            return True
        robots = list(map(_record, members, silent))
        text = encode(Records(reign, self._fleet, self._space, robots))
        try:
            swapped, self._unwritable = self._store.swap(self._text, text), ""
        except OSError as error:
            swapped = False
            self._unwritable = (
                f"{self._store} cannot be written: {error.strerror or error}. Make room for it, or "
                "set the parameter `memory`"
            )
        if swapped:
            self._text, self._kept = text, state
            firsts = [robot.rooms[0] for robot in robots]
            self._reserved = (
                np.array([r.points[0] for r in firsts]),
                np.array([r.radius for r in firsts]),
            )
        return swapped

    def forget(self) -> str:
        """Set the store's text aside. Returns why not, if that fails."""
        try:
            self._store.set_aside()
        except OSError as error:
            return f"{self._store} cannot be set aside: {error.strerror or error}"
        self._text, self._unreadable, self._kept = b"", "", None
        return ""

    def _is_reserved(self, members: list[Member], silent: list[bool]) -> bool:
        """Whether each robot's newest room lies in its reserve, as the older ones did."""
        speaking = [index for index, quiet in enumerate(silent) if not quiet]
        if not speaking:
            return True
        newest = Rooms.of([_newest(members[index]) for index in speaking], speaking)
        center, radius = (column[speaking] for column in self._reserved)
        return bool((np.linalg.norm(newest.center - center, axis=1) + newest.size <= radius).all())


def _newest(member: Member) -> Room:
    holding = member.holding
    return holding.leases[max(holding.leases)] if holding.leases else holding.places[0]


def _state(member: Member, silent: bool) -> object:
    """All else that calls for a new record when it changes."""
    doubt, places = member.doubt, member.holding.places
    sizes = (round(size / STEP_FLOOR) for size in (doubt.step, doubt.turn_step))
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
