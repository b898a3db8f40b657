"""A planner that behaves as Nav2's default does, written from its documentation.

It plans on an inflated grid that knows only the walls, again every second, and follows the plan
by pure pursuit. It turns on the spot when its carrot is over 45 degrees off, and stops for a body
that its arc would hit.
"""

import functools
import math

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import dijkstra

from respalloc_core.models.interface import Command
from respalloc_core.traffic.paths.line import Line
from respalloc_core.world.free_space import FreeSpace

CELL = 0.05
CARROT, TOLERANCE, TURN = 0.6, 0.2, 1.0


class Costmap:
    def __init__(self, walls, bounds, radius, inflation=0.7):
        self.low = np.array(bounds.min)
        shape = np.ceil((np.array(bounds.max) - self.low) / CELL).astype(int) + 1
        self.points = self.low + CELL * np.indices(shape).reshape(2, -1).T
        free = FreeSpace(2, walls, bounds).is_free(self.points, 0.01).reshape(shape)
        room = CELL * ndimage.distance_transform_edt(free).ravel()
        cost = 1 + 4 * np.exp(-3 * (room - radius)) * (room < inflation) + 1e4 * (room < radius)
        index, edges = np.arange(len(room)).reshape(shape), []
        for x, y in (1, 0), (0, 1), (1, 1), (1, -1), (2, 1), (1, 2), (2, -1), (1, -2):
            a = index[: shape[0] - x, max(-y, 0) : shape[1] - max(y, 0)].ravel()
            b = a + x * shape[1] + y
            edges.append((a, b, math.hypot(x, y) * (cost[a] + cost[b])))
        a, b, weight = map(np.concatenate, zip(*edges, strict=True))
        self.graph, self.index = sparse.csr_matrix((weight, (a, b)), (len(room),) * 2), index

    @functools.cache  # noqa: B019
    def tree(self, goal):
        return dijkstra(self.graph, False, self.cell(goal), return_predecessors=True)[1]

    def cell(self, point):
        return self.index[tuple(((np.array(point) - self.low) / CELL).round().astype(int))]

    def plan(self, start, goal):
        tree, cells = self.tree(tuple(goal)), [self.cell(start)]
        while tree[cells[-1]] >= 0:
            cells.append(tree[cells[-1]])
        line = Line(np.vstack([start, self.points[cells[1:-1]], goal]))
        return line.at(np.append(np.arange(0, line.length, CELL / 2), line.length))


class Navigator:
    """`step` gives a command, or None for silence, and a new plan when there is one."""

    def __init__(self, costmap, goal, *, speed=0.3, replans=True, begins=0.0, radius=0.22):
        self.costmap, self.goal, self.speed, self.radius = costmap, goal, speed, radius
        self.replans, self.begins = replans, begins
        self.plan, self.planned_at, self.done, self.arrived_at = None, -math.inf, 0.0, None

    def step(self, now, position, yaw, bodies=()):
        if now < self.begins:
            return None, None
        if self.arrived_at is None and math.dist(position, self.goal) < TOLERANCE:
            self.arrived_at = now
        if self.arrived_at is not None:
            return Command(np.zeros(3)) if now < self.arrived_at + 1 else None, None
        fresh = None
        if self.plan is None or (self.replans and now >= self.planned_at + 1):
            fresh = self.costmap.plan(position, self.goal)
            self.plan, self.planned_at, self.done = Line(fresh), now, 0.0
        self.done = self.plan.nearest(position, self.done, self.done + 1)[0]
        to_carrot = self.plan.at(self.done + CARROT) - position
        off = math.remainder(math.atan2(to_carrot[1], to_carrot[0]) - yaw, math.tau)
        if abs(off) > math.pi / 4:
            return Command(np.zeros(3), math.copysign(TURN, off)), fresh
        speed = min(self.speed, max(math.dist(position, self.goal) * self.speed / CARROT, 0.05))
        turn = 2 * speed * math.sin(off) / np.linalg.norm(to_carrot)
        soon = position + speed * np.array([math.cos(yaw + turn / 2), math.sin(yaw + turn / 2)])
        if any(math.dist(soon, body[:2]) < self.radius + body[2] for body in bodies):
            return Command(np.zeros(3)), fresh
        return Command(np.array([speed, 0.0, 0.0]), turn), fresh
