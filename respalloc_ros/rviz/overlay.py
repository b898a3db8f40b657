"""The markers that only a live fleet has: the picked robot, who is held up and why, the notice."""

from __future__ import annotations

import textwrap
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from respalloc_core.arrays import Floats
from respalloc_core.runs import markers
from respalloc_core.runs.markers import Colour, Marker
from respalloc_core.runs.thinning import Emphasis, body_boxes, is_clear, text_box
from respalloc_core.runs.traffic_markers import ALARM, WAIT
from respalloc_ros.runtime.status import some_of
from respalloc_ros.rviz import news
from respalloc_ros.rviz.camera import Camera
from respalloc_ros.rviz.news import Condition

COLOURS: dict[str, Colour] = {
    news.SILENT: (0.72, 0.74, 0.78, 1.0),
    news.BRAKING: ALARM,
    news.WARNING: (1.0, 0.9, 0.3, 1.0),
    news.BACKING_OUT: (0.3, 0.9, 0.95, 1.0),
    news.WAITING: WAIT,
}
"""By the kind of condition, the most important first."""
NOTICE: Colour = (1.0, 0.85, 0.45, 1.0)
MOST_REASONS = 6
MOST_ALIKE = 3
"""A reason that more robots share is said once, in the notice, and singles none of them out."""
NOTICE_LINES, NOTICE_WIDTH = 8, 90
REASON_LINES, REASON_WIDTH = 4, 30
_SIDES = 20


class Overlay:
    """One frame's. Its `emphasis` has the rest of the scene keep clear of it.

    Args:
        position: (N, D), NaN for a robot that has no place.
        conditions: of the robots that have one, by index.
        notice: sentences on the whole fleet.
    """

    def __init__(
        self,
        camera: Camera,
        names: Sequence[str],
        position: Floats,
        radius: Floats,
        picked: int,
        conditions: Mapping[int, Condition],
        notice: Sequence[str],
    ) -> None:
        self._camera, self._position, self._radius = camera, position, radius
        self._placed = np.isfinite(position.sum(axis=1))
        kinds = list(COLOURS)
        order = sorted(conditions, key=lambda i: (i != picked, kinds.index(conditions[i].kind)))
        ranked = {index: conditions[index] for index in order}
        self._alike: dict[str, list[int]] = defaultdict(list)
        for index in sorted(conditions):
            self._alike[conditions[index].reason].append(index)
        rare = [i for i in order if len(self._alike[conditions[i].reason]) <= MOST_ALIKE]
        self.emphasis = Emphasis(
            letter=camera.letter, screen=camera.axes[:2], first=[picked, *rare]
        )
        # What the notice says of all is not said again of each.
        told = "; ".join(notice)
        own = {i: c for i, c in ranked.items() if c.reason.removeprefix("braking: ") not in told}
        reasons, left = self._reasons(own, picked)
        rest = [f"{some_of([names[i] for i in self._alike[why]])}: {why}" for why in left]
        self.markers = [
            self._states(ranked),
            self._picked(picked),
            *reasons,
            self._notice([*notice, *rest]),
        ]

    def _reasons(
        self, conditions: Mapping[int, Condition], picked: int
    ) -> tuple[list[Marker], list[str]]:
        """A caption under each robot that has room for one, and the troubles that have none."""
        letter, look = self._camera.letter, self.emphasis
        left: list[str] = []
        made: list[Marker] = []
        bodies = body_boxes(markers.lift(self._position), letter, look)
        for index, (kind, reason) in conditions.items():
            lines = textwrap.wrap(reason, REASON_WIDTH, max_lines=REASON_LINES, placeholder=" ...")
            words, drop = "\n".join(lines), self._radius[index] + (len(lines) + 1.4) / 2 * letter
            [place] = markers.beside(self._position[[index]], -drop, look)
            box = text_box(look.screen @ place, words or " ", letter)
            shown = (
                self._placed[index]
                and len(made) < MOST_REASONS
                and index in look.first
                and is_clear(box, look.covered)
                and (index == picked or kind != news.WAITING or is_clear(box, bodies))
            )
            if shown:
                made.append(markers.text("reasons", words, place, letter, COLOURS[kind], len(made)))
                look = replace(look, covered=np.vstack([look.covered, box]))
            # A robot that waits its turn has its arrow, and is no trouble.
            if kind != news.WAITING and (not shown or words.endswith(" ...")):
                left.append(reason)
        self.emphasis = look
        spare = range(len(made), MOST_REASONS)
        made += [markers.text("reasons", "", np.zeros(3), letter, id=id) for id in spare]
        return made, list(dict.fromkeys(left))

    def _states(self, conditions: Mapping[int, Condition]) -> Marker:
        """A ring round each, which is broken for a robot whose filter is silent."""
        segments, colours = [np.zeros((0, 2, 3))], list[Colour]()
        sides = _SIDES if len(conditions) <= 30 else _SIDES // 2
        for index, (kind, _) in conditions.items():
            if self._placed[index]:
                ring = self._ring(index, 0.25, np.linspace(0, 2 * np.pi, sides + 1))
                segments.append(ring[:: 2 if kind == news.SILENT else 1])
                colours += [COLOURS[kind]] * (2 * len(segments[-1]))
        width = 0.15 * self._camera.letter
        return markers.lines(
            "states", np.concatenate(segments), width, markers.WHITE, tuple(colours)
        )

    def _picked(self, index: int) -> Marker:
        """Four corners round it. A drone also gets a line to the floor, where goals are set."""
        segments = [np.zeros((0, 2, 3))]
        if self._placed[index]:
            turns = np.pi / 4 + np.pi / 2 * np.arange(5)
            square = self._ring(index, 0.5, turns, np.sqrt(2))
            for corner, other in ((square[:, 0], square[:, 1]), (square[:, 1], square[:, 0])):
                segments.append(np.stack([corner, corner + 0.28 * (other - corner)], axis=1))
            if len(place := self._position[index]) == 3:
                segments.append(np.array([[place, place * (1, 1, 0)]]))
        width = 0.12 * self._camera.letter
        return markers.lines("picked", np.concatenate(segments), width, markers.WHITE)

    def _ring(self, index: int, gap: float, angles: Floats, stretch: float = 1.0) -> Floats:
        """Segments round a robot, `gap` letters clear of it. In 3D they face the camera."""
        flat = self._position.shape[1] == 2
        plane = np.eye(3)[:2] if flat else self._camera.axes[:2]
        [middle] = markers.lift(self._position[[index]], 2 * markers.DISC_HEIGHT)
        reach = stretch * (self._radius[index] + gap * self._camera.letter)
        points = middle + reach * np.column_stack([np.cos(angles), np.sin(angles)]) @ plane
        return np.stack([points[:-1], points[1:]], axis=1)

    def _notice(self, sentences: Sequence[str]) -> Marker:
        lines = [line for sentence in sentences for line in textwrap.wrap(sentence, NOTICE_WIDTH)]
        if len(lines) > NOTICE_LINES:
            lines[NOTICE_LINES - 1 :] = ["... and more on /diagnostics"]
        place = self._camera.above(len(lines))
        return markers.text("notice", "\n".join(lines), place, self._camera.letter, NOTICE)
