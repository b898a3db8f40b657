"""The safety filter of one real robot, to run on that robot's computer."""

from launch import LaunchDescription

from respalloc_ros.launcher.actions import COMMON, launch_description
from respalloc_ros.launcher.description import describe_robot


def generate_launch_description() -> LaunchDescription:
    return launch_description(
        {"scenario": (None, "the fleet file"), "name": (None, "the robot's name in it"), **COMMON},
        lambda given: describe_robot(given.text("scenario"), given.overrides(), given.text("name")),
    )
