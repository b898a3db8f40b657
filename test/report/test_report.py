"""What a report works out from a run, and its files."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from made_runs import made_run, passing
from PIL import Image

from respalloc_cli.main import main
from respalloc_core.report import charts
from respalloc_core.report.closeness import mean_barrier, measure_closeness
from respalloc_core.report.figure import save_figure
from respalloc_core.report.rating import rating, table
from respalloc_core.report.replay import MOST_FRAMES, key_steps, replay
from respalloc_core.report.study import CONTACT, study_runs
from respalloc_core.runs.folder import save_run
from respalloc_core.world.shapes import Bounds, Box, Mover, Sphere


def study(run):
    return study_runs([run])[0]


@pytest.mark.parametrize(("axes", "side"), [(2, 3.0), (2, 60.0), (3, 3.0)])
def test_barrier_values_match_a_pass_over_all_pairs(axes, side):
    rng = np.random.default_rng(1)
    run = made_run(side * rng.random((70, axes)) + rng.normal(0, 0.1, (5, 70, axes)))
    radius = rng.uniform(0.03, 0.3, 70)
    agents = tuple(replace(a, radius=r) for a, r in zip(run.scenario.agents, radius, strict=True))
    held = rng.normal(0, 5, run.acceleration.shape)
    run = replace(run, scenario=replace(run.scenario, agents=agents), acceleration=held)

    t = np.linspace(0, 0.1, 201)[:, None, None, None]
    path = run.position[:-1] + (run.velocity[:-1] - held * 0.05) * t + held * t**2 / 2
    i, j = np.triu_indices(70, 1)
    h = ((path[:, :, i] - path[:, :, j]) ** 2).sum(axis=3) - (radius[i] + radius[j]) ** 2
    closeness = measure_closeness(run)
    np.testing.assert_allclose(closeness.least_barrier[:-1], h.min(axis=(0, 2)), atol=2e-4)
    np.testing.assert_array_equal(closeness.colliding_pairs[:-1], (h.min(axis=0) < 0).sum(axis=1))
    np.testing.assert_allclose(mean_barrier(run)[:-1], h[0].mean(axis=1))


def test_agents_that_cross_between_two_samples_collide():
    closeness = measure_closeness(passing(0.1, samples=2))
    assert closeness.colliding_pairs.tolist() == [1, 0]
    assert closeness.least_barrier[0] == pytest.approx(0.1**2 - 0.3**2)


@pytest.mark.parametrize(
    ("world", "steps"),
    [
        ({"obstacles": (Box(center=(0, -0.6), size=(0.1, 1)),)}, [9, 10]),
        ({"obstacles": (Sphere(center=(0, -0.3), radius=0.2),)}, [9, 10]),
        ({"obstacles": (Sphere(center=(0, -0.3), radius=0.1),)}, []),
        ({"bounds": Bounds(min=(-9, -0.1), max=(9, 9))}, list(range(21))),
        ({"movers": (Mover(name="m", radius=0.1, track=((1, 0, 0), (1.1, 0, -1))),)}, [10]),
        ({"movers": (Mover(name="m", track=((5, 0, 0), (6, 0, 0))),)}, []),
    ],
)
def test_contact_with_the_world_is_found(world, steps):
    assert measure_closeness(passing(**world)).contacts.tolist() == [[step, 0] for step in steps]


def test_thinning_keeps_one_brief_contact_and_the_closest_approach():
    position = np.zeros((2600, 3, 2)) + np.array([[0, 0], [1, 0], [5, 0]])
    position[777, 1, 0], position[1502, 1, 0] = 0.29, 0.2
    long = study(made_run(position, yields=[(776, 1, 0)]))
    steps = key_steps(long)
    frames = replay(long, steps)
    assert len(steps) < MOST_FRAMES + 10
    assert {776, 777, 1501, 1502} <= set(steps)
    assert frames.yields[steps.tolist().index(776)].tolist() == [[1, 0]]
    coarse = replay(long, np.array([0, 1000, 2000]))
    assert [agents.tolist() for agents in coarse.touching] == [[0, 1], [0, 1], []]

    curves = {chart.title: chart.traces[-1].parts[0] for chart in charts.comparisons([long])}
    assert len(curves["Minimum barrier value"]) <= charts.CURVE_POINTS
    assert curves["Minimum barrier value"][:, 1].min() == pytest.approx(0.2**2 - 0.3**2)
    assert {round(t) for t, pairs in curves["Colliding pairs"] if pairs} == {78, 150}


def test_a_large_fleet_is_sampled_and_its_farthest_agent_still_shown():
    position = np.zeros((2, 1000, 2))
    position[..., 0] = np.arange(1000)
    position[0, 1, 1] = 0.5
    chart = charts.goal_distances(study(made_run(position)))
    assert chart.note == "200 of 1,000 agents drawn"
    assert chart.traces[-1].parts[0][:, 1].tolist() == [0.5, 0]


@pytest.mark.parametrize(
    ("offset", "summary", "level", "headline"),
    [
        (1, {"mission_time": 2, "collisions": 0}, "good", "No contact, all arrived in 2.00 s"),
        (1, {}, "good", "No contact"),
        (1, {"arrived": 0.5, "outcome": "timeout"}, "warning", "No contact, only 50% arrived"),
        (1, {"outcome": "interrupted"}, "warning", "No contact, interrupted"),
        (1, {"solver_failures": 1}, "bad", "1 solver failure"),
        (0, {"collisions": 1, "solver_failures": 3}, "bad", "1 contact, 3 solver failures"),
        (0, {"collisions": 0}, "bad", "2 agents in contact"),
        (1, {"collisions": "?", "stalled": 3, "colliding_pairs": None}, "good", "No contact"),
    ],
)
def test_ratings(offset, summary, level, headline):
    judged = rating(study(passing(offset, summary=summary)))
    assert (judged.level, judged.headline) == (level, headline)


def test_a_fleet_without_goals_has_not_failed_to_arrive():
    judged = rating(study(passing(agent={"goal": None}, summary={"arrived": 0.0})))
    assert (judged.level, judged.headline) == ("good", "No contact")


def test_the_table_flags_faults_and_leaves_out_what_no_run_has():
    runs = [passing(summary={"collisions": 2, "arrived": 0.5}), passing(summary={"collisions": 0})]
    rows = dict(table(study_runs(runs)))
    assert list(rows) == ["Fleet", "Arrived", "Contacts"]
    assert [(cell.text, cell.bad) for cell in rows["Contacts"]] == [("2", True), ("0", False)]
    assert rows["Arrived"][0].text == "50%"


def test_labels_differ():
    labels = [s.label for s in study_runs([passing(), passing(), passing(summary={"label": "X"})])]
    assert labels == ["scenario (braking, milp) #1", "scenario (braking, milp) #2", "X"]


def test_the_page_goes_in_the_first_folder_and_its_path_is_printed(tmp_path, capsys):
    for name in "ab":
        save_run(passing(), tmp_path / name)
    assert main(["report", str(tmp_path / "a"), str(tmp_path / "b")]) == 0
    page = tmp_path / "a" / "report.html"
    assert capsys.readouterr().out.splitlines()[-1] == str(page)
    data = re.search(r'type="application/json">(.*?)</script>', page.read_text("utf-8"))
    assert [run["names"] for run in json.loads(data[1])["runs"]] == [["a0", "a1"]] * 2


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("suffix", "start"), [("html", b"<!"), ("png", b"\x89P"), ("gif", b"GI")])
def test_unusual_runs_are_reported(tmp_path, suffix, start):
    position = passing(samples=3, axes=3).position
    position[:2, 1] = np.nan
    box = Box(center=(0.0, 3.0, 0.0), size=(1.0, 1.0, 1.0))
    runs = {
        "one sample": made_run([[[0, 0]]], agent={"goal": None}),
        "$\\broken{$": made_run(position, obstacles=(box,), yields=[(0, 0, 1)]),
    }
    for name, run in runs.items():
        save_run(run, tmp_path / name)
    out = tmp_path / "new" / f"out.{suffix}"
    assert main(["report", *(str(tmp_path / name) for name in runs), "--out", str(out)]) == 0
    assert out.read_bytes().startswith(start)


def reddish(image):
    contact = np.array(list(bytes.fromhex(CONTACT[1:])))
    return int((np.abs(np.asarray(image.convert("RGB"), int) - contact).max(axis=2) < 40).sum())


def test_the_gif_moves_and_shows_contact_only_while_it_lasts(tmp_path):
    save_run(passing(0.1, rate=40.0), tmp_path)
    assert main(["report", str(tmp_path), "--out", str(tmp_path / "replay.gif")]) == 0
    with Image.open(tmp_path / "replay.gif") as gif:
        red = [gif.seek(frame) or reddish(gif) for frame in range(gif.n_frames)]
    assert len(red) == 10
    assert red[0] == red[-1] == 0 < red[4]


def test_a_figure_takes_labels_as_text(tmp_path):
    save_figure([passing(0.1)], ["_$\\nonsense$ 机器人"], tmp_path / "plots.png")
    with Image.open(tmp_path / "plots.png") as image:
        assert reddish(image) > 0


@pytest.mark.parametrize(
    ("out", "cause"),
    [("summary.json", ".html, .png or .gif"), ("summary.json/a.html", "cannot be written")],
)
def test_a_bad_output_is_refused_and_harms_nothing(tmp_path, capsys, out, cause):
    save_run(passing(), tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert main(["report", str(tmp_path), "--out", str(tmp_path / out)]) == 2
    assert cause in capsys.readouterr().err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
