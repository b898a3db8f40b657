"""The check of the invariant must itself be right, and must bite."""

import copy

import numpy as np
import pytest
from rehearsals import (
    fleet,
    planners,
    rehearse,
    robot,
    run_for,
    shifted,
)

from respalloc_core import simulate
from respalloc_core.sim.invariant import Breach
from respalloc_core.sim.truth import braking_paths
from respalloc_core.world.rooms import Room


@pytest.mark.parametrize(
    "keys",
    [
        {"model": "unicycle"},
        {"model": "double_integrator"},
        {"heading": 1.0},
        {"command_frame": "world", "origin": {"position": [1, 0], "yaw": 2}},
    ],
)
@pytest.mark.parametrize("driven", [0.5, 2.0])
def test_a_true_braking_path_is_what_the_base_does_without_commands(keys, driven):
    rehearsal, _ = rehearse(fleet(robot("a", [0, 0], driver="planner", **keys)))
    run_for(rehearsal, driven, planners(rehearsal, 0.5, turn_rate=1.2))
    bases = copy.deepcopy(rehearsal.bases)
    (path,), (count,) = braking_paths(bases.kinds, bases.motion())
    for point in path[:count]:
        np.testing.assert_allclose(point, bases.position[0], atol=1e-9)
        bases.step()
    assert count > 10
    assert abs(bases.velocity).max() < 1e-3


def test_a_robot_that_is_not_where_it_says_is_a_breach_with_nobody_near():
    rehearsal, network = rehearse(fleet(robot("a", [0, 0], hold_still=True)))
    network.spoil = shifted(0.04, 0)
    with pytest.raises(Breach, match=r"a could leave its room by 0.0[14]"):
        run_for(rehearsal, 1)


def test_a_new_room_that_overlaps_another_is_a_breach():
    rehearsal, _ = rehearse(fleet(robot("a", [0, 0]), robot("b", [2, 0])))
    run_for(rehearsal, 1)
    while not rehearsal.rounds:
        rehearsal.step()
    (result,) = rehearsal.rounds
    result.world[0].holding.leases[result.slot] = Room(np.zeros((1, 3)), 1.9)
    with pytest.raises(Breach, match="the rooms of a and b overlap"):
        rehearsal.watch.note(result, 0.0)


def test_simulate_warns_where_the_plant_is_worse_than_declared(caplog):
    agents = robot("a", [0, 0], [3, 0]), robot("b", [0, 3], hold_still=True)
    simulate(fleet(*agents, position_error=0.0, plant={"noise": 0.1}, duration=5))
    assert "check position_error, base_lag and margin against the plant" in caplog.text
