"""A run's recording inside a node: its folder, its progress line and its summary."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped
from rclpy.node import Node

from respalloc import msg
from respalloc_core.arrays import Floats, Ints, in_3d
from respalloc_core.errors import BAD_INPUT, INTERRUPTED, InputError
from respalloc_core.protocol.coordinator.mover_watch import MoverWatch
from respalloc_core.protocol.coordinator.tally import Ledger
from respalloc_core.protocol.messages import Tally, Trip
from respalloc_core.runs.account import describe, exit_status
from respalloc_core.runs.folder import claim_folder, save_run
from respalloc_core.runs.goals import FAILED, UNDER_WAY, Goals
from respalloc_core.runs.progress import ProgressLine, warn
from respalloc_core.runs.recorder import Recorder
from respalloc_core.scenario.definition import Scenario
from respalloc_core.sim.warm_up import warm_up_recorder
from respalloc_ros.nodes.reasons import Reasons
from respalloc_ros.runtime.parameters import declare, declare_tolerance
from respalloc_ros.runtime.process import Process
from respalloc_ros.transport import topics
from respalloc_ros.transport.feeds import Feeds
from respalloc_ros.transport.frames import Frames
from respalloc_ros.transport.messages import time_message
from respalloc_ros.transport.records import codec

NOT_RECORDED = 1
GRAPH_LASTS = 1.0
"""For how long, in s, a graph's yields and waits hold if no other comes."""
LINGER = 1.0
"""The longest wait, in s of the run, for the tallies that count the last slot's failures."""
DISCOVERY = 15.0
"""The same while no tally has come at all. A short run can end before DDS has connected them."""


class Recording:
    """It is saved when the duration is over or the process ends, whichever comes first.

    Attributes:
        answered: how many robots the coordinator answered in its last slot.
        max_clock_skew: the node's parameter.
        figures: gives more for the summary.
    """

    def __init__(
        self,
        process: Process,
        node: Node,
        scenario: Scenario,
        goals: Goals,
        frames: Frames,
        feeds: Feeds,
    ) -> None:
        out = declare(node, "out", "", "The run folder. Empty is a new one in runs/.")
        self._overwrite = declare(node, "overwrite", False, "Replace a run that is in the folder.")
        self._may_end = declare(
            node, "end_on_arrival", False, "End on arrival, or after the duration."
        )
        self._folder = claim_folder(
            Path(out) if out else None, scenario.name, overwrite=self._overwrite
        )
        self._process, self._scenario = process, scenario
        self._frames, self._feeds = frames, feeds
        self.max_clock_skew = declare_tolerance(node, "max_clock_skew")
        self._movers = MoverWatch(scenario.movers, self.max_clock_skew)
        self._index = {agent.name: index for index, agent in enumerate(scenario.agents)}
        self._goals, self._ledger, self._reasons = goals, Ledger(), Reasons(node)
        self._yields: Ints | None = None
        self._waits: Ints | None = None
        self._recorder: Recorder | None = None
        self._status: int | None = None
        self._announced: list[float] = []
        self._graph_at = 0.0
        self._lingered: float | None = None
        self._late_tallies, self._began, self._has_tally = 0, 0.0, False
        self.answered = 0
        self.figures: Callable[[], dict[str, Any]] = self._ledger.punctuality
        process.prepare(lambda: warm_up_recorder(scenario))

        self._start = node.create_publisher(Time, topics.MISSION_START, topics.LATCHED)
        node.create_subscription(msg.Tally, topics.TALLY, self._on_tally, topics.lossy(), raw=True)
        node.create_subscription(
            msg.ResponsibilityGraph, topics.GRAPH, self._on_graph, topics.lossy()
        )
        for index, agent in enumerate(scenario.agents):
            self._follow_goal(node, topics.topic_of(agent, "goal_pose"), index)
        process.on_exit = self.close

    @property
    def ends(self) -> bool:
        """A fleet that its planners drive has no last arrival, nor must it end by the clock."""
        return bool(self._may_end and self._goals.is_mission)

    @property
    def begun(self) -> bool:
        return self._recorder is not None

    @property
    def state(self) -> str:
        if self._status is not None:
            return "the recording has ended"
        return "recording" if self.begun else "waiting for the coordinator and odometry"

    def begin(
        self, stamp: float, position: Floats, velocity: Floats, dt: float, margin: float
    ) -> None:
        self._start.publish(time_message(stamp))
        self._began = stamp
        self._ledger.take_deviation()
        self._recorder = Recorder(
            self._scenario, position, velocity, dt, margin=margin, warn=warn, goals=self._goals
        )
        self._recorder.stalls.why = lambda i: self._reasons.why(self._scenario.agents[i].name)
        self._line = ProgressLine(len(position))

    def add(self, held: Floats, position: Floats, velocity: Floats) -> None:
        if (recorder := self._recorder) is None or self._status is not None:
            return
        if self._lingered is not None:
            self._lingered += recorder.dt
            patience = max(LINGER, 3 * self._scenario.dt) if self._has_tally else DISCOVERY
            if self._late_tallies >= 2 or self._lingered > patience:
                self.close()
                self._process.finish()
            return
        for seen in self._feeds.new_movers():
            self._movers.see(seen, recorder.time)
        if recorder.time - self._graph_at > GRAPH_LASTS + self._scenario.dt:
            self._yields = self._waits = None
        recorder.add(
            held,
            position,
            velocity,
            deviation=self._ledger.take_deviation() / recorder.dt,
            yields=self._yields,
            waits=self._waits,
            seen=self._movers.live(recorder.time) if self._scenario.movers else None,
        )
        self._line.show(recorder)
        if (recorder.full or recorder.arrived) and self.ends:
            self._lingered = 0.0
        elif recorder.full:
            self.close()
            print("The recording has lasted its `duration`. The fleet runs on.", flush=True)
        elif recorder.arrived and self._announced != (given := self._goals.since.tolist()):
            self._announced = given
            print(
                f"All at their goals after {recorder.time:.2f} s. Ctrl-C ends the run.", flush=True
            )

    def close(self, *, interrupted: bool = True) -> int:
        """Save the run, once, and give the exit status."""
        if self._status is not None:
            return self._status
        self._status = NOT_RECORDED
        if self._recorder is None:
            print("The run never began, so nothing was recorded.", flush=True)
            return 0 if interrupted else NOT_RECORDED
        interrupted = interrupted and self._lingered is None and not self._recorder.full
        kind = {} if self.ends or self._lingered is not None else {"open_ended": True}
        run = self._recorder.finish(
            interrupted=interrupted, **kind, **self._ledger.figures(), **self.figures()
        )
        self._status = 0 if (status := exit_status(run.summary)) == INTERRUPTED else status
        try:  # Saving comes first, since printing fails once the terminal has gone.
            save_run(run, self._folder, overwrite=self._overwrite)
            where = f"Saved in {self._folder}"
        except InputError as error:  # A full disk must not take a real fleet down with it.
            where, self._status = f"respalloc: {error}", BAD_INPUT
        self._line.close()
        print(describe(run.summary), where, sep="\n", flush=True)
        return self._status

    def _on_tally(self, data: bytes) -> None:
        if (message := codec(Tally).unpack(data)) is None:
            return
        self._ledger.add(message)
        self.answered, self._has_tally = message.answered, True
        if self._lingered is not None and self._recorder is not None:
            # On a busy machine, tallies from before the end are still arriving.
            end = self._began + self._recorder.time - self._recorder.dt / 2
            self._late_tallies += message.stamp >= end

    def _on_graph(self, graph: msg.ResponsibilityGraph) -> None:
        index = np.array([self._index.get(name, -1) for name in graph.names], np.int64)
        pairs = (graph.yielder, graph.passer), (graph.waiter, graph.awaited)
        edges = (index[np.array(ends, np.int64).T] for ends in pairs)
        self._yields, self._waits = (rows[(rows >= 0).all(axis=1)] for rows in edges)
        if self._status is not None:
            return
        if self._recorder is not None:
            self._graph_at = self._recorder.time
            self._recorder.note_impasses(graph.no_solution)
        trips = np.array(graph.trip)
        for row in np.flatnonzero(trips).tolist():
            if (robot := int(index[row])) >= 0:
                trip, end = Trip(trips[row]).name.lower(), graph.goal[row * graph.axes :]
                if trip == FAILED and self._goals.trips.get(robot) == UNDER_WAY:
                    warn(f"the planner of {graph.names[row]} has ended its trip short of the goal")
                self._goals.note_trip(robot, trip, in_3d(np.array(end[: graph.axes])))

    def _follow_goal(self, node: Node, topic: str, index: int) -> None:
        def on_goal(pose: PoseStamped) -> None:
            try:
                goal = self._frames.goal(self._scenario.agents[index], pose)[: self._scenario.axes]
            except ValueError:
                return  # The filter ignores it too, and says why.
            self._goals.send(index, in_3d(goal))

        if self._scenario.agents[index].driver != "planner":
            node.create_subscription(PoseStamped, topic, on_goal, topics.RELIABLE)
