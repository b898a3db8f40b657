"""The simulated robots: commands in, odometry out, and an exact recording."""

from __future__ import annotations

import math
import time
from functools import partial

import numpy as np
from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import Odometry
from rclpy.subscription import Subscription
from transforms3d.euler import euler2quat

from respalloc_core.errors import InputError
from respalloc_core.models.agent import Agent
from respalloc_core.models.interface import Command
from respalloc_core.preflight import require_starts
from respalloc_core.runs.goals import Goals
from respalloc_core.scenario.names import ros_name
from respalloc_core.scenario.overrides import with_goals
from respalloc_core.scenario.sizing import make_fleet
from respalloc_core.sim.bases import Bases
from respalloc_ros.nodes.punctuality import Punctuality
from respalloc_ros.nodes.recording import Recording
from respalloc_ros.nodes.stragglers import StragglerWait
from respalloc_ros.runtime import status
from respalloc_ros.runtime.inbox import Inbox
from respalloc_ros.runtime.parameters import declare_scenario, declare_stepped
from respalloc_ros.runtime.process import Process
from respalloc_ros.transport import cdr, topics
from respalloc_ros.transport.cdr import Status
from respalloc_ros.transport.feeds import LARGE_FLEET, Feeds
from respalloc_ros.transport.frames import Frames
from respalloc_ros.transport.messages import time_message
from respalloc_ros.transport.rivals import command_topics

try:
    from tf2_msgs.msg import TFMessage
except ImportError:
    TFMessage = None

COMPLAIN_AFTER = 45.0
GIVE_UP_AFTER = 600.0
"""Seconds without a start. The coordinator may have to compile first."""


class PlantNode:
    """Runs on in real time, as real robots do, and takes each command as it comes.

    The robots stand still until the first grants, where the recording begins.
    """

    stepped = False

    def __init__(self, process: Process) -> None:
        self._process, node = process, process.nodes[0]
        self._node, listed = node, declare_scenario(node)
        self._scenario = scenario = with_goals(listed)
        require_starts(scenario)
        self._bases = Bases(scenario, stepped=self.stepped)
        frames = Frames(node, scenario, use_tf=False)
        feeds = Feeds(node, scenario, frames, process.clock, robots=False)
        goals = Goals(listed, keep_to_starts=True)
        self._recording = Recording(process, node, scenario, goals, frames, feeds)
        self._complaints = status.Complaints(process)
        self._bodies = [f"{ros_name(agent.name)}/base_link" for agent in scenario.agents]
        self._odometry = [
            node.create_publisher(Odometry, topics.topic_of(agent, "odom"), topics.RELIABLE)
            for agent in scenario.agents
        ]
        self._tf = TFMessage and node.create_publisher(TFMessage, "/tf", topics.RELIABLE)
        commands = [one for pair in enumerate(scenario.agents) for one in self._obey(*pair)]
        large = len(scenario.agents) > LARGE_FLEET
        self._inbox = Inbox(node, commands if large and not self.stepped else ())
        self._answered: set[int] = set()
        self._unpublished = 0
        if self.stepped or large:
            process.work_in_batches()
        self._launched, self._stamp, self._due = time.monotonic(), process.clock(), -math.inf
        self._timer = process.every(self._bases.dt, self._on_timer)
        process.every(1.0, self._watch_start, wall=True)
        status.publish_diagnostics(process, lambda: [self._diagnosis()])

    def _obey(self, index: int, agent: Agent) -> list[Subscription]:
        """A base behind a collision monitor takes the filter's commands only while none runs."""
        out, base = command_topics(self._node, agent)

        def on_command(topic: str, data: bytes) -> None:
            if topic == base or not self._node.count_publishers(base):
                self._on_command(index, *cdr.unpack_command(agent.command, data))
            elif not self._recording.begun:
                self._on_command(index, Command(np.zeros(3)), 0.0)

        kind = cdr.COMMAND_TYPES[agent.command]
        listen, qos = self._node.create_subscription, topics.lossy()
        return [
            listen(kind, name, partial(on_command, name), qos, raw=True) for name in {out, base}
        ]

    def _on_command(self, index: int, command: Command, stamp: float) -> None:
        self._answered.add(index)
        if not self._recording.begun and (self._recording.answered or command.linear.any()):
            self._begin()
        if self._recording.begun:
            self._bases.command(index, command)

    def _on_timer(self) -> None:
        """Catch up with the clock, but for a long stall, which the robots sleep through."""
        self._inbox.read()
        now, dt = self._process.now(), self._bases.dt
        if not -dt <= now - self._due <= 1.0:
            self._due = now
        while self._due <= now + dt / 2:
            self._due += dt
            self._unpublished += 1
            publishes = self._due > now + dt / 2 and self._unpublished >= self._bases.odometry_steps
            self._unpublished *= not publishes
            self._move(self._process.clock() if publishes else None)

    def _begin(self) -> None:
        bases, margin = self._bases, make_fleet(self._scenario, real=not self.stepped).margin
        self._recording.begin(self._stamp, bases.position, bases.velocity, bases.dt, margin)

    def _move(self, stamp: float | None) -> None:
        """One step. With a stamp, its end is published, before the slower work of recording."""
        held = self._bases.step() if self._recording.begun else None
        if stamp is not None:
            self._publish(stamp)
        if held is not None:
            self._recording.add(held, self._bases.position, self._bases.velocity)

    def _publish(self, stamp: float) -> None:
        self._stamp = stamp
        messages = self._bases.odometry(stamp)
        for publisher, odometry, body in zip(self._odometry, messages, self._bodies, strict=True):
            publisher.publish(cdr.pack_odometry(odometry, body))
        if self._tf and self._tf.get_subscription_count():
            self._tf.publish(TFMessage(transforms=list(map(self._transform, range(len(messages))))))

    def _transform(self, index: int) -> TransformStamped:
        pose = TransformStamped(child_frame_id=self._bodies[index])
        pose.header.stamp, pose.header.frame_id = time_message(self._stamp), self._scenario.frame
        shift, turn = pose.transform.translation, pose.transform.rotation
        shift.x, shift.y, shift.z = self._bases.position[index].tolist()
        turn.w, turn.x, turn.y, turn.z = euler2quat(0, 0, self._bases.yaw[index]).tolist()
        return pose

    def _watch_start(self) -> None:
        if self._recording.begun:
            return
        if self._node.count_publishers(topic := self._odometry[0].topic_name) > 1:
            raise InputError(
                f"something else publishes {topic}: a real robot or another simulation. Give "
                "this one a ROS_DOMAIN_ID of its own"
            )
        waited, agents = time.monotonic() - self._launched, self._scenario.agents
        missing = [agent.name for i, agent in enumerate(agents) if i not in self._answered]
        if waited > COMPLAIN_AFTER:
            whom = f"granted commands for {status.some_of(missing)}" if missing else "a coordinator"
            self._complaints.say(f"the robots stand still, waiting for {whom}")
        if waited > GIVE_UP_AFTER and self._recording.ends:
            self._recording.close(interrupted=False)
            self._process.finish()

    def _diagnosis(self) -> Status:
        state = "running" if self._recording.begun else "waiting for the first grants"
        values = {"state": state, **self._recording.figures()}
        return status.status("plant", "plant", status.OK, state, values)


class SteppedPlantNode(PlantNode):
    """Ideal robots in numbered slots.

    It publishes the state at the start of a slot, and a period later holds the commands that
    bear that slot's stamp. A robot without one brakes. If commands are late, the slot waits a
    while for them: the run gets slower, and stays exact.
    """

    stepped = True

    def __init__(self, process: Process) -> None:
        super().__init__(process)
        self._stragglers = StragglerWait(long=1.0, short=0.0)
        self._commands: dict[int, Command] = {}
        self._first_stamp, self._slot = self._stamp, 0
        self._published_at, self._overdue = -math.inf, False
        self._punctuality = Punctuality(self._bases.dt)

    def _on_command(self, index: int, command: Command, stamp: float) -> None:
        if abs(stamp - self._stamp) > 1e-6 or index in self._answered:
            return
        self._answered.add(index)
        self._commands[index] = command
        self._punctuality.answer(self._process.now() - self._published_at)
        if self._overdue and self._all_answered:
            self._next_slot()
            self._timer.reset()

    def _on_timer(self) -> None:
        now, self._overdue = self._process.now(), True
        waited = max(now - self._published_at - self._bases.dt, 0.0)
        if self._all_answered or self._stragglers.is_over(waited, waited, now):
            self._next_slot()

    @property
    def _all_answered(self) -> bool:
        return len(self._answered) == len(self._odometry)

    def _next_slot(self) -> None:
        if not self._recording.begun and self._all_answered:
            self._begin()
            self._stragglers.reset()
            self._timer.reset()
            self._punctuality = Punctuality(self._bases.dt, since=self._process.now())
            self._recording.figures = self._punctuality.figures
        else:
            self._punctuality.end_slot(len(self._odometry), self._process.now())
        if self._recording.begun:
            for index, command in self._commands.items():
                self._bases.command(index, command)
        self._answered, self._commands, self._overdue = set(), {}, False
        self._slot, self._published_at = self._slot + 1, self._process.now()
        self._move(self._first_stamp + self._slot * self._bases.dt)


def start(process: Process) -> None:
    (SteppedPlantNode if declare_stepped(process.node("plant")) else PlantNode)(process)
