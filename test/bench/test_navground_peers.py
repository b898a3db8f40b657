"""The peers for unicycles get a fair run."""

import numpy as np
import pytest
from rehearsals import fleet, robot

from respalloc_core import simulate
from respalloc_core.bench.navground_peers import have_navground, run_peer
from respalloc_core.bench.unicycles import HEEDLESS, TUNED

pytestmark = pytest.mark.skipif(not have_navground(), reason="navground is not installed")

WHEELED = {"model": "unicycle", "radius": 0.2}
LIMITS = {"rate": 10, "max_speed": 1, "plant": {}, "duration": 30}
SWAP = fleet(
    robot("a", [-4, 0], [4, 0], **WHEELED),
    robot("b", [4, 0.1], [-4, 0.1], heading=3.1, **WHEELED),
    **LIMITS,
)


@pytest.mark.parametrize("peer", TUNED, ids=lambda peer: peer.behaviour)
def test_each_peer_avoids_within_the_limits_and_heeds_its_settings(peer):
    run = run_peer(SWAP, peer)
    assert run.summary["outcome"] == "arrived"
    assert np.linalg.norm(run.velocity, axis=2).max() <= 1 + 1e-6
    for other in (peer._replace(horizon=0.3 * peer.horizon), peer._replace(margin=0.4)):
        assert run_peer(SWAP, other).summary["min_distance"] != run.summary["min_distance"]


def test_with_no_avoidance_they_collide_and_are_no_slower_than_our_controller():
    assert run_peer(SWAP, HEEDLESS).summary["collisions"] == 1
    alone = fleet(robot("a", [0, 0], [8, 3], **WHEELED), **LIMITS)
    theirs, ours = (
        run.summary["mission_time"] for run in (run_peer(alone, HEEDLESS), simulate(alone))
    )
    assert 0.8 * ours < theirs <= ours
