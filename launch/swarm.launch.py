"""A whole fleet on this computer: simulated by default, or real robots with plant:=false."""

from launch import LaunchDescription

from respalloc_ros.launcher.actions import launch_description
from respalloc_ros.launcher.arguments import SWARM


def generate_launch_description() -> LaunchDescription:
    return launch_description(SWARM, "swarm")
