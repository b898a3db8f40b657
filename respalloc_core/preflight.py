"""The checks made before any run starts."""

from __future__ import annotations

from respalloc_core.errors import InputError
from respalloc_core.method import barrier_of
from respalloc_core.models.agent import TOPICS
from respalloc_core.scenario.definition import Scenario
from respalloc_core.scenario.sizing import make_fleet
from respalloc_core.traffic.fit import check_fit
from respalloc_core.traffic.mission import check_mission

_OWN_TOPICS = ("odom", "cmd_vel", "cmd_accel", "cmd_vel_base", "plan", "plan_status")
_CHAIN = {
    ("cmd_vel", "cmd_vel_nominal"): "the planner would bypass the filter",
    ("cmd_vel_base", "cmd_vel_nominal"): "the planner would bypass the filter",
    ("cmd_vel", "cmd_vel_base"): "the filter would bypass the monitor; rename its cmd_vel",
}


def preflight(scenario: Scenario, *, simulated: bool) -> list[str]:
    """Return warnings, or raise InputError where the run cannot work."""
    if simulated:
        require_starts(scenario)
    _require_own_topics(scenario)
    warnings = check_mission(scenario)
    fleet = make_fleet(scenario, real=not (simulated and scenario.ideal))
    warnings += check_fit(scenario, fleet)
    gains, dt = scenario.nominal, scenario.dt
    if not gains.kp * dt / 2 < gains.kd < 2 / dt and any(agent.goal for agent in scenario.agents):
        warnings.append(f"the `nominal` gains are unstable at {scenario.rate:g} Hz")
    if not barrier_of(scenario.method).guarantees_separation:
        warnings.append(f"barrier {scenario.method.barrier} does not guarantee separation")
    return warnings


def require_starts(scenario: Scenario) -> None:
    """A simulation must know where everything is."""
    for key, source in scenario.awaited.items():
        raise InputError(
            f"{scenario.place}: {key}: a simulation needs a file, not the topic {source.topic}; "
            "real robots run with --no-plant, or plant:=false"
        )
    for index, agent in enumerate(scenario.agents):
        if agent.start is None:
            raise InputError(
                f"{scenario.place}: agents[{index}].start: {agent.name!r} needs a start to be "
                "simulated; real robots run with --no-plant, or plant:=false"
            )


def _require_own_topics(scenario: Scenario) -> None:
    """A full topic name that is copied from one robot to the next would join the two."""
    owners: dict[str, str] = {}
    for index, agent in enumerate(scenario.agents):
        for key, topic in agent.topics:
            own = key in _OWN_TOPICS and topic.startswith("/")
            if own and owners.setdefault(topic, agent.name) != agent.name:
                raise InputError(
                    f"{scenario.place}: agents[{index}].topics.{key}: {topic} belongs to "
                    f"{owners[topic]!r} already; a name without the leading / is each robot's own"
                )
        renamed = {**{name: name for name in TOPICS}, **dict(agent.topics)}
        for pair, bypassed in _CHAIN.items():
            if renamed[pair[0]] == renamed[pair[1]]:
                raise InputError(
                    f"{scenario.place}: agents[{index}].topics: {' and '.join(pair)} are one "
                    f"topic, so {bypassed}"
                )
