"""A scenario with the choices that flags, launch arguments and parameters may override."""

from __future__ import annotations

from dataclasses import replace

from respalloc_core.errors import InputError
from respalloc_core.scenario.definition import Scenario
from respalloc_core.scenario.limits import MAX_RATE, SMALLEST
from respalloc_core.scenario.reader import load_scenario


def load_with(
    source: str,
    *,
    barrier: str | None = None,
    allocation: str | None = None,
    solver: str | None = None,
    qp: str | None = None,
    max_pairs: int | None = None,
    rate: float | None = None,
    traffic: bool | None = None,
) -> Scenario:
    """Load a file or a built-in. An override that is None keeps the scenario's own choice."""
    scenario = load_scenario(source)
    method = scenario.method
    method = replace(
        method,
        barrier=barrier or method.barrier,
        allocation=allocation or method.allocation,
        solver=solver or method.solver,
        qp=qp or method.qp,
        max_pairs=method.max_pairs if max_pairs is None else max_pairs,
        traffic=method.traffic if traffic is None else traffic,
    )
    if rate is not None and not SMALLEST <= rate <= MAX_RATE:
        raise InputError(f"rate: must be above 0 and at most {MAX_RATE:g} Hz, got {rate:g}")
    return replace(scenario, method=method, rate=scenario.rate if rate is None else float(rate))


def with_goals(scenario: Scenario) -> Scenario:
    """For a simulation: an agent without a goal is to stay at its start."""
    agents = (a if a.goal is not None else replace(a, goal=a.start) for a in scenario.agents)
    return replace(scenario, agents=tuple(agents))
