"""A barrier that is added from outside runs everywhere that ours do."""

import json

import numpy as np
import pytest
from rehearsals import fleet, robot

from respalloc_cli.main import main
from respalloc_core import InputError, Method, SafetyFilter, load_run, simulate
from respalloc_core.barriers.interface import Barrier
from respalloc_core.kernels.search import overlapping
from respalloc_core.method import BARRIERS
from respalloc_core.stages.allocation.allocator import ALLOCATIONS
from respalloc_core.stages.rows import plain_rows


class Bubble(Barrier):
    """A pair may close no faster than its gap beyond half a metre, each second."""

    def pairs(self, bodies, context):
        return overlapping(bodies.position, bodies.radius + 2.0)

    def rows(self, bodies, pairs, context):
        i, j = pairs.T
        r, v = bodies.position[i] - bodies.position[j], bodies.velocity[i] - bodies.velocity[j]
        distance = np.linalg.norm(r, axis=1)
        normal, gap = r / distance[:, None], distance - bodies.radius[i] - bodies.radius[j]
        opening = (normal * v).sum(axis=1)
        return plain_rows(pairs, normal, -opening - 3 * (opening + gap - 0.5), gap)


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(BARRIERS, "bubble", lambda method: Bubble())


def passing(barrier, allocation, lag):
    kind = {"model": "holonomic" if lag else "double_integrator"}
    agents = robot("a", [-2, 0.1], [2, 0.1], **kind), robot("b", [2, -0.1], [-2, -0.1], **kind)
    method = {"barrier": barrier, "allocation": allocation}
    return fleet(*agents, plant={"lag": lag}, method=method, max_accel=5)


@pytest.mark.parametrize("lag", [0, 0.05], ids=["ideal", "over the protocol"])
@pytest.mark.parametrize("allocation", ALLOCATIONS)
def test_it_keeps_agents_apart_by_its_own_rule(allocation, lag, caplog):
    run = simulate(passing("bubble", allocation, lag))
    assert (run.summary["outcome"], run.summary["solver_failures"]) == ("arrived", 0)
    assert run.summary["min_gap"] > 0.35
    assert len(run.yields) > 0
    assert "barrier bubble does not guarantee separation" in caplog.text


@pytest.mark.parametrize("lag", [0, 0.05], ids=["ideal", "over the protocol"])
def test_that_distance_is_its_doing(lag):
    assert simulate(passing("braking", "milp", lag)).summary["min_gap"] < 0.35


def test_the_library_takes_it():
    safe = SafetyFilter(
        dt=0.1, radius=0.1, max_speed=2, max_accel=9, method=Method(barrier="bubble")
    )
    applied = safe([[0, 0], [1, 0]], [[1, 0], [0, 0]], np.zeros((2, 2)))
    assert applied[1, 0] - applied[0, 0] == pytest.approx(1 - 3 * (-1 + 0.799 - 0.5))


def test_the_command_runs_records_and_reports_it(tmp_path):
    agents = [{"start": [x, x / 20], "goal": [-x, x / 20]} for x in (-2, 2)]
    (tmp_path / "pair.yaml").write_text(json.dumps({"agents": agents}))
    folder = str(tmp_path / "run")
    assert main(["simulate", f"{tmp_path}/pair.yaml", "--barrier", "bubble", "--out", folder]) == 0
    assert load_run(folder).scenario.method.barrier == "bubble"
    assert main(["report", folder]) == 0
    assert "(bubble, milp)" in (tmp_path / "run" / "report.html").read_text("utf-8")


def test_an_unknown_name_lists_it_among_the_known():
    with pytest.raises(InputError, match=r"'fence' is not one of braking, .*, bubble"):
        Method(barrier="fence")
