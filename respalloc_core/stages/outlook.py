"""Choose real robots' courses a few seconds ahead, so that they pass without slowing.

A row sees one pair, and only once it is close. By then a robot with a long braking path can only
brake. So each robot in turn plays forty courses forward against its neighbours' own, and takes the
one that costs it least in time and in crossed braking paths. It only steers: the result is the
nominal input of the stages that follow.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Bools, Floats, Ints
from respalloc_core.kernels.geometry import TINY, between_segments
from respalloc_core.kernels.jit import inline, kernel
from respalloc_core.kernels.vectors import Vec, at, dot, norm, put, scale, shift, sideways, sub
from respalloc_core.world.solids import Solids, solids_near

_MOMENTS = 8
_HELD = 4  # moments for which a course is held, before the robot makes for its target again
_REVIEWS = 8  # of each robot's course, within a horizon
_PATIENCE = 2.0  # horizons without getting nearer, after which the rows alone steer a robot
_TURNS = np.radians([0, -10, 10, -22, 22, -38, 38, -60, 60, -90, 90, -135, 135])
_COURSES = np.array(
    [(pace * math.cos(turn), pace * math.sin(turn)) for pace in (1.0, 0.6, 0.25) for turn in _TURNS]
    + [(0.0, 0.0)]
)
"""Toward the target and to its left, in units of the robot's pace. A tie goes to the right."""


class Foresight(NamedTuple):
    """Found on crowds that no benchmark reports.

    Attributes:
        horizon: how far ahead courses are played, in braking times.
        clearance: the room asked for between two braking paths, as a part of their lengths.
        caution: the cost of paths that touch, against that of the same time lost.
        wariness: the same near a mover. With more, a robot would wait in a corridor.
        steadiness: the cost of changing from the last course by a whole pace, in braking times.
        urgency: how the logarithm of a robot's weight grows with each horizon that it has to go.
        slack: the horizons by which a robot must be ahead of the last, to weigh least.
        eagerness: the multiple of a change of velocity that is asked for, since robots follow late.
    """

    horizon: float = 4.0
    clearance: float = 0.17
    caution: float = 7.0
    wariness: float = 4.0
    steadiness: float = 0.05
    urgency: float = 1.0
    slack: float = 2.2
    eagerness: float = 1.6


class Crowd(NamedTuple):
    """The robots and then the movers, with vectors as (N, 3) rows.

    Attributes:
        tau: (N,) each one's braking time, so that its stop point is position + tau velocity.
        radius: (N,) with half of the margin included. A mover's holds all that slows a robot.
        turns: (N,) whether max_speed limits its speed, or else each axis.
        target: where it is going. NaN for one that is not to be steered, which keeps its velocity.
    """

    position: Floats
    velocity: Floats
    tau: Floats
    radius: Floats
    max_speed: Floats
    turns: Bools
    priority: Floats
    target: Floats


class _Plans(NamedTuple):
    """For N robots.

    Attributes:
        course: (N, 3) the velocity asked of the stop point, or NaN to make for the target.
        passer: (N,) the robot for which it has left its way.
        target: (N, 3) NaN unless it is steered now.
        weight: (N,) the lighter of two gives more.
        price: (N,) what it costs others to come near.
        path: (N, 2 _MOMENTS, 3) its position and stop point at each moment to come.
    """

    course: Floats
    passer: Ints
    target: Floats
    weight: Floats
    price: Floats
    path: Floats


class Outlook:
    """It keeps each robot's course from one period to the next."""

    def __init__(self, robots: int, solids: Solids, dt: float, settle: float) -> None:
        """`settle` is the time, in s, in which the goal controller closes on a target."""
        self._solids, self._dt, self._settle, self._foresight = solids, dt, settle, Foresight()
        self._course, self._passer = np.full((robots, 3), np.nan), np.full(robots, -1)
        self._target = np.zeros((robots, 3))
        self._nearest, self._waited, self._period = np.full(robots, np.inf), np.zeros(robots), 0

    def step(self, crowd: Crowd) -> tuple[Floats, Ints]:
        """The robots' courses, NaN where the nominal one stands, and who avoids which robot."""
        foresight, self._period, count = self._foresight, self._period + 1, len(self._course)
        robots = Crowd._make(column[:count] for column in crowd)
        # A slow robot needs longer to step aside than to brake.
        unit = float(np.median(np.maximum(robots.tau, 2.5 * robots.radius / robots.max_speed)))
        left = np.linalg.norm(robots.target - robots.position, axis=1)
        steered = self._gets_on(robots, left, horizon := foresight.horizon * unit)
        self._course[~steered] = np.nan
        if steered.any():
            plans = self._plans(crowd, steered, left / robots.max_speed / horizon)
            order = np.argsort(plans.weight[:count], kind="stable")
            every = math.ceil(horizon / _REVIEWS / self._dt)
            due = order[steered[order] & ((order + self._period) % every == 0)]
            _choose(crowd, plans, due, self._solids, unit, self._settle, foresight)
            self._course = plans.course[:count]
        giving = np.flatnonzero(~np.isnan(self._course[:, 0]) & (self._passer < count))
        course = robots.velocity + foresight.eagerness * (self._course - robots.velocity)
        return course, np.column_stack([giving, self._passer[giving]])

    def _plans(self, crowd: Crowd, steered: Bools, to_go: Floats) -> _Plans:
        """`to_go` is in horizons. A body that is not steered weighs as the last to arrive does."""
        foresight, count, which = self._foresight, len(steered), np.flatnonzero(steered)
        course, target = np.full((2, len(crowd.tau), 3), np.nan)
        course[:count], target[which] = self._course, crowd.target[which]
        weight, price = crowd.priority.copy(), np.full(len(crowd.tau), foresight.wariness)
        ahead = np.minimum(to_go[which].max() - to_go[which], foresight.slack)
        weight[which] *= np.exp(-foresight.urgency * ahead)
        price[:count] = foresight.caution
        path = np.empty((len(weight), 2 * _MOMENTS, 3))
        return _Plans(course, self._passer, target, weight, price, path)

    def _gets_on(self, crowd: Crowd, left: Floats, horizon: float) -> Bools:
        """Whether each is at its target, or has lately got nearer. The rows break jams better."""
        self._nearest[(crowd.target != self._target).any(axis=1)] = np.inf
        gains = left < np.maximum(self._nearest - crowd.radius / 2, crowd.radius / 2)
        self._nearest, self._target = np.where(gains, left, self._nearest), crowd.target
        self._waited = np.where(gains, 0.0, self._waited + self._dt)
        steered: Bools = (self._waited < _PATIENCE * horizon) & ~np.isnan(left)
        return steered


@kernel
def _choose(
    crowd: Crowd,
    plans: _Plans,
    due: Ints,
    solids: Solids,
    unit: float,
    settle: float,
    foresight: Foresight,
) -> None:
    """Give each robot that is `due` its best course against the paths of the others."""
    count, dt = len(crowd.tau), foresight.horizon * unit / _MOMENTS
    course, passer, target, weight, price, path = plans
    for i in range(count):
        _play(_robot(crowd, target, i), at(course, i), dt, settle, path[i])
    trial, near, terms = (
        np.empty((2 * _MOMENTS, 3)),
        np.empty(count, np.int64),
        np.empty((count, 2)),
    )
    found, gaps = np.empty(len(solids.radius), np.int64), np.empty(len(solids.radius))
    for i in due:
        me, met = _robot(crowd, target, i), 0
        for j in range(count):
            touch = me.radius + crowd.radius[j]
            end = at(path[j], 2 * _MOMENTS - 1) if np.isnan(target[j, 0]) else at(target, j)
            if j != i and _may_meet(me, path[j], 2 * touch, dt):
                # Two that are to rest side by side ask no more room of each other than that.
                near[met], terms[met, 0] = j, min(touch, 0.98 * norm(sub(me.target, end)))
                terms[met, 1] = price[j] * dt * 2 * weight[j] / (weight[i] + weight[j])
                met += 1

        last, straight = at(course, i), _toward(me, me.stop, settle)
        last = straight if np.isnan(last[0]) else last
        put(course, i, (np.nan, np.nan, np.nan))
        quickest = _play(me, at(course, i), dt, settle, path[i])
        least, passer[i] = _crossing(path[i], path, near[:met], terms, foresight.clearance, np.inf)
        if least == 0.0 or solids_near(solids, me.stop, me.target, me.radius, found, gaps):
            continue

        pace = min(max(norm(straight), 2.5 * me.radius / unit), _top_speed(me, straight))
        ahead = (
            scale(straight, pace / norm(straight)) if norm(straight) > TINY else (pace, 0.0, 0.0)
        )
        for row in range(len(_COURSES)):
            tried = shift(scale(ahead, _COURSES[row, 0]), _COURSES[row, 1], sideways(ahead))
            change = sub(tried, last)
            cost = foresight.steadiness * unit * dot(change, change) / pace**2
            cost += max(_play(me, tried, dt, settle, trial) - quickest, 0.0) / pace
            cost += _crossing(trial, path, near[:met], terms, foresight.clearance, least - cost)[0]
            if cost < least:
                corner = at(trial, 2 * _HELD - 1)
                for end in (me.stop, me.target):
                    if solids_near(solids, corner, end, me.radius, found, gaps):
                        cost = np.inf
            if cost < least:
                least = cost
                put(course, i, tried)
        _play(me, at(course, i), dt, settle, path[i])


class _Robot(NamedTuple):
    position: Vec
    velocity: Vec
    stop: Vec
    target: Vec
    tau: float
    radius: float
    max_speed: float
    turns: bool


@inline
def _robot(crowd: Crowd, target: Floats, i: int) -> _Robot:
    p, v, tau = at(crowd.position, i), at(crowd.velocity, i), crowd.tau[i]
    build = tau, crowd.radius[i], crowd.max_speed[i], crowd.turns[i]
    return _Robot(p, v, shift(p, tau, v), at(target, i), *build)


@inline
def _top_speed(robot: _Robot, way: Vec) -> float:
    fastest_axis = max(abs(way[0]), abs(way[1]), abs(way[2]))
    return robot.max_speed * (
        1.0 if robot.turns or fastest_axis < TINY else norm(way) / fastest_axis
    )


@inline
def _toward(robot: _Robot, stop: Vec, settle: float) -> Vec:
    """The course of the goal controller."""
    way = sub(robot.target, stop)
    return scale(way, min(_top_speed(robot, way) / (norm(way) + TINY), 1 / settle))


@inline
def _play(robot: _Robot, course: Vec, dt: float, settle: float, path: Floats) -> float:
    """Fill in a path. Returns how far it leaves the robot from its target, on the whole."""
    p, stop, caught_up, left = robot.position, robot.stop, 1 - math.exp(-dt / robot.tau), 0.0
    for moment in range(_MOMENTS):
        now = course
        if np.isnan(robot.target[0]):
            now = robot.velocity
        elif moment >= _HELD or np.isnan(course[0]):
            now = _toward(robot, stop, max(settle, dt))
        p, stop = shift(p, caught_up, sub(shift(stop, dt / 2, now), p)), shift(stop, dt, now)
        put(path, 2 * moment, p)
        put(path, 2 * moment + 1, stop)
        left += norm(sub(robot.target, stop)) / _MOMENTS
    return (left + norm(sub(robot.target, stop))) / 2


@inline
def _may_meet(robot: _Robot, path: Floats, distance: float, dt: float) -> bool:
    for moment in range(_MOMENTS):
        apart = sub(
            shift(at(path, 2 * moment), 1.0, at(path, 2 * moment + 1)), scale(robot.stop, 2.0)
        )
        if dot(apart, apart) < 4 * (distance + (moment + 1) * dt * robot.max_speed) ** 2:
            return True
    return False


@inline
def _crossing(
    mine: Floats, paths: Floats, near: Ints, terms: Floats, clearance: float, enough: float
) -> tuple[float, int]:
    """The cost of how deep and how soon a path cuts into the `near` ones, and the dearest of those.

    `terms` has for each the distance at which they touch, and its price. It stops at `enough`.
    """
    total, most, dearest = 0.0, 0.0, -1
    for k in range(len(near)):
        if total >= enough:
            break
        theirs, cost = paths[near[k]], 0.0
        for moment in range(_MOMENTS):
            a, b = at(mine, 2 * moment), at(mine, 2 * moment + 1)
            c, d = at(theirs, 2 * moment), at(theirs, 2 * moment + 1)
            lengths = norm(sub(a, b)) + norm(sub(c, d))
            wanted, middles = (
                terms[k, 0] + clearance * lengths,
                sub(shift(a, 1.0, b), shift(c, 1.0, d)),
            )
            if dot(middles, middles) < (2 * wanted + lengths) ** 2:
                depth = max(1 - norm(between_segments(a, b, c, d)) / (wanted + TINY), 0.0)
                cost += terms[k, 1] * depth * depth * (1 - moment / _MOMENTS)
        total += cost
        if cost > most:
            most, dearest = cost, near[k]
    return total, dearest
