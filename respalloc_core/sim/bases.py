"""Simulated robots: they follow commands with a lag, and brake when the commands stop."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from respalloc_core.arrays import Bools, Floats, clip, in_3d, turned
from respalloc_core.dynamics import advance, input_box
from respalloc_core.kernels.vectors import Vec, into_box, rotate, scale, shift, sub, vec
from respalloc_core.method import barrier_of
from respalloc_core.models.interface import Command, scale_to_limit
from respalloc_core.models.registry import model_of
from respalloc_core.protocol.odometry import UPRIGHT, Odometry, Placement
from respalloc_core.scenario.definition import Scenario
from respalloc_core.scenario.sizing import make_fleet
from respalloc_core.sim.truth import Kinds, Motion
from respalloc_core.thresholds import ACCEL_PERIODS

SUBSTEPS = 2
"""Steps of a free-running plant in one control period."""
MOST_ODOMETRY = 1500
"""Messages a second. A fleet that would send more sends one a period, and not one a step."""


class Bases:
    """The scenario's robots, from their starts. Vectors are (N, 3) and in the world frame.

    Every step holds one acceleration, so a recording is exact whatever the model.

    Attributes:
        dt: the length of a step.
        odometry_steps: from one odometry message to the next.
        kinds: with `motion`, all that their true braking paths depend on.
    """

    def __init__(self, scenario: Scenario, *, stepped: bool) -> None:
        agents, fleet = scenario.agents, make_fleet(scenario, real=not stepped)
        self._scenario, self._timing, self._stepped = scenario, fleet.timing, stepped
        self.dt = scenario.dt if stepped else scenario.dt / SUBSTEPS
        crowded = not stepped and len(agents) / self.dt > MOST_ODOMETRY
        self.odometry_steps = SUBSTEPS if crowded else 1
        self._models = [model_of(agent, scenario.axes) for agent in agents]
        self._placements = [Placement.of(agent.origin) for agent in agents]
        self._frame_yaw = [agent.origin.yaw if agent.origin else 0.0 for agent in agents]
        self._random = np.random.default_rng(scenario.plant.seed)
        self._response = 1 - math.exp(-self.dt / scenario.plant.lag) if scenario.plant.lag else 1.0

        used = np.arange(3) < scenario.axes
        self._max_speed = np.array([[agent.max_speed] for agent in agents]) * used
        self._max_accel = fleet.max_accel[:, None] * used
        if not barrier_of(scenario.method).limits_input:
            self._max_accel = np.where(self._max_accel > 0, np.inf, 0.0)
        self._by_velocity = np.flatnonzero([model.takes_velocity for model in self._models])
        self._max_turn_rate = np.array([agent.max_turn_rate for agent in agents])
        self._follows = [
            partial(self._follow, vec(top), self.dt * agent.max_accel)
            for top, agent in zip(self._max_speed, agents, strict=True)
        ]
        # An acceleration that is held too long runs away, so those bases give up soon.
        self._timeout = np.full(len(agents), self.dt if stepped else ACCEL_PERIODS * scenario.dt)
        self._timeout[self._by_velocity] = scenario.command_timeout

        self.position = in_3d(np.array([agent.start for agent in agents], float))
        self.velocity, self._held, self._command = np.zeros((3, len(agents), 3))
        self.yaw = np.array([agent.heading for agent in agents], float)
        self._turn_rate, self._turn_command = np.zeros((2, len(agents)))
        self._age = np.full(len(agents), np.inf)
        flags = [(m.takes_velocity, m.commands_in_body_frame, m.nonholonomic) for m in self._models]
        by_velocity, in_body, nonholonomic = np.array(flags, np.int64).T.copy()
        limits = fleet.max_speed, fleet.max_accel, self._timeout
        steps = self._response, self.dt, fleet.timing.k
        self.kinds = Kinds(by_velocity, in_body, nonholonomic, *limits, *steps)

    def motion(self) -> Motion:
        state = self.position, self.velocity, self._held, self.yaw, self._turn_rate
        return Motion(
            *state, self._command, self._turn_command, self._age, np.array(self._frame_yaw)
        )

    def command(self, index: int, command: Command) -> None:
        """A command that is not finite counts as none."""
        if math.isfinite(sum(command.linear.tolist()) + command.turn_rate):
            self._command[index], self._turn_command[index] = command
            if self._frame_yaw[index] and not self._models[index].takes_velocity:
                self._command[index] = turned(command.linear, self._frame_yaw[index])
            self._age[index] = 0.0

    def step(self) -> Floats:
        """Move on by dt. Returns the accelerations that were held."""
        fresh = self._age < self._timeout - 1e-9
        self._age += self.dt
        wanted = np.where(fresh[:, None], self._command, self._timing.brake(self.velocity))
        if not self._stepped:
            wanted = self._held + self._response * (wanted - self._held)
        timing = self._timing._replace(dt=self.dt)
        held = clip(wanted, *input_box(self.velocity, self._max_speed, self._max_accel, timing))
        if len(twisting := self._by_velocity):
            held[twisting] = (self._next_velocities(fresh) - self.velocity[twisting]) / self.dt
        self.position, self.velocity = advance(self.position, self.velocity, held, self.dt)
        self._held = held
        return held

    def odometry(self, stamp: float) -> list[Odometry]:
        """What each robot says of itself, in its own frames."""
        scenario, position = self._scenario, self.position
        if scenario.plant.noise:
            noise = self._random.normal(0, scenario.plant.noise, (len(position), scenario.axes))
            position = position + in_3d(noise)
        messages = []
        states = (
            position.tolist(),
            self.velocity.tolist(),
            self.yaw.tolist(),
            self._turn_rate.tolist(),
        )
        for index, (place, velocity, yaw, turn_rate) in enumerate(zip(*states, strict=True)):
            placement, frame_yaw = self._placements[index], self._frame_yaw[index]
            if placement is not None:
                place = (placement.rotation.T @ (position[index] - placement.shift)).tolist()
            if angle := yaw if scenario.agents[index].twist_frame == "body" else frame_yaw:
                velocity = rotate(velocity, -angle)
            half = (yaw - frame_yaw) / 2
            orientation = (0.0, 0.0, math.sin(half), math.cos(half)) if half else UPRIGHT
            frame = scenario.frame if placement is None else "odom"
            messages.append(Odometry(stamp, frame, place, orientation, velocity, turn_rate))
        return messages

    def _next_velocities(self, fresh: Bools) -> Floats:
        """Turn the bases that take twists, and give their velocities at the end of the step."""
        twisting, before = self._by_velocity, self.yaw.tolist()
        spin = clip(self._turn_command * fresh, -self._max_turn_rate, self._max_turn_rate)
        self._turn_rate[twisting] += self._response * (spin - self._turn_rate)[twisting]
        self.yaw += self.dt * self._turn_rate
        yaws = list(zip(before, self.yaw.tolist(), self._frame_yaw, strict=True))
        models, velocity, twist = self._models, self.velocity, self._command * fresh[:, None]
        after, stir = np.zeros_like(velocity), (abs(velocity) + abs(twist)).sum(axis=1)
        for i in twisting[stir[twisting] > 0].tolist():
            after[i] = models[i].next_velocity(velocity[i], twist[i], yaws[i], self._follows[i])
        return after[twisting]

    def _follow(self, top: Vec, most: float, velocity: Floats, wanted: Floats) -> Floats:
        """`top` is the speed limit on each axis, and `most` the change that one step allows."""
        now, aim = vec(velocity), vec(wanted)
        if not (abs(aim[0]) <= top[0] and abs(aim[1]) <= top[1] and abs(aim[2]) <= top[2]):
            aim = into_box(aim, scale(top, -1.0), top)
        x, y, z = gap = sub(aim, now)
        change = self._response * max(abs(x), abs(y), abs(z))
        return np.array(shift(now, self._response * scale_to_limit(change, most), gap))
