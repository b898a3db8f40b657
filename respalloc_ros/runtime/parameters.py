"""Declared, described, read-only parameters."""

from __future__ import annotations

import functools
import math
from dataclasses import replace
from typing import Any, TypeVar

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from respalloc_core.errors import InputError
from respalloc_core.method import BARRIERS, SOLVERS
from respalloc_core.scenario.definition import Scenario
from respalloc_core.scenario.overrides import load_with
from respalloc_core.scenario.text import either
from respalloc_core.stages.allocation.allocator import ALLOCATIONS
from respalloc_core.thresholds import DEFAULT_TOLERANCES, Tolerances

Value = TypeVar("Value", bool, int, float, str)

_KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}
_TOLERANCES = {
    "odom_timeout": "Stop when odometry has been silent or frozen for this long, in s.",
    "nominal_timeout": "Stop when cmd_vel_nominal has been silent for this long, in s.",
    "max_clock_skew": "Refuse odometry whose stamps are this far from the node's clock, in s.",
    "max_jump": "Stop when odometry jumps by this much more than position_error allows, in m.",
    "tf_timeout": "Refuse a transform that is older than this, in s.",
}
_load = functools.cache(load_with)


def declare(node: Node, name: str, default: Value, description: str) -> Value:
    """The parameter's value, of the default's type. Numbers must not be negative."""
    value = _given(node, name, default, description)
    kind = type(default)
    number = type(value) in (int, float) and 0 <= value < math.inf
    if (kind is float and number) or (kind is int and number and value == int(value)):
        return kind(value)
    if type(value) is kind and kind in (bool, str):
        return kind(value)
    wanted = _KINDS[kind] + (" of 0 or more" if kind in (int, float) else "")
    raise InputError(f"parameter {name}: must be {wanted}, got {value!r}")


def _declare_switch(node: Node, name: str, description: str) -> bool | None:
    """True or false, or None while the parameter is empty."""
    value = _given(node, name, "", description)
    if value == "" or isinstance(value, bool):
        return None if value == "" else bool(value)
    raise InputError(f"parameter {name}: must be {_KINDS[bool]}, got {value!r}")


def _given(node: Node, name: str, default: object, description: str) -> Any:
    descriptor = ParameterDescriptor(description=description, read_only=True, dynamic_typing=True)
    return node.declare_parameter(name, default, descriptor).value


def declare_scenario(node: Node) -> Scenario:
    """The scenario, with the overrides that every node is given alike and the nodes' solvers."""
    as_file = "Empty, or 0, keeps the scenario's."
    source = declare(node, "scenario", "", "A scenario or fleet file, or a built-in's name.")
    if not source:
        raise InputError("parameter scenario: is not set; give it the fleet file")
    scenario = _load(
        source,
        barrier=declare(node, "barrier", "", f"{either(BARRIERS)}. {as_file}"),
        allocation=declare(node, "allocation", "", f"{either(ALLOCATIONS)}. {as_file}"),
        solver=declare(node, "solver", "", f"{either(SOLVERS)}. {as_file}"),
        max_pairs=declare(node, "max_pairs", 0, f"Contested pairs an agent. {as_file}") or None,
        rate=declare(node, "rate", 0.0, f"The control rate, in Hz. {as_file}") or None,
        traffic=_declare_switch(node, "traffic", "Route together. Empty keeps the scenario's."),
    )
    method = replace(scenario.method, solver=scenario.method.solver or "cpsat", qp="osqp")
    return replace(scenario, method=method)


def declare_stepped(node: Node) -> bool:
    return declare(
        node, "stepped", False, "The robots are the ideal simulated plant. Never for real robots."
    )


def declare_use_tf(node: Node) -> bool:
    return declare(node, "use_tf", True, "Place odometry by TF, where tf2_ros is installed.")


def declare_tolerance(node: Node, name: str) -> float:
    """One of the fields of `Tolerances`."""
    default: float = getattr(DEFAULT_TOLERANCES, name)
    return declare(node, name, default, _TOLERANCES[name])


def declare_tolerances(node: Node) -> Tolerances:
    return Tolerances(**{name: declare_tolerance(node, name) for name in _TOLERANCES})
