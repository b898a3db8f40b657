"""Runs made by hand, whose contacts and figures are known in advance."""

from dataclasses import replace

import numpy as np

from respalloc_core.maps.grid import as_map, as_mask
from respalloc_core.models.agent import Agent
from respalloc_core.runs.run import Run
from respalloc_core.scenario.definition import Scenario


def made_run(
    position, *, rate=10.0, names=None, agent=None, yields=(), waits=(), summary=None, **world
):
    """A run through the given (T, N, D) positions, in straight lines between them."""
    position = np.array(position, float)
    samples, count, axes = position.shape
    ends = np.nan_to_num(position[[0, -1]]).tolist()
    agents = tuple(
        Agent(name=name, start=tuple(start), goal=tuple(goal))
        for name, start, goal in zip(names or [f"a{i}" for i in range(count)], *ends, strict=True)
    )
    agents = tuple(replace(each, **agent or {}) for each in agents)
    return Run(
        scenario=Scenario(agents=agents, axes=axes, rate=rate, **world),
        time=np.arange(samples) / rate,
        position=position,
        velocity=np.diff(position, axis=0, append=position[-1:]) * rate,
        acceleration=np.zeros((samples - 1, count, axes)),
        deviation=np.linspace(1, 2, samples - 1),
        qp_ms=np.full(samples - 1, 0.01),
        yields=np.array(sorted({*yields, *waits}), np.int64).reshape(-1, 3),
        waits=np.array(waits, np.int64).reshape(-1, 3),
        summary=summary or {},
    )


def passing(offset=1.0, samples=21, axes=2, **options):
    """Two agents of radius 0.15 that swap ends on parallel lines, `offset` apart."""
    position = np.zeros((samples, 2, axes))
    position[:, 0, 0] = np.linspace(-2, 2, samples)
    position[:, 1, 0] = np.linspace(2, -2, samples)
    position[:, 1, -1] = offset
    return made_run(position, **options)


def taking_turns(names=("a", "b", "c"), **options):
    """The second agent waits 1 s for the first, which calls at (2, 0) and turns up to (2, 2).

    It then drives 1 m toward a stop that it never reaches. The third stands, and yields once.
    """
    position = np.zeros((21, 3, 2))
    position[:11, 0, 0], position[11:, 0, 0] = np.linspace(0, 2, 11), 2
    position[10:, 0, 1] = np.linspace(0, 2, 11)
    position[:, 1, 1], position[10:, 1, 0] = -1, np.linspace(0, 1, 11)
    position[:, 2] = 0, 2
    waits = [(interval, 1, 0) for interval in range(10)]
    run = made_run(position, names=list(names), yields=[(5, 2, 0)], waits=waits, **options)
    first, second, third = run.scenario.agents
    agents = replace(first, stops=((2, 0),)), replace(second, stops=((3, -1), (2, 0))), third
    return replace(run, scenario=replace(run.scenario, agents=agents))


def through_a_wall():
    """One agent crosses a turned map, and its wall, from (0, 1) to (0, 5). There is a mask too."""
    rooms = np.array([[0, 0, 100, 0, 0, -1]] * 2, np.int8)
    grids = {
        "map": as_map(rooms, 1.0, (1.0, 0.5, np.pi / 2)),
        "keep_out": as_mask(np.full((1, 1), 100, np.int8), 0.5, (0.5, 1.0, 0.0)),
    }
    return made_run(np.linspace([[0, 1]], [[0, 5]], 21), **grids)
