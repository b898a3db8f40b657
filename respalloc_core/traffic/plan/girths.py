"""Fit robots into a plan, in which no two may overlap, though starts and goals may."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from respalloc_core.arrays import Bools, Floats, Ints
from respalloc_core.traffic.plan.board import Board
from respalloc_core.traffic.plan.travellers import Traveller

CRAMPED = 0.9
"""A robot whose girth is below this part of what it could be gets the rest back."""


def plant(travellers: Sequence[Traveller], tolerance: float, slack: float) -> tuple[Bools, Floats]:
    """Who starts afresh, and everyone's girth.

    A robot is not quite where its plan has it. So those that the plan has too close to a newcomer
    start afresh as well.
    """
    radius = np.array([one.radius for one in travellers])
    stop = np.array([one.stop for one in travellers])
    planted = np.array([one.route is None for one in travellers])
    girth = np.where(planted, radius, [one.girth for one in travellers])
    point = np.array([one.stop if one.route is None else one.route[0, :2] for one in travellers])
    if (girth < CRAMPED * radius).any():
        ends = np.array([one.stop if one.target is None else one.target for one in travellers])
        at_ends = np.maximum(_fitted(ends, radius), radius - 2 * tolerance)
        planted |= girth < CRAMPED * np.minimum(_fitted(stop, radius), at_ends)
    while planted.any():
        point[planted], girth[planted] = stop[planted], radius[planted]
        a, b, distance = _close_pairs(point, girth)
        pushed = b[planted[a] & ~planted[b] & (distance < girth[a] + girth[b])]
        if not len(pushed):
            return planted, _fitted(point, girth * (1 + slack * planted), planted)
        planted[pushed] = True
    return planted, girth


def fit_destinations(board: Board, destinations: Mapping[int, Floats], tolerance: float) -> None:
    """Goals may overlap by their tolerance. Their robots then count as that much smaller."""
    robots = [*destinations, *np.flatnonzero(board.fixed).tolist()]
    if len(robots) > 1:
        points = np.array([destinations.get(robot, board.table.ends[robot]) for robot in robots])
        girth = board.table.girth[robots]
        fitted = _fitted(points, girth, ~board.fixed[robots])
        least = np.array([board.gaits[robot].radius for robot in robots]) - 2 * tolerance
        board.shrink(robots, np.where(fitted >= np.maximum(least, girth / 4), fitted, girth))


def _close_pairs(points: Floats, girth: Floats) -> tuple[Ints, Ints, Floats]:
    """Pairs that may overlap, once in each order, with their distance."""
    from scipy.spatial import cKDTree  # SciPy is slow to import.

    pairs = cKDTree(points).query_pairs(2 * girth.max(), output_type="ndarray")
    a, b = np.vstack([pairs, pairs[:, ::-1]]).T
    return a, b, np.linalg.norm(points[a] - points[b], axis=1)


def _fitted(points: Floats, girth: Floats, gives: Bools | None = None) -> Floats:
    """The girths, shrunk until no two overlap at these points. Only those that `give` shrink."""
    a, b, distance = _close_pairs(points, girth)
    gives = np.ones(len(girth), bool) if gives is None else gives
    share = np.where(gives[b], girth[a] / (girth[a] + girth[b]), 1.0) * gives[a]
    fitted = girth.copy()
    np.minimum.at(fitted, a, girth[a] - share * (girth[a] + girth[b] - distance))
    return np.maximum(fitted, 1e-9)
