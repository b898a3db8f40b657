"""What the launch files start, and what they need of the Python that `ros2 launch` runs under."""

import ast
import json
import subprocess
import sys

import pytest
from checkout import ROOT

from respalloc_core.method import BARRIERS, SOLVERS, Method
from respalloc_core.scenario.text import either
from respalloc_core.stages.allocation.allocator import ALLOCATIONS
from respalloc_ros.launcher.arguments import SWARM, Arguments
from respalloc_ros.launcher.plan import plan

DEFAULTS = {name: default for name, (default, _) in SWARM.items()}
OF_LAUNCH = {"ament_index_python", "launch", "launch_ros"}
LAUNCH_FILES = sorted([*ROOT.glob("launch/*.py"), *ROOT.glob("config/**/*.py")])


def ask(*options, **given):
    command = [sys.executable, *options, "-m", "respalloc_ros.launcher.plan", "swarm"]
    text = json.dumps({**DEFAULTS, **given})
    done = subprocess.run(command, input=text, cwd=ROOT, capture_output=True, text=True, check=True)
    return json.loads(done.stdout)


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            for name in [node.module] if hasattr(node, "module") else [a.name for a in node.names]:
                own = ROOT / f"{name.replace('.', '/')}.py"
                yield from imported_by(own) if own.exists() else [name.partition(".")[0]]


@pytest.mark.parametrize("file", LAUNCH_FILES, ids=lambda path: path.name)
def test_a_launch_file_needs_only_what_a_system_ros_2_has(file):
    assert set(imported_by(file)) - sys.stdlib_module_names - {"yaml"} == OF_LAUNCH


def test_the_help_names_every_choice():
    for name, choices in {
        "barrier": BARRIERS,
        "allocation": ALLOCATIONS,
        "solver": SOLVERS,
    }.items():
        assert SWARM[name][1].startswith(either(choices))
    assert SWARM["barrier"][1].endswith(f"(default: {Method.barrier})")
    assert SWARM["allocation"][1].endswith(f"(default: {Method.allocation})")


@pytest.mark.ros
@pytest.mark.parametrize(("plant", "saver"), [("true", "plant"), ("false", "recorder")])
def test_only_the_process_that_saves_gets_minutes_to_end(plant, saver):
    nodes = plan("swarm", Arguments({**DEFAULTS, "scenario": "head_on", "plant": plant}))["nodes"]
    patient = [node for node in nodes if "sigterm_timeout" in node]
    assert [(node["executable"], node["leads"]) for node in patient] == [(saver, True)]
    assert float(patient[0]["sigterm_timeout"]) >= 120


def test_bad_input_comes_back_as_a_sentence():
    assert ask(rate="fast") == {"error": "rate: must be a number, got 'fast'"}


def test_a_python_without_the_environment_is_named():
    assert ask("-S")["error"].startswith(f"{sys.executable} has no module ")
