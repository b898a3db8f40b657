"""Grants for real robots: each is the lease of a room, held until the robot gives it back."""

from __future__ import annotations

import math

import numpy as np

from respalloc_core.arrays import Floats, distinct, length
from respalloc_core.fleet import Fleet
from respalloc_core.models.interface import Sighting
from respalloc_core.pipeline import Step
from respalloc_core.protocol.coordinator.courses import Courses
from respalloc_core.protocol.coordinator.granter import Granter, Round
from respalloc_core.protocol.coordinator.near_movers import mind_movers
from respalloc_core.protocol.coordinator.parting import ways_apart
from respalloc_core.protocol.coordinator.roster import Member
from respalloc_core.protocol.coordinator.roster_pipeline import States
from respalloc_core.protocol.doubt import Doubt
from respalloc_core.protocol.messages import Grant, Readiness, Report, Verdict
from respalloc_core.scenario.definition import Scenario
from respalloc_core.stages.partition import Claims, partition
from respalloc_core.stages.tuning import Tuning
from respalloc_core.thresholds import LARGEST_ODOMETRY, LEASE_AGILITY, LEASE_SWERVE
from respalloc_core.world.rooms import Room, Rooms, ball_round, depth_in


class LeaseGranter(Granter):
    """The pipeline steers, and the rooms keep the robots apart whatever it says."""

    def __init__(self, scenario: Scenario, fleet: Fleet, deadline: float, tuning: Tuning) -> None:
        super().__init__(scenario, fleet, deadline, tuning)
        self._courses = Courses(scenario, fleet, self._pipeline.solids)

    def take(self, member: Member, report: Report, now: float, slot: int) -> None:
        hull = self._hull_of(report)
        places = [hull]
        if report.readiness == Readiness.LOST and math.isfinite(length(report.elsewhere)):
            places.append(hull._replace(points=hull.points + report.elsewhere - report.position))
        if report is not member.trusted:
            if not member.accounted:
                member.take(report, -math.inf)
                member.holding.places = places
            return
        if member.recall is None and report.started != member.started:
            legacy = legacy_of(member)
            member.recall = None if legacy == Doubt() else (slot + 1, legacy)
        if member.recall is not None and report.recalled != member.recall[0]:
            return
        member.take(report, now)
        member.holding.acknowledge(places, report.lease, report.heard, driving=report.driving)
        member.started, member.doubt = report.started, Doubt.unpack(report.doubt)
        member.watched, member.recall, member.accounted = not report.leaving, None, True

    def misses(self, member: Member, now: float) -> bool:
        return abs(now - member.as_of) > self._lifetime or member.trusted is None

    def see(self, member: Member, seen: Sighting, now: float) -> None:
        """Odometry without a filter is no evidence, so it only adds a place."""
        if not member.build.radius:
            return
        room = member.body_at(
            seen.position, self._fleet.timing.stop_point(seen.position, seen.velocity)
        )
        holding = member.holding
        if member.position is None or not member.accounted:
            member.place(seen.position, seen.velocity, -math.inf)
            holding.places = [room]
        else:
            least = member.build.radius - member.build.position_error
            inside = depth_in(holding.granted, seen.position) >= least
            holding.glimpse = None if inside else room

    def is_current(self, member: Member, now: float) -> bool:
        return (
            member.recall is None
            and not self.misses(member, now)
            and member.as_of == member.trusted_at
        )

    def grant(self, result: Round, now: float) -> None:
        world, pinned = result.world, self._pinned(result)
        states = States(*map(np.array, zip(*(self._state(m, now) for m in world), strict=True)))
        wishes = self._courses.wishes(world, states, pinned, result.movers)
        step = self._steer(result, wishes.states, pinned)
        result.velocity, result.yields = states.velocity, distinct(result.yields, wishes.yields)
        correction = wishes.correction(step)
        if not self._barrier.guarantees_separation:
            self._write_steps(result, step, correction)
            for grant in result.going().values():
                grant.duration = 0.0
        elif going := result.going():
            self._lease(result, step, going, correction)

    def _hull_of(self, report: Report) -> Room:
        """A report without one stands for its straight braking path."""
        if len(report.hull):
            return Room(report.hull.reshape(-1, 3), report.hull_radius)
        path = report.position, self._fleet.timing.stop_point(report.position, report.velocity)
        return Room(np.array(path), report.radius + report.spread + self._fleet.margin / 2)

    def _state(self, member: Member, now: float) -> tuple[Floats, Floats, Floats, float]:
        """The others steer round a silent robot as round a ball that holds its rooms."""
        if not self.misses(member, now):
            assert member.position is not None
            return member.position, member.velocity, member.nominal, member.spread
        holding, build = member.holding, member.build
        center, radius = ball_round([holding.glimpse] if holding.glimpse else holding.granted)
        growth = max(radius - build.radius - build.position_error, 0.0)
        return center, np.zeros(3), member.nominal, growth

    def _lease(
        self, result: Round, step: Step, going: dict[int, Grant], correction: Floats
    ) -> None:
        fleet, world = self._fleet, result.world
        held: list[Room] = []
        owners: list[int] = []
        firsts = []
        for index, member in enumerate(world):
            firsts.append(len(held))
            held += member.holding.rooms
            owners += [index] * (len(held) - firsts[-1])
        rooms, claims = Rooms.of(held, owners), self._claims(result, step, list(going), firsts)
        cut = partition(rooms, claims, self._pipeline.solids, fleet.axes, fleet.standoff)

        indices, first = list(going), cut.first_face.tolist()
        one_way: dict[int, list[Floats]] = {}
        for claim, room in cut.overlaps.tolist():
            me, other = world[indices[claim]], world[owners[room]]
            result.overlaps.add((me.name, other.name))
            is_lease = any(held[room] is lease for lease in other.holding.leases.values())
            if is_lease and other.name in result.grants and result.grants[other.name].verdict:
                continue  # It is about to give that back.
            ways = ways_apart(
                me.holding.places[0], held[room], me.build.radius + other.build.radius, fleet
            )
            if ways is None:
                going[indices[claim]].hold(
                    f"it may be touching {other.name}, whose place is unsure"
                )
            else:
                one_way.setdefault(claim, []).append(ways)

        # The rows are levels for the stop point. One that is beyond a level goes no further.
        builds = [world[index].build for index in indices]
        body = np.repeat([b.radius + b.position_error for b in builds], np.diff(cut.first_face))
        normals = cut.faces[:, :3].ravel()
        levels = cut.faces[:, 3] + (body + fleet.slack + fleet.standoff)
        for claim, (index, grant) in enumerate(going.items()):
            if grant.verdict == Verdict.GO:
                member, begin, end = world[index], first[claim], first[claim + 1]
                room = Room(cut.corners[claim], member.build.radius, cut.faces[begin:end])
                member.holding.leases[result.slot] = room
                grant.course, grant.correction = claims.course[claim], correction[index]
                grant.normals, grant.levels = normals[3 * begin : 3 * end], levels[begin:end]
                grant.faces = end - begin
                for ways in one_way.get(claim, ()):
                    _add_rows(grant, ways, np.full(len(ways), LARGEST_ODOMETRY))
                if len(result.movers.radius):
                    mind_movers(grant, index, step, result, fleet, self._barrier)

    def _claims(self, result: Round, step: Step, going: list[int], firsts: list[int]) -> Claims:
        bodies, timing, velocity = step.bodies, self._fleet.timing, result.velocity[going]
        course = bodies.velocity[going] + timing.k * step.allocation.target[going]
        radius, _, max_accel = np.array([result.world[i].build[:3] for i in going]).T.copy()
        position, stop = bodies.position[going], bodies.stop[going]
        agility = LEASE_AGILITY * (self._courses.tau[going] + timing.dt / 2) * max_accel
        swerve = LEASE_SWERVE * np.linalg.norm(stop - position, axis=1)
        return Claims(
            room=np.array(firsts)[going],
            position=position,
            stop=stop,
            course=course,
            travel=self._lifetime * velocity + LEASE_AGILITY * (course - velocity),
            leeway=self._fleet.standoff + agility + swerve,
            radius=radius,
        )


def legacy_of(member: Member) -> Doubt:
    """What a robot's next filter must know.

    A robot that was sure of its place may have been carried while nothing ran.
    """
    doubt = member.doubt
    if not (member.watched or doubt.unsure):
        return Doubt(step=doubt.step, turn_step=doubt.turn_step)
    if not member.holding.leases:
        return doubt
    # It may have gone as far beyond its hull as its leases do.
    here, size = ball_round(member.holding.places[:1])
    there, reach = ball_round(list(member.holding.leases.values()))
    beyond = max(length(there - here) + reach - size, 0.0)
    return doubt._replace(play=doubt.play + beyond, swing=math.pi)


def _add_rows(grant: Grant, normals: Floats, levels: Floats) -> None:
    grant.normals = np.concatenate([grant.normals, normals.ravel()])
    grant.levels = np.concatenate([grant.levels, levels])
