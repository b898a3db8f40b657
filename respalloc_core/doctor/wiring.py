"""Check who is on a robot's topics: their types and QoS, its base, its planner and its rivals."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from respalloc_core.doctor.findings import FAIL, OK, WARN, Finding, rounded_up
from respalloc_core.doctor.notes import COMMAND_TYPES, ODOMETRY, End, Notes, Source, Topic
from respalloc_core.models.agent import Agent
from respalloc_core.scenario.definition import Scenario

WATCHDOG_DELAY = 0.1
"""s. A busy robot's watchdog may be this late."""
_ONLOOKERS = ("watchdog", "_ros2cli", "rosbag2_recorder", "rviz", "rqt_", "foxglove", "doctor")
_NEVER_TIME_OUT = ("turtlebot3_node", "turtlebot3_diff_drive", "ros_gz_bridge")


def check_wiring(scenario: Scenario, agent: Agent, notes: Notes) -> Iterator[Finding]:
    source = notes.sources[agent.name]
    yield from check_odometry_topic(agent.name, notes, "set `topics: {odom: ...}`")
    yield from _base(agent, source)
    for sentence in source.rivals:
        found, _, change = sentence.partition("; ")
        yield Finding(FAIL, agent.name, "rivals", found, change)
    yield from _time_out(scenario, agent, source)
    yield from _planner(agent, source)


def check_odometry_topic(name: str, notes: Notes, how_to_name: str) -> Iterator[Finding]:
    topic = notes.sources[name].topics["odom"]
    right = [end for end in topic.publishers if end.kind == ODOMETRY]
    if len(right) > 1:
        found = f"{topic.name} has {len(right)} publishers: {_nodes(right)}"
        change = "leave one, and give each robot a namespace. A killed one is gone within a minute"
        yield Finding(FAIL, name, "topics", found, change)
    if notes.sources[name].readings:
        return
    taken = {source.topics["odom"].name for source in notes.sources.values()}
    spare = [other for other in notes.offering(ODOMETRY) if other not in taken]
    spare.sort(key=lambda other: name not in other)
    hint = f"; there is odometry on {', '.join(spare[:3])}" if spare else ""
    if right:
        found = f"{right[0].node} has a publisher on {topic.name}, but nothing came"
        change = "see that its driver is active and the simulator runs, and check the firewall"
        yield Finding(FAIL, name, "topics", found, change)
    elif topic.publishers:
        found = f"{topic.name} is a {topic.publishers[0].kind}, not a {ODOMETRY}"
        yield Finding(FAIL, name, "types", found, f"convert it, or {how_to_name}{hint}")
    else:
        found = f"nothing publishes {topic.name}"
        yield Finding(FAIL, name, "topics", found, f"start its driver, or {how_to_name}{hint}")


def listeners(topic: Topic) -> list[End]:
    """Those that may act on a command. A filter only watches what its monitor sends."""
    others = (end for end in topic.subscribers if end.name != "filter")
    return [end for end in others if not end.name.startswith(_ONLOOKERS)]


def _base(agent: Agent, source: Source) -> Iterator[Finding]:
    name, out, base = agent.name, source.topics["cmd_vel"], source.topics["cmd_vel_base"]
    key = "cmd_accel" if agent.command == "accel" else "cmd_vel"
    faults = list(_mismatch(name, "types", out, out.subscribers, "command", agent.command))
    if base.name != out.name:
        key = "cmd_vel_base"
        faults += _monitor(name, out, base)
    if not listeners(base):
        change = f"start the base, or set `topics: {{{key}: ...}}` to the topic that it takes"
        if agent.command == "accel":
            change += ". If it takes twists, set `model: unicycle` or `model: holonomic`"
        faults.append(Finding(FAIL, name, "topics", f"no base listens to {base.name}", change))
    for clash in dict.fromkeys(out.clashes + base.clashes):
        change = "give the subscriber the default QoS, or best effort"
        faults.append(Finding(FAIL, name, "QoS", clash, change))
    yield from faults or [Finding(OK, name, "base", f"{_nodes(listeners(base))} on {base.name}")]


def _monitor(name: str, out: Topic, base: Topic) -> Iterator[Finding]:
    readers = {end.node for end in listeners(out)}
    relays = [end for end in base.publishers if end.node in readers]
    if not relays:
        found = f"no node passes {out.name} on to {base.name}"
        change = (
            "give the collision monitor those as cmd_vel_in_topic and cmd_vel_out_topic, and "
            "start it; with no monitor, name the base's topic as `cmd_vel` and drop `cmd_vel_base`"
        )
        yield Finding(FAIL, name, "topics", found, change)
    for relay in relays:
        for end in (end for end in listeners(base) if end.kind != relay.kind):
            found = f"{base.name} is a {relay.kind} for {relay.node}, a {end.kind} for {end.node}"
            change = "give the monitor the base's type, by Nav2's enable_stamped_cmd_vel"
            yield Finding(FAIL, name, "types", found, change)


def watched_timeout(watchdog: float) -> float:
    """The least `command_timeout` for a base whose watchdog waits so long."""
    return rounded_up(watchdog + WATCHDOG_DELAY)


def _time_out(scenario: Scenario, agent: Agent, source: Source) -> Iterator[Finding]:
    """Only a test drive can show a base's own."""
    name, base, declared = agent.name, source.topics["cmd_vel_base"], scenario.command_timeout
    if agent.command == "accel" or not listeners(base):
        return
    if (timeout := source.watchdog_timeout) is not None and watched_timeout(timeout) > declared:
        found = f"its watchdog waits {timeout:g} s, and command_timeout is {declared:g} s"
        needed = watched_timeout(timeout)
        change = f"shorten the watchdog's timeout, or set `command_timeout: {needed:g}`"
        yield Finding(FAIL if timeout > declared else WARN, name, "time-out", found, change)
    elif timeout is not None and timeout < 2 * scenario.dt:
        found = f"its watchdog waits {timeout:g} s, under two periods, so the robot would stutter"
        yield Finding(FAIL, name, "time-out", found, "lengthen its timeout, or raise `rate`")
    elif any(end.name == "watchdog" for end in base.publishers):
        yield Finding(OK, name, "time-out", f"a watchdog guards {base.name}")
    else:
        start = f"run `ros2 run respalloc watchdog --ros-args -r cmd_vel:={base.name}` on the robot"
        if known := [end for end in base.subscribers if end.name in _NEVER_TIME_OUT]:
            found = f"{known[0].node} keeps its last command for ever, and has no watchdog"
            yield Finding(FAIL, name, "time-out", found, start)
        else:
            found = f"it has no watchdog, so its base must stop by itself within {declared:g} s"
            yield Finding(WARN, name, "time-out", found, f"measure that with --drive, or {start}")


def _planner(agent: Agent, source: Source) -> Iterator[Finding]:
    name, nominal, kind = agent.name, source.topics["cmd_vel_nominal"], agent.nominal_command
    yield from _mismatch(name, "planner", nominal, nominal.publishers, "nominal_command", kind)
    if agent.driver == "planner" and not nominal.publishers:
        found = f"nothing publishes {nominal.name}, so the robot will stand"
        yield Finding(WARN, name, "planner", found, "start its planner, with its output remapped")
    goals = source.topics["goal_pose"]
    if agent.driver != "planner" and any(end.name == "bt_navigator" for end in goals.subscribers):
        found = f"Nav2 listens to {goals.name}, and the filter would drive to the same goals"
        yield Finding(FAIL, name, "planner", found, "set `driver: planner`")
    plan = source.topics.get("plan")
    if agent.driver == "planner" and nominal.publishers and plan and not plan.publishers:
        found = f"nothing publishes {plan.name}, so the robot cannot take turns in narrow places"
        yield Finding(WARN, name, "planner", found, "set `topics: {plan: ...}` to its planner's")


def _mismatch(
    name: str, check: str, topic: Topic, others: Sequence[End], key: str, ours: str
) -> Iterator[Finding]:
    """A filter stops its robot for any end of another type."""
    if not (wrong := [end for end in others if end.kind != COMMAND_TYPES[ours]]):
        return
    end = min(wrong, key=lambda end: end.name.startswith(_ONLOOKERS))
    found = f"{topic.name} is a {end.kind} for {end.node}, but `{key}` is {ours}"
    words = [word for word, kind in COMMAND_TYPES.items() if kind == end.kind]
    if len({other.kind for other in others}) > 1:
        change = f"give one type to all of {_nodes(others)}, and name it as `{key}`"
    else:
        change = f"set `{key}: {words[0]}`" if words else "convert the messages, or remap the topic"
    yield Finding(FAIL, name, check, found, change)


def _nodes(ends: Sequence[End]) -> str:
    return ", ".join(sorted(end.node for end in ends))
