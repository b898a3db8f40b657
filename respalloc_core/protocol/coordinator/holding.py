"""The rooms that the coordinator holds for one real robot. It is in at least one of them."""

from __future__ import annotations

from respalloc_core.world.rooms import NO_FACES, Room


class Holding:
    """A room is given up only on the robot's own word that it is not in it, and never will be.

    Attributes:
        places: where it is unless a lease moves it. The first is the one that it has reported.
        leases: by slot, the rooms into which it may have moved since, or still may.
        glimpse: where its odometry has been seen outside all those, while its filter was silent.
    """

    def __init__(self) -> None:
        self.places: list[Room] = []
        self.leases: dict[int, Room] = {}
        self.glimpse: Room | None = None
        self._last: tuple[int, Room] | None = None

    @property
    def granted(self) -> list[Room]:
        return [*self.places, *self.leases.values()]

    @property
    def rooms(self) -> list[Room]:
        return self.granted if self.glimpse is None else [*self.granted, self.glimpse]

    def acknowledge(self, places: list[Room], lease: int, heard: int, *, driving: bool) -> None:
        """The robot is in `places` and in the room of `lease`, and will take none up to `heard`."""
        if lease in self.leases:
            self._last = lease, self.leases[lease]
        faces = self._last[1].faces if self._last and self._last[0] == lease else NO_FACES
        self.places, self.glimpse = [Room(*places[0][:2], faces), *places[1:]], None
        self.leases = {
            slot: room
            for slot, room in self.leases.items()
            if slot > heard or (driving and slot == lease)
        }

    def settle(self, place: Room) -> None:
        """The robot is known to stand there."""
        self.places, self.leases, self.glimpse, self._last = [place], {}, None, None
