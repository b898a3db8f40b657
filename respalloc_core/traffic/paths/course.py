"""A robot's course: along its path and round what stands there, as far as it may go."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Ints
from respalloc_core.traffic.paths.line import Line
from respalloc_core.traffic.paths.meeting import Meeting
from respalloc_core.traffic.paths.stretch import Stretch
from respalloc_core.traffic.paths.strip import ROWS, Ways
from respalloc_core.traffic.paths.walker import Body, Course, Walker, discs_of
from respalloc_core.world.free_space import norm

_EARLY = 3 * ROWS  # rows before something on its path at which a robot is steered off it
_SHORT_OF = 3 * ROWS  # rows that it keeps from a narrow passage in which a body stands
_NEAR = 6 * ROWS  # rows from a stretch, within which a robot is about to take its turn
_AROUND = 10 * ROWS  # rows within which a presumed path must come out behind a wall
_WIDE = 2.0  # radii by which it may leave such a path for a wall


class _Hold(NamedTuple):
    row: int
    awaited: str


def course_of(
    walker: Walker,
    bodies: Sequence[Body],
    meetings: Sequence[Meeting],
    unsettled: Sequence[Stretch],
) -> Course:
    mine = [meeting for meeting in meetings if meeting.stretch.of(walker)]
    left = [own for stretch in unsettled if (own := stretch.of(walker))]
    stretches = [*left, *filter(None, (meeting.stretch.of(walker) for meeting in mine))]
    meets = any(stretch.rows[0] < _NEAR for stretch in stretches)
    refuge = min((m for m in mine if m.yielder is walker), key=lambda m: m.row, default=None)
    if refuge is not None and refuge.row < 0:
        return Course(Line(refuge.way), True, refuge.passer.name, False, True, True, meets=True)

    strip, marks = walker.ahead, _marks(walker)
    ways, last, blocker = _round(walker, _in_the_way(walker, bodies, mine, left), marks)
    holds = [_Hold(refuge.row, refuge.passer.name)] if refuge else []
    for meeting in mine:
        if meeting.passer is walker and (row := meeting.hold) is not None:
            holds.append(_Hold(row, meeting.yielder.name))
    arranged = {one.name for meeting in mine for one in meeting.stretch[:2]}
    if blocker is not None and not blocker.shovable and not (refuge and refuge.aside):
        outside = blocker.name not in arranged
        holds.append(_Hold(_short_of(walker, blocker, last, outside=outside), blocker.name))
    hold = min(holds, key=lambda hold: hold.row, default=None)
    end, awaited = hold or (last, blocker.name if blocker else "")

    reached = marks[last] >= 0 and np.isfinite(ways.cost[last, marks[last]])
    rows, columns = ways.to(last, int(marks[last]) if reached else strip.start)
    line = Line(strip.cells[rows, columns][rows <= end])
    leaves = bool(np.isinf(ways.toll[: min(_EARLY, end, last) + 1, strip.middle]).any())
    if refuge is not None and refuge.aside and hold is holds[0]:
        line = _way_to(refuge, ways)
        leaves |= line.length < 2.5 * refuge.aside + walker.radius
    if blocker is None:
        blocked = hold is None and last < len(strip.path) - 1 - ROWS
    else:
        blocked = awaited == blocker.name and awaited not in arranged
    skirts = bool(np.isinf(strip.alone.toll[:_EARLY, strip.middle]).any())
    return Course(line, hold is not None, awaited, blocked, leaves, meets=meets, skirts=skirts)


def _way_to(meeting: Meeting, ways: Ways) -> Line:
    """Round what stands now, if the refuge is still in the yielder's strip."""
    strip = meeting.yielder.ahead
    off = norm(strip.cells[meeting.row] - meeting.way[-1])
    column = int(off.argmin())
    if off[column] > strip.step or np.isinf(ways.cost[meeting.row, column]):
        return Line(meeting.way)
    return Line(np.vstack([strip.cells[ways.to(meeting.row, column)][:-1], meeting.way[-1]]))


def _in_the_way(
    walker: Walker, bodies: Sequence[Body], mine: Sequence[Meeting], unsettled: Sequence[Stretch]
) -> list[Body]:
    """What stands, and those that are about to: at their refuges, or with no way to go."""
    found = {body.name: body for body in bodies if body.name != walker.name}
    for meeting in mine:
        other, refuge = meeting.yielder, meeting.way[-1]
        if other is not walker and math.dist(other.position, refuge) < 2 * other.radius:
            found[other.name] = Body(other.name, refuge, other.radius, idle=False, shovable=False)
    for _, other, rows, others_rows in unsettled:
        if max(rows[0], others_rows[0]) < ROWS:
            found[other.name] = Body(other.name, other.position, other.radius, False, False)
    return list(found.values())


def _marks(walker: Walker) -> Ints:
    """For each row that it may drive to, the column in which it should end up, or else -1.

    A path that ends at a wall is not left to follow that wall. A presumed one is left only to get
    round a corner or a post.
    """
    strip = walker.ahead
    rows = np.arange(len(strip.lane))
    free = np.isfinite(strip.alone.toll[rows, strip.middle])
    if not walker.presumed:
        if len(rows) >= len(strip.path) - ROWS:
            return strip.lane
        last = rows[free].max(initial=0)
        return np.where(rows < last, strip.lane, np.where(rows == last, strip.middle, -1))
    long = rows - np.maximum.accumulate(rows * free) >= _AROUND
    wide = ~free & (abs(strip.offset[strip.lane]) > _WIDE * walker.radius)
    return np.where(free & ~np.logical_or.accumulate(long | wide), strip.middle, -1)


def _round(walker: Walker, bodies: list[Body], marks: Ints) -> tuple[Ways, int, Body | None]:
    """Its ways, the last row that they reach, and the body that is in the way there, if any.

    Where there is no way round a body that makes way, it presses on.
    """
    strip = walker.ahead
    ways, unhindered = strip.among(discs_of(bodies)), strip.alone.furthest(marks)
    if (last := ways.furthest(marks)) == unhindered:
        return ways, last, None
    fixed = [body for body in bodies if not body.shovable]
    pressing = strip.among(discs_of(fixed))
    if (further := pressing.furthest(marks)) == unhindered:
        return pressing, further, _first_met(walker, bodies, last)
    return pressing, further, _first_met(walker, fixed, further)


def _first_met(walker: Walker, bodies: list[Body], row: int) -> Body:
    onward = walker.lane[min(row + 1, len(walker.lane) - 1)]
    return min(bodies, key=lambda body: math.dist(body.position, onward) - body.radius)


def _short_of(walker: Walker, blocker: Body, last: int, *, outside: bool) -> int:
    """Where to wait for a body: outside the narrow passage that it is in, so it can come out."""
    touch = walker.radius + blocker.radius
    wide = np.flatnonzero(~walker.ahead.narrow(touch)[: last + 1])
    if outside and len(wide) and wide[-1] < last:
        return max(int(wide[-1]) - _SHORT_OF, 0)
    at_its_goal = math.dist(walker.lane[-1], blocker.position) < touch
    return last if at_its_goal else max(last - ROWS, 0)
