"""A whole fleet on this computer: simulated by default, or real robots with plant:=false."""

from launch import LaunchDescription

from respalloc_ros.launcher.actions import COMMON, COORDINATOR, Arguments, launch_description
from respalloc_ros.launcher.description import Swarm, describe_swarm

ARGUMENTS = {
    "scenario": ("swap", "a scenario or fleet file, or a built-in as NAME[:SIZE[:SEED]]"),
    "plant": ("true", "simulate the robots; false for real ones"),
    **COORDINATOR,
    **COMMON,
    "filter_processes": ("", "how many processes the filters share"),
    "out": ("", "the run folder; by default a new one in runs/"),
    "overwrite": ("false", "replace a run that is already in that folder"),
    "end_on_arrival": ("false", "end once every agent is at its goal"),
    "localhost": ("true", "keep a simulated fleet off the network"),
}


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
    return launch_description(ARGUMENTS, describe)
