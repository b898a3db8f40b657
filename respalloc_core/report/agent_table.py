"""The page's table of agents: arrival, stops, and who waited for whom and for how long."""

from __future__ import annotations

from collections.abc import Callable
from html import escape

import numpy as np

from respalloc_core.report.rating import UNKNOWN
from respalloc_core.report.study import Study, agent_hex

MOST_ROWS = 1000
MOST_SPELLS = 50_000
MOST_AWAITED = 2


def agent_table(study: Study) -> str:
    """A table with the columns that apply, or nothing if none does. waits.js fills its strips."""
    agents, turns = study.run.scenario.agents, study.turns

    def chip(agent: int) -> str:
        name = escape(agents[agent].name)
        return f'<span class="run" style="--run:{agent_hex(agent)}">{name}</span>'

    def arrival(agent: int) -> str:
        return f"{turns.arrival[agent]:.1f} s" if np.isfinite(turns.arrival[agent]) else UNKNOWN

    def stops(agent: int) -> str:
        count = len(agents[agent].stops)
        return f"{len(turns.served[agent])} of {count}" if count else UNKNOWN

    def awaited(agent: int) -> str:
        others = turns.awaited_by(agent)
        words = [f"{chip(other)} {seconds:.1f} s" for other, seconds in others[:MOST_AWAITED]]
        rest = len(others) - MOST_AWAITED
        return ", ".join(words) + (f" <small>and {rest} more</small>" if rest > 0 else "")

    waits, calls = len(study.run.waits) > 0, any(agent.stops for agent in agents)
    span = f"{study.run.time[0]:.0f} to {study.run.time[-1]:.0f} s"
    offered: list[tuple[bool, str, Callable[[int], str]]] = [
        ("arrival_times" in study.run.summary, "Arrived", arrival),
        (calls, "Stops served", stops),
        (waits, "Waited", lambda agent: f"{turns.waited[agent]:.1f} s"),
        (waits, "For", awaited),
        (waits or calls, f"When, {span}", lambda agent: f'<canvas data-agent="{agent}"></canvas>'),
    ]
    columns = [(heading, cell) for applies, heading, cell in offered if applies]
    if not columns:
        return ""
    head = "".join(f'<th scope="col">{heading}</th>' for heading, _ in columns)
    rows = "".join(
        f'<tr><th scope="row">{chip(agent)}</th>'
        + "".join(f"<td>{cell(agent)}</td>" for _, cell in columns)
        + "</tr>"
        for agent in turns.longest_waiting(MOST_ROWS).tolist()
    )
    return f'<table><thead><tr><th scope="col">Agent</th>{head}</tr></thead>{rows}</table>'


def table_note(study: Study) -> str:
    """What the table leaves out."""
    agents, waits = len(study.turns.waited), len(study.turns.spells.start)
    notes = [f"{MOST_ROWS:,} of {agents:,} agents listed"] * (agents > MOST_ROWS)
    notes += [f"the {MOST_SPELLS:,} longest of {waits:,} waits drawn"] * (waits > MOST_SPELLS)
    return "; ".join(notes)
