"""Tell each agent where to aim, so that u = kp (aim - p) - kd v takes it round obstacles.

An agent that can see its goal aims at it. Any other aims through the furthest corner of its
path that it can see, and as far beyond as the turn there allows. Agents are pushed about by
others, so each looks again whenever it has moved a little, and plans again now and then.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from respalloc_core.arrays import Bools, Floats, Ints
from respalloc_core.scenario.definition import Scenario
from respalloc_core.traffic.survey import atlas_of
from respalloc_core.world.free_space import norm, unit

if TYPE_CHECKING:
    from respalloc_core.world.roadmap import Roadmap, Tree

_LOOK_AFTER = 0.5  # radii moved
_PLAN_AFTER = 6.0  # radii moved
_REACHED = 0.5  # radii from a corner
_LOOK_EVERY = 4  # calls; looking together costs much less than looking in turn
_RECHECK_EVERY = 24  # calls, for agents that have hardly moved
_AHEAD = np.array([0, 1, 2, 4, 8, 2**30])  # the corners looked for; the last is the goal
_SWING = 3.0  # how far an agent may run wide at a corner, in radii
_LEAST_SWING = 0.3  # m


class Router:
    """Plans routes through one scenario's static world. Routes share its roadmaps."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.atlas = atlas_of(scenario)
        self.world = self.atlas.world

    def route(self, agent_radius: float, goal: ArrayLike) -> Route:
        """The route of one agent to one goal."""
        return Route(Routes(self, [agent_radius], np.asarray(goal)[None]))

    def corners(self, radius: float, start: Floats, goal: Floats) -> Floats:
        """Those of one shortest way. There are none if the goal is in sight, or out of reach."""
        ends = self.world.push_out(np.array([start, goal]), np.full(2, radius))
        if self.world.is_clear(ends[:1], ends[1:], radius)[0]:
            return ends[:0]
        roadmap = self.roadmap(radius)
        (found,) = roadmap.paths(ends[:1], [roadmap.tree(ends[1])])
        return ends[:0] if found is None else found

    def roadmap(self, radius: float) -> Roadmap:
        """The graph for one radius, built when first needed."""
        return self.atlas.roadmap(radius)


class Route:
    """One agent's way to its goal, from wherever it is."""

    def __init__(self, routes: Routes) -> None:
        self._routes = routes

    def aim(self, position: ArrayLike) -> Floats:
        """The point to steer for. It is the goal where that is in sight, or out of reach."""
        return self._routes.aim(np.asarray(position, dtype=float)[None])[0]

    def reachable(self, position: ArrayLike) -> bool:
        """Whether the agent can come from here to within the tolerance of its goal."""
        return bool(self._routes.reachable(np.asarray(position, dtype=float)[None])[0])


class Routes:
    """The routes of a whole fleet. Equal sequences of calls get equal answers."""

    def __init__(self, scenario: Scenario | Router, radii: ArrayLike, goals: ArrayLike) -> None:
        self._router = scenario if isinstance(scenario, Router) else Router(scenario)
        self._world = self._router.world
        self._radius = np.array(radii, dtype=float)
        self._goal = np.array(goals, dtype=float)
        self._end = self._world.push_out(self._goal, self._radius)
        self._trees: dict[int, Tree] = {}
        self._calls = 0

        settings = self._router.scenario
        kp, kd = settings.nominal.kp, settings.nominal.kd
        # Aiming a distance L ahead settles at the speed L kp / kd, which coasts L kp / kd^2.
        self._furthest = max(agent.max_speed for agent in settings.agents) * kd / kp
        self._swing = np.maximum(_SWING * self._radius, _LEAST_SWING) * kd**2 / kp

        # A path's rows are its corners still ahead, each with how far beyond it to aim.
        self._paths = [np.append(end, 0.0)[None] for end in self._end]
        self._ahead = np.repeat(self._end[:, None], len(_AHEAD), axis=1)
        self._beyond = np.zeros(len(self._goal))
        self._direct = np.ones(len(self._goal), dtype=bool)
        self._looked_at = np.full_like(self._goal, np.inf)
        self._planned_at = np.full_like(self._goal, np.inf)

    def retarget(self, goals: Floats) -> None:
        """Take new goals. The agents whose goals are the same keep their routes."""
        for agent in np.flatnonzero((goals != self._goal).any(axis=1)).tolist():
            self._goal[agent] = goals[agent]
            self._end[agent] = self._world.push_out(goals[[agent]], self._radius[[agent]])[0]
            self._trees.pop(agent, None)
            self._follow(agent, np.append(self._end[agent], 0.0)[None])
            self._looked_at[agent] = self._planned_at[agent] = np.inf

    def aim(self, positions: Floats) -> Floats:
        """The point for each agent to steer for, shaped like `positions`."""
        aim = self._goal.copy()
        if not len(self._world.rounding):
            return aim
        if len(due := self._due(positions)):
            self._update(due, positions[due])
        turning = np.flatnonzero(~self._direct)
        to_corner = self._ahead[turning, 0] - positions[turning]
        distance = np.minimum(norm(to_corner) + self._beyond[turning], self._furthest)
        aim[turning] = positions[turning] + unit(to_corner) * distance[:, None]
        return aim

    def reachable(self, positions: Floats) -> Bools:
        """Whether each agent can come to within the tolerance of its goal."""
        world, radius = self._world, self._radius
        close = norm(self._end - self._goal) <= self._router.scenario.goal_tolerance
        possible = close & world.is_free(self._end, radius)
        starts = world.push_out(positions, radius)
        hidden = np.flatnonzero(possible & ~world.is_clear(starts, self._end, radius))
        possible[hidden] = [path is not None for path in self._search(hidden, starts[hidden])]
        return possible

    def _due(self, positions: Floats) -> Ints:
        """The agents whose last look is out of date."""
        moved = norm(positions - self._looked_at) / self._radius
        if self._calls % _RECHECK_EVERY == 0:
            enough = 1e-3
        else:
            enough = _LOOK_AFTER if self._calls % _LOOK_EVERY == 0 else 3 * _LOOK_AFTER
        self._calls += 1
        return np.flatnonzero((moved > enough) & np.isfinite(positions).all(axis=1))

    def _update(self, agents: Ints, positions: Floats) -> None:
        self._looked_at[agents] = positions
        starts = self._world.push_out(positions, self._radius[agents])
        lost = ~self._advance(agents, starts)
        stale = norm(positions - self._planned_at[agents]) > _PLAN_AFTER * self._radius[agents]
        plan = lost | (stale & ~self._direct[agents])
        if not plan.any():
            return
        agents, starts, lost = agents[plan], starts[plan], lost[plan]
        self._planned_at[agents] = positions[plan]
        for i, (agent, corners) in enumerate(
            zip(agents, self._search(agents, starts), strict=True)
        ):
            kept = np.inf if lost[i] else _length(starts[i], self._paths[agent][:, :-1])
            # Only a clear gain changes the plan, or an agent would dither between equal ways.
            if corners is not None and _length(starts[i], corners) < kept - self._radius[agent]:
                self._follow(agent, _paced(starts[i], corners, self._swing[agent]))
            elif lost[i]:
                self._follow(agent, self._paths[agent][-1:])
        self._advance(agents, starts)

    def _advance(self, agents: Ints, starts: Floats) -> Bools:
        """Skip to the furthest corner in sight. Returns who can see any."""
        ahead = self._ahead[agents]
        fresh = np.ones(ahead.shape[:2], dtype=bool)
        fresh[:, 1:] = (ahead[:, 1:] != ahead[:, :-1]).any(axis=2)
        row, column = np.nonzero(fresh)
        seen = self._world.is_clear(starts[row], ahead[row, column], self._radius[agents[row]])
        best = np.full(len(agents), -1)
        np.maximum.at(best, row[seen], column[seen])
        # Through a tight door the next corner shows only from the very spot. Near it must do.
        reached = norm(ahead[:, :2] - starts[:, None]) < _REACHED * self._radius[agents, None]
        best = np.maximum(best, np.where(reached, (1, 2), -1).max(axis=1))
        for agent, skip in zip(agents[best > 0], _AHEAD[best[best > 0]], strict=True):
            path = self._paths[agent]
            self._follow(agent, path[min(skip, len(path) - 1) :])
        return best >= 0

    def _follow(self, agent: int, path: Floats) -> None:
        self._paths[agent] = path
        self._ahead[agent] = path[np.minimum(_AHEAD, len(path) - 1), :-1]
        self._beyond[agent] = path[0, -1]
        self._direct[agent] = len(path) == 1

    def _search(self, agents: Ints, starts: Floats) -> list[Floats | None]:
        found: dict[int, Floats | None] = {}
        for radius in np.unique(self._radius[agents]):
            roadmap = self._router.roadmap(float(radius))
            alike = self._radius[agents] == radius
            for agent in agents[alike]:
                if agent not in self._trees:
                    self._trees[agent] = roadmap.tree(self._end[agent])
            paths = roadmap.paths(starts[alike], [self._trees[agent] for agent in agents[alike]])
            found.update(zip(agents[alike], paths, strict=True))
        return [found[agent] for agent in agents]


def _length(start: Floats, corners: Floats) -> float:
    return float(norm(np.diff(corners, axis=0, prepend=start[None])).sum())


def _paced(start: Floats, corners: Floats, swing: float) -> Floats:
    """Append to each corner how far beyond it to aim: less before a sharp turn, or the goal."""
    legs = np.diff(corners, axis=0, prepend=start[None])
    turn = norm(np.diff(unit(legs), axis=0))
    allowed = np.append(swing / np.maximum(turn, 1e-6), 0.0)
    along = np.cumsum(norm(legs))
    beyond = np.minimum.accumulate((along + allowed)[::-1])[::-1] - along
    return np.column_stack([corners, beyond])
