"""One robot's trip across a recorded crowd, and whom it touched on the way."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from random import Random

import numpy as np

from respalloc_core.arrays import in_3d
from respalloc_core.bench.output import Results
from respalloc_core.bench.touches import count_toward
from respalloc_core.bench.trials import score
from respalloc_core.errors import InputError
from respalloc_core.models.agent import Agent
from respalloc_core.runs.contacts import Contacts
from respalloc_core.runs.run import Run
from respalloc_core.scenario.definition import Scenario
from respalloc_core.world.movers import Tracks
from respalloc_core.world.shapes import Mover

ROBOT = Agent(name="robot", radius=0.25, max_speed=1.5, max_accel=2.0)
RATE, TIME_LIMIT, LENGTH = 20.0, 30.0, 8.0
CLEAR_START = 1.0
"""Nobody is within this gap, in m, of the robot when it starts."""
ON_TOP = 0.25
"""A person whose track begins within this gap, in m, of the robot has appeared on top of it."""
_DRAWS = 1000


def crossing(people: Sequence[Mover], seed: int) -> Scenario:
    """A trip across someone's path, which gets halfway at about the time that they pass.

    Every recorded stride is as likely to be chosen, so busy times and places come up most.
    """
    random = Random(seed)
    strides = [len(person.track) - 1 for person in people]
    for _ in range(_DRAWS):
        (person,) = random.choices(people, strides)
        stride = random.randrange(len(person.track) - 1)
        (when, x, y), (_, next_x, next_y) = person.track[stride : stride + 2]
        turn = random.choice((-1, 1)) * math.radians(random.uniform(45, 135))
        heading = math.atan2(next_y - y, next_x - x) + turn
        dx, dy = LENGTH / 2 * math.cos(heading), LENGTH / 2 * math.sin(heading)
        scenario = Scenario(
            name=f"crossing_{seed}",
            agents=(replace(ROBOT, start=(x - dx, y - dy), goal=(x + dx, y + dy)),),
            movers=_from(people, when - random.uniform(1.5, 4.5)),
            rate=RATE,
            duration=TIME_LIMIT,
        )
        there = Tracks(scenario.movers).at(0.0)
        gap = np.linalg.norm(there.position - (x - dx, y - dy, 0), axis=1) - there.radius
        if (gap > ROBOT.radius + CLEAR_START).all():
            return scenario
    raise InputError(
        f"the tracks leave no place to start a crossing {CLEAR_START:g} m clear of everyone; "
        "are they in metres?"
    )


def score_crossing(run: Run) -> Results:
    """Contacts with people who appeared on top of the robot are counted apart from the rest.

    The causes of `count_toward` leave nobody out.
    """
    fair = tuple(person for person in run.scenario.movers if not _appears_on_top(person, run))
    summary = run.summary
    appeared = len(run.scenario.movers) - len(fair)
    if appeared and summary["collisions"]:
        summary = _measured_again(run, fair)
    return score(run) | {
        "collisions": summary["mover_contacts"],
        "approaching": summary["mover_contacts_approaching"],
        "appeared": appeared,
        "excused": run.summary["mover_contacts"] - summary["mover_contacts"],
        **count_toward(run),
    }


def _from(people: Sequence[Mover], start: float) -> tuple[Mover, ...]:
    """Those who are there during a crossing, on a clock that is 0 at its start."""
    return tuple(
        replace(person, track=tuple((time - start, x, y) for time, x, y in person.track))
        for person in people
        if person.track[0][0] <= start + TIME_LIMIT and start <= person.track[-1][0]
    )


def _appears_on_top(person: Mover, run: Run) -> bool:
    when, *where = person.track[0]
    if not 0 < when <= run.time[-1]:
        return False
    robot = [np.interp(when, run.time, axis) for axis in run.position[:, 0].T]
    return math.dist(robot, where) - person.radius - run.scenario.agents[0].radius < ON_TOP


def _measured_again(run: Run, people: tuple[Mover, ...]) -> Results:
    """What the contact meter says of the same motion among these people alone."""
    scenario = replace(run.scenario, movers=people)
    contacts, tracks = Contacts(scenario, lambda _: None), Tracks(scenario.movers)
    motion = map(in_3d, (run.position, run.velocity, run.acceleration))
    for time, p, v, held in zip(run.time, *motion, strict=False):
        contacts.measure_movers(p, v, held, scenario.dt, tracks.at(time), tracks.present(time))
    return contacts.summary()
