"""A robot's own check that it can stop before a mover could touch it. See docs/people.md."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from respalloc_core.arrays import Floats, length
from respalloc_core.fleet import Fleet
from respalloc_core.kernels.vectors import Vec, norm, rotate, vec
from respalloc_core.models.agent import Agent
from respalloc_core.models.interface import RobotModel, Sighting
from respalloc_core.protocol.messages import Grant
from respalloc_core.protocol.robot.drive import Drive
from respalloc_core.protocol.robot.estimator import Estimator
from respalloc_core.scenario.definition import Scenario
from respalloc_core.stages.full_stop import held_back
from respalloc_core.thresholds import CREEP_SPEED, GRANT_GRACE, PAD, TOUCH_SPEED

_COLUMNS = 6
_HALVINGS = 7


def held_back_ideally(
    applied: Floats, state: Sighting, grant: Grant, agent: Agent, fleet: Fleet
) -> Floats:
    """An ideal robot's input for the slot of a grant, as the simulator would hold it back."""
    motion = vec(state.position), vec(state.velocity), vec(applied)
    radius = agent.radius + fleet.margin / 2 + PAD
    return np.array(held_back(*motion, radius, agent.max_accel, _movers(grant), fleet.timing.dt))


class Wariness:
    """A real robot sends a command only if, braking after it, it is at TOUCH_SPEED in time.

    Its base may turn, and its heading may be in doubt, so every direction counts as toward a mover.
    """

    def __init__(
        self,
        model: RobotModel,
        fleet: Fleet,
        drive: Drive,
        estimator: Estimator,
        body: float,
        scenario: Scenario,
    ) -> None:
        """`body` is the robot's radius if nothing is in doubt."""
        self._model, self._drive, self._estimator, self._body = model, drive, estimator, body
        self._timing, self._failsafe = fleet.timing, bool(scenario.mover_failsafe)
        # The filter of a base that takes accelerations may fall silent, and leave it a command.
        kept = self._failsafe or not model.takes_velocity
        self._hold = fleet.timing.dt * GRANT_GRACE + (drive.timeout if kept else fleet.timing.dt)
        self._hold += self._failsafe * fleet.timing.dt
        self._diagonal = 1.0 if model.nonholonomic else math.sqrt(fleet.axes)
        self._grant: Grant | None = None
        self._sent = self._fastest = 0.0
        self._sent_at = -math.inf

    def hear(self, grant: Grant) -> None:
        self._grant = grant if len(grant.movers) else None

    def note(self, linear: Vec) -> None:
        """Take in each command as it is sent."""
        self._fastest, self._sent_at = self._twist_speed(), self._drive.time
        self._sent = norm(linear)

    def allows(self, speed: float) -> bool:
        """Whether the robot may probe at that speed."""
        return self._grant is None or self._check(self._grant)(abs(speed), abs(speed))

    def held_back(
        self, applied: Floats, velocity: Floats, brake: Callable[[Floats], Floats]
    ) -> Floats:
        """`applied` if that is clear, or else a clear input on the way to braking, or else that."""
        if self._grant is None:
            return applied
        is_clear, best = self._check(self._grant), brake(velocity)
        change, clear, too_much, part = best - applied, 0.0, 1.0, 1.0
        for _ in range(_HALVINGS + 1):
            trial = applied + (1.0 - part) * change
            if is_clear(*self._speeds(velocity, trial)):
                best, clear = trial, part
            else:
                too_much = part
            if clear == 1:
                break
            part = (clear + too_much) / 2
        return best

    def _check(self, grant: Grant) -> Callable[[float, float], bool]:
        """Says of a pair of `_speeds` whether no mover can be there before the robot is slow."""
        estimator, movers = self._estimator, _movers(grant)
        places = np.array([estimator.measured, estimator.position, estimator.reckoned])
        apart = np.linalg.norm(movers[:, :3] - places[:, None], axis=2).min(axis=0)
        top, age = movers[:, 4], movers[:, 5] + self._drive.time - grant.answers
        gap = apart - self._body - estimator.spread - movers[:, 3] - top * age

        def is_clear(commanded: float, most: float) -> bool:
            if most <= CREEP_SPEED:
                return True
            stop = self._twist_stop if self._model.takes_velocity else self._accel_stop
            time, travel = stop(commanded, most) if math.isfinite(most) else (math.inf, 0.0)
            return bool((gap > top * time + travel).all())

        return is_clear

    def _speeds(self, velocity: Floats, applied: Floats) -> tuple[float, float]:
        """The speed that braking starts from, as max_speed counts it, and the most in all."""
        if self._model.takes_velocity:
            after = velocity + self._timing.dt * applied
            return self._model.speed(after.tolist()), max(length(after), self._twist_speed())
        soon = velocity + rotate(self._drive.gaining, self._estimator.heading)
        gained = self._hold * applied
        motion = soon + gained, soon, velocity + gained, velocity  # with the most lag, and none
        return max(self._model.speed(v.tolist()) for v in motion), max(map(length, motion))

    def _twist_speed(self) -> float:
        """The most that a base that takes twists may have now, whatever its lag."""
        lasting = self._drive.lag + self._timing.dt
        left = math.exp(min(self._sent_at - self._drive.time, 0.0) / lasting)
        return self._sent + max(self._fastest - self._sent, 0.0) * left

    def _twist_stop(self, commanded: float, most: float) -> tuple[float, float]:
        """The longest time and way to TOUCH_SPEED. The commands fall at max_accel, and the base
        follows at that rate, and at last as its lag lets it."""
        dt, lag, accel = self._timing.dt, self._drive.lag, self._model.agent.max_accel
        falling = dt * max(math.ceil(commanded / (accel * dt)) - 1, 0)
        behind = min(most, self._diagonal * accel * (lag + dt))
        knee = max(min(behind, accel * lag), TOUCH_SPEED)
        settling = max(behind - knee, 0.0) / accel + lag * math.log(knee / TOUCH_SPEED)
        return self._hold + falling + settling, most * (self._hold + falling / 2 + lag + dt)

    def _accel_stop(self, commanded: float, most: float) -> tuple[float, float]:
        """The same for a base that takes accelerations, whose speed at last only dies away."""
        timing, accel = self._timing, self._model.agent.max_accel
        gentle = timing.k if self._failsafe else max(timing.dt, self._model.least_stop_time)
        late, falling = self._drive.lag + timing.dt / 2, max(commanded / accel - gentle, 0.0)
        dying, left = max(gentle, 2 * late + timing.dt), min(most, self._diagonal * accel * gentle)
        time = self._hold + late + falling
        return time + dying * math.log(max(left / TOUCH_SPEED, 1)), most * time + left * dying


def _movers(grant: Grant) -> Floats:
    """Numbers that are not whole rows stand for a mover that could be anywhere."""
    if len(grant.movers) % _COLUMNS:
        return np.full((1, _COLUMNS), np.nan)
    return grant.movers.reshape(-1, _COLUMNS)
