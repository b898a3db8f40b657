"""Turn a swarm's description into launch_ros actions. The files in launch/ are built on this."""

from __future__ import annotations

import shutil
import sys
from collections.abc import Callable
from typing import Any

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction, Shutdown
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from respalloc_ros.launcher.arguments import Arguments, Declared
from respalloc_ros.launcher.description import Swarm, config_file


def launch_description(
    declared: Declared, describe: Callable[[Arguments], Swarm]
) -> LaunchDescription:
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
    if arguments.flag("rviz") and shutil.which("rviz2"):
        scenario = ParameterValue(arguments.text("scenario"), value_type=str)
        actions.append(
            Node(
                executable=sys.executable,
                exec_name="rviz",
                arguments=["-m", "respalloc_ros.rviz"],
                parameters=[str(params_file), {"scenario": scenario, **clock}],
                additional_env=swarm.environment,
            )
        )
    elif arguments.flag("rviz"):
        actions.append(LogInfo(msg="rviz2 is not installed, so the swarm runs without it"))
    return actions
