"""Small buildings drawn as text, and a check of a run that uses only its arrays."""

import numpy as np

from respalloc_core.dynamics import advance
from respalloc_core.scenario.reader import scenario_from_dict
from respalloc_core.sim.simulator import run_scenario

SETTINGS = {"safety_radius": 0.6, "max_speed": 1, "max_accel": 2, "rate": 20, "duration": 120}
CORRIDOR = """
    a..######..B
    ............
    b..######..A
"""
TWO_WAYS = """
    ..........
    .########.
    .########.
    ..........
"""


def drawn(picture, *more, each=None, **settings):
    """A scenario as plain data. Cells are 1 m wide, with y upward, and # is a wall.

    A robot starts at its letter, and ends at the capital or else at its start.
    """
    rows = picture.split()[::-1]
    cells = [(c, [x + 0.5, y + 0.5]) for y, row in enumerate(rows) for x, c in enumerate(row)]
    at = dict(cells)
    agents = [
        {"name": c, "start": at[c], "goal": at.get(c.upper(), at[c]), **(each or {})}
        for c in sorted(filter(str.islower, at))
    ]
    return SETTINGS | {
        "agents": [*agents, *more],
        "obstacles": [{"type": "box", "center": p, "size": [1, 1]} for c, p in cells if c == "#"],
        "bounds": {"min": [0, 0], "max": [len(rows[0]), len(rows)]},
        **settings,
    }


def run(data, **options):
    """The run, which has had no contact, and its warnings."""
    warnings = []
    scenario = scenario_from_dict(data) if isinstance(data, dict) else data
    done = run_scenario(scenario, warn=warnings.append, **options)
    radius = np.array([agent.radius for agent in scenario.agents])
    i, j = np.triu_indices(len(radius), 1)
    for part in (0.0, 0.5):
        state = done.position[:-1], done.velocity[:-1], done.acceleration
        position = advance(*state, part * done.time[1])[0]
        assert (
            np.linalg.norm(position[:, i] - position[:, j], axis=2) >= radius[i] + radius[j]
        ).all()
    assert done.summary["collisions"] == 0
    return done, warnings


def arrives(data, within, **options):
    done, warnings = run(data, **options)
    assert (done.summary["outcome"], warnings) == ("arrived", [])
    assert done.summary["mission_time"] <= within
    return done
