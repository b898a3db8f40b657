"""Quick agents make way for a sluggish one."""

from dataclasses import replace

import numpy as np
import pytest

from respalloc_core.method import Method
from respalloc_core.models.agent import Agent
from respalloc_core.scenario.definition import Scenario
from respalloc_core.sim.simulator import run_scenario

each_allocation = pytest.mark.parametrize("allocation", ["milp", "joint"])
SLOW = {"radius": 1.0, "max_speed": 0.5, "max_accel": 0.2}
QUICK = {"max_speed": 2.0, "max_accel": 4.0}


def meeting(lanes, *, axes=2, rate=20.0, model="double_integrator", **slow):
    """A slow agent swaps ends with quick ones, whose goals are where it starts."""

    def agent(name, x, y, **build):
        start, goal = (x, y, 0.0)[:axes], (-x, y, 0.0)[:axes]
        return Agent(name=name, model=model, start=start, goal=goal, **build)

    quick = (agent(f"quick_{i}", 5.0, y, heading=np.pi, **QUICK) for i, y in enumerate(lanes))
    return Scenario(agents=(agent("slow", -5.0, 0.0, **SLOW | slow), *quick), axes=axes, rate=rate)


@each_allocation
@pytest.mark.parametrize(
    "scenario",
    [
        meeting([-0.2, 0.2], rate=50.0),
        meeting([0.0]),
        meeting([-0.1, 0.3, 0.7], radius=0.15),
        meeting(np.linspace(-1.4, 1.4, 8), radius=1.5, max_speed=0.3, max_accel=1.0),
        meeting([-0.2, 0.2], axes=3),
        meeting([-0.45, 0.45], rate=10.0, model="holonomic"),
        meeting([-0.45, 0.45], rate=10.0, model="unicycle"),
    ],
    ids=["pair", "head_on", "small", "rank", "3d", "holonomic", "unicycle"],
)
def test_a_slow_agent_is_hardly_delayed_by_quick_ones(scenario, allocation):
    run = run_scenario(replace(scenario, method=Method(allocation=allocation)))
    slow, start = scenario.agents[0], run.position[0, 0, 0]
    alone = 10 / slow.max_speed + slow.max_speed / slow.max_accel
    assert run.summary["outcome"] == "arrived"
    assert run.summary["mission_time"] < 1.15 * alone
    assert run.position[:, 0, 0].min() > start - 0.05


@each_allocation
def test_a_parked_slow_agent_has_no_right_of_way(allocation):
    parked = Agent(name="parked", start=(0.0, 0.0), goal=(0.0, 0.0), **SLOW | {"radius": 0.15})
    passing = Agent(name="passing", start=(-1.0, 0.0), goal=(3.0, 0.0), **QUICK)
    scenario = Scenario(agents=(parked, passing), rate=20.0, method=Method(allocation=allocation))
    run = run_scenario(scenario)
    assert run.summary["outcome"] == "arrived"
    assert [0, 1] in run.yields[:, -2:].tolist()
