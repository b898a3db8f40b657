"""The names and the quality of service of the topics."""

from __future__ import annotations

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from respalloc_core.models.agent import Agent
from respalloc_core.scenario.names import ros_name

REPORTS = "/respalloc/reports"
TALLY = "/respalloc/tally"
MISSION_START = "/respalloc/mission_start"
GRAPH = "/responsibility_graph"
DIAGNOSTICS = "/diagnostics"
_USUAL = {"plan_status": "navigate_to_pose/_action/status"}

RELIABLE = QoSProfile(depth=10)
"""For what we publish to others, since it matches any subscriber."""
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def lossy(depth: int = 4) -> QoSProfile:
    """For streams, in which a resent message would be stale. It matches any publisher."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


def own_topic(agent: Agent, topic: str) -> str:
    """One of an agent's topics, as its fleet file has it. It may be relative to its namespace."""
    return dict(agent.topics).get(topic, _USUAL.get(topic, topic))


def topic_of(agent: Agent, topic: str) -> str:
    """The same, as a full name."""
    name = own_topic(agent, topic)
    return name if name.startswith("/") else f"/{ros_name(agent.name)}/{name}"


def grant_topic(name: str) -> str:
    return f"/{ros_name(name)}/grant"


def command_topic(agent: Agent) -> str:
    return "cmd_accel" if agent.command == "accel" else "cmd_vel"
