"""What a launch file starts, worked out under the interpreter that the nodes run under.

`python -m respalloc_ros.launcher.plan FILE` takes the launch arguments as JSON on its standard
input, and answers with one line of JSON. actions.py says why this is a process of its own.
"""

from __future__ import annotations

import json
import shutil
import sys
from typing import TYPE_CHECKING, Any

from respalloc_core.errors import INTERRUPTED, InputError, missing_package
from respalloc_ros.launcher.arguments import Arguments

if TYPE_CHECKING:
    from respalloc_ros.launcher.description import Swarm


def plan(file: str, given: Arguments) -> dict[str, Any]:
    """The notes to log, and the keyword arguments of each launch_ros Node."""
    from respalloc_ros.launcher.description import SAVE_WITHIN, config_file

    swarm = _describe(file, given)
    params_file = config_file("respalloc.yaml", given.text("params_file"))
    nodes: list[dict[str, Any]] = [
        {
            "package": "respalloc",
            "executable": process.executable,
            "arguments": list(process.arguments),
            "parameters": process.parameters,
            "output": "screen",
            "leads": process.leads,
            # Otherwise launch kills it 10 s after Ctrl-C.
            **({"sigterm_timeout": str(SAVE_WITHIN)} if process.saves else {}),
        }
        for process in swarm.processes
    ]
    notes = list(swarm.notes)
    if given.flag("rviz") and shutil.which("rviz2"):
        nodes.append(
            {
                "executable": sys.executable,
                "exec_name": "rviz",
                "arguments": ["-m", "respalloc_ros.rviz"],
                "parameters": {"scenario": given.text("scenario")},
            }
        )
    elif given.flag("rviz"):
        notes.append("rviz2 is not installed, so the swarm runs without it")
    for node in nodes:
        node["parameters"] = {**node["parameters"], "use_sim_time": given.flag("use_sim_time")}
        node["additional_env"] = swarm.environment
    return {"notes": notes, "params_file": str(params_file), "nodes": nodes}


def _describe(file: str, given: Arguments) -> Swarm:
    from respalloc_ros.launcher import description

    source, overrides = given.text("scenario"), given.overrides()
    if file == "coordinator":
        return description.describe_coordinator(source, overrides)
    if file == "robot":
        return description.describe_robot(source, overrides, given.text("name"))
    return description.describe_swarm(
        source,
        overrides,
        plant=given.flag("plant"),
        filter_processes=given.number("filter_processes", int),
        localhost=given.flag("localhost"),
        recording={
            "out": given.text("out"),
            "overwrite": given.flag("overwrite"),
            "end_on_arrival": given.flag("end_on_arrival"),
        },
    )


def main() -> int:
    try:
        answer = plan(sys.argv[1], Arguments(json.load(sys.stdin)))
    except InputError as error:
        answer = {"error": str(error)}
    except ModuleNotFoundError as error:
        answer = {"error": missing_package(error)}
    except KeyboardInterrupt:
        return INTERRUPTED
    print(json.dumps(answer))
    return 0


if __name__ == "__main__":
    sys.exit(main())
