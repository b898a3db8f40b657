"""A robot model that is added from outside runs as ours do, and all keep the same contract."""

import numpy as np
import pytest
from rehearsals import fleet, robot

from respalloc_core import InputError, load_run, simulate
from respalloc_core.models.double_integrator import DoubleIntegrator
from respalloc_core.models.interface import Command, RobotModel, scale_to_limit
from respalloc_core.models.registry import MODELS, model_of
from respalloc_core.runs.folder import save_run


class Cart(RobotModel):
    """It runs on a rail along the world's x axis."""

    possible_axes = (2,)

    def velocity_of(self, twist, yaw, frame_yaw):
        speed = twist.linear[0]
        return np.array([speed, 0.0, 0.0]), scale_to_limit(speed, self.agent.max_speed)

    def twist_for(self, velocity, yaw, frame_yaw, spin):
        return Command(velocity * (1, 0, 0))

    def next_velocity(self, velocity, linear, yaws, follow):
        return follow(velocity, linear * (1, 0, 0))

    def limit_rows(self, velocity, yaw, dt):
        return np.array([[0.0, 1.0, 0.0], [0.0, -1.0, 0.0]]), np.zeros(2)


class Sled(DoubleIntegrator):
    """The same, driven by accelerations."""

    limit_rows = Cart.limit_rows


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(MODELS, "cart", Cart)
    monkeypatch.setitem(MODELS, "sled", Sled)


@pytest.mark.parametrize(("model", "swerves"), [("cart", False), ("holonomic", True)])
def test_a_cart_passes_a_robot_without_leaving_its_rail(model, swerves, tmp_path):
    agents = robot("a", [-2, 0], [2, 0], model=model), robot("b", [2, 0.1], [-2, 0.1])
    run = simulate(fleet(*agents))
    assert (run.summary["outcome"], run.summary["solver_failures"]) == ("arrived", 0)
    assert run.position[:, 0, 1].any() == swerves
    save_run(run, tmp_path / "run")
    assert load_run(tmp_path / "run").scenario == run.scenario


@pytest.mark.parametrize(("model", "swerves"), [("sled", False), ("double_integrator", True)])
def test_a_model_keeps_its_rules_even_with_no_lag(model, swerves):
    other = robot("b", [2, 0.1], [-2, 0.1], model="double_integrator")
    run = simulate(fleet(robot("a", [-2, 0], [2, 0], model=model), other, plant={}))
    assert run.summary["outcome"] == "arrived"
    assert (abs(run.position[:, 0, 1]).max() > 1e-6) == swerves


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"command": "accel"}, "a cart takes twist or twist_stamped, not accel"),
        ({"start": [0, 0, 0]}, "a cart moves in 2 axes, and this scenario has 3"),
        ({"look_ahead": 0.1}, "is for a unicycle.*, and this is a cart"),
    ],
)
def test_a_fleet_file_is_held_to_what_the_model_says(keys, complaint):
    with pytest.raises(InputError, match=complaint):
        fleet({"model": "cart", **keys})


@pytest.mark.parametrize("name", [*MODELS, "cart"])
@pytest.mark.parametrize("command_frame", ["body", "world"])
def test_a_base_that_is_sent_the_twist_for_a_velocity_gets_that_velocity(name, command_frame):
    (agent,) = fleet(robot("a", [0, 0], model=name, command_frame=command_frame)).agents
    model, yaw, frame_yaw = model_of(agent, 2), 0.7, -2.0
    wanted, factor = model.velocity_of(Command(np.array([0.3, 0.1, 0]), 0.5), yaw, frame_yaw)
    twist = model.twist_for(wanted, yaw, frame_yaw, 0.5)
    velocity = model.next_velocity(np.zeros(3), twist.linear, (yaw, yaw, frame_yaw), lambda _, v: v)
    np.testing.assert_allclose(velocity, wanted, atol=1e-12)
    assert (factor, model.speed(velocity) <= agent.max_speed) == (1, True)
