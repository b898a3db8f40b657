"""What a test drive has shown of a base, set against the fleet file."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import yaml

from respalloc_core.doctor.drive import PERIOD, SILENCE, Drive
from respalloc_core.doctor.findings import FAIL, OK, WARN, Finding, rounded_up
from respalloc_core.doctor.response import Range, Response, combined, fit
from respalloc_core.doctor.wiring import watched_timeout
from respalloc_core.models.agent import Agent
from respalloc_core.scenario.definition import Scenario
from respalloc_core.scenario.sizing import base_lag
from respalloc_core.thresholds import OVERSPEED_FACTOR

RESERVE = 0.1
"""No unit. The figures for the fleet file are this much safer than the worst that fits."""
_SLOWEST_STOP = 2.0  # s of run-on. A slower base would not be at rest for the second leg.
_MISMATCH = 0.25  # of the speed, between what the positions and the twists show
_NO_LAG = 0.04  # s of run-on
_FEWEST = 12  # readings of a stop


class Unmeasured(ValueError):
    """The drive gave no figures. The arguments are why, and what to change."""


class Measures(NamedTuple):
    """`timeout` is None where the base did not stop by itself. `watchdog` is how long one waits."""

    lag: Range
    brake: Range
    timeout: Range | None
    run_on: Range
    speed: float
    commanded: float
    watchdog: float | None = None

    @property
    def keys(self) -> dict[str, float]:
        """For the fleet file."""
        keys = {
            "base_lag": rounded_up((1 + RESERVE) * self.lag.high + 0.01),
            "max_accel": max(math.floor(100 * (1 - RESERVE) * self.brake.low) / 100, 0.01),
        }
        if self.timeout is not None:
            least = watched_timeout(self.watchdog) if self.watchdog else 0.0
            keys["command_timeout"] = max(rounded_up(self.timeout.high + PERIOD), least)
        return keys


def measure(drive: Drive, watchdog: float | None = None) -> Measures:
    """Raises Unmeasured."""
    if drive.fault:
        change = "see that the motors are on, and that its odometry shows a push straight ahead"
        raise Unmeasured(
            f"it was cut short: {drive.fault}",
            change if "odometry" in drive.fault else "drive again when that is over",
        )
    if not drive.showed_the_nudge():
        change = "see that nothing held the base, and that it obeys slow commands; check its driver"
        raise Unmeasured("its odometry did not show the last nudge, so it may have frozen", change)
    stops = drive.stops()
    if min(len(stop.times) for stop in stops) < _FEWEST:
        raise Unmeasured("too little odometry came", "publish it at 10 Hz or more")
    (zero, silence), commanded = (_agreed(*fit(stop)) for stop in stops), stops[0].commanded
    speed = zero.speed.best
    if zero.run_on.low > _SLOWEST_STOP:
        change = "use its emergency stop if it still moves, and see that its driver obeys a zero"
        raise Unmeasured(f"it ran on for over {_SLOWEST_STOP:g} s after a zero", change)
    if zero.speed.low > OVERSPEED_FACTOR * commanded:
        found = f"it went at {speed:.2f} m/s for a command of {commanded:g} m/s"
        raise Unmeasured(found, "correct its wheel radius, or the units of its commands")
    if zero.run_on.high > _SLOWEST_STOP or zero.brake.low <= 0:
        raise Unmeasured("its odometry is too noisy to show a stop", "give it a better source")

    timeout, brake = _timeout(zero, silence), zero.brake
    if timeout is not None and silence.brake.high < brake.low:  # It coasts when it times out.
        brake = silence.brake
    scale = min(commanded / speed, 1.0)  # Odometry that reads high would flatter the brakes.
    brake = Range(scale * brake.low, scale * brake.best, brake.high)
    return Measures(zero.lag, brake, timeout, zero.run_on, speed, commanded, watchdog)


def _agreed(by_place: Response, by_twist: Response) -> Response:
    place, twist = by_place.speed, by_twist.speed
    if twist.high < (1 - _MISMATCH) * place.low or place.high < (1 - _MISMATCH) * twist.low:
        raise Unmeasured(
            f"its positions show {place.best:.2f} m/s ahead, but its twist {twist.best:.2f} m/s",
            "set `twist_frame` to the frame of that twist, or have its driver fill it in",
        )
    return combined(by_place, by_twist)


def _timeout(zero: Response, silence: Response) -> Range | None:
    """How much later silence stops the base than a zero would, by its onset and by its travel."""
    if silence.dead.high >= SILENCE:
        return None
    # A stop from a lower speed is shorter by the time that the brakes save, at the most.
    saved = (zero.speed.best - silence.speed.best) / (2 * zero.brake.low)
    by_zero = max(zero.run_on.low - max(saved, 0.0), zero.lag.low)
    high = max(silence.dead.high - zero.dead.low, silence.run_on.high - by_zero)
    low = max(silence.dead.low - zero.dead.high, 0.0)
    return Range(low, min(max(silence.dead.best - zero.dead.best, low), high), high)


def judge(scenario: Scenario, agent: Agent, measures: Measures) -> Iterator[Finding]:
    """A declared figure fails where the drive rules it out, and warns where it cannot vouch."""
    name, keys = agent.name, measures.keys

    def compare(check: str, key: str, declared: float, found: Range, unit: str) -> Finding:
        if key == "max_accel":
            safe, wrong = declared <= found.low, declared > (1 + RESERVE) * found.high
            text = f"at least {found.low:.2f} {unit}"
        else:
            safe, wrong = declared >= found.high, declared < found.low - PERIOD
            text = f"{found.best:.2f} {unit} ({found.low:.2f} to {found.high:.2f})"
        text += f", and {key} is {declared:g}"
        if safe:
            return Finding(OK, name, check, text)
        return Finding(FAIL if wrong else WARN, name, check, text, f"set `{key}: {keys[key]:g}`")

    lag = compare("lag", "base_lag", base_lag(scenario), measures.lag, "s")
    brake = compare("braking", "max_accel", agent.max_accel, measures.brake, "m/s^2")
    yield from (lag, brake)
    # Where noise blurs which of the two is wrong, their sum may still be.
    allowed = base_lag(scenario) + measures.speed / (2 * agent.max_accel)
    if measures.run_on.low > allowed + PERIOD and FAIL not in (lag.level, brake.level):
        found = (
            f"it stopped in {measures.speed * measures.run_on.best:.2f} m, and base_lag and "
            f"max_accel allow {measures.speed * allowed:.2f} m"
        )
        yield Finding(FAIL, name, "braking", found, "take the lines below")
    if measures.timeout is None:
        found = f"it kept its last command for all of {SILENCE:g} s, so it can run away"
        change = "give the base a time-out, or run the watchdog on the robot; then drive again"
        yield Finding(FAIL, name, "time-out", found, change)
    else:
        declared = scenario.command_timeout
        yield compare("time-out", "command_timeout", declared, measures.timeout, "s")
    if measures.speed < measures.commanded / OVERSPEED_FACTOR:
        found = f"it went at {measures.speed:.2f} m/s for a command of {measures.commanded:g} m/s"
        change = "lower `max_speed` to the base's own limit, or correct its wheel radius"
        yield Finding(WARN, name, "speed", found, change)
    if measures.run_on.best < _NO_LAG:
        found = "it stopped at once, as only a simulation does, or odometry that echoes commands"
        yield Finding(WARN, name, "lag", found, "on a real base, turn open-loop odometry off")


def fleet_lines(agent: Agent, measures: Measures) -> str:
    """YAML to merge into the fleet file."""
    keys = measures.keys
    own = {"agents": [{"name": agent.name, "max_accel": keys.pop("max_accel")}]}
    lines = [
        f"{key}: {value:g}   # or more, if another robot needs it" for key, value in keys.items()
    ]
    if measures.timeout is None:
        lines.append("# No command_timeout is true of this base until it has a time-out.")
    return "\n".join([*lines, yaml.safe_dump(own, sort_keys=False, allow_unicode=True).rstrip()])
