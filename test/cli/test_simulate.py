"""`respalloc simulate`, and the input checks that it shares with `swarm`."""

import json
import os
import subprocess
import sys

import pytest

from respalloc_cli.main import main
from respalloc_core import load_run

PAIR = "agents: [{name: a, start: [0, 0], goal: [3, 0]}, {name: b, start: [3, 0], goal: [0, 0]}]\n"


def run(tmp_path, text, *flags, command="simulate"):
    (tmp_path / "lab.yaml").write_text(text)
    return main([command, str(tmp_path / "lab.yaml"), "--out", str(tmp_path / "run"), *flags])


def test_flags_override_the_file_and_are_recorded(tmp_path, capsys):
    flags = "--rate", "20", "--solver", "scip", "--qp", "osqp", "--max-pairs", "1"
    assert run(tmp_path, PAIR + "rate: 50", *flags) == 0
    assert "All arrived, with no contact." in capsys.readouterr().out
    saved = load_run(tmp_path / "run")
    method = saved.scenario.method
    assert (saved.time[1], method.solver, method.qp, method.max_pairs) == (0.05, "scip", "osqp", 1)


@pytest.mark.parametrize(
    ("in_file", "flags", "expected"),
    [("true", ["--no-traffic"], False), ("false", ["--traffic"], True), ("false", [], False)],
)
def test_traffic_can_be_switched_either_way(tmp_path, in_file, flags, expected):
    assert run(tmp_path, PAIR + f"method: {{traffic: {in_file}}}", *flags) == 0
    assert load_run(tmp_path / "run").scenario.method.traffic is expected


@pytest.mark.parametrize(
    ("more", "flags", "outcome"),
    [("duration: 1", (), "timeout"), ("", ("--barrier", "none"), "contact")],
)
def test_a_failed_mission_exits_1(tmp_path, more, flags, outcome):
    assert run(tmp_path, PAIR + more, *flags) == 1
    assert json.loads((tmp_path / "run" / "summary.json").read_text())["outcome"] == outcome


@pytest.mark.parametrize("command", ["simulate", "swarm"])
@pytest.mark.parametrize(
    ("text", "flags", "words"),
    [
        (PAIR + "max_sped: 1", (), ("lab.yaml", "max_sped", "unknown key")),
        (PAIR.replace("name: b", "name: a"), (), ("lab.yaml", "agents[1]", "duplicate name")),
        (PAIR.replace("goal: [3, 0]", "goal: [.nan, 0]"), (), ("lab.yaml", "agents[0].goal")),
        (PAIR.replace("goal: [3, 0]", "goal: [3, 0, 1]"), (), ("lab.yaml", "agents[0].goal")),
        (PAIR + "rate: 0", (), ("lab.yaml", "rate")),
        (PAIR, ("--rate", "nan"), ("rate", "nan")),
        (PAIR, ("--max-pairs", "0"), ("max_pairs",)),
        (
            PAIR.replace("goal: [0, 0]", "goal: [3, 0]"),
            (),
            ("lab.yaml", "'a'", "'b'"),
        ),
        ("agents: [{name: a}]", (), ("lab.yaml", "agents[0].start", "--no-plant")),
    ],
)
def test_bad_input_exits_2_with_one_message(tmp_path, capsys, command, text, flags, words):
    assert run(tmp_path, text, *flags, command=command) == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert all(word in message for word in words)
    assert not (tmp_path / "run").exists()


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "respalloc_cli", "--help"]
    shown = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "simulate" in shown.stdout
    assert not any(name in shown.stderr for name in ("numpy", "numba", "rclpy", "ortools"))


def test_a_closed_pipe_does_not_cost_the_run(tmp_path):
    unread, pipe = os.pipe()
    os.close(unread)
    command = [
        sys.executable,
        "-u",
        "-m",
        "respalloc_cli",
        "simulate",
        "head_on",
        "--out",
        tmp_path,
    ]
    assert subprocess.run(command, stdout=pipe, stderr=pipe, check=False).returncode == 141
    os.close(pipe)
    assert load_run(tmp_path).summary["outcome"] == "arrived"


@pytest.mark.parametrize(("rate", "unstable"), [("0.9", True), ("1.1", False)])
def test_gains_that_a_rate_cannot_hold_get_a_warning(tmp_path, capsys, rate, unstable):
    run(tmp_path, PAIR + "duration: 5", "--rate", rate)
    assert ("gains are unstable" in capsys.readouterr().err) == unstable
