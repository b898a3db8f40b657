"""The safety filter of one real robot, to run on that robot's computer."""

from launch import LaunchDescription

from respalloc_ros.launcher.actions import launch_description
from respalloc_ros.launcher.arguments import ROBOT


def generate_launch_description() -> LaunchDescription:
    return launch_description(ROBOT, "robot")
