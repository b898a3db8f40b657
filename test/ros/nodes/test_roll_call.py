"""The log says that the fleet is up only once it is."""

import pytest

from respalloc_core.protocol.messages import Grant, Verdict

pytestmark = pytest.mark.ros


def test_the_fleet_is_up_when_the_last_listed_robot_may_move():
    from respalloc_ros.nodes.roll_call import RollCall

    said = []
    roll_call = RollCall(["a", "b"], said.append)
    go, idle, hold = (
        Grant(coordinator=1, slot=1, answers=0.0, verdict=verdict, reason=reason)
        for verdict, reason in ((Verdict.GO, ""), (Verdict.HOLD, ""), (Verdict.HOLD, "stopped"))
    )
    for grants, lines in [
        ({}, 0),
        ({"a": hold, "b": hold}, 0),
        ({"a": go, "b": hold}, 1),
        ({"a": go, "guest": go}, 1),
        ({"a": go, "b": idle}, 2),
        ({"a": go, "b": go}, 2),
    ]:
        roll_call.note(grants)
        assert len(said) == lines
    assert said == [
        "Some robots may move. Still to join: b.",
        "The fleet is up: every robot may move.",
    ]
