"""Run folders: what is saved comes back, and nothing is lost or half written."""

import errno
import json
import os
import threading
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from checkout import ROOT
from made_runs import made_run, passing

from respalloc_core.errors import InputError
from respalloc_core.runs.folder import FILES, claim_folder, load_run, save_run
from respalloc_core.runs.trajectory import ARRAYS, MAX_SAMPLES


@pytest.fixture
def saved(tmp_path):
    save_run(passing(yields=[(3, 0, 1)], summary={"label": "old"}), tmp_path)
    return tmp_path


def rewrite(folder, **changes):
    """Change the arrays of a saved run. None takes one out."""
    with np.load(folder / "trajectory.npz") as file:
        arrays = dict(file) | changes
    np.savez(folder / "trajectory.npz", **{k: v for k, v in arrays.items() if v is not None})


def fail_at(monkeypatch, function, call, error):
    """Make one call of an `os` function raise."""
    real, calls = getattr(os, function), iter(range(1000))

    def failing(*arguments):
        if next(calls) == call:
            raise error
        return real(*arguments)

    monkeypatch.setattr(os, function, failing)


@pytest.mark.parametrize(
    "run",
    [
        passing(yields=[(3, 0, 1), (4, 1, 0)]),
        passing(yields=[(3, 0, 1)], waits=[(3, 1, 0), (4, 1, 0)]),
        passing(axes=3, names=["007", "no"]),
        made_run([[[0, 0]]], agent={"goal": None}),
    ],
)
def test_a_run_comes_back_as_it_was_saved(tmp_path, run):
    save_run(run, tmp_path / "first")
    loaded = load_run(tmp_path / "first")
    assert loaded.scenario == run.scenario
    assert loaded.scenario.name == "first"
    for name in ARRAYS:
        np.testing.assert_array_equal(getattr(loaded, name), getattr(run, name), strict=True)
    assert sorted(os.listdir(tmp_path / "first")) == sorted(FILES)


def test_the_summary_is_strict_json(tmp_path):
    summary = {"min_gap": np.inf, "collisions": np.int64(2), "rows": [np.array([np.nan, 1.0])]}
    save_run(passing(summary=summary), tmp_path)
    assert json.loads((tmp_path / "summary.json").read_text()) == {
        "min_gap": None,
        "collisions": 2,
        "rows": [[None, 1.0]],
        "format_version": 1,
    }


def test_default_folders_are_new_and_stay_under_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folders = {claim_folder(None, "../my crowd") for _ in range(3)}
    assert len(folders) == 3
    assert all(folder.is_dir() and folder.parent == Path("runs") for folder in folders)


def test_an_earlier_run_is_replaced_only_on_request(saved):
    (saved / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="--overwrite"):
        claim_folder(saved, "swap")
    assert claim_folder(saved, "swap", overwrite=True) == saved
    assert load_run(saved).summary["label"] == "old"
    save_run(passing(summary={"label": "new"}), saved, overwrite=True)
    assert load_run(saved).summary["label"] == "new"
    assert (saved / "notes.txt").read_text() == "mine"


def test_a_folder_of_other_files_is_fine_but_the_users_scenario_is_never_replaced(tmp_path):
    (tmp_path / "notes.txt").touch()
    assert claim_folder(tmp_path, "swap") == tmp_path
    (tmp_path / "scenario.yaml").write_text("# mine")
    with pytest.raises(InputError, match="not part of a run"):
        claim_folder(tmp_path, "swap", overwrite=True)


@pytest.mark.parametrize("below", ["", "run"])
def test_an_unusable_place_is_refused_before_the_run(tmp_path, below):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot hold a run"):
        claim_folder(tmp_path / "file" / below, "swap")


@pytest.mark.parametrize("call", range(3))
def test_a_full_disk_is_named_and_leaves_the_old_run(saved, monkeypatch, call):
    fail_at(monkeypatch, "fsync", call, OSError(errno.ENOSPC, "No space left on device"))
    with pytest.raises(InputError, match="No space left"):
        save_run(passing(summary={"label": "new"}), saved, overwrite=True)
    assert load_run(saved).summary["label"] == "old"
    assert sorted(os.listdir(saved)) == sorted(FILES)


@pytest.mark.parametrize("call", range(6))
def test_a_crash_at_any_rename_leaves_no_mix_that_loads(saved, monkeypatch, call):
    fail_at(monkeypatch, "replace", call, KeyboardInterrupt())
    with pytest.raises(KeyboardInterrupt):
        save_run(passing(2.0, summary={"label": "new"}), saved, overwrite=True)
    if call < len(FILES):
        old = load_run(saved)
        assert (old.summary["label"], old.position[0, 1, 1]) == ("old", 1.0)
        return
    with pytest.raises(InputError, match="incomplete"):
        load_run(saved)
    for left in saved.glob(".saving-*/*"):
        left.replace(saved / left.name)
    new = load_run(saved)
    assert (new.summary["label"], new.position[0, 1, 1]) == ("new", 2.0)


def test_of_runs_racing_for_a_folder_one_wins_and_none_is_lost(tmp_path):
    offsets, together = (1.0, 2.0, 3.0, 4.0), threading.Barrier(4)

    def save(offset):
        together.wait()
        try:
            save_run(passing(offset, summary={"offset": offset}), tmp_path)
        except InputError as error:
            return Path(str(error).split("saved in ")[1].removesuffix(" instead"))
        return tmp_path

    with ThreadPoolExecutor(4) as pool:
        places = list(pool.map(save, offsets))
    assert places.count(tmp_path) == 1
    for offset, place in zip(offsets, places, strict=True):
        run = load_run(place)
        assert run.summary["offset"] == run.position[0, 1, 1] == offset


def test_a_folder_with_only_the_required_arrays_loads(saved):
    rewrite(saved, deviation=None, qp_ms=None, yields=None, waits=None, format_version=None)
    (saved / "summary.json").write_text('{"collisions": 0}')
    run = load_run(saved)
    assert run.yields.shape == run.waits.shape == (0, 3)
    assert run.deviation.shape == run.qp_ms.shape == (20,)
    assert np.isnan(run.deviation).all()


def test_a_folder_of_format_version_1_still_opens():
    """The fixture stands for users' recordings: never write it again to make this pass."""
    run = load_run(ROOT / "test" / "data" / "run_v1")
    assert [agent.name for agent in run.scenario.agents] == ["a", "Robot 2"]
    assert len(run.scenario.obstacles) == len(run.scenario.movers) == 1
    np.testing.assert_allclose(run.position[0], [[-1, 0], [1, 0]])
    np.testing.assert_allclose(run.position[-1], [[1, 0], [-1, 0]], atol=0.1)
    assert len(run.yields) > 0
    assert run.waits.shape == (0, 3)
    assert run.summary["outcome"] == "arrived"
    assert run.summary["mission_time"] == pytest.approx(run.time[-1])


def test_a_missing_folder_is_named(tmp_path):
    with pytest.raises(InputError, match="nowhere: is not a run folder"):
        load_run(tmp_path / "nowhere")


@pytest.mark.parametrize("name", FILES)
def test_a_missing_file_is_named(saved, name):
    (saved / name).unlink()
    with pytest.raises(InputError, match=f"has no {name}"):
        load_run(saved)


@pytest.mark.parametrize("name", ["trajectory.npz", "summary.json"])
@pytest.mark.parametrize("share", [0, 0.5])
def test_a_truncated_file_is_named(saved, name, share):
    os.truncate(saved / name, int(share * (saved / name).stat().st_size))
    with pytest.raises(InputError, match=f"{name}: is truncated"):
        load_run(saved)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"format_version": 2}, "newer"),
        ({"velocity": None}, "no array 'velocity'"),
        ({"position": np.zeros((21, 3, 2))}, r"position has shape \(21, 3, 2\)"),
        ({"position": np.array([{}])}, "must hold numbers"),
        ({"time": np.zeros(21)}, "rising"),
        ({"time": np.zeros(0)}, "no samples"),
        ({"yields": np.array([[0, 0, 2]])}, "does not have"),
        ({"yields": np.array([[1, 0, 1], [0, 0, 1]])}, "in order"),
        ({"waits": np.array([[0, 0, 2]])}, "waits names an interval or an agent"),
        ({"waits": np.array([[20, 0, 1]])}, "waits names an interval or an agent"),
        ({"waits": np.array([[0, -1, 1]])}, "waits names an interval or an agent"),
        ({"waits": np.array([[1, 0, 1], [0, 0, 1]])}, "waits must be in order"),
        ({"waits": np.array([[0.0, 0, 1]])}, "waits must hold whole numbers"),
        ({"waits": np.array([[0, 1]])}, r"waits has shape \(1, 2\)"),
    ],
)
def test_arrays_that_make_no_sense_are_named(saved, changes, cause):
    rewrite(saved, **changes)
    with pytest.raises(InputError, match=cause):
        load_run(saved)


def test_a_newer_summary_asks_for_an_upgrade(saved):
    (saved / "summary.json").write_text('{"format_version": 2}')
    with pytest.raises(InputError, match="upgrade"):
        load_run(saved)


def test_an_oversized_run_is_refused_from_its_header(saved):
    header = {"descr": "<f8", "fortran_order": False, "shape": (MAX_SAMPLES,)}
    with zipfile.ZipFile(saved / "trajectory.npz", "w") as npz, npz.open("time.npy", "w") as member:
        np.lib.format.write_array_header_1_0(member, header)
    with pytest.raises(InputError, match="over the limit"):
        load_run(saved)
