"""The contact meter against dense sampling, and what a run says of stalls."""

from dataclasses import replace

import numpy as np
import pytest
from crowds import arc, examples, seeds, world_distance
from hypothesis import given
from hypothesis import strategies as st

from respalloc_core.arrays import in_3d
from respalloc_core.dynamics import advance
from respalloc_core.method import Method
from respalloc_core.models.agent import Agent
from respalloc_core.report.closeness import measure_closeness
from respalloc_core.runs.contacts import Contacts
from respalloc_core.runs.folder import load_run, save_run
from respalloc_core.runs.recorder import Recorder
from respalloc_core.runs.tracks import mover_positions
from respalloc_core.scenario.builtin import builtin_scenario
from respalloc_core.scenario.definition import Scenario
from respalloc_core.sim.simulator import run_scenario
from respalloc_core.world.movers import Movers
from respalloc_core.world.shapes import Bounds, Box, Mover, Sphere


@examples(60)
@given(seeds, st.sampled_from([2, 3]), st.sampled_from([1.5, 4.0, 50.0]), st.floats(0.01, 0.5))
def test_the_meter_agrees_with_dense_sampling(seed, axes, half_side, dt):
    random, count = np.random.default_rng(seed), 10
    radius = random.uniform(0.05, 0.4, count)
    scenario = Scenario(
        axes=axes,
        agents=tuple(Agent(name=str(i), radius=r) for i, r in enumerate(radius)),
        obstacles=(
            Box(center=(1.0,) * axes, size=(0.5,) * axes),
            Sphere(center=(-1.0,) * axes, radius=0.3),
        ),
    )
    meter, paths = Contacts(scenario, lambda _: None), []
    p, v = in_3d(random.uniform(-half_side, half_side, (count, axes))), np.zeros((count, 3))
    for _ in range(5):
        u = in_3d(random.uniform(-8, 8, (count, axes)))
        meter.measure(p, v, u, dt)
        paths.append(arc(p, v, u, dt, 1001))
        p, v = advance(p, v, u, dt)

    path, (i, j), summary = np.concatenate(paths), np.triu_indices(count, 1), meter.summary()
    distance = np.linalg.norm(path[:, i] - path[:, j], axis=2).min(axis=0)
    gap, clear = distance - radius[i] - radius[j], world_distance(scenario, path).min(0) - radius
    assert distance.min() - 2e-3 <= summary["min_distance"] <= distance.min() + 1e-9
    assert gap.min() - 2e-3 <= summary["min_gap"] <= gap.min() + 1e-9
    assert summary["min_obstacle_gap"] == pytest.approx(clear.min(), abs=2e-3)
    touched = {(int(a), b) for a, b in summary["colliding_pairs"]}
    assert {(a, b) for a, b in touched if b.isdigit()} == {
        (a, str(b)) for a, b in zip(i[gap < 0], j[gap < 0], strict=True)
    }
    assert {a for a, b in touched if not b.isdigit()} == set(np.flatnonzero(clear < 0))


def test_a_contact_between_two_samples_is_reported():
    warnings = []
    scenario = replace(builtin_scenario("head_on"), rate=1.5, method=Method(barrier="none"))
    run = run_scenario(scenario, warn=warnings.append)
    assert np.linalg.norm(run.position[:, 0] - run.position[:, 1], axis=1).min() > 0.3
    assert (run.summary["outcome"], run.summary["collisions"]) == ("contact", 1)
    assert run.summary["min_distance"] == pytest.approx(0, abs=1e-6)
    assert warnings == ["CONTACT between agent_0 and agent_1"]


@pytest.mark.parametrize(("x", "approaching"), [(0.0, 1), (-2.0, 0)])
def test_a_contact_with_a_mover_says_whether_the_agent_was_approaching(x, approaching):
    goal = (2.0, 0.0) if approaching else (-2.0, 0.0)
    agents = (
        Agent(name="a", start=(-2.0, 0.0), goal=goal),
        Agent(name="far", start=(9.0, 9.0), goal=(5.0, 9.0)),
    )
    person = Mover(name="p", track=((0.0, x, -1.7), (3.4, x, 1.7)))
    scenario = Scenario(agents=agents, movers=(person,), method=Method(barrier="none"))
    summary = run_scenario(scenario).summary
    assert summary["colliding_pairs"] == [["a", "p"]]
    assert (summary["mover_contacts"], summary["mover_contacts_approaching"]) == (1, approaching)


def test_a_mover_on_a_topic_is_stored_and_its_contact_can_be_seen(tmp_path):
    movers = (
        Mover(name="tracked", track=((0, 9, 9), (4, 9, 5))),
        Mover(name="never seen", topic="/absent"),
        Mover(name="p", topic="/p"),
    )
    scenario, still = Scenario(agents=(Agent(name="a"),), movers=movers), np.zeros((1, 3))
    recorder = Recorder(scenario, still, still, 1.0, margin=0.0, warn=lambda _: None)
    recorder.add(still, still, still, deviation=0.0)
    for x in (-1.5, -0.5, 0.5):
        walker = Movers(np.array([[x, 0, 0]]), np.array([[1.0, 0, 0]]), *np.array([[0.25], [2]]))
        recorder.add(still, still, still, deviation=0.0, seen=(walker, np.array([2])))
    save_run(recorder.finish(), tmp_path)

    run = load_run(tmp_path)
    tracked, absent, walked = mover_positions(run, slice(None)).swapaxes(0, 1)
    assert (tracked[:, 1].tolist(), np.isnan(absent).all()) == ([9, 8, 7, 6, 5], True)
    np.testing.assert_array_equal(walked[:, 0], [np.nan, -1.5, -0.5, 0.5, 1.5])
    assert run.summary["colliding_pairs"] == [["a", "p"]]
    assert measure_closeness(run).contacts.tolist() == [[2, 0]]


def test_stalled_agents_are_named_with_what_blocks_them():
    """Two agents cannot pass in a corridor that is hardly wider than one."""
    corridor, warnings = Bounds(min=(-2.2, -0.2), max=(2.2, 0.2)), []
    scenario = replace(builtin_scenario("head_on"), bounds=corridor, duration=17.0, rate=10.0)
    alone = replace(scenario, method=replace(scenario.method, traffic=False))
    summary = run_scenario(alone, warn=warnings.append).summary
    assert (summary["outcome"], summary["mission_time"]) == ("timeout", None)
    blockers = {stall["agent"]: set(stall["blocked_by"]) for stall in summary["stalled"]}
    assert blockers == {"agent_0": {"agent_1", "bounds"}, "agent_1": {"agent_0", "bounds"}}
    assert any("agent_0 is stalled" in text and "agent_1" in text for text in warnings)

    routed = run_scenario(scenario, warn=warnings.append).summary
    named = sorted(text.split(":")[0] for text in routed["no_solution"])
    assert named == ["no solution for 'agent_0'", "no solution for 'agent_1'"]


def test_an_agent_that_is_nudged_off_its_goal_has_not_stalled():
    scenario, warnings = Scenario(agents=(Agent(name="a", goal=(0.0, 0.0)),)), []
    still = np.zeros((1, 3))
    recorder = Recorder(scenario, still, still, 1.0, margin=0.0, warn=warnings.append)
    for second in range(1, 13):
        recorder.add(still, np.array([[0.12 * (second > 5), 0, 0]]), still, deviation=0.0)
        assert bool(warnings) == (second >= 11)
