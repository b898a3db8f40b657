"""One run of `respalloc doctor`, from the first listening to the verdict."""

from __future__ import annotations

import contextlib
import os
import select
import sys
from collections.abc import Iterable, Iterator, Sequence

import rclpy
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from respalloc_core.doctor.checkup import Checkup
from respalloc_core.doctor.clearance import objections
from respalloc_core.doctor.drive import FAST, REACH
from respalloc_core.doctor.findings import FAIL, WARN, Finding, is_fit
from respalloc_core.doctor.measures import Unmeasured, fleet_lines, judge, measure
from respalloc_core.errors import InputError
from respalloc_core.models.agent import Agent
from respalloc_core.scenario.definition import Scenario
from respalloc_ros.doctor.driver import Driver
from respalloc_ros.doctor.listener import Listener

ANSWER_WITHIN = 120.0
"""Seconds."""
_LOOK_AGAIN = 1.5  # s


def visit(
    scenario: Scenario, seconds: float, driven: Agent | None, ros_args: Sequence[str], *, yes: bool
) -> bool:
    """Print the findings, and return whether the fleet is fit."""
    with _listening(scenario, ros_args) as listener:
        domain = listener.node.context.get_domain_id()
        print(f"Listening in ROS domain {domain}. Nothing is being moved.", file=sys.stderr)
        checkup = Checkup(scenario, listener.listen(seconds))
        findings = _tell(checkup.findings)
        if driven is not None and (refusals := _tell(objections(checkup, driven))):
            findings += refusals
        elif driven is not None:
            _confirm(checkup, driven, yes=yes)
            findings = _test_drive(listener, checkup.scenario, driven, findings)
    failed, warned = (sum(one.level == level for one in findings) for level in (FAIL, WARN))
    print(f"\nThe fleet is {'not fit' if failed else 'fit'}: {failed} failed, {warned} warned.")
    return is_fit(findings)


def _test_drive(
    listener: Listener, scenario: Scenario, agent: Agent, findings: list[Finding]
) -> list[Finding]:
    """The findings after it. Much may have changed while the user read, so it looks again."""
    checkup = Checkup(scenario, listener.listen(_LOOK_AGAIN), passages=False)
    if refusals := list(objections(checkup, agent)):
        failed = (one for one in checkup.findings if one.level == FAIL and one not in findings)
        return findings + _tell([*failed, *refusals])
    print(f"Driving {agent.name}. Ctrl-C stops it.", file=sys.stderr, flush=True)
    watchdog = checkup.notes.sources[agent.name].watchdog_timeout
    try:
        measures = measure(Driver(listener, checkup, agent).run(), watchdog)
    except Unmeasured as error:
        return findings + _tell([Finding(FAIL, agent.name, "drive", *error.args)])
    measured = _tell(judge(scenario, agent, measures))
    print(f"\nFor the fleet file:\n\n{fleet_lines(agent, measures)}")
    guess = agent.name, "time-out"
    return [one for one in findings if (one.subject, one.check) != guess] + measured


def _confirm(checkup: Checkup, agent: Agent, *, yes: bool) -> None:
    unseen = [other.name for other in checkup.scenario.agents if other.name not in checkup.seen]
    print(
        f"\n{agent.name} will drive up to {REACH:g} m straight ahead, at up to "
        f"{min(FAST, agent.max_speed):g} m/s, and be done in 20 s. It avoids nothing.\n"
        + (f"Where these are is not known: {', '.join(unseen)}.\n" if unseen else "")
        + "See that the floor is clear, and hold its emergency stop: if this computer or the "
        "network fails, a base with no time-out drives on.",
        file=sys.stderr,
    )
    if not yes:
        print("Type yes to drive: ", end="", file=sys.stderr, flush=True)
        if _answer() != b"yes":
            print(file=sys.stderr)
            raise InputError(
                "the drive was not confirmed, and nothing moved; type yes, or give --yes"
            )


def _answer() -> bytes:
    if sys.stdin is None:  # Its descriptor may be one of DDS's sockets by now.
        return b""
    with contextlib.suppress(OSError, ValueError):
        if select.select([sys.stdin], [], [], ANSWER_WITHIN)[0]:
            return os.read(sys.stdin.fileno(), 80).split(b"\n")[0].strip().lower()
    return b""


def _tell(findings: Iterable[Finding]) -> list[Finding]:
    told = list(findings)
    for finding in told:
        print(finding, flush=True)
    return told


@contextlib.contextmanager
def _listening(scenario: Scenario, ros_args: Sequence[str]) -> Iterator[Listener]:
    try:
        arguments = ["doctor", "--ros-args", *ros_args]
        rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
        # A name of its own, so that one doctor sees another's commands as a rival's.
        node = Node(f"doctor_{os.urandom(3).hex()}", start_parameter_services=False)
    except RuntimeError as error:  # A bad remapping, parameter file or ROS_DOMAIN_ID.
        raise InputError(f"ROS could not start: {error}") from None
    try:
        with contextlib.closing(Listener(node, scenario)) as listener:
            yield listener
    finally:
        node.destroy_node()
        rclpy.try_shutdown()
