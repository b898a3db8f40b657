"""One robot's Nav2, with respalloc's settings laid over its own. See docs/nav2.md.

Arguments that are not declared here, such as `namespace` and `map`, reach the wrapped launch file.
"""

import os
import tempfile
from pathlib import Path
from typing import Any

import yaml
from ament_index_python.packages import get_package_share_directory
from launch import LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    IncludeLaunchDescription,
    LogInfo,
    OpaqueFunction,
    RegisterEventHandler,
)
from launch.event_handlers import OnShutdown
from launch.launch_description_sources import AnyLaunchDescriptionSource
from launch_ros.actions import Node, SetRemap

from respalloc_ros.launcher.arguments import Arguments
from respalloc_ros.launcher.nav2 import MONITOR, NAV2, describe_nav2


def generate_launch_description() -> LaunchDescription:
    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=meaning)
        for name, (default, meaning) in NAV2.items()
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=_actions)])


def _actions(context: LaunchContext) -> list[Any]:
    given = Arguments(context.launch_configurations)
    nav2 = describe_nav2(given, os.environ.get("ROS_DISTRO", ""), Path(__file__).parent)
    bringup = given.text("bringup") or os.path.join(
        get_package_share_directory("nav2_bringup"), "launch", "bringup_launch.py"
    )
    folder = tempfile.TemporaryDirectory(prefix="respalloc_nav2_")

    def written(name: str, parameters: dict[str, Any]) -> str:
        path = Path(folder.name, name)
        path.write_text(yaml.safe_dump(parameters, sort_keys=False), "utf-8")
        return str(path)

    # An included file inherits the arguments, but must be handed those that it requires.
    passed = {k: v for k, v in context.launch_configurations.items() if isinstance(v, str)}
    passed["params_file"] = written("nav2.yaml", nav2.parameters)
    # The first rule that matches wins, and these come before the wrapped file's own.
    wrapped = [
        *(SetRemap(topic, name) for topic, name in nav2.remaps.items()),
        IncludeLaunchDescription(
            AnyLaunchDescriptionSource(bringup), launch_arguments=list(passed.items())
        ),
    ]
    actions = [
        RegisterEventHandler(OnShutdown(on_shutdown=lambda *_: folder.cleanup())),
        *(LogInfo(msg=note) for note in nav2.notes),
        GroupAction(wrapped),
    ]
    if nav2.monitor is not None:
        actions += _monitor(given, written("monitor.yaml", nav2.monitor))
    return actions


def _monitor(given: Arguments, params_file: str) -> list[Node]:
    common = {"namespace": given.text("namespace"), "output": "screen"}
    clock = {"use_sim_time": given.flag("use_sim_time")}
    return [
        Node(
            package="nav2_collision_monitor",
            executable=MONITOR,
            parameters=[params_file, clock],
            remappings=[("/tf", "tf"), ("/tf_static", "tf_static")],
            **common,
        ),
        Node(
            package="nav2_lifecycle_manager",
            executable="lifecycle_manager",
            name="lifecycle_manager_monitor",
            parameters=[{"autostart": True, "node_names": [MONITOR], **clock}],
            **common,
        ),
    ]
