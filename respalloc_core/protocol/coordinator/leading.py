"""The traffic layer in the coordinator: from the roster to a lead in each grant."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from respalloc_core.fleet import Fleet
from respalloc_core.models.registry import MODELS
from respalloc_core.protocol.coordinator.granter import Round
from respalloc_core.protocol.messages import NOWHERE, Verdict
from respalloc_core.scenario.definition import Scenario
from respalloc_core.thresholds import PAD
from respalloc_core.traffic.control import Traffic
from respalloc_core.traffic.watch import Seen


def lead_robots(
    traffic: Traffic,
    scenario: Scenario,
    fleet: Fleet,
    result: Round,
    movers: Sequence[str],
    now: float,
) -> None:
    """Add the leads to a round's grants, and who waits for whom to the round."""
    assert result.step is not None
    world, bodies, count = result.world, result.step.bodies, len(result.world)
    grants = [result.grants.get(member.name) for member in world]
    reports = [member.trusted for member in world]
    able = np.array([grant is not None and grant.verdict == Verdict.GO for grant in grants])
    calls = [report is not None and not math.isnan(report.stop[0]) for report in reports]
    targets = [
        NOWHERE if report is None else report.stop if calling else report.goal
        for report, calling in zip(reports, calls, strict=True)
    ]
    radius, speed, _, priority, error = np.array([member.build for member in world]).T
    turning = {agent.name for agent in scenario.agents if MODELS[agent.model].nonholonomic}
    seen = Seen(
        names=[member.name for member in world],
        position=bodies.position[:count],
        velocity=bodies.velocity[:count],
        radius=radius + error + fleet.margin / 2 + PAD,
        extent=bodies.radius[:count],
        speed=speed,
        turns=np.array([member.name in turning for member in world]),
        priority=priority,
        target=np.array(targets),
        calls=np.array(calls),
        able=able,
    )
    aim, beyond, result.waits = traffic.step(now, seen.with_movers(movers, result.movers))
    for index in np.flatnonzero(able & ~np.isnan(aim[:count, 0])).tolist():
        grant = result.grants[world[index].name]
        grant.aim, grant.beyond = aim[index], float(beyond[index])
    for waiter, other in result.waits.tolist():
        if (own := grants[waiter]) is not None:
            own.awaited = world[other].name
