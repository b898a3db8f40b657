"""Which names and arrows a crowded scene has room for. The most important come first."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial import KDTree

from respalloc_core.arrays import Floats, Ints

MOST_NAMES = 24
MOST_ARROWS = 16
"""Of each kind."""
_LETTER_WIDTH = 0.55  # of its height, on average
_ELBOW_ROOM = 4.0  # heights of text between a robot in a crowd and the next, for it to be named


@dataclass(frozen=True, kw_only=True, eq=False)
class Emphasis:
    """How a scene is looked at, and who matters in it.

    Attributes:
        letter: the height of text, in m. None makes it as high as a robot's radius.
        screen: (2, 3), the directions that are to the right and up for the viewer.
        first: the agents that matter most, in order.
        faded: the agents whose place is only assumed, or out of date.
        covered: (K, 4) boxes, from `text_box`, that other text has taken.
    """

    letter: float | None = None
    screen: Floats = field(default_factory=lambda: np.eye(3)[:2])
    first: Sequence[int] = ()
    faded: Collection[int] = ()
    covered: Floats = field(default_factory=lambda: np.zeros((0, 4)))


PLAIN = Emphasis()


def text_box(middle: Floats, text: str, letter: float) -> Floats:
    """The least and the greatest corner of a text on the screen, in m, as four numbers."""
    lines = text.split("\n")
    half = letter / 2 * np.array([_LETTER_WIDTH * max(map(len, lines)), len(lines)])
    return np.concatenate([middle - half, middle + half])


def body_boxes(position: Floats, letter: float, emphasis: Emphasis) -> Floats:
    """(N, 4) small boxes round the middles of the agents at (N, 3) positions."""
    middle = position @ emphasis.screen.T
    return np.hstack([middle - letter / 4, middle + letter / 4])


def is_clear(box: Floats, covered: Floats) -> bool:
    return not ((box[:2] < covered[:, 2:]) & (covered[:, :2] < box[2:])).all(axis=1).any()


def named(
    names: Sequence[str], position: Floats, places: Floats, letter: float, emphasis: Emphasis
) -> set[int]:
    """The agents whose names, at (N, 3) places, are shown. No name covers other text.

    The name of an agent that is not `first` covers no other agent either, and in a fleet of more
    than MOST_NAMES that agent must stand apart.
    """
    flat = places @ emphasis.screen.T
    present = np.isfinite(flat.sum(axis=1))
    others = np.flatnonzero(present)
    if len(others) > MOST_NAMES:
        others = others[_stand_apart(flat[others], _ELBOW_ROOM * letter)]
    bodies, first = body_boxes(position, letter, emphasis), set(emphasis.first)
    shown, covered = set[int](), emphasis.covered
    for index in dict.fromkeys([*emphasis.first, *others.tolist()]):
        if len(shown) == MOST_NAMES:
            break
        box = text_box(flat[index], names[index], letter)
        if present[index] and is_clear(box, covered) and (index in first or is_clear(box, bodies)):
            shown.add(index)
            covered = np.vstack([covered, box])
    return shown


def few_arrows(pairs: Ints, position: Floats, emphasis: Emphasis) -> Ints:
    """At most MOST_ARROWS of (K, 2) pairs of agents, or all of them where they fit.

    Those of the very first agent lead. Then every agent's shortest comes before anybody's second.
    """
    pairs = np.asarray(pairs, np.int64).reshape(-1, 2)
    length = np.linalg.norm(position[pairs[:, 0]] - position[pairs[:, 1]], axis=1)
    pairs, length = pairs[np.isfinite(length)], length[np.isfinite(length)]
    if len(pairs) <= MOST_ARROWS:
        return pairs
    pairs = pairs[np.argsort(length, kind="stable")]
    second = np.ones(len(pairs), bool)
    second[np.unique(pairs[:, 0], return_index=True)[1]] = False
    minor = ~np.isin(pairs, emphasis.first[:1]).any(axis=1)
    return pairs[np.lexsort((second, minor))[:MOST_ARROWS]]


def _stand_apart(flat: Floats, room: float) -> Ints:
    crowded = KDTree(flat).query_pairs(room, output_type="ndarray")
    return np.setdiff1d(np.arange(len(flat)), crowded)
