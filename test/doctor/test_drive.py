"""The test drive in simulated time, against bases whose true values are known."""

import math
from dataclasses import replace

import numpy as np
import pytest
import yaml
from known_base import ROBOT, KnownBase, drive

from respalloc_core.doctor.drive import FAST, REACH, STOP, Drive
from respalloc_core.doctor.findings import FAIL, OK
from respalloc_core.doctor.measures import Unmeasured, fleet_lines, judge, measure
from respalloc_core.protocol.odometry import Odometry
from respalloc_core.scenario.definition import Scenario
from respalloc_core.scenario.reader import load_scenario


def verdicts(measures, max_accel=0.2, **keys):
    agent = replace(ROBOT, max_accel=max_accel)
    findings = judge(Scenario(agents=(agent,), **keys), agent, measures)
    return {(finding.check, finding.level) for finding in findings}


@pytest.mark.parametrize(
    ("base", "spare"),
    [
        (KnownBase(decay=0.05, brake=2.5, timeout=0.25, rate=50), 0.15),
        (KnownBase(decay=0.02, brake=2.5, timeout=1.0, delay=0.05, rate=10), 0.15),
        (KnownBase(decay=0.05, brake=0.5, timeout=0.5, start=2.0), 0.2),
        (KnownBase(decay=0.3, brake=1.5, timeout=1.0, delay=0.1, rate=10), 0.25),
        (KnownBase(decay=0.1, brake=1.0, timeout=3.0, rate=200), 0.2),
        (KnownBase(decay=0.1, brake=1.0, timeout=0.5, noise=0.002, speed_noise=0.005), 0.2),
        (KnownBase(decay=0.2, brake=0.8, timeout=1.0, noise=0.01, speed_noise=0.02), 0.5),
        (KnownBase(decay=0.1, brake=0.6, timeout=0.5, gain=0.7), 0.2),
    ],
    ids=lambda value: getattr(value, "timeout", ""),
)
def test_the_figures_are_on_the_safe_side_and_near_the_truth(base, spare):
    measures, lag = measure(drive(base)), base.decay + base.delay
    keys, shown = measures.keys, min(base.brake, base.gain * FAST / max(base.decay, 3 / base.rate))
    assert lag <= keys["base_lag"] <= lag + spare
    assert base.timeout <= keys["command_timeout"] <= base.timeout + spare
    assert 0.45 * shown <= keys["max_accel"] <= base.brake
    assert base.travel < REACH
    assert {level for check, level in verdicts(measures, **keys) if check != "speed"} == {OK}
    true = verdicts(measures, base.brake, base_lag=lag, command_timeout=base.timeout)
    assert FAIL not in dict(true).values()


def test_a_fleet_file_that_flatters_the_base_fails():
    slow = measure(drive(KnownBase(decay=0.05, delay=0.3, brake=0.5, timeout=1.0)))
    expected = {("lag", FAIL), ("braking", FAIL), ("time-out", FAIL)}
    assert verdicts(slow, max_accel=1.5, base_lag=0.1, command_timeout=0.5) == expected


def test_the_time_out_allows_for_a_watchdog_that_is_later_on_a_busy_day():
    driven = drive(KnownBase(decay=0.05, brake=2.5, timeout=0.4, rate=50))
    assert measure(driven).keys["command_timeout"] < 0.5
    assert measure(driven, watchdog=0.4).keys["command_timeout"] == 0.5


def test_a_base_that_never_times_out_is_stopped_and_fails():
    base = KnownBase(timeout=math.inf, noise=0.003, speed_noise=0.01)
    measures = measure(drive(base))
    assert ("time-out", FAIL) in verdicts(measures, command_timeout=60)
    assert "command_timeout" not in yaml.safe_load(fleet_lines(ROBOT, measures))
    assert (base.speed < 1e-6, base.travel < REACH) == (True, True)


def test_the_lines_are_a_fleet_file_whatever_the_robots_name(tmp_path):
    agent, measures = replace(ROBOT, name="no: #1"), measure(drive(KnownBase()))
    (tmp_path / "fleet.yaml").write_text(fleet_lines(agent, measures))
    read = load_scenario(tmp_path / "fleet.yaml")
    assert read.agents[0].name == agent.name
    assert [read.base_lag, read.agents[0].max_accel, read.command_timeout] == [
        *measures.keys.values()
    ]


def test_a_twist_that_echoes_the_command_does_not_hide_the_lag():
    base = KnownBase(decay=0.3, noise=0.002)
    run = drive(base, lambda odometry, _: odometry._replace(linear=(base.wanted, 0.0, 0.0)))
    assert measure(run).keys["base_lag"] >= 0.3


def moved(scale, turn=0.0):
    cos, sin = scale * math.cos(turn), scale * math.sin(turn)
    matrix = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])
    return lambda odometry, _: odometry._replace(position=matrix @ odometry.position)


def frozen_from(moment, **fields):
    kept = []

    def spoil(odometry, time):
        kept[:] = [odometry] if time < moment else [kept[0]._replace(**fields)]
        return kept[0]._replace(stamp=odometry.stamp)

    return spoil


@pytest.mark.parametrize(
    ("spoil", "why", "furthest"),
    [
        (frozen_from(0.1), "does not follow", 0.5),
        (frozen_from(1.5), "may have frozen", REACH),
        (frozen_from(7.5, linear=(0, 0, 0)), "may have frozen", REACH),
        (lambda odometry, time: odometry if time < 1 else None, "fell silent", 0.4),
        (lambda odometry, time: odometry if time < 8 else None, "fell silent", 1.1),
        (lambda odometry, _: odometry._replace(stamp=5.0), "fell silent", 0.1),
        (lambda o, time: o._replace(turn_rate=math.nan) if time > 1 else o, "NaN", 0.2),
        (lambda o, time: o._replace(orientation=(0, 0, 1, 0)) if time > 1 else o, "turns", 0.2),
        (moved(-1), "backwards", 0.15),
        (moved(1, math.pi / 4), "sideways", 0.35),
        (moved(3), "further than", 0.25),
        (moved(0.5), "positions show", REACH),
        (lambda odometry, _: odometry._replace(linear=(0.0, 0.0, 0.0)), "positions show", REACH),
    ],
)
def test_wrong_odometry_gives_no_figures_and_a_short_way(spoil, why, furthest):
    base = KnownBase(timeout=math.inf)
    with pytest.raises(Unmeasured, match=why):
        measure(drive(base, spoil))
    assert base.travel < furthest
    assert (max(base.commands), base.commands[-1]) == (pytest.approx(FAST), 0)


def test_a_base_that_goes_faster_than_told_is_stopped():
    base = KnownBase(gain=3, brake=3, timeout=math.inf)
    assert "further than" in drive(base).fault
    assert base.travel < 0.6


def test_a_slow_robot_is_not_driven_beyond_its_max_speed():
    base = KnownBase()
    measure(drive(base, agent=replace(ROBOT, max_speed=0.1)))
    assert max(base.commands) == pytest.approx(0.1)


@pytest.mark.parametrize("later", [2.0, 0.1])
def test_a_pause_or_a_clock_that_jumps_back_ends_the_drive(later):
    base = KnownBase()
    run = Drive(ROBOT, 2, [base.odometry(0.0)], 0.0)
    for now in (0.3, 0.6, later):
        command = run.command(now)
        run.hear(base.odometry(now), now)
    assert (command is STOP, "paused" in run.fault) == (True, True)


def test_a_copter_that_takes_world_velocities_flies_level_along_its_nose():
    copter = replace(ROBOT, model="holonomic", command_frame="world")
    facing_y = Odometry(0.0, "map", (1, 2, 3), (0, 0, 0.5**0.5, 0.5**0.5), (0, 0, 0), 0.0)
    run = Drive(copter, 3, [facing_y], 0.0)
    run.command(0.3)
    assert run.command(0.55).linear == pytest.approx([0, FAST, 0])
