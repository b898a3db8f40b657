"""The coordinator alone, for real robots that each run robot.launch.py."""

from launch import LaunchDescription

from respalloc_ros.launcher.actions import launch_description
from respalloc_ros.launcher.arguments import COORDINATOR
from respalloc_ros.launcher.description import describe_coordinator


def generate_launch_description() -> LaunchDescription:
    return launch_description(
        COORDINATOR,
        lambda given: describe_coordinator(given.text("scenario"), given.overrides()),
    )
