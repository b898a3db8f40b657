"""One affine constraint for each close pair, whichever barrier made it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Floats, Ints
from respalloc_core.kernels.jit import inline


class Rows(NamedTuple):
    """P rows, in m/s^2. Normals are unit vectors that point from j to i.

    The *guide* of a pair (i, j) is what the allocation aims for:

        guide.(u_i - u_j) >= offset.

    In a *plain* row, such as the paper's, that is all there is. Otherwise the guide only
    steers, and safety rests on the two halves of the *hard* row,

        normal.u_i >= floor_i - G_i    and    -normal.u_j >= floor_j - G_j,

    whose shares G_i and G_j are not negative and add up to the budget.

    Attributes:
        pair: (P, 2) the indices i and j. A negative j stands for obstacle -1 - j.
        guide, normal: (P, 3).
        softness: (P,) the guide may be missed by this multiple of the correction that it causes.
        floor: (P, 2).
        gap: (P,) the room between the two bodies, in m. Negative where they lack it.
    """

    pair: Ints
    guide: Floats
    offset: Floats
    softness: Floats
    normal: Floats
    floor: Floats
    budget: Floats
    gap: Floats


@inline
def blank_rows(pairs: Ints) -> Rows:
    """Rows for these pairs, to be filled in."""
    count = len(pairs)
    return Rows(
        pair=pairs,
        guide=np.empty((count, 3)),
        offset=np.empty(count),
        softness=np.zeros(count),
        normal=np.empty((count, 3)),
        floor=np.empty((count, 2)),
        budget=np.empty(count),
        gap=np.empty(count),
    )


def plain_rows(pairs: Ints, normal: Floats, offset: Floats, gap: Floats) -> Rows:
    """The rows normal.(u_i - u_j) >= offset, with no hard row behind them."""
    count = len(pairs)
    return Rows(
        pair=pairs,
        guide=normal,
        offset=offset,
        softness=np.zeros(count),
        normal=normal,
        floor=np.zeros((count, 2)),
        budget=np.zeros(count),
        gap=gap,
    )


def join(first: Rows, second: Rows) -> Rows:
    return Rows._make(map(np.concatenate, zip(first, second, strict=True)))


class LocalRows(NamedTuple):
    """Each agent's reduced QP: normal.u >= bound, in rows start[i] to start[i + 1].

    Attributes:
        start: (N + 1,).
        normal: (M, 3).
        bound: (M,).
        other: (M,) the body or obstacle that a row keeps away from, numbered as in `Rows`.
    """

    start: Ints
    normal: Floats
    bound: Floats
    other: Ints
