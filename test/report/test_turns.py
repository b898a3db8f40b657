"""What the reports say of waits, stops and missions with no solution."""

from dataclasses import replace

import numpy as np
import pytest
from made_runs import made_run, passing, taking_turns
from PIL import Image, ImageColor

from respalloc_core.report import agent_table, charts, page
from respalloc_core.report.animation import save_animation
from respalloc_core.report.figure import draw_figure, house_style, save_figure
from respalloc_core.report.rating import no_solution, rating, table
from respalloc_core.report.replay import replay
from respalloc_core.report.study import CONTACT, WAIT, study_runs

NAME = r"$\nope$ <b>"


def study(run):
    return study_runs([run])[0]


def test_a_wait_is_not_replayed_as_a_yield_too():
    frames = replay(study(taking_turns()), np.array([0, 5, 10]))
    assert [pairs.tolist() for pairs in frames.waits] == [[[1, 0]], [[1, 0]], []]
    assert [pairs.tolist() for pairs in frames.yields] == [[], [[2, 0]], []]


def test_the_summary_has_totals_only_where_there_is_traffic():
    rows = dict(table(study_runs([taking_turns(), passing()])))
    assert [cell.text for cell in rows["Time waited, in all"]] == ["1.0 s", "0.0 s"]
    assert (rows["Stops served"][0].text, rows["Stops a minute"][0].text) == ("1 of 3", "30.0")
    assert dict(table([study(passing())])).keys() == {"Fleet"}
    assert agent_table.agent_table(study(passing())) == ""


def test_no_solution_is_in_the_headline_and_hides_no_contact():
    summary = {"no_solution": [f"no solution for {k}" for k in range(10)]}
    stuck = study(passing(summary=summary))
    assert (rating(stuck).level, rating(stuck).headline) == (
        "warning",
        "No contact, no solution for 10 agents",
    )
    assert no_solution(stuck, 1) == ["No solution for 0", "And 9 more."]
    assert rating(study(passing(0.1, summary=summary))).level == "bad"


@pytest.mark.parametrize("odd", [None, 3, "text", [None, {}], {"a": "x", "b": [], "c": -1}])
def test_another_programs_summary_may_hold_anything(odd, tmp_path):
    summary = dict.fromkeys(["no_solution", "arrival_times", "stops_served"], odd)
    page.save_page([taking_turns(summary=summary)], None, tmp_path / "report.html")
    assert "Who waits for whom" in (tmp_path / "report.html").read_text("utf-8")


def test_a_crowded_table_keeps_the_longest_and_says_so(monkeypatch):
    monkeypatch.setattr(agent_table, "MOST_ROWS", 1)
    monkeypatch.setattr(agent_table, "MOST_SPELLS", 1)
    waits = [(0, 2, 0), (1, 1, 0), (2, 2, 1), (3, 2, 1)]
    crowded = study(made_run(np.zeros((6, 3, 2)), waits=waits))
    assert crowded.turns.awaited_by(2) == [(1, pytest.approx(0.2)), (0, pytest.approx(0.1))]
    kept = crowded.turns.longest_spells(crowded.turns.longest_waiting(1), 1)
    np.testing.assert_allclose(np.column_stack(kept), [(2, 1, 0.2, 0.4)])
    assert agent_table.agent_table(crowded).count("<canvas") == 1
    assert agent_table.table_note(crowded) == "1 of 3 agents listed; the 1 longest of 3 waits drawn"


def test_stops_are_marked_on_the_paths_unless_they_would_hide_them(monkeypatch):
    def marked():
        chart = charts.trajectories(study(taking_turns()))
        [stops] = [trace for trace in chart.traces if trace.name == "stop"]
        return [part.tolist() for part in stops.parts], chart.note

    assert marked() == ([[[2, 0], [3, -1]]], "")
    monkeypatch.setattr(charts, "MOST_STOPS", 1)
    assert marked() == ([], "2 places to stop, not drawn")


def test_the_png_has_a_band_of_waits_and_names_what_has_no_solution(tmp_path):
    run = taking_turns([NAME, "b", "c"], summary={"no_solution": [f"no solution for {NAME}"]})
    with house_style():
        figure = draw_figure([study(run)])
    assert [text.get_text() for text in figure.texts] == [f"No solution for {NAME}"]
    [band] = [axes for axes in figure.axes if axes.get_title("left").startswith("Who waits")]
    assert band.get_yticklabels()[0].get_text() == "b, 1.0 s"
    assert [(text.get_text(), text.get_position()[0]) for text in band.texts] == [(NAME, 0.5)]

    save_figure([run, passing()], None, tmp_path / "plots.png")
    assert near(np.asarray(Image.open(tmp_path / "plots.png").convert("RGB"))[:30], CONTACT)


def near(pixels, colour):
    return (np.abs(pixels.astype(int) - ImageColor.getrgb(colour)).max(axis=2) < 40).any()


def test_the_gif_draws_a_wait_while_it_lasts(tmp_path):
    run = taking_turns()
    save_animation([replace(run, time=run.time / 10)], None, tmp_path / "run.gif")
    with Image.open(tmp_path / "run.gif") as gif:
        first = np.asarray(gif.convert("RGB"))
        gif.seek(gif.n_frames - 1)
        last = np.asarray(gif.convert("RGB"))
    scene, legend = slice(-30), slice(-30, None)
    assert [near(part, WAIT) for part in (first[scene], last[scene], last[legend])] == [1, 0, 1]
