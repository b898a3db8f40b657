"""Collision avoidance for fleets by responsibility allocation. Never imports ROS.

The names in `__all__` are the public interface; the submodules are not. They load on first
use, so that `respalloc --help` stays quick. docs/code.md has the map.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from respalloc_core.barriers.hocbf import Hocbf
    from respalloc_core.errors import InputError
    from respalloc_core.method import Method
    from respalloc_core.runs.folder import load_run
    from respalloc_core.safety_filter import SafetyFilter
    from respalloc_core.scenario.reader import load_scenario
    from respalloc_core.sim.simulator import simulate
    from respalloc_core.world.shapes import Bounds, Box, Sphere

__all__ = [
    "Bounds",
    "Box",
    "Hocbf",
    "InputError",
    "Method",
    "SafetyFilter",
    "Sphere",
    "load_run",
    "load_scenario",
    "simulate",
]

_HOMES = {
    "barriers.hocbf": ("Hocbf",),
    "errors": ("InputError",),
    "method": ("Method",),
    "runs.folder": ("load_run",),
    "safety_filter": ("SafetyFilter",),
    "scenario.reader": ("load_scenario",),
    "sim.simulator": ("simulate",),
    "world.shapes": ("Bounds", "Box", "Sphere"),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
