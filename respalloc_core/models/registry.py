"""The robot models, by their names in a fleet file."""

from __future__ import annotations

from respalloc_core.models.agent import Agent
from respalloc_core.models.double_integrator import DoubleIntegrator
from respalloc_core.models.holonomic import Holonomic
from respalloc_core.models.interface import RobotModel
from respalloc_core.models.unicycle import Unicycle

MODELS: dict[str, type[RobotModel]] = {
    "double_integrator": DoubleIntegrator,
    "holonomic": Holonomic,
    "unicycle": Unicycle,
}


def model_of(agent: Agent, axes: int) -> RobotModel:
    return MODELS[agent.model](agent, axes)


def default_model(command: str) -> str:
    """For an agent that names none: the first that takes its type of command."""
    return next(name for name, kind in MODELS.items() if command in kind.commands)
