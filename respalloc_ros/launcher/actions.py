"""Turn a swarm's description into launch_ros actions. The files in launch/ are built on this."""

from __future__ import annotations

import shutil
from collections.abc import Callable, Mapping
from typing import Any

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction, Shutdown
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from respalloc_core.errors import InputError
from respalloc_ros.launcher.description import Swarm, config_file

COMMON = {
    "barrier": ("", "braking (the default), hocbf or none"),
    "rate": ("", "the control rate in Hz, in place of the scenario's"),
    "use_sim_time": ("false", "take the time from /clock"),
    "params_file": ("", "node parameters, in place of config/respalloc.yaml"),
}
COORDINATOR = {
    "allocation": ("", "milp (the default), joint or decentralized"),
    "solver": ("", "cpsat (the default), scip or direct"),
    "max_pairs": ("", "a cap on the contested pairs of one agent"),
    "rviz": ("true", "start RViz, where it is installed"),
}


class Arguments:
    """The launch arguments, which are all text, as the types that they stand for."""

    def __init__(self, given: Mapping[str, str]) -> None:
        self._given = given

    def text(self, name: str) -> str:
        return self._given.get(name, "")

    def flag(self, name: str) -> bool:
        if (word := self.text(name).lower()) not in ("true", "1", "false", "0", ""):
            raise InputError(f"{name}: must be true or false, got {self.text(name)!r}")
        return word in ("true", "1")

    def number(self, name: str, kind: Callable[[str], Any]) -> Any:
        try:
            return kind(self.text(name)) if self.text(name) else None
        except ValueError:
            wanted = "a whole number" if kind is int else "a number"
            raise InputError(f"{name}: must be {wanted}, got {self.text(name)!r}") from None

    def overrides(self) -> dict[str, Any]:
        choices = {name: self.text(name) or None for name in ("barrier", "allocation", "solver")}
        numbers = {"rate": self.number("rate", float), "max_pairs": self.number("max_pairs", int)}
        return {**choices, **numbers}


def launch_description(
    declared: Mapping[str, tuple[str | None, str]], describe: Callable[[Arguments], Swarm]
) -> LaunchDescription:
    """`declared` gives each argument's default, or None if it is required, and its meaning."""

    def actions(context: LaunchContext) -> list[Any]:
        arguments = Arguments({name: context.launch_configurations[name] for name in declared})
        return _actions(describe(arguments), arguments)

    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=meaning)
        for name, (default, meaning) in declared.items()
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=actions)])


def _actions(swarm: Swarm, arguments: Arguments) -> list[Any]:
    params_file = config_file("respalloc.yaml", arguments.text("params_file"))
    clock = {"use_sim_time": arguments.flag("use_sim_time")}
    actions: list[Any] = [LogInfo(msg=note) for note in swarm.notes]
    for process in swarm.processes:
        # Without its type, launch_ros would read a text such as 007 as a number.
        typed = {
            name: ParameterValue(value, value_type=type(value))
            for name, value in process.parameters.items()
        }
        actions.append(
            Node(
                package="respalloc",
                executable=process.executable,
                arguments=list(process.arguments),
                parameters=[str(params_file), {**typed, **clock}],
                additional_env=swarm.environment,
                output="screen",
                on_exit=Shutdown() if process.leads else None,
            )
        )
    if arguments.flag("rviz") and (rviz := shutil.which("rviz2")):
        actions.append(
            Node(
                executable=rviz,
                arguments=["-d", str(config_file("swarm.rviz")), "-f", swarm.frame],
                parameters=[clock],
                additional_env=swarm.environment,
            )
        )
    elif arguments.flag("rviz"):
        actions.append(LogInfo(msg="rviz2 is not installed, so the swarm runs without it"))
    return actions
