"""Find out before a run whether its mission can succeed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from respalloc_core.arrays import Floats
from respalloc_core.errors import InputError
from respalloc_core.models.agent import Agent
from respalloc_core.scenario.definition import Scenario
from respalloc_core.traffic.routes import Router, Routes
from respalloc_core.world.box_index import BoxIndex
from respalloc_core.world.free_space import TOUCH, FreeSpace, norm

_SHOWN = 5  # findings of one kind
_BATCH = 64


def check_mission(scenario: Scenario) -> list[str]:
    """Return warnings about what is doubtful. A start or goal that is not given is not checked.

    Raises:
        InputError: where the mission is impossible, naming the agents.
    """
    router = Router(scenario)
    tolerance = scenario.goal_tolerance
    starts = _Bodies(scenario, "start")
    goals = _Bodies(scenario, "goal")
    impossible = [
        *some(starts.misplaced(router.world, 0.0)),
        *some(goals.misplaced(router.world, tolerance)),
        *some(_Bodies(scenario, "stop").misplaced(router.world, tolerance)),
        *some(goals.overlapping(tolerance, "so they cannot both arrive")),
    ] or some(_unreachable(router))
    if impossible:
        raise InputError(f"{scenario.place}: impossible mission: {'; '.join(impossible)}")
    return [
        *some(goals.misplaced(router.world, 0.0)),
        *some(goals.overlapping(0.0, "so they can only arrive off centre")),
        *some(starts.overlapping(0.0, "so they will part first")),
    ]


class _Bodies:
    """The agents standing at their starts, at their goals, or at each of their stops."""

    def __init__(self, scenario: Scenario, place: str) -> None:
        self._place, self._scenario = place, scenario
        listed = [
            (agent, point)
            for agent in scenario.agents
            for point in (agent.stops if place == "stop" else [getattr(agent, place)])
            if point is not None
        ]
        self._agents = [agent for agent, _ in listed]
        self._points = np.array([point for _, point in listed], float).reshape(-1, scenario.axes)
        self._radius = np.array([agent.radius for agent in self._agents])

    def misplaced(self, world: FreeSpace, slack: float) -> Iterator[str]:
        """Those that would not fit even if they moved by `slack`."""
        radius = self._radius - slack
        # A body smaller than the slack is tested as a speck, which is inside or not.
        _, culprit = world.deepest(self._points, np.maximum(radius, 2 * TOUCH))
        for i in np.flatnonzero((culprit >= 0) | ~world.inside(self._points, radius)):
            agent = self._agents[i]
            where = self._where(world, self._points[i], int(culprit[i]))
            yield (
                f"at its {self._place} {self._points[i].tolist()}, {agent.name!r} "
                f"(radius {agent.radius:g} m) reaches {where}"
            )

    def _where(self, world: FreeSpace, point: Floats, culprit: int) -> str:
        if culprit >= 0:
            return f"into {self._scenario.wall_name(culprit)}"
        face = np.column_stack([point - world.floor, world.ceiling - point]).argmin()
        return f"outside {self._scenario.wall_name(len(world.low) + int(face))}"

    def overlapping(self, slack: float, outcome: str) -> Iterator[str]:
        """Pairs that would overlap even if each moved by `slack`."""
        for a, b, distance in overlapping_pairs(self._points, self._radius, slack):
            yield (
                f"the {self._place}s of {self._agents[a].name!r} and "
                f"{self._agents[b].name!r} are {distance:.4g} m apart and their bodies "
                f"need {self._radius[a] + self._radius[b]:g} m, {outcome}"
            )


def overlapping_pairs(
    points: Floats, radius: Floats, slack: float
) -> Iterator[tuple[int, int, float]]:
    """The discs that would overlap even if each moved by `slack`, with their distance."""
    low, high = points - radius[:, None], points + radius[:, None]
    index = BoxIndex(low, high)
    for first in range(0, len(points), _BATCH):  # few at a time: they may all coincide
        batch = np.arange(first, min(first + _BATCH, len(points)))
        a, b = index.meet(batch, low[batch], high[batch])
        distance, needed = norm(points[a] - points[b]), radius[a] + radius[b]
        for k in np.flatnonzero((a < b) & (distance + 2 * slack < needed - TOUCH)):
            yield a[k], b[k], distance[k]


def _unreachable(router: Router) -> Iterator[str]:
    scenario = router.scenario
    agents = [agent for agent in scenario.agents if None not in (agent.start, agent.goal)]
    if not scenario.walls:
        return
    for first in range(0, len(agents), _BATCH):
        batch = agents[first : first + _BATCH]
        radii = [agent.radius for agent in batch]
        routes = Routes(router, radii, _points(batch, "goal", scenario.axes))
        for i in np.flatnonzero(~routes.reachable(_points(batch, "start", scenario.axes))):
            yield (
                f"{batch[i].name!r} cannot reach its goal: no way there is wider than its "
                f"{2 * batch[i].radius:g} m"
            )


def _points(agents: Sequence[Agent], place: str, axes: int) -> Floats:
    return np.array([getattr(agent, place) for agent in agents], dtype=float).reshape(-1, axes)


def some(findings: Iterator[str]) -> list[str]:
    """The first few findings. The rest are never worked out."""
    shown = [finding for _, finding in zip(range(_SHOWN), findings, strict=False)]
    if next(findings, None):
        shown[-1] += ", and there are more like this"
    return shown
