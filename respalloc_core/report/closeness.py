"""How close things came in every interval of a run, between its samples too."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from respalloc_core.arrays import Floats, Ints
from respalloc_core.runs.run import Run
from respalloc_core.runs.tracks import mover_positions
from respalloc_core.scenario.definition import Scenario
from respalloc_core.world.free_space import FreeSpace

TOLERANCE = 1e-6
"""An overlap of less than this many metres is rounding, not contact."""
ALONG = np.linspace(0, 1, 17)[:, None, None]
"""Where an interval's arc is cut into chords."""
CHUNK = 256


@dataclass(frozen=True)
class Closeness:
    """Entry k covers the interval that starts at sample k; the last covers its sample alone.

    Attributes:
        least_barrier: (T,) the least h = |r|^2 - (r_i + r_j)^2 of any pair; NaN with no pair.
        colliding_pairs: (T,) how many pairs of agents overlap.
        contacts: (C, 2) rows of (k, agent that touches anything at all), in order of k.
    """

    least_barrier: Floats
    colliding_pairs: Floats
    contacts: Ints

    def onsets(self) -> Ints:
        """The rows of `contacts` in which an agent begins to touch."""
        rows = self.contacts[np.lexsort(self.contacts.T)]
        begins = np.ones(len(rows), bool)
        begins[1:] = (np.diff(rows, axis=0) != (1, 0)).any(axis=1)
        return rows[begins][np.argsort(rows[begins, 0], kind="stable")]


def measure_closeness(run: Run) -> Closeness:
    """Go through every interval, with a spatial search in place of a pass over all pairs."""
    radii = np.array([agent.radius for agent in run.scenario.agents])
    world = _World(run.scenario)
    least, colliding = np.full(len(run.time), np.nan), np.zeros(len(run.time))
    contacts = []
    for k, (seen, ends, bend, movers) in enumerate(_intervals(run)):
        if len(seen) == 0:
            continue
        tree, radius = cKDTree(ends[0], balanced_tree=False), radii[seen]
        travel = _length(ends[1] - ends[0]).max() + _length(bend).max() / 4
        touching = world.touched(tree, ends, bend, radius, travel, movers)
        if len(seen) > 1:
            i, j = _candidates(tree, radius, travel).T
            distance = _least_length(_arc(ends[:, i] - ends[:, j], bend[i] - bend[j]))
            apart = radius[i] + radius[j]
            overlap = distance < apart - TOLERANCE
            least[k], colliding[k] = (distance**2 - apart**2).min(), overlap.sum()
            touching = np.concatenate([touching, i[overlap], j[overlap]])
        if len(touching):
            agents = seen[np.unique(touching)]
            contacts.append(np.column_stack([np.full(len(agents), k), agents]))
    return Closeness(least, colliding, np.concatenate([np.zeros((0, 2), np.int64), *contacts]))


def mean_barrier(run: Run) -> Floats:
    """(T,) the mean of h over all pairs, from sums over the agents; NaN with no pair."""
    radii = np.array([agent.radius for agent in run.scenario.agents])
    means = []
    for start in range(0, len(run.time), CHUNK):
        position = run.position[start : start + CHUNK]
        seen = np.isfinite(position.sum(axis=2))
        count = np.where(seen.sum(axis=1) > 1, seen.sum(axis=1), np.nan)
        position = np.where(seen[..., None], position, 0.0)
        offset = position - position.sum(axis=1, keepdims=True) / count[:, None, None]
        squared_distances = count * ((offset**2).sum(axis=2) * seen).sum(axis=1)
        squared_radii = (count - 2) * (seen @ radii**2) + (seen @ radii) ** 2
        means.append((squared_distances - squared_radii) / (count * (count - 1) / 2))
    return np.concatenate(means)


def _intervals(run: Run) -> Iterator[tuple[Ints, Floats, Floats, Floats]]:
    """The agents seen, their (2, n, D) ends and (n, D) bends, and the movers' (2, M, D) ends."""
    last = len(run.time) - 1
    for start in range(0, last + 1, CHUNK):
        movers = mover_positions(run, slice(start, start + CHUNK + 1))
        for k in range(start, min(start + CHUNK, last + 1)):
            both = np.array([k, min(k + 1, last)])
            ends = _hold(run.position[both])
            seen = np.flatnonzero(np.isfinite(ends[0]).all(axis=1))
            held = run.acceleration[k, seen] if k < last else 0 * ends[0, seen]
            bend = np.where(np.isfinite(held), held, 0) * np.ptp(run.time[both]) ** 2 / 2
            yield seen, ends[:, seen], bend, _hold(movers[both - start])


def _hold(ends: Floats) -> Floats:
    """What vanishes during an interval stays where it was."""
    return np.where(np.isfinite(ends), ends, ends[0])


def _candidates(tree: cKDTree, radius: Floats, travel: float) -> Ints:
    """Every pair that could overlap or have the least h, and few others."""
    # Any pair's h bounds the least from above; a few agents' nearest neighbours bound it well.
    nearest = tree.query(tree.data[:: max(1, tree.n // 32)], k=2)[0][:, 1].min()
    bound = max(nearest**2 - 4 * radius.min() ** 2, 0.0)
    reach = np.sqrt(bound + 4 * radius.max() ** 2) + 2 * travel + TOLERANCE
    return tree.query_pairs(reach, output_type="ndarray")


def _arc(ends: Floats, bend: Floats) -> Floats:
    """Points on the parabola between two samples, which is exact for a held acceleration."""
    return ends[0] + ALONG * (ends[1] - ends[0]) - ALONG * (1 - ALONG) * bend


def _least_length(path: Floats) -> Floats:
    """The least distance from the origin of each polyline in (points, K, D)."""
    start, chord = path[:-1], np.diff(path, axis=0)
    share = -_dot(start, chord) / np.maximum(_dot(chord, chord), 1e-30)
    return _length(start + share.clip(0, 1)[..., None] * chord).min(axis=0)


def _dot(a: Floats, b: Floats) -> Floats:
    return np.einsum("...d,...d->...", a, b)


def _length(vectors: Floats) -> Floats:
    return np.sqrt(_dot(vectors, vectors))


class _World:
    """The bounds, and the walls and the movers."""

    def __init__(self, scenario: Scenario) -> None:
        self.fixed = FreeSpace(scenario.axes, scenario.walls, None)
        self.mover_radius = np.array([mover.radius for mover in scenario.movers])
        self.bounds = scenario.arena

    def touched(
        self,
        tree: cKDTree,
        ends: Floats,
        bend: Floats,
        radius: Floats,
        travel: float,
        movers: Floats,
    ) -> Ints:
        """The agents that touch something other than an agent, some perhaps twice."""
        found = [np.zeros(0, np.int64)]
        if self.bounds is not None:
            low, high = np.array(self.bounds.min), np.array(self.bounds.max)
            near = np.minimum(ends[0] - low, high - ends[0]).min(axis=1) < radius + travel
            path = _arc(ends[:, near], bend[near])
            room = np.minimum(path - low, high - path).min(axis=(0, 2))
            found.append(np.flatnonzero(near)[room < radius[near] - TOLERANCE])
        if len(self.fixed.low):
            reach = (radius + travel)[:, None]
            agent, wall = self.fixed.near(ends[0] - reach, ends[0] + reach)
            path = _arc(ends[:, agent], bend[agent])
            outside = _length(path - path.clip(self.fixed.low[wall], self.fixed.high[wall]))
            touch = self.fixed.rounding[wall] + radius[agent]
            found.append(agent[outside.min(axis=0) < touch - TOLERANCE])
        present = np.flatnonzero(np.isfinite(movers[0, :, 0]))
        if len(present):
            extent = self.mover_radius + _length(movers[1] - movers[0])
            lists = tree.query_ball_point(
                movers[0, present], extent[present] + radius.max() + travel
            )
            agent = np.fromiter(itertools.chain.from_iterable(lists), np.int64)
            mover = present.repeat([len(agents) for agents in lists])
            apart = _length(_arc(ends[:, agent] - movers[:, mover], bend[agent])).min(axis=0)
            found.append(agent[apart < self.mover_radius[mover] + radius[agent] - TOLERANCE])
        return np.concatenate(found)
