"""The frames of a replay: few enough to stay light, with no contact lost between them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from respalloc_core.arrays import Floats, Ints
from respalloc_core.report.charts import spread
from respalloc_core.report.study import Study
from respalloc_core.runs.tracks import mover_positions
from respalloc_core.runs.waits import local_yields

BODIES = 400_000
"""Frames x bodies that one run aims to put in a page."""
FEWEST_FRAMES, MOST_FRAMES = 60, 1000


@dataclass(frozen=True)
class Replay:
    """F frames of a run.

    Attributes:
        position: (F, N, D), and movers (F, M, D), NaN where absent.
        yields: for each frame, (K, 2) rows of (agent that yields, agent that it yields to).
        waits: the same for agents that wait their turn. These are left out of `yields`.
        touching: for each frame, the agents in contact at any time from it to the next.
    """

    time: Floats
    position: Floats
    movers: Floats
    yields: list[Ints]
    waits: list[Ints]
    touching: list[Ints]


def key_steps(study: Study) -> Ints:
    """Evenly spaced samples, and those around the closest approach and the starts of contacts."""
    run = study.run
    bodies = len(run.scenario.agents) + len(run.scenario.movers)
    frames = min(max(BODIES // bodies, FEWEST_FRAMES), MOST_FRAMES)
    onsets = np.unique(study.closeness.onsets()[:, 0])
    closest = np.nan_to_num(study.closeness.least_barrier, nan=np.inf).argmin()
    moments = np.append(onsets[spread(len(onsets), frames // 4)], closest)
    steps = np.concatenate([spread(len(run.time), frames), moments, moments + 1])
    return np.unique(steps.clip(max=len(run.time) - 1))


def replay(study: Study, steps: Ints) -> Replay:
    """The frames at the given samples, which start at 0 and do not fall."""
    run, contacts = study.run, study.closeness.contacts
    until = np.maximum(np.append(steps[1:], len(run.time)), steps + 1)
    yields, waits = _pairs(run.yields, steps), _pairs(run.waits, steps)
    touches = np.searchsorted(contacts[:, 0], [steps, until]).T
    return Replay(
        time=run.time[steps],
        position=run.position[steps],
        movers=mover_positions(run, steps),
        yields=list(map(local_yields, yields, waits)),
        waits=waits,
        touching=[np.unique(contacts[first:last, 1]) for first, last in touches],
    )


def _pairs(rows: Ints, steps: Ints) -> list[Ints]:
    spans = np.searchsorted(rows[:, 0], [steps, steps + 1]).T
    return [rows[first:last, 1:] for first, last in spans]
