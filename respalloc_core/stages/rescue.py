"""Bring agents whose state is outside the guarantee back inside it, by braking fully.

A *plan* gives each agent a way of braking to rest. Whoever brakes fully can break a safe pair, so
its neighbours are held too: they brake gently, which breaks none, or fully if the plan needs that.
All others keep their filtered inputs, which cannot take them near an agent that brakes fully. So
the last plan is always still open, and once a plan avoids contact, every later one does.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Bools, Floats, Ints
from respalloc_core.fleet import Fleet
from respalloc_core.kernels.jit import kernel
from respalloc_core.kernels.search import overlapping
from respalloc_core.stages import full_braking
from respalloc_core.stages.bodies import Bodies
from respalloc_core.stages.full_braking import FULL, GENTLE, least_gaps
from respalloc_core.stages.rows import Rows
from respalloc_core.world.free_space import unit
from respalloc_core.world.solids import Solids, near_solids

_DIGITS = 6
_ROUNDING = 10.0**-_DIGITS  # m, or m/s
_NAMED = 5  # agents or pairs of one cause


class Trouble(NamedTuple):
    """What is outside the guarantee, with pairs numbered as in `Rows`."""

    closing: Ints
    overlapping: Ints
    too_fast: Bools


class Rescue:
    """Overrules the filter's inputs where they rest on a state that is not safe.

    The margin is there to be used by real agents, so a pair is in trouble only once its bare
    braking paths meet. At the start, and until it is out of trouble, an agent is *watched*: it is
    held to the whole margin, and to its max_speed.
    """

    def __init__(self, fleet: Fleet, solids: Solids) -> None:
        self._fleet, self._solids, count = fleet, solids, len(fleet.radius)
        self._brakable = fleet.max_accel * fleet.timing.k
        self._way: Ints = np.full(count, GENTLE)
        self._watched, self._told = np.ones(count, bool), np.zeros(count, bool)
        self._calm = False

    def overrule(self, bodies: Bodies, rows: Rows, applied: Floats, failed: Bools) -> str:
        """Change `applied` and `failed` in place. Returns the causes of any new trouble."""
        least_gap = -self._fleet.margin / 2 - _ROUNDING
        if self._calm and _all_within(rows.gap, least_gap, bodies.velocity, self._brakable):
            return ""
        trouble = self._find_trouble(bodies, rows)
        urgent = trouble.too_fast | self._ends(trouble.closing)
        self._way, held, doomed = self._plan(bodies, trouble, urgent)
        limits = self._fleet.max_accel, self._fleet.timing
        braking = full_braking.inputs(self._way, bodies.velocity, *limits)
        applied[held] = np.where(doomed[:, None], _swerving(bodies, braking, applied), braking)[
            held
        ]
        failed[held] = False

        troubled = urgent | self._ends(trouble.overlapping)
        news = (troubled & ~self._told).any()
        self._watched, self._calm = urgent | held, not troubled.any()
        self._told = (self._told | troubled | held) & (not self._calm)
        return self._describe(trouble) if news else ""

    def _find_trouble(self, bodies: Bodies, rows: Rows) -> Trouble:
        fleet, pair = self._fleet, rows.pair
        now = least_gaps(bodies.position[None], bodies.radius, pair, self._solids)
        bare = least_gaps(bodies.position[None], fleet.radius, pair, self._solids)
        watched = self._watched[_agents_of(pair)].any(axis=1)
        # A pair that gets no closer than it is needs no braking: its rows part it.
        allowed = np.minimum(now, np.where(watched, 0.0, now - bare))
        fastest = np.where(self._watched, fleet.max_speed, self._brakable)
        return Trouble(
            closing=pair[rows.gap < allowed - _ROUNDING],
            overlapping=pair[bare < -_ROUNDING],
            too_fast=abs(bodies.velocity).max(axis=1) > fastest + _ROUNDING,
        )

    def _plan(self, bodies: Bodies, trouble: Trouble, urgent: Bools) -> tuple[Ints, Bools, Bools]:
        """Each agent's way of braking, who is held to it, and in whose group no plan avoids
        contact. Each group of neighbours has a plan of its own."""
        way, (held, doomed) = np.full(len(urgent), GENTLE), np.zeros((2, len(urgent)), bool)
        if not urgent.any():
            return way, held, doomed
        pairs, left = self._neighbours(bodies), urgent.copy()
        links = _agents_of(pairs)
        culprits = trouble.too_fast | _approaching(bodies, trouble.closing)
        while left.any():
            group = np.isfinite(_hops(np.arange(len(left)) == left.argmax(), links))
            members, own = np.flatnonzero(group), pairs[group[pairs[:, 0]]]
            own = np.where(own < 0, own, np.searchsorted(members, own))
            hops = _hops(urgent[members], _agents_of(own))
            plans = self._plans(bodies, members, culprits[members], hops)
            way[members], avoids_contact = self._best(bodies, members, own, plans)
            # Where braking is not enough, the filter may yet move the others out of the way.
            full = group & (way != GENTLE)
            beside = self._ends(links[full[links].any(axis=1)])
            held |= full | (avoids_contact & group & (urgent | beside))
            doomed[members], left[members] = not avoids_contact, False
        return way, held, doomed

    def _plans(
        self, bodies: Bodies, members: Ints, culprits: Bools, hops: Floats
    ) -> Iterator[Ints]:
        """Ever more of a group brake fully, up to all of it. Last comes the plan so far."""
        rings = 2 ** np.arange(int(hops.max()).bit_length() + 1)
        for braking in (culprits, *(hops < ring for ring in rings)):
            yield from (np.where(braking, way, GENTLE) for way in FULL)
        last = self._way[members]
        unable = abs(bodies.velocity[members]).max(axis=1) > self._brakable[members]
        yield np.where(unable & (last == GENTLE), FULL[0], last)

    def _best(
        self, bodies: Bodies, members: Ints, pairs: Ints, plans: Iterator[Ints]
    ) -> tuple[Ints, bool]:
        """The first plan with the least contact and then the least loss of margin, and whether
        it avoids contact. What a pair lacks already does not count."""
        fleet, solids = self._fleet, self._solids
        position, velocity = bodies.position[members], bodies.velocity[members]
        bare = least_gaps(position[None], fleet.radius[members], pairs, solids)
        margin = bare - least_gaps(position[None], bodies.radius[members], pairs, solids)
        wanted = np.minimum(bare, 0.0), np.minimum(bare, margin)
        tried = []
        for way in plans:
            path = full_braking.paths(
                way, position, velocity, fleet.max_accel[members], fleet.timing
            )
            gap = least_gaps(path, fleet.radius[members], pairs, solids)
            losses = [round(np.maximum(room - gap, 0.0).sum(), _DIGITS) for room in wanted]
            tried.append((losses, way))
            if not any(losses):
                break
        (contact, _), way = min(tried, key=lambda trial: trial[0])
        return way, not contact

    def _neighbours(self, bodies: Bodies) -> Ints:
        """The pairs that could meet, with any input for a period and any way of braking."""
        timing, speed = self._fleet.timing, np.linalg.norm(bodies.velocity, axis=1)
        lasting = np.maximum(timing.tau, (speed / self._fleet.max_accel + timing.dt) / 2)
        half_path = bodies.velocity * lasting[:, None] / 2
        center, extent = bodies.position + half_path, bodies.radius + bodies.reach
        ball, box = extent + speed * lasting / 2, abs(half_path) + extent[:, None]
        pairs = overlapping(center, ball)
        i, j = pairs.T
        pairs = pairs[(abs(center[i] - center[j]) <= box[i] + box[j]).all(axis=1)]
        return np.concatenate([pairs, near_solids(center, center, ball, self._solids)])

    def _ends(self, pairs: Ints) -> Bools:
        return np.isin(np.arange(len(self._way)), pairs)

    def _describe(self, trouble: Trouble) -> str:
        causes = {
            "too close for their speed": [self._name(*pair) for pair in trouble.closing],
            "overlapping": [self._name(*pair) for pair in trouble.overlapping],
            "above max_speed": [f"agent {i}" for i in np.flatnonzero(trouble.too_fast)],
        }
        return "; ".join(
            f"{cause}: {', '.join(names[:_NAMED])}{', and more' * (len(names) > _NAMED)}"
            for cause, names in causes.items()
            if names
        )

    def _name(self, i: int, j: int) -> str:
        if j >= 0:
            return f"agents {i} and {j}"
        listed = -1 - j < len(self._fleet.obstacles)
        return f"agent {i} and " + (f"obstacles[{-1 - j}]" if listed else "the bounds")


def _swerving(bodies: Bodies, braking: Floats, filtered: Floats) -> Floats:
    """Braking, with the sideways part of the filter's input. Where braking fails, that may not."""
    heading = unit(bodies.velocity)
    sideways = filtered - heading * np.einsum("nd,nd->n", filtered, heading)[:, None]
    return np.clip(braking + sideways, bodies.lower, bodies.upper)


def _agents_of(pairs: Ints) -> Ints:
    """The same pairs, with the agent in place of each obstacle."""
    return np.where(pairs < 0, pairs[:, :1], pairs)


def _approaching(bodies: Bodies, pairs: Ints) -> Bools:
    """The agents that move toward the other end of a pair. Against an obstacle, all count."""
    own, other = np.concatenate([pairs, pairs[pairs[:, 1] >= 0, ::-1]]).T
    between = bodies.position[np.maximum(other, 0)] - bodies.position[own]
    toward = (other < 0) | (np.einsum("pd,pd->p", bodies.velocity[own], between) > 0)
    return np.isin(np.arange(len(bodies.radius)), own[toward])


def _hops(sources: Bools, links: Ints) -> Floats:
    """How many links lie between each agent and the nearest source. Infinite if none lead there."""
    hops, front, count = np.full(len(sources), np.inf), np.flatnonzero(sources), 0
    while len(front):
        hops[front], count = count, count + 1
        ends = links[np.isfinite(hops[links]).any(axis=1)]
        front = ends[np.isinf(hops[ends])]
    return hops


@kernel
def _all_within(gap: Floats, least_gap: float, velocity: Floats, fastest: Floats) -> bool:
    """The whole cost of a safe step."""
    within = True
    for row in range(len(gap)):
        within &= gap[row] >= least_gap
    for i in range(len(fastest)):
        for axis in range(3):
            within &= abs(velocity[i, axis]) <= fastest[i]
    return within
