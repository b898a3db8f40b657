"""Numba loads late, and never runs code that was compiled from older sources."""

import re
import subprocess
import sys

from checkout import ROOT

from respalloc_core.kernels.jit import kernel_sources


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
