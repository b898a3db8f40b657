"""What a run says of robots that their planners drive."""

import numpy as np
import pytest

from respalloc_core.models.agent import Agent
from respalloc_core.report.rating import rating
from respalloc_core.report.study import study_runs
from respalloc_core.runs.account import describe, exit_status
from respalloc_core.runs.folder import load_run, save_run
from respalloc_core.runs.goals import FAILED, IDLE, SUCCEEDED, UNDER_WAY, Goals
from respalloc_core.runs.progress import ProgressLine
from respalloc_core.runs.recorder import Recorder
from respalloc_core.runs.tracks import last_goals
from respalloc_core.scenario.definition import Scenario

NO_PLAN, END = np.full(3, np.nan), np.array([4.0, 0, 0])


class Watched:
    """Two robots far apart, sampled once a second."""

    def __init__(self, driver="planner", goal=None):
        agents = tuple(
            Agent(name=name, start=(0.0, y), driver=driver, goal=goal and (goal, y))
            for name, y in (("a", 0.0), ("b", 9.0))
        )
        scenario, self.warnings = Scenario(agents=agents, duration=100), []
        self.goals, self.place = Goals(scenario), np.array([[0.0, 0, 0], [0, 9, 0]])
        state, warn = (self.place, 0 * self.place), self.warnings.append
        self.recorder = Recorder(scenario, *state, 1.0, margin=0, warn=warn, goals=self.goals)

    def run(self, seconds, speeds=(0, 0), waits=None):
        velocity = np.array([[speed, 0.0, 0] for speed in speeds])
        for _ in range(seconds):
            self.place = self.place + velocity
            self.recorder.add(0 * velocity, self.place, velocity, deviation=0, waits=waits)

    def line(self, capsys):
        ProgressLine(2).show(self.recorder)
        return capsys.readouterr().err.strip()

    def saved(self, folder, **options):
        save_run(self.recorder.finish(open_ended=True, **options), folder)
        run = load_run(folder)
        return run, describe(run.summary), rating(study_runs([run], None)[0])


def test_idle_planners_are_neither_there_nor_stalled(capsys, tmp_path):
    fleet = Watched()
    fleet.run(100)
    assert fleet.line(capsys) == "0/2 at their goals, 100.0 s, 0 contacts, 2 idle"
    run, words, rated = fleet.saved(tmp_path)
    assert (run.summary["outcome"], run.summary["arrived"], fleet.warnings) == ("timeout", None, [])
    assert words.startswith("Recorded for the whole duration")
    assert (rated.level, rated.headline, exit_status(run.summary)) == ("good", "No contact", 130)


@pytest.mark.parametrize("driver", ["planner", "auto"])
def test_a_trip_has_succeeded_when_its_planner_says_so(driver, capsys, tmp_path):
    fleet = Watched(driver)
    for end in (END / 2, END):
        fleet.goals.note_trip(0, UNDER_WAY, end)
        fleet.run(4, (0.475, 0))
        assert not fleet.recorder.arrived
        fleet.goals.note_trip(0, SUCCEEDED, end)
        fleet.run(3)
    fleet.goals.note_trip(0, IDLE, NO_PLAN)
    fleet.run(10)
    assert fleet.line(capsys) == "1/2 at their goals, 24.0 s, 0 contacts, 1 idle"
    run, words, rated = fleet.saved(tmp_path, interrupted=True)
    assert (run.summary["arrived"], run.summary["arrival_times"]) == (1, {"a": 12, "b": None})
    assert ("2 succeeded" in words, exit_status(run.summary), fleet.warnings) == (True, 0, [])
    assert rated.headline == "No contact, all arrived in 12.00 s"
    np.testing.assert_array_equal(last_goals(run), [[4, 0], [np.nan, np.nan]])


@pytest.mark.parametrize("end", [END, NO_PLAN, np.zeros(3)])
def test_a_stall_is_timed_from_the_start_of_the_trip_and_has_its_reason(end, capsys, tmp_path):
    fleet = Watched()
    fleet.recorder.stalls.why = lambda _: "the fleet has been stopped"
    fleet.run(20)
    fleet.goals.note_trip(0, UNDER_WAY, end)
    fleet.run(20)
    assert fleet.warnings == ["a is stalled at 25.0 s, because the fleet has been stopped"]
    assert fleet.line(capsys) == "0/2 at their goals, 40.0 s, 0 contacts, 1 idle, 1 stalled"
    _, words, rated = fleet.saved(tmp_path, interrupted=True)
    assert "a, because the fleet has been stopped" in words
    assert (rated.level, rated.headline) == ("warning", "No contact, only 0% arrived")
    assert "Stalled: a (because the fleet has been stopped)." in rated.details


def test_a_failed_trip_is_no_arrival_and_no_stall(capsys, tmp_path):
    fleet = Watched()
    fleet.goals.note_trip(0, FAILED, NO_PLAN)
    fleet.goals.note_trip(1, SUCCEEDED, END)
    fleet.run(10)
    assert fleet.line(capsys) == "1/2 at their goals, 10.0 s, 0 contacts, 1 failed"
    run, _, rated = fleet.saved(tmp_path)
    assert (run.summary["arrived"], run.summary["stalled"], rated.level) == (0.5, [], "warning")
    assert "Last trip failed: a." in rated.details


def test_a_robot_that_waits_its_turn_stalls_only_with_the_one_it_waits_for():
    fleet, waits = Watched(), np.array([[0, 1]])
    fleet.goals.note_trip(0, UNDER_WAY, END)
    fleet.goals.note_trip(1, UNDER_WAY, END)
    fleet.run(20, (0, 0.2), waits)
    assert fleet.warnings == []
    fleet.run(6, waits=waits)
    assert [text.split(", ")[1] for text in fleet.warnings] == ["blocked by b", "with nothing near"]


def test_a_run_has_an_end_only_while_the_planners_keep_to_the_listed_goals():
    assert not Watched().goals.is_mission
    fleet = Watched(goal=4.0)
    fleet.goals.note_trip(0, IDLE, NO_PLAN)
    fleet.goals.note_trip(1, UNDER_WAY, NO_PLAN)
    fleet.run(8, (0, 0.5))
    assert (fleet.goals.at_goal.tolist(), fleet.warnings) == ([False, True], [])
    fleet.goals.note_trip(0, UNDER_WAY, END + 0.02)
    assert fleet.goals.is_mission
    fleet.goals.note_trip(0, UNDER_WAY, -END)
    assert not fleet.goals.is_mission


def test_a_simulated_robot_keeps_to_its_start_only_until_a_planner_speaks():
    agents = Agent(name="a", start=(1.0, 2.0)), Agent(name="b", start=(5.0, 0.0), goal=(0.0, 0.0))
    goals = Goals(Scenario(agents=agents), keep_to_starts=True)
    assert (goals.goal[0].tolist(), goals.is_mission) == ([1, 2, 0], True)
    goals.note_trip(0, IDLE, NO_PLAN)
    goals.send(0, END)
    assert (goals.aimed.tolist(), goals.is_mission) == ([False, True], False)


@pytest.mark.parametrize("junk", [7, "x", {"a": "x"}, {"a": [1, None]}, {"a": {"failed": "x"}}])
def test_a_report_survives_any_trips_and_goals_in_a_summary(junk):
    run = Watched().recorder.finish(trips=junk, goals=junk)
    assert np.isnan(last_goals(run)).all()
    assert rating(study_runs([run], None)[0]).details == []
