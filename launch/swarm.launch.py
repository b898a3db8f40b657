"""A whole fleet on this computer: simulated by default, or real robots with plant:=false."""

from launch import LaunchDescription

from respalloc_ros.launcher.actions import launch_description
from respalloc_ros.launcher.arguments import SWARM, Arguments
from respalloc_ros.launcher.description import Swarm, describe_swarm


def describe(given: Arguments) -> Swarm:
    return describe_swarm(
        given.text("scenario"),
        given.overrides(),
        plant=given.flag("plant"),
        filter_processes=given.number("filter_processes", int),
        localhost=given.flag("localhost"),
        recording={
            "out": given.text("out"),
            "overwrite": given.flag("overwrite"),
            "end_on_arrival": given.flag("end_on_arrival"),
        },
    )


def generate_launch_description() -> LaunchDescription:
    return launch_description(SWARM, describe)
