"""The second promise: what users stored with a release opens whole.

The files stand for users' own. Never write them again to make a test pass.
"""

import json
from pathlib import Path

import numpy as np
import pytest
import yaml
from checkout import ROOT

from respalloc_cli.main import main
from respalloc_core import load_run, load_scenario

RELEASE = Path(__file__).with_name("3a97724")
RUNS = [RELEASE / "run", ROOT / "test" / "data" / "run_v1"]
runs = pytest.mark.parametrize("folder", RUNS, ids=lambda folder: folder.name)


def assert_holds(loaded, stored):
    """Every stored key and value is in what was loaded."""
    if isinstance(stored, dict):
        attributes = dict(loaded) if isinstance(loaded, tuple) else vars(loaded)
        attributes = {"version": 1, "type": type(loaded).__name__.lower(), **attributes}
        for key, value in stored.items():
            assert_holds(attributes[key], value)
    elif isinstance(stored, list):
        for item, value in zip(loaded, stored, strict=True):
            assert_holds(item, value)
    else:
        assert loaded == stored


@pytest.mark.parametrize("path", [RELEASE / "fleet.yaml", *(run / "scenario.yaml" for run in RUNS)])
def test_a_scenario_or_fleet_file_keeps_every_value(path):
    assert_holds(load_scenario(path), yaml.safe_load(path.read_text("utf-8")))


@runs
def test_a_run_folder_keeps_every_array_and_figure(folder):
    run = load_run(folder)
    with np.load(folder / "trajectory.npz") as stored:
        for name in set(stored) - {"format_version"}:
            np.testing.assert_array_equal(getattr(run, name), stored[name], strict=True)
    assert json.loads((folder / "summary.json").read_text("utf-8")).items() <= run.summary.items()
    assert run.scenario == load_scenario(folder / "scenario.yaml")


@runs
def test_a_run_can_be_reported_and_exported(folder, tmp_path):
    assert main(["report", str(folder), "--out", str(tmp_path / "report.html")]) == 0
    assert load_run(folder).scenario.agents[1].name in (tmp_path / "report.html").read_text("utf-8")
    pytest.importorskip("rosbags")
    assert main(["export", str(folder), "--out", str(tmp_path / "run.mcap")]) == 0
    assert (tmp_path / "run.mcap").read_bytes().startswith(b"\x89MCAP")


@runs
def test_a_run_can_be_repeated_and_its_summary_loses_no_key(folder, tmp_path):
    assert main(["simulate", str(folder / "scenario.yaml"), "--out", str(tmp_path / "again")]) == 0
    stored, again = load_run(folder).summary, load_run(tmp_path / "again").summary
    assert {key: type(again[key]) for key in stored} == {key: type(stored[key]) for key in stored}
