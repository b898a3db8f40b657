"""A collision monitor between the filter and the base. Every rehearsal checks the invariant."""

import math

import numpy as np
import pytest
from rehearsals import fleet, frozen_at_rest, losing, planners, rehearse, robot, run_for, travel

from respalloc_core.models.interface import Command
from respalloc_core.protocol.messages import Steering
from respalloc_core.protocol.robot.condition import MONITOR_HOLDS, condition

TOPICS = {"cmd_vel": "cmd_vel_filtered", "cmd_vel_base": "cmd_vel"}
STOP = Command(np.zeros(3))


class Monitor:
    """Scales each command as Nav2's does, and falls silent after a while at zero."""

    def __init__(self, stop_pub_timeout=2.0):
        self.part, self._timeout, self._moved_at = 1.0, stop_pub_timeout, 0.0

    def __call__(self, _, sent, time):
        got = Command(self.part * sent.linear, self.part * sent.turn_rate)
        self._moved_at = time if got.linear.any() or got.turn_rate else self._moved_at
        return got if time - self._moved_at <= self._timeout else None


def monitored(model="unicycle", stop_pub_timeout=2.0, **settings):
    agent = robot("a", [0, 0], model=model, driver="planner", topics=TOPICS)
    rehearsal, network = rehearse(fleet(agent, **{"rate": 10, **settings}))
    network.command = Monitor(stop_pub_timeout)
    return rehearsal, network, rehearsal.pilots[0]


def largest_spread(rehearsal, seconds, plan):
    spreads = []
    run_for(rehearsal, seconds, lambda: (plan(), spreads.append(rehearsal.pilots[0].spread)))
    return max(spreads)


@pytest.mark.parametrize(
    ("model", "driven", "held", "turn_rate"),
    [("unicycle", 2, 60, 0), ("unicycle", 0, 8, 0.5), ("holonomic", 2, 8, 0)],
)
def test_a_held_robot_keeps_its_size_and_goes_on_at_once(model, driven, held, turn_rate):
    rehearsal, network, pilot = monitored(model)
    plan = planners(rehearsal, 0.5, turn_rate=turn_rate)
    run_for(rehearsal, 3)
    run_for(rehearsal, driven, plan)
    network.command.part = 0.0
    assert largest_spread(rehearsal, held, plan) < 0.05
    assert condition(pilot, rehearsal.time).trouble == MONITOR_HOLDS
    network.command.part = 1.0
    assert travel(rehearsal, 0, 0.6, plan) > 0.15
    assert condition(pilot, rehearsal.time).state == "following"


@pytest.mark.parametrize(
    "part", [lambda t: 0.1, lambda t: 0.5, lambda t: math.exp(-t / 2), lambda t: t % 1 < 0.5]
)
def test_a_slowed_robot_does_not_grow(part):
    rehearsal, network, pilot = monitored()

    def plan():
        planners(rehearsal, 0.5, turn_rate=0.3)()
        network.command.part = part(rehearsal.time)

    assert largest_spread(rehearsal, 12, plan) < 0.05
    assert (pilot.braking, pilot.monitor.trouble) == ("", "")


def echoing(rehearsal, twist):
    return lambda: rehearsal.pilots[0].monitor.hear(twist, rehearsal.time)


def lose_echo(rehearsal, network):
    network.lost = losing("echo")
    return lambda: None


def wrong_topic(rehearsal, network):
    """It has only a watchdog's zeros."""
    network.lost, network.wired = losing("echo"), lambda _: False
    return echoing(rehearsal, STOP)


def slow_down(rehearsal, network):
    network.command.part = 0.4
    return lambda: None


FAULTS = {
    "none": (lambda *_: lambda: None, ""),
    "slowed": (slow_down, ""),
    "lost": (lose_echo, "has fallen silent"),
    "wrong topic": (wrong_topic, "is not published by"),
    "NaN": (lambda r, _: echoing(r, Command(np.full(3, math.nan))), "did not send"),
    "rival": (lambda r, _: echoing(r, Command(np.array([-0.2, 0, 0]))), "did not send"),
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("stuck", [False, True])
def test_whatever_the_echo_a_robot_drives_on_unless_its_odometry_sticks(fault, stuck):
    rehearsal, network, pilot = monitored()
    plan, (begin, trouble) = planners(rehearsal, 0.4), FAULTS[fault]
    run_for(rehearsal, 2, plan)
    disturb, troubles = begin(rehearsal, network), set()
    network.spoil = frozen_at_rest(rehearsal) if stuck else network.spoil
    gone = travel(rehearsal, 0, 6, lambda: (plan(), disturb(), troubles.add(pilot.monitor.trouble)))
    assert ("does not follow its commands" in pilot.braking) == stuck
    assert gone < 0.7 if stuck else gone > 0.9
    assert any(trouble in told for told in troubles) if trouble else troubles == {""}


@pytest.mark.parametrize(("every", "goes_on"), [(1, True), (3, True), (10, False)])
def test_a_base_that_is_let_go_unheard_stays_in_its_hull(every, goes_on):
    """The odometry comes at every so many steps. If that is seldom, it seems to jump."""
    rehearsal, network, pilot = monitored(max_speed=1, max_accel=4)
    plan = planners(rehearsal, 1.0)
    run_for(rehearsal, 2, plan)
    network.command.part = 0.0
    run_for(rehearsal, 3.5, plan)
    network.command.part = 1.0
    network.lost = lambda kind, *_: (
        kind == "echo" or (kind == "odometry" and round(rehearsal.time / 0.05) % every != 0)
    )
    assert (travel(rehearsal, 0, 4, plan) > 3) == goes_on
    assert "shows it moving" in pilot.monitor.trouble if goes_on else "jumped" in pilot.braking


def test_silence_is_no_hold_from_a_monitor_that_repeats_its_zeros_for_ever():
    rehearsal, network, _ = monitored(stop_pub_timeout=math.inf)
    run_for(rehearsal, 6)
    network.lost, network.spoil = losing("echo"), frozen_at_rest(rehearsal)
    assert 0.3 < travel(rehearsal, 0, 6, planners(rehearsal, 0.4)) < 0.7


def test_a_watchdog_that_interrupts_a_base_does_no_harm():
    rehearsal, _, pilot = monitored()

    def plan():
        planners(rehearsal, 0.4)()
        if round(rehearsal.time / 0.05) % 6 == 1:
            rehearsal.bases.command(0, STOP)
            pilot.monitor.hear(STOP, rehearsal.time)

    assert largest_spread(rehearsal, 6, plan) < 0.05
    assert rehearsal.bases.position[0, 0] > 1.5


def test_a_held_robot_that_is_let_go_before_a_wall_stops_short_of_it():
    rehearsal, network, _ = monitored(bounds={"min": [-5, -5], "max": [1.5, 5]})

    def plan():
        planners(rehearsal, 0.6)()
        network.command.part = float(rehearsal.time % 3.5 < 0.8)

    assert 1 < travel(rehearsal, 0, 18, plan) < 1.5 - rehearsal.pilots[0].agent.radius


@pytest.mark.parametrize(
    ("last", "late", "state"),
    [
        (None, 0, "idle"),
        (STOP, 0, "idle"),
        (STOP, math.inf, "braking"),
        (Command(np.array([0.2, 0, 0])), 0, "braking"),
        (Command(np.zeros(3), 0.5), 0, "braking"),
        (Command(np.zeros(3), math.nan), 0, "braking"),
    ],
)
def test_a_silent_planner_is_idle_only_if_it_left_its_robot_at_rest(last, late, state):
    rehearsal, _, pilot = monitored()
    if last is not None:
        run_for(rehearsal, 1, lambda: pilot.on_twist(last, rehearsal.time - late))
    run_for(rehearsal, 1.5)
    now = condition(pilot, rehearsal.time)
    assert (now.state, bool(now.trouble)) == (state, state == "braking")


def test_a_robot_says_for_whom_it_waits_or_backs_out():
    rehearsal, _, pilot = monitored()
    run_for(rehearsal, 1, planners(rehearsal, 0.2))
    pilot.grant.awaited = "b"
    assert condition(pilot, rehearsal.time) == ("waiting", "waiting for b", "")
    pilot.grant.steering = Steering.BACK_OUT
    assert condition(pilot, rehearsal.time) == ("backing_out", "backing out for b", "")
    assert condition(pilot, rehearsal.time).reason == "it is backing out for b"
