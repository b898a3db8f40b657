"""`respalloc bench` from the command line to its files, at tiny sizes."""

import json
import os
import subprocess
import sys
from dataclasses import replace
from importlib.util import find_spec

import pytest
from PIL import Image

from respalloc_cli.main import main
from respalloc_core import Hocbf, load_run, load_scenario, simulate
from respalloc_core.bench import paper, speed
from respalloc_core.bench.orca import FREE, LIMITED
from respalloc_core.bench.output import save_results, table
from respalloc_core.bench.trials import summarise, time_cell
from respalloc_core.errors import InputError

needs_orca = pytest.mark.skipif(not find_spec("pyrvo"), reason="pyrvo is not installed")


def bench(name, folder, *flags):
    assert main(["bench", name, *map(str, flags), "--out", str(folder)]) == 0
    with Image.open(folder / f"{name}.png") as picture:
        assert picture.width > 500
    results = json.loads((folder / "results.json").read_text())
    assert results["machine"]["cores"] == os.cpu_count()
    return results


@pytest.fixture
def tracks(tmp_path):
    """Three people who walk in single file at 1 m/s."""
    rows = (f"{10 * k}\t{p}\t{0.4 * k - 0.7 * p:.1f}\t0" for k in range(30) for p in range(3))
    (tmp_path / "tracks.txt").write_text("\n".join(rows))
    return tmp_path / "tracks.txt"


def test_paper_reports_the_hocbf_run_without_input_limits(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(paper, "VARIANTS", {paper.BASE: {}})
    results = bench("paper", tmp_path, "--agents", 8, "--seeds", 1)
    scenario = load_scenario("paper:8:0")
    method = replace(scenario.method, barrier="hocbf", hocbf=Hocbf(input_limits=False))
    expected = simulate(replace(scenario, method=method)).summary
    milp = results["variants"]["base"]["milp"]
    assert milp["median_time"] == expected["mission_time"]
    assert milp["median_collisions"] == expected["collisions"]
    assert milp["min_barrier"] == pytest.approx(expected["min_distance"] ** 2 - 0.09)
    assert "22.60" in capsys.readouterr().out


def test_every_variant_of_the_paper_is_another_experiment():
    experiments = {paper.experiment(3, 0, "milp", variant) for variant in paper.VARIANTS}
    assert len(experiments) == len(paper.VARIANTS)


@needs_orca
def test_peers_reports_what_its_kept_runs_hold(tmp_path):
    results = bench("peers", tmp_path, "--agents", 5, "--seeds", 1, "--keep-runs")
    rows, wheeled = results["contenders"], results["unicycles"]["contenders"]
    free, ours = (
        load_run(tmp_path / f"unicycles/{n}/seed_0") for n in ("no-filter", "braking-milp")
    )
    assert ours.scenario.agents == load_scenario("unicycles:5:0").agents
    ratio = ours.summary["mission_time"] / free.summary["mission_time"]
    assert wheeled["braking, milp"]["median_ratio"] == pytest.approx(ratio)
    assert len(wheeled) == len(os.listdir(tmp_path / "unicycles"))
    assert len(rows) == len(os.listdir(tmp_path / "runs")) == 10
    fastest = load_run(tmp_path / "runs/orca-best-known-time/seed_0").summary
    assert rows["ORCA, best known time"]["median_time"] == fastest["mission_time"]
    ours = load_run(tmp_path / "runs/braking-milp/seed_0")
    orca = load_run(tmp_path / "runs/orca-limited-acceleration/seed_0")
    assert ours.scenario.agents == orca.scenario.agents == load_scenario("paper:5:0").agents
    assert orca.summary["label"] == LIMITED
    assert rows["braking, milp"]["median_time"] == ours.summary["mission_time"]
    assert rows["braking, milp"]["runs_with_contact"] == 0
    assert rows["braking, milp"]["to_limited_orca"] == pytest.approx(
        ours.summary["deviation_cost"] / orca.summary["deviation_cost"]
    )
    assert rows["no filter"]["median_deviation"] == 0


@needs_orca
def test_speed_times_every_method_and_frees_the_core_again(tmp_path, monkeypatch):
    monkeypatch.setattr(speed, "STRETCH", 0.5)
    monkeypatch.setattr(speed, "WHOLE_RUN", 10)
    monkeypatch.setattr(speed, "CPSAT_RATES", (10.0,))
    monkeypatch.setattr(speed, "CPSAT_AGENTS", 10)
    cores = getattr(os, "sched_getaffinity", lambda _: None)
    before = cores(0)
    results = bench("speed", tmp_path, "--agents", 300, 10)
    assert cores(0) == before
    small, large = results["crowds"]
    whole = simulate(load_scenario("paper:10:0")).summary["mission_time"]
    assert small["recording"]["duration"] == pytest.approx(whole)
    assert large["recording"]["duration"] == pytest.approx(0.5)
    ours, orca = large["steps"]["braking, milp"], large["steps"]["ORCA"]
    assert ours["to_orca"] == pytest.approx(ours["median_ms"] / orca["median_ms"])
    assert min(ours["final_speed"], orca["final_speed"]) > 0.5
    # A row has at least a pair and a normal, and no import is counted.
    assert 40 * ours["most_pairs"] < ours["peak_bytes"] < 5e6
    assert results["growth"][0]["factors"]["braking, milp"]["memory"] > 3


@needs_orca
def test_people_counts_the_contacts_that_a_filter_avoids(tmp_path, tracks):
    results = bench("people", tmp_path / "out", tracks, "--crossings", 3)
    rows = results["contenders"]
    assert (results["people"], results["median_speed"]) == (3, pytest.approx(1.0))
    assert rows["no filter"]["collisions"] > 0 == rows[FREE]["collisions"]
    assert [row["finished"] for row in rows.values()] == [3] * 4


def test_without_pyrvo_the_rest_still_runs(tmp_path, tracks, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyrvo", None)
    results = bench("people", tmp_path / "out", tracks, "--crossings", 1, "--tune")
    assert list(results["contenders"]) == ["braking", "no filter"]
    assert "pip install pyrvo" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("peers --seeds 0", "--seeds: must be from 1"),
        ("peers --seeds 1001", "--seeds: must be from 1 to 1,000"),
        ("paper --agents 1", "--agents: must be from 2"),
        ("speed --agents 100 -5", "--agents: must be from 2"),
        ("people absent.txt", "absent.txt"),
        ("people tracks.txt --frame-rate nan", "--frame-rate"),
        ("paper --out .", "is not empty"),
        ("paper --out tracks.txt", "is a file"),
    ],
)
def test_bad_input_is_named_and_leaves_nothing(arguments, cause, tracks, capsys, monkeypatch):
    monkeypatch.chdir(tracks.parent)
    assert main(["bench", *arguments.split()]) == 2
    assert cause in capsys.readouterr().err
    assert os.listdir() == ["tracks.txt"]


def test_results_are_never_replaced(tmp_path):
    save_results({"first": 1}, tmp_path)
    with pytest.raises(InputError, match="another benchmark"):
        save_results({"second": 2}, tmp_path)
    assert json.loads((tmp_path / "results.json").read_text()) == {"first": 1}


def test_an_unfinished_run_counts_as_endless():
    def runs(*times):
        rest = {"arrived": 1, "collisions": 0, "min_distance": 1, "deviation_cost": 0}
        return summarise([{"mission_time": t, "duration": t or 30, **rest} for t in times])

    assert time_cell(runs(8, 10, None)) == "10.00"
    assert time_cell(runs(8, None, None)) == "> 30"
    assert runs(8, None, None)["finished"] == 1


def test_a_table_is_aligned_markdown():
    assert table(("who", "count"), [("someone", 7)]).splitlines() == [
        "| who     | count |",
        "| ------- | ----: |",
        "| someone |     7 |",
    ]


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "respalloc_cli", "bench", "peers", "-h"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--keep-runs" in done.stdout
    assert "numpy" not in done.stderr


def test_buildings_gives_each_robot_alone_as_the_bound(tmp_path, capsys):
    results = bench("buildings", tmp_path / "out", "door:4", "--seeds", 2)
    (row,) = results["buildings"]
    assert (
        row["alone"]
        < row["mission_time"]
        == simulate(load_scenario("door:4")).summary["mission_time"]
    )
    assert row["mean_alone"] < row["mean_arrival"]
    assert "All arrived, with no contact, in 2 of 2 random buildings" in capsys.readouterr().out
