"""Numba loads late, and never runs code that was compiled from older sources."""

import os
import re
import shutil
import subprocess
import sys

import pytest
from checkout import ROOT

from respalloc_core.kernels.cache import kernel_sources
from respalloc_core.kernels.jit import FIRST_USE


def test_the_cache_is_named_after_every_file_that_holds_compiled_code():
    compiled = {
        path
        for path in (ROOT / "respalloc_core").rglob("*.py")
        if re.search(r"^@(kernel|inline)$", path.read_text("utf-8"), re.M)
    }
    assert len(compiled) > 10
    traffic = {path for path in compiled if "traffic" in path.relative_to(ROOT).parts}
    assert compiled - traffic | {ROOT / "respalloc_core" / "thresholds.py"} <= set(kernel_sources())
    assert traffic <= set(kernel_sources(traffic=True))
    for path in traffic:
        imported = re.findall(r"from (respalloc_core.kernels\.[gv]\w+)", path.read_text("utf-8"))
        parts = {ROOT / f"{module.replace('.', '/')}.py" for module in imported}
        assert parts <= set(kernel_sources(traffic=True))


def test_a_robots_filter_follows_a_grant_without_numba_or_or_tools():
    code = """if True:
        import sys
        import numpy as np
        from respalloc_core import load_scenario
        from respalloc_core.protocol.messages import Grant, Verdict
        from respalloc_core.protocol.odometry import UPRIGHT, Odometry
        from respalloc_core.protocol.robot.stepped_pilot import SteppedPilot
        from respalloc_core.scenario.sizing import make_fleet
        from respalloc_core.thresholds import DEFAULT_TOLERANCES
        from respalloc_core.traffic.routes import Router

        scenario = load_scenario("door")
        agent, fleet = scenario.agents[0], make_fleet(scenario, real=False)
        pilot = SteppedPilot(agent, fleet, Router(scenario), DEFAULT_TOLERANCES, print, print)
        pilot.on_odometry(Odometry(1.0, "map", (*agent.start, 0), UPRIGHT, (0, 0, 0), 0), 1.0, 1.0)
        row = {"normals": np.array([-1.0, 0, 0]), "levels": np.array([-agent.start[0]])}
        for slot in (1, 2):
            grant = Grant(coordinator=1, slot=slot, answers=1.0, verdict=Verdict.GO, **row)
            pilot.on_grant(grant, 1.0)
        print(pilot.has_moved, pilot.failures, "numba" in sys.modules, "ortools" in sys.modules)
    """
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.splitlines()[-1] == "True 0 False False"


TINY = """
from respalloc_core.kernels.jit import kernel

@kernel
def double(x):
    return 2 * x
"""
CALL = """
from respalloc_core.kernels.jit import announce_compiling
from respalloc_core.tiny import double
announce_compiling(print)
print(double(21))
"""
KEEP = "from respalloc_core.kernels.cache import keep_in_installation as keep; print(keep())"
COMPILED, LOADED = [FIRST_USE, "42"], ["42"]


@pytest.fixture
def installed(tmp_path):
    """Runs code beside an installation that has one small kernel, and gives the lines printed."""
    package = tmp_path / "respalloc_core"
    leave_out = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "respalloc_core/kernels", package / "kernels", ignore=leave_out)
    (package / "__init__.py").touch()
    (package / "tiny.py").write_text(TINY)

    def run(code, home="first", **settings):
        env = {**os.environ, "NUMBA_CACHE_DIR": "", "XDG_CACHE_HOME": str(tmp_path / home)}
        command = [sys.executable, "-c", code]
        done = subprocess.run(command, cwd=tmp_path, env=env | settings, capture_output=True)
        assert done.returncode == 0, done.stderr.decode()
        return done.stdout.decode().splitlines()

    return run


def test_what_the_install_compiled_serves_every_user_on_that_cpu(installed):
    assert installed(CALL + KEEP) == [*COMPILED, "True"]
    assert installed(CALL, home="second") == LOADED
    assert installed(CALL, home="/dev/null/read-only") == LOADED
    assert installed(CALL, home="second", NUMBA_CPU_NAME="generic") == COMPILED


def test_an_installation_that_cannot_be_written_is_left_alone(installed, tmp_path):
    (tmp_path / "respalloc_core/kernels/__pycache__").touch()  # Modes would not stop root.
    assert installed(CALL + KEEP) == [*COMPILED, "False"]
    assert installed(CALL) == LOADED


@pytest.mark.install
def test_kernels_run_beside_the_coverage_of_ubuntu_24_04(installed, tmp_path):
    pip = sys.executable, "-m", "pip", "install", "--no-compile", "--target", tmp_path
    subprocess.run([*pip, "coverage==7.4.4"], check=True, capture_output=True)
    after = "import coverage; print(coverage.__version__)"
    assert installed(CALL + after) == [*COMPILED, "7.4.4"]
    assert installed(f"import coverage as before{CALL}{after}; assert coverage is before")
