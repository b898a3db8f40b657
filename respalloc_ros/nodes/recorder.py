"""Records real robots, by sampling their odometry once a period."""

from __future__ import annotations

import math

import numpy as np

from respalloc_core.arrays import in_3d
from respalloc_core.runs.goals import Goals
from respalloc_core.scenario.sizing import make_fleet
from respalloc_ros.nodes.recording import Recording
from respalloc_ros.runtime import status
from respalloc_ros.runtime.maps import with_maps
from respalloc_ros.runtime.parameters import declare_scenario, declare_use_tf
from respalloc_ros.runtime.process import Process
from respalloc_ros.transport.cdr import Status
from respalloc_ros.transport.feeds import Feeds
from respalloc_ros.transport.frames import Frames


class RecorderNode:
    """It begins once the coordinator answers and every robot has odometry or a start."""

    def __init__(self, process: Process) -> None:
        self._process, node = process, process.node("recorder")
        self._scenario = scenario = with_maps(process, node, declare_scenario(node))
        use_tf = declare_use_tf(node)
        frames = Frames(node, scenario, use_tf=use_tf)
        self._feeds = Feeds(node, scenario, frames, process.clock, robots=True)
        self._recording = Recording(process, node, scenario, Goals(scenario), frames, self._feeds)
        self._complaints = status.Complaints(process)
        unknown = (math.nan,) * scenario.axes
        self._position = in_3d(np.array([agent.start or unknown for agent in scenario.agents]))
        self._velocity = np.zeros_like(self._position)
        self._sampled_at, self._waited = -math.inf, 0.0
        process.every(scenario.dt, self._sample)
        status.publish_diagnostics(process, lambda: [self._diagnosis()])

    def _sample(self) -> None:
        now, clock, dt = self._process.now(), self._process.clock(), self._scenario.dt
        position, velocity = self._position.copy(), np.zeros_like(self._velocity)
        for index, agent in enumerate(self._scenario.agents):
            if (seen := self._feeds.robot(agent.name)) is not None:
                position[index] = seen.position
                if 0 <= (age := clock - seen.stamp) <= self._recording.max_clock_skew:
                    position[index] += age * seen.velocity
                    velocity[index] = seen.velocity
        if self._recording.begun:
            # After a stall, the samples that were missed lie evenly between the two.
            count = min(max(round((now - self._sampled_at) / dt), 1), math.ceil(1 / dt))
            held = (velocity - self._velocity) / (count * dt)
            for part in np.arange(1, count + 1) / count:
                between = self._position + part * (position - self._position)
                self._recording.add(held, between, self._velocity + part * count * dt * held)
        elif self._recording.answered and np.isfinite(position).all():
            margin = make_fleet(self._scenario, real=True).margin
            self._recording.begin(clock, position, velocity, dt, margin)
        else:
            self._keep_waiting(position)
        self._position, self._velocity, self._sampled_at = position, velocity, now

    def _keep_waiting(self, position: np.ndarray) -> None:
        self._waited += self._scenario.dt
        unseen = [self._scenario.agents[i].name for i in np.flatnonzero(np.isnan(position[:, 0]))]
        if unseen and self._recording.answered:
            self._complaints.say(f"the recording waits for odometry of {status.some_of(unseen)}")
        if self._recording.ends and self._waited > self._scenario.duration + 120:
            self._recording.close(interrupted=False)
            self._process.finish()

    def _diagnosis(self) -> Status:
        state = self._recording.state
        seen = [agent.name for agent in self._scenario.agents if self._feeds.robot(agent.name)]
        level = status.OK if self._recording.begun else status.WARN
        values = {"state": state, "sees": ", ".join(seen)}
        return status.status("recorder", "recorder", level, state, values)


def start(process: Process) -> None:
    RecorderNode(process)
