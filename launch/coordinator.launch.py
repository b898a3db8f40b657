"""The coordinator alone, for real robots that each run robot.launch.py."""

from launch import LaunchDescription

from respalloc_ros.launcher.actions import launch_description
from respalloc_ros.launcher.arguments import COORDINATOR


def generate_launch_description() -> LaunchDescription:
    return launch_description(COORDINATOR, "coordinator")
