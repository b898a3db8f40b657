"""Movers that are known only from a topic."""

from types import SimpleNamespace

import numpy as np
import pytest
from rehearsals import fleet

from respalloc_core.models.interface import Sighting
from respalloc_core.protocol.coordinator.coordinator import Coordinator
from respalloc_core.protocol.coordinator.mover_watch import MoverSighting, MoverWatch
from respalloc_core.world.shapes import Mover

WALKING = Sighting(0.0, np.array([1.0, 0, 0]), np.array([0, 1.0, 0]), 0.0, 0.0)
NEAR, FAR = (
    SimpleNamespace(position=np.array([x, 0, 0]), radius=0.2, max_speed=1) for x in (3, 30)
)


@pytest.fixture
def watch():
    return MoverWatch([Mover(name="p", topic="/p")], max_clock_skew=0.5)


@pytest.mark.parametrize(("delay", "walked"), [(0, 0.15), (0.3, 0.45), (-0.3, 0.15)])
def test_a_mover_is_where_it_has_walked_since_its_stamp(watch, delay, walked):
    watch.see(MoverSighting(0, WALKING, delay, waited=0.05), now=10.0)
    np.testing.assert_allclose(watch.live(10.1)[0].position, [[1, walked, 0]])
    assert (watch.hold_reason(10.1, NEAR), watch.unseen(10.1)) == ("", [])


@pytest.mark.parametrize(("delay", "words"), [(2, "2 s behind"), (-90, "90 s ahead")])
def test_stamps_far_from_the_clock_hold_those_near_for_as_long_as_they_come(watch, delay, words):
    for now in range(10):
        watch.see(MoverSighting(0, WALKING, delay, waited=0.0), now)
        assert f"the mover p has stamps {words}" in watch.hold_reason(now, NEAR)
        assert watch.live(now)[0].position.tolist() == [[1, 0, 0]]
    watch.see(MoverSighting(0, WALKING, 0.01, waited=0.0), 10)
    assert watch.hold_reason(10, NEAR) == ""


def test_a_silent_mover_holds_those_near_and_then_stands_where_it_was(watch):
    assert (watch.hold_reason(0, NEAR), watch.unseen(0)) == ("", ["p"])
    watch.see(MoverSighting(0, WALKING, 0.0, waited=0.0), 0)
    assert watch.hold_reason(1, NEAR) == "the odometry of the mover p has stopped"
    assert watch.hold_reason(1, FAR) == ""
    assert (watch.hold_reason(4, NEAR), watch.unseen(4)) == ("", ["p"])
    movers = watch.live(4)[0]
    assert (movers.position.tolist(), movers.velocity.any()) == ([[1, 0, 0]], False)
    assert watch.forget("p")
    assert len(watch.live(4)[1]) == 0


@pytest.mark.parametrize(("max_clock_skew", "believed"), [(0.5, False), (1.0, True)])
def test_the_coordinators_max_clock_skew_holds_for_movers_and_robots(max_clock_skew, believed):
    scenario = fleet({"name": "a"}, movers=[{"name": "p", "topic": "/p"}])
    coordinator = Coordinator(scenario, 1, stepped=False, max_clock_skew=max_clock_skew)
    coordinator.movers.see(MoverSighting(0, WALKING, delay=0.8, waited=0.0), now=0.8)
    world = coordinator.round(0.8, 0.8, lambda name: WALKING).world
    assert (coordinator.movers.hold_reason(0.8, NEAR) == "", len(world) == 1) == (
        believed,
        believed,
    )
