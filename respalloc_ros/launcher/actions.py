"""Turn a launch file's plan into launch_ros actions. The files in launch/ are built on this.

`ros2 launch` runs under the system's Python, which has an older NumPy and none of the solvers. So
this module and arguments.py import none of the numerical stack, and ask plan.py for the rest.
"""

from __future__ import annotations

import json
import signal
import subprocess
import sys
from typing import Any

from ament_index_python import get_resource, has_resource
from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction, Shutdown
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from respalloc_core.errors import INTERRUPTED, InputError
from respalloc_ros.launcher.arguments import Declared

_INTERPRETER = ("python_interpreter", "respalloc")
"""The entry of the ament index in which colcon's build notes its Python."""


def launch_description(declared: Declared, file: str) -> LaunchDescription:
    def actions(context: LaunchContext) -> list[Any]:
        return _actions(file, {name: context.launch_configurations[name] for name in declared})

    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=meaning)
        for name, (default, meaning) in declared.items()
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=actions)])


def _actions(file: str, given: dict[str, str]) -> list[Any]:
    python = get_resource(*_INTERPRETER)[0] if has_resource(*_INTERPRETER) else sys.executable
    command = [python, "-m", "respalloc_ros.launcher.plan", file]
    asked = subprocess.run(command, input=json.dumps(given), stdout=subprocess.PIPE, text=True)
    if asked.returncode in (INTERRUPTED, -signal.SIGINT):
        return []
    asked.check_returncode()
    plan = json.loads(asked.stdout.splitlines()[-1])
    if "error" in plan:
        raise InputError(plan["error"])
    nodes = (_node(plan["params_file"], **node) for node in plan["nodes"])
    return [*(LogInfo(msg=note) for note in plan["notes"]), *nodes]


def _node(
    params_file: str, parameters: dict[str, Any], leads: bool = False, **options: Any
) -> Node:
    # Without its type, launch_ros would read a text such as 007 as a number.
    typed = {
        name: ParameterValue(value, value_type=type(value)) for name, value in parameters.items()
    }
    return Node(parameters=[params_file, typed], on_exit=Shutdown() if leads else None, **options)
