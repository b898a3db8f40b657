"""Who waits for whom, as a band of the PNG."""

from __future__ import annotations

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from respalloc_core.report.study import FAINT, GRID, INK, Study, agent_hex

MOST_ROWS = 20
MOST_SPELLS = 5000
LETTERS_ACROSS = 130
"""About how many fit on a row, which says whether a bar has room for a name."""


def band_inches(study: Study) -> float:
    return 0.9 + 0.19 * min(len(study.turns.waited), MOST_ROWS)


def draw_waits(axes: Axes, study: Study) -> None:
    """A row for each agent that waited longest, and a bar for each wait."""
    run, turns = study.run, study.turns
    names = [_short(agent.name) for agent in run.scenario.agents]
    agents = turns.longest_waiting(MOST_ROWS)
    rows, row_of = np.arange(len(agents)), np.zeros(len(names))
    row_of[agents] = rows
    first, last = run.time[0], run.time[-1]
    axes.hlines(rows, first, np.nan_to_num(turns.arrival[agents], nan=last), GRID, lw=3, zorder=1)

    waiter, awaited, start, end = turns.longest_spells(agents, MOST_SPELLS)
    x = np.column_stack([start, end, end, start])
    y = row_of[waiter, None] + (-0.4, -0.4, 0.4, 0.4)
    colours = [agent_hex(other) for other in awaited.tolist()]
    axes.add_collection(PolyCollection(list(np.stack([x, y], axis=2)), facecolors=colours))
    room = LETTERS_ACROSS * (end - start) / (last - first)
    for k in np.flatnonzero(room > [len(names[other]) for other in awaited]):
        middle = x[k].mean(), y[k].mean()
        axes.text(*middle, names[awaited[k]], ha="center", va="center", size=7, in_layout=False)
    for row, agent in enumerate(agents):
        axes.vlines(turns.served[agent], row - 0.4, row + 0.4, INK, lw=1.2, zorder=3)

    axes.set(xlim=(first, last), ylim=(len(agents) - 0.5, -0.5), xlabel="time (s)")
    axes.set_yticks(rows, [f"{names[i]}, {turns.waited[i]:.1f} s" for i in agents], size=8)
    axes.tick_params(length=0)
    axes.scatter(
        np.zeros(len(rows)),
        rows,
        s=25,
        c=[agent_hex(agent) for agent in agents.tolist()],
        transform=axes.get_yaxis_transform(),
        clip_on=False,
        zorder=4,
    )
    axes.tick_params("y", pad=6)
    title = textwrap.fill(f"Who waits for whom: {study.label}", 60, max_lines=1)
    axes.set_title(title, loc="left", fontweight="bold", size=9.5)
    notes = ["a bar is the agent waited for"]
    notes += ["a tick is a stop"] * any(map(len, turns.served))
    notes += [f"{len(agents)} of {len(names):,} agents"] * (len(agents) < len(names))
    axes.set_title("; ".join(notes), loc="right", size=8.5, color=FAINT)


def _short(name: str) -> str:
    printable = "".join(letter if letter.isprintable() else "?" for letter in name)
    return printable if len(name) <= 20 else f"{printable[:19]}\N{HORIZONTAL ELLIPSIS}"
