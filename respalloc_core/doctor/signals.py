"""Check a robot's or a mover's odometry: its rate, its clock, its frame and its noise."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from respalloc_core.doctor.findings import FAIL, OK, WARN, Finding, rounded_up
from respalloc_core.doctor.notes import TRANSFORMS, Notes, Reading
from respalloc_core.models.agent import Agent
from respalloc_core.models.interface import Sighting
from respalloc_core.protocol.odometry import WITHOUT_TF, BadOdometry, locate
from respalloc_core.scenario.definition import Scenario
from respalloc_core.scenario.sizing import position_error
from respalloc_core.thresholds import (
    AT_ORIGIN,
    EVIDENCE_SHARE,
    MAX_YAW_JUMP,
    MOVING_SPEED,
    NOISE_SIGMAS,
    SAME_SPOT,
    STEP_FLOOR,
)

USE_SIM_TIME = "use_sim_time:=true, and the doctor --ros-args -p use_sim_time:=true"
_SLOW = 8.0  # Hz
_LATE = 0.1  # s
_TURNING = 0.1  # rad/s
_FEWEST = 5  # readings, to say anything of noise


def sightings(readings: list[Reading], twist_frame: str, axes: int) -> list[Sighting]:
    """In the world. Raises BadOdometry if any is unusable."""
    placed = (reading for reading in readings if not reading.unplaced)
    return [locate(one.odometry, one.placement, twist_frame, axes) for one in placed]


def is_moving(seen: list[Sighting]) -> bool:
    """By its twist, over either half of the time, so that noise averages out."""
    halves = seen[: len(seen) // 2], seen[len(seen) // 2 :]
    return any(
        np.linalg.norm(np.mean([one.velocity for one in half], axis=0)) > MOVING_SPEED
        or abs(np.mean([one.turn_rate for one in half])) > _TURNING
        for half in halves
        if half
    )


def check_timing(name: str, notes: Notes, timeout: float, *, stamped: bool) -> Iterator[Finding]:
    """`stamped` is whether the stamps must be filled in, as a robot's must."""
    source = notes.sources[name]
    topic, arrivals = source.topics["odom"].name, np.array([one.arrival for one in source.readings])
    stamps = np.array([reading.odometry.stamp for reading in source.readings])
    if not stamped and not stamps.any():
        stamps = arrivals
    if not stamps.any() or (len(stamps) > 2 and not np.ptp(stamps)):
        found = f"every stamp on {topic} is {stamps[0]:.0f}"
        yield Finding(FAIL, name, "clock", found, "have its driver stamp each with the time")
        return
    distinct = np.unique(stamps)
    gaps = [*np.diff(distinct), arrivals[0] - notes.began, notes.ended - arrivals[-1]]
    rate = (len(distinct) - 1) / (np.ptp(distinct) or math.inf)
    found = f"{topic} comes at {rate:.3g} Hz, with gaps of up to {max(gaps):.2f} s"
    faster = "publish it at 10 Hz or more"
    if max(gaps) > timeout:
        found += f", and {timeout:g} s of silence stops a robot"
        yield Finding(FAIL, name, "rate", found, f"{faster}; if it is, check the network and load")
    elif rate < _SLOW:
        yield Finding(WARN, name, "rate", found, faster)
    else:
        yield Finding(OK, name, "rate", found)
    yield _clock(name, notes, arrivals - stamps, float(stamps[-1]))


def _clock(name: str, notes: Notes, ages: np.ndarray, stamp: float) -> Finding:
    age, limit = float(np.median(ages)), notes.tolerances.max_clock_skew
    found = f"its stamps are {abs(age):.3f} s {'behind' if age >= 0 else 'ahead of'} this clock"
    sync = "synchronise its computer's clock with this one, such as with chrony"
    if abs(age) <= limit:
        if abs(ages).max() > limit:
            found += f", and some {abs(ages).max():.2g} s, which would stop it here"
            return Finding(WARN, name, "clock", found, "run its filter on the robot")
        if abs(age) > _LATE:
            return Finding(WARN, name, "clock", found, f"{sync}; if it is delay, find its cause")
        return Finding(OK, name, "clock", found)
    own = notes.sources[name].diagnosis
    if own is not None and abs(age + own.ahead) <= limit < abs(own.ahead):
        found += ", but agree with its filter's"
        return Finding(WARN, name, "clock", found, f"give the doctor the filter's time, or {sync}")
    if notes.simulated_time:
        change = "give its driver use_sim_time:=true as well, or nobody"
    elif "/clock" in notes.published:
        change = f"there is a /clock: give respalloc's nodes {USE_SIM_TIME}"
    else:
        change = sync if stamp > 1e9 else f"stamp with the date, not the time since boot; {sync}"
    return Finding(FAIL, name, "clock", f"{found}, and the limit is {limit:g} s", change)


def check_frame(scenario: Scenario, agent: Agent, notes: Notes) -> Iterator[Finding]:
    """How its odometry gets into the world frame."""
    name, source, world = agent.name, notes.sources[agent.name], scenario.frame
    last = source.readings[-1]
    frame, age = last.odometry.frame, last.odometry.stamp - last.placed_at
    if len(frames := sorted({reading.odometry.frame for reading in source.readings})) > 1:
        found = f"its odometry comes in the frames {', '.join(frames[:3])}"
        yield Finding(FAIL, name, "frame", found, "leave one source on its topic")
    elif agent.origin is not None:
        yield Finding(OK, name, "frame", "it is placed by its `origin`")
    elif last.unplaced:
        change = "start its localisation and give that an initial pose; or correct `frame`"
        if not any(f" {topic} " in last.unplaced for topic in notes.offering(TRANSFORMS)):
            change += f" or `topics: {{tf: ...}}`{_other_tf(notes)}"
        yield Finding(FAIL, name, "frame", f"its odometry {last.unplaced}", change)
    elif last.placed_at and abs(age) > notes.tolerances.tf_timeout:
        when = f"{age:.3g} s older" if age > 0 else f"{-age:.3g} s newer"
        found = f"the transform from {world} to {frame} is {when} than its odometry"
        change = "see that its localisation runs and gets scans, on the same clock as the base"
        yield Finding(FAIL, name, "frame", found, change)
    elif last.placement is not None:
        yield Finding(OK, name, "frame", f"it is placed by TF, from {world} to {frame}")
    elif frame in ("", world):
        yield Finding(OK, name, "frame", "its odometry is in the world frame")
    else:
        yield _taken_for_world(scenario, agent, notes)


def _taken_for_world(scenario: Scenario, agent: Agent, notes: Notes) -> Finding:
    """That is right for motion capture, and wrong for wheels."""
    odometry = notes.sources[agent.name].readings[-1].odometry
    newest = [source.readings[-1] for source in notes.sources.values() if source.readings]
    frames = {one.odometry.frame for one in newest if one.placement is None and not one.unplaced}
    meant = agent.start is not None and math.hypot(*agent.start) < SAME_SPOT
    at_zero = math.hypot(*odometry.position[:2]) < AT_ORIGIN and not meant
    wheels = "odom" in odometry.frame and (at_zero or len(frames) > 1 or _other_tf(notes))
    matters = len(scenario.agents) > 1 or scenario.walls or scenario.arena or scenario.awaited
    found = f"nothing joins its frame {odometry.frame} to {scenario.frame}, so they pass for one"
    change = "if they are one, say so with `frame` or an `origin` of zero. If not, " + (
        "start its localisation, and name its TF topic as `topics: {tf: ...}`; or give it an "
        f"`origin`{_other_tf(notes)}"
        if notes.has_tf
        else f"this install has no TF, so {WITHOUT_TF}"
    )
    return Finding(FAIL if wheels and matters else WARN, agent.name, "frame", found, change)


def _other_tf(notes: Notes) -> str:
    topics = [topic for topic in notes.offering(TRANSFORMS) if not topic.endswith("_static")]
    return f"; there is TF on {', '.join(topics[:4])}" if topics else ""


def check_noise(
    scenario: Scenario, agent: Agent, seen: list[Sighting], *, localised: bool
) -> Iterator[Finding]:
    """Noise at rest is the least of a position's error. `localised` is whether TF places it."""
    name, declared = agent.name, position_error(scenario, agent)
    if len(seen) < _FEWEST:
        found = f"{len(seen)} readings are too few to measure it"
        yield Finding(WARN, name, "noise", found, "give a longer --listen")
        return
    places = np.array([one.position for one in seen])
    offsets = places - np.median(places, axis=0)
    furthest, sigma = np.linalg.norm(offsets, axis=1).max(), offsets.std(axis=0).max()
    if is_moving(seen):
        yield _moving(name, seen, float(furthest))
        return
    needed = max(furthest, NOISE_SIGMAS * sigma)
    found = f"at rest it strays by up to {furthest:.3f} m, and position_error is {declared:g}"
    change = f"set `position_error: {rounded_up(1.25 * needed):g}` or more"
    if needed > declared + STEP_FLOOR / 2:
        level = FAIL if furthest > declared + STEP_FLOOR / 2 else WARN
        yield Finding(level, name, "noise", found, change)
    elif localised and not declared:
        change = "set `position_error` to the most that its localisation is wrong by in motion"
        yield Finding(WARN, name, "noise", found, change)
    else:
        yield Finding(OK, name, "noise", found)
    turn = max(abs(math.remainder(one.yaw - seen[0].yaw, math.tau)) for one in seen)
    if turn > MAX_YAW_JUMP:
        found = f"at rest its heading strays by {math.degrees(turn):.0f} degrees"
        yield Finding(FAIL, name, "noise", found, "calibrate its gyro, or mend its localisation")
    if (speed := np.std([one.velocity for one in seen], axis=0).max()) > MOVING_SPEED:
        found = f"at rest its speed has a noise of {speed:.2f} m/s, which passes for motion"
        yield Finding(WARN, name, "noise", found, "filter the twist in its odometry")


def _moving(name: str, seen: list[Sighting], furthest: float) -> Finding:
    mean = np.mean([one.velocity for one in seen], axis=0)
    claimed = float(np.linalg.norm(mean)) * (seen[-1].stamp - seen[0].stamp)
    if claimed > STEP_FLOOR and furthest < EVIDENCE_SHARE * claimed / 2:
        found = f"its twist claims {np.linalg.norm(mean):.2f} m/s, but its position stays"
        return Finding(FAIL, name, "odometry", found, "restart or mend its driver")
    found = "it is moving, so its noise was not measured"
    return Finding(WARN, name, "noise", found, "stop it, and run the doctor again")


def unusable(name: str, error: BadOdometry) -> Finding:
    change = "have its driver fill in a finite pose and twist, and a unit quaternion"
    return Finding(FAIL, name, "odometry", f"it {error}", change)
