"""Find the nodes that can command a robot past its filter."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from rclpy.node import Node

from respalloc_core.models.agent import Agent
from respalloc_core.scenario.names import ros_name
from respalloc_ros.transport.topics import command_topic, topic_of

WATCHDOG = "watchdog"
UNNAMED = "a node that has not given its name"


def rivals(node: Node, agent: Agent) -> list[str]:
    """A sentence for each rival publisher that discovery has shown so far, with what to change.

    `node` is the robot's own filter, whose remappings then count, or a node outside the robot's
    namespace. A publisher counts even while it is silent. One that was killed lingers in the graph
    until DDS gives it up, and a new one may be nameless for a moment.
    """
    out, base = command_topics(node, agent)
    nominal = node.resolve_topic_name(topic_of(agent, "cmd_vel_nominal"))
    namespace = f"/{ros_name(agent.name)}"
    inside = node.get_namespace() == namespace
    own = node.get_fully_qualified_name() if inside else f"{namespace}/filter"

    def bypass(name: str, topic: str) -> str:
        change = f"remap its output to {nominal}, or end it"
        if name.endswith("/collision_monitor"):
            change = (
                "put it after the filter, with its input as `cmd_vel` and its output as "
                "`cmd_vel_base` in the robot's `topics`"
            )
        return f"{name} publishes on {topic}, past the filter of {agent.name}; {change}"

    def on_output() -> Iterator[str]:
        names = node_names(node.get_publishers_info_by_topic(out))
        if own in names:
            names.remove(own)
        for name in names:
            if name in (own, f"{namespace}/filter"):
                yield (
                    f"a second filter, {name}, publishes on {out}; end one of the two. "
                    "One that was killed is forgotten within a minute"
                )
            else:
                yield bypass(name, out)

    def on_base() -> Iterator[str]:
        names = node_names(node.get_publishers_info_by_topic(base))
        readers = set(node_names(node.get_subscriptions_info_by_topic(out))) - {UNNAMED}
        relays = [name for name in names if name in readers]
        for name in names:
            if name not in relays:
                yield bypass(name, base)
            elif len(relays) > 1:
                yield f"{name} is one of {len(relays)} nodes that pass {out} on to {base}; keep one"

    return list(dict.fromkeys([*on_output(), *(on_base() if base != out else ())]))


def command_topics(node: Node, agent: Agent) -> tuple[str, str]:
    """The filter's output, and the base's input. They differ where a monitor is between them."""
    out = topic_of(agent, command_topic(agent))
    base = topic_of(agent, "cmd_vel_base") if "cmd_vel_base" in dict(agent.topics) else out
    return node.resolve_topic_name(out), node.resolve_topic_name(base)


def node_names(endpoints: Sequence[Any]) -> list[str]:
    """The full names behind rclpy's endpoint infos, less the watchdogs, which only send zero."""
    return sorted(node_name(end) for end in endpoints if end.node_name != WATCHDOG)


def node_name(endpoint: Any) -> str:
    if not endpoint.node_namespace.startswith("/"):  # Such as _NODE_NAMESPACE_UNKNOWN_.
        return UNNAMED
    return f"{endpoint.node_namespace.rstrip('/')}/{endpoint.node_name}"
