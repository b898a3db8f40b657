"""Cross a recorded crowd of pedestrians, who make way for nobody."""

from __future__ import annotations

import math
import statistics
from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from pathlib import Path

from respalloc_core.bench.crossings import ON_TOP, RATE, ROBOT, crossing, score_crossing
from respalloc_core.bench.orca import OrcaSettings, have_orca
from respalloc_core.bench.orca_search import describe_orca, tune_orca
from respalloc_core.bench.output import Results, save_bars, table
from respalloc_core.bench.touches import CAUSES, notice_needed
from respalloc_core.bench.trials import UNFILTERED, compare, time_cell
from respalloc_core.method import Method
from respalloc_core.world.shapes import Mover

HORIZONS = (0.5, 1.0, 2.0, 4.0)
MARGINS = (0.05, 0.1, 0.2, 0.4, 0.6)
TUNED = (
    OrcaSettings(limited=False, horizon=2.0, margin=0.05, sight=10.0),
    OrcaSettings(limited=True, horizon=2.0, margin=0.2, sight=10.0),
)
"""From a search with `tune`, on the ETH recording at 15 frames a second."""


def measure(
    people: Sequence[Mover], crossings: int, *, tune: bool = False, keep: Path | None = None
) -> Results:
    scenario_of = partial(crossing, people)
    orcas = list(TUNED) if have_orca() else []
    if tune:
        orcas = [tune_orca(o, HORIZONS, MARGINS, scenario_of, score_crossing, 12) for o in orcas]
    contenders = {"braking": Method()} | UNFILTERED | {orca.label: orca for orca in orcas}
    scenarios = [scenario_of(seed) for seed in range(crossings)]
    rows = compare(contenders, scenarios, score_crossing, keep)
    for row in rows.values():
        for key in ("collisions", "approaching", "appeared", "excused", *CAUSES):
            row[key] = sum(run[key] for run in row["runs"])
    return {
        "people": len(people),
        "median_speed": statistics.median(
            math.dist(a[1:], b[1:]) / (b[0] - a[0]) for p in people for a, b in pairwise(p.track)
        ),
        "crossings": crossings,
        "orca": [orca._asdict() for orca in orcas],
        "contenders": rows,
    }


def describe(results: Results) -> list[str]:
    title = "{crossings} crossings among {people} people at a median of {median_speed:.2f} m/s:"
    outcomes = table(
        ("", "arrived", "median time (s)", "contacts", "moving toward", "appeared (touched)"),
        (
            (
                label,
                row["finished"],
                time_cell(row),
                row["collisions"],
                row["approaching"],
                f"{row['appeared']} ({row['excused']})",
            )
            for label, row in results["contenders"].items()
        ),
    )
    causes = table(
        ("moving toward, of all", "seen late", "too fast", "seen in time"),
        ((label, *(row[key] for key in CAUSES)) for label, row in results["contenders"].items()),
    )
    notice = notice_needed(ROBOT.max_speed, ROBOT.max_accel, 1 / RATE)
    return [
        title.format(**results),
        outcomes,
        "moving toward: those contacts in which the robot moved toward the person.\n"
        f"appeared: people whose track began within {ON_TOP:g} m of the robot; not in contacts.",
        causes,
        "Every person toward whom the robot moved during a contact, however slowly.\n"
        f"seen late: their track had begun less than {notice:g} s before.\n"
        f"too fast: they had been above their max_speed in those {notice:g} s.",
        *describe_orca(results["orca"]),
    ]


def draw(results: Results, folder: Path) -> None:
    panels = (
        ("median_time", "Median crossing time (s)", ".1f"),
        ("collisions", f"Contacts in {results['crossings']} crossings", "d"),
        ("approaching", "While moving toward the person", "d"),
    )
    save_bars(results["contenders"], panels, folder / "people.png")
