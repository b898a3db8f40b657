"""The first promise: a program written against a release keeps working.

A folder here is named after the commit whose product wrote it. Never change one to make a test
pass. What has joined the surface since is listed in added.txt, which only ever grows.
"""

import contextlib
import subprocess
import sys
from pathlib import Path

import pytest
import surface

RELEASE = Path(__file__).with_name("3a97724")
PROMISED = {
    line
    for path in (RELEASE / "surface.txt", RELEASE.with_name("added.txt"))
    for line in path.read_text("utf-8").splitlines()
}


def promised(*kinds):
    return {fact for fact in PROMISED if fact.split()[0] in kinds}


def check(facts, *kinds):
    facts, expected = set(facts), promised(*kinds)
    assert sorted(expected - facts) == [], "this was released, and must stay"
    assert sorted(facts - expected) == [], "if this is meant to be public, list it in added.txt"


def test_a_released_program_still_runs(tmp_path):
    command = [sys.executable, RELEASE / "program.py", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout) == (0, "done\n"), done.stderr


def test_the_librarys_names_arguments_and_fields():
    check(surface.library(RELEASE), "library")


def test_the_commands_flags():
    check(surface.flags(), "command")


def test_the_launch_arguments():
    check(surface.launch_arguments(), "launch")


@pytest.mark.ros
def test_the_message_fields_and_constants():
    check(surface.messages(), "message")


@pytest.mark.ros
def test_the_parameters_topics_services_and_diagnostics_of_running_nodes(graph):
    from diagnostic_msgs.msg import DiagnosticArray

    heard = graph.listen(DiagnosticArray, "/diagnostics")
    surface.start_nodes(graph, RELEASE)
    check(surface.parameters(graph), "parameter")

    def facts():
        return {*surface.endpoints(graph), *surface.diagnostics(heard)}

    with contextlib.suppress(AssertionError):  # The check below names what never appeared.
        graph.wait(lambda: promised("topic", "diagnostic") <= facts(), "discovery")
    check(facts(), "topic", "diagnostic")
