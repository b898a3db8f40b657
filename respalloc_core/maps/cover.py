"""Cover the blocked cells of a grid with few axis-aligned rectangles."""

from __future__ import annotations

import math

import numpy as np

from respalloc_core.arrays import Bools, Floats, Ints, Vector

_BLOCK = 16  # cells
_SQUARE = 1e-9  # rad from a quarter turn
_CHUNK = 2**18  # cells resampled at once, which bounds the memory
_MOST_RESAMPLED = 2**27  # cells


def cover(
    blocked: Bools, resolution: float, origin: Vector, *, outside: bool
) -> tuple[Floats, Floats, Floats]:
    """The (N, 2) low and high corners of the rectangles, and the two corners of all they may fill.

    They are exact where the yaw is a multiple of a quarter turn. Otherwise they reach less than
    a cell too far, and `outside` says whether they also fill the corners round the turned grid.
    """
    height, width = blocked.shape
    yaw = origin[2]
    quarters = round(yaw / (math.pi / 2))
    square = abs(yaw - quarters * math.pi / 2) < _SQUARE
    cos, sin = (round(f(yaw)) if square else f(yaw) for f in (math.cos, math.sin))
    turn = np.array([[cos, sin], [-sin, cos]], float)
    corners = np.array([[0, 0], [width, 0], [0, height], [width, height]]) @ turn
    least, sides = corners.min(axis=0), np.ptp(corners, axis=0)
    if square:
        pitch, upright = 1.0, np.rot90(blocked, -quarters)
    else:
        pitch = max(0.5, math.sqrt(sides.prod() / _MOST_RESAMPLED))
        upright = _resample(blocked, turn, least, np.ceil(sides / pitch), pitch, outside)

    def in_world(places: Ints) -> Floats:
        return np.asarray(origin[:2] + resolution * (least + pitch * places))

    found = rectangles(upright)
    whole = np.array([(0, 0), upright.shape[::-1]])
    return in_world(found[:, :2]), in_world(found[:, 2:]), in_world(whole)


def rectangles(blocked: Bools) -> Ints:
    """(N, 4) rows of first column, first row, and the column and row beyond. None overlap.

    Runs of cells alone would cut a large ragged area into slivers as long as it is wide, and each
    would be near everything. So its inside is taken first, in blocks.
    """
    plain = _along_rows(blocked)
    plain = plain[(plain[:, 2:] - plain[:, :2]).min(axis=1) >= _BLOCK]
    rest = _without(blocked, plain)
    rows, columns = (side // _BLOCK for side in rest.shape)
    blocks = rest[: rows * _BLOCK, : columns * _BLOCK].reshape(rows, _BLOCK, columns, _BLOCK)
    inside = _BLOCK * _along_rows(np.asarray(blocks.all(axis=(1, 3))))
    rest = _without(rest, inside)
    level = _run_lengths(rest) >= _run_lengths(rest.T).T
    mixed = np.concatenate([_along_rows(rest & level), _along_columns(rest & ~level)])
    return np.concatenate(
        [plain, inside, min(_along_rows(rest), _along_columns(rest), mixed, key=len)]
    )


def _runs(blocked: Bools) -> tuple[Ints, Ints, Ints]:
    """The row, the first column and the column beyond, of each run of cells along a row."""
    changes = np.flatnonzero(np.diff(blocked, axis=1, prepend=False, append=False))
    row, column = np.divmod(changes, blocked.shape[1] + 1)
    return row[::2], column[::2], column[1::2]


def _along_rows(blocked: Bools) -> Ints:
    """Each run, joined with the equal ones in the rows that follow."""
    row, first, beyond = _runs(blocked)
    order = np.lexsort((row, beyond, first))
    row, first, beyond = row[order], first[order], beyond[order]
    begins = np.ones(len(row), bool)
    begins[1:] = (np.diff(row) != 1) | (np.diff(first) != 0) | (np.diff(beyond) != 0)
    ends = np.roll(begins, -1)
    return np.column_stack([first[begins], row[begins], beyond[ends], row[ends] + 1])


def _along_columns(blocked: Bools) -> Ints:
    return _along_rows(blocked.T)[:, [1, 0, 3, 2]]


def _run_lengths(blocked: Bools) -> Ints:
    _, first, beyond = _runs(blocked)
    lengths = np.zeros(blocked.shape, np.uint16)
    lengths[blocked] = np.repeat(np.minimum(beyond - first, 2**16 - 1), beyond - first)
    return lengths  # type: ignore[return-value]


def _without(blocked: Bools, taken: Ints) -> Bools:
    rest = blocked.copy()
    for left, bottom, right, top in taken.tolist():
        rest[bottom:top, left:right] = False
    return rest


def _resample(
    blocked: Bools, turn: Floats, least: Floats, counts: Floats, pitch: float, outside: bool
) -> Bools:
    """Upright cells of side `pitch`, each blocked if a blocked cell meets the square round it."""
    reach = pitch / 2 * np.abs(turn[0]).sum()
    samples = np.linspace(-reach, reach, math.ceil(2 * reach) + 1)  # at most a cell apart
    padded = np.pad(blocked, 1, constant_values=outside)
    height, width = padded.shape
    x, y = (least[axis] + pitch * (np.arange(counts[axis]) + 0.5) for axis in (0, 1))
    upright, step = np.zeros((len(y), len(x)), bool), max(_CHUNK // len(x), 1)
    for first in range(0, len(y), step):
        u, v = (x * along[0] + y[first : first + step, None] * along[1] + 1 for along in turn)
        columns = [np.clip(u + shift, 0, width - 1).astype(np.int32) for shift in samples]
        for shift in samples:
            row = np.clip(v + shift, 0, height - 1).astype(np.int32) * width
            for column in columns:
                upright[first : first + step] |= padded.take(row + column)
    return upright
