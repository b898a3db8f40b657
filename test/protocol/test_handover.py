"""How a room passes from the coordinator to a robot and back, one step at a time."""

import numpy as np
import pytest
from rehearsals import Rules, fleet, losing, robot, run_for

from respalloc_core.protocol.coordinator.holding import Holding
from respalloc_core.protocol.messages import Grant
from respalloc_core.protocol.robot.lease import Lease
from respalloc_core.sim.rehearsal import Rehearsal
from respalloc_core.world.rooms import Room


def body_at(x):
    return Room(np.array([[x, 0.0, 0.0]]), 0.2)


def room_left_of(x, slot):
    face = {"normals": np.array([-1.0, 0, 0]), "levels": np.array([-x]), "faces": 1}
    return Grant(coordinator=1, slot=slot, answers=0.1 * slot, **face)


@pytest.mark.parametrize(("driving", "held"), [(True, [2, 5]), (False, [5])])
def test_only_leases_that_a_robot_can_never_use_are_given_up(driving, held):
    holding = Holding()
    holding.leases = {slot: body_at(slot) for slot in range(1, 6)}
    holding.acknowledge([body_at(0)], lease=2, heard=4, driving=driving)
    assert list(holding.leases) == held


def test_a_robot_takes_a_room_only_if_it_is_sure_to_be_inside():
    lease = Lease(0.1, clearance=0.0)
    lease.offer(room_left_of(1.0, slot=1), body_at(0.5), 0.1)
    lease.offer(room_left_of(0.6, slot=2), body_at(0.5), 0.2)
    assert (lease.slot, lease.rows[:, 3].tolist()) == (1, [-1.0, -0.6])
    assert (lease.runs(0.75), lease.runs(0.85)) == (True, False)

    # A correction makes it seem to be outside a face that it has kept to.
    lease.offer(room_left_of(1.0, slot=3), body_at(0.9), 0.3)
    assert (lease.slot, lease.runs(0.85)) == (3, True)


def test_an_ideal_robot_whose_last_move_is_unknown_holds_only_those_inside_its_reach():
    kind, network = {"model": "double_integrator"}, Rules()
    agents = (robot(n, [0, y], [9, y], **kind) for n, y in (("a", 0), ("b", 0.31), ("c", 3)))
    rehearsal = Rehearsal(fleet(*agents, plant={}, rate=10), stepped=True, network=network)
    run_for(rehearsal, 0.45)
    network.lost = losing("report", "sighting")
    run_for(rehearsal, 0.15)
    assert rehearsal.pilots[1].braking == "a is near, and its last move is unknown"
    assert rehearsal.pilots[2].braking == ""
