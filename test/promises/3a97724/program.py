"""A user's program, written against this release. Its one argument is a scratch folder."""

import logging
import sys
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from respalloc_core import (
    Bounds,
    Box,
    Hocbf,
    InputError,
    Method,
    SafetyFilter,
    Sphere,
    load_run,
    load_scenario,
    simulate,
)
from respalloc_core.convert.tracks import read_tracks

here, scratch = Path(__file__).parent, Path(sys.argv[1])

# Four agents swap places under the user's own controller.
dt = 0.02
safe = SafetyFilter(
    dt=dt,
    radius=[0.15, 0.15, 0.2, 0.2],
    max_speed=2.0,
    max_accel=3.0,
    priority=[1, 2, 1, 1],
    margin=0.05,
    hard_stops=True,
    obstacles=[Box(center=(3, 3), size=(1, 1)), Sphere(center=(-3, 3), radius=0.5)],
    bounds=Bounds(min=(-5, -5), max=(5, 5)),
    method=Method(barrier="braking", allocation="milp", solver="cpsat", qp="osqp", max_pairs=2),
)
p = np.array([[-2.0, 0.0], [2.0, 0.0], [0.0, -2.0], [0.0, 2.0]])
v, goal, yields = np.zeros_like(p), -p, 0
for _ in range(1000):
    u = safe(position=p, velocity=v, nominal=(goal - p) - 2 * v)
    p, v = p + dt * v + dt**2 / 2 * u, v + dt * u
    assert np.linalg.norm(p[:, None] - p, axis=2)[np.triu_indices(4, 1)].min() >= 0.35
    assert (u.shape, safe.yields.shape[1]) == ((4, 2), 2)
    yields += len(safe.yields)
assert np.linalg.norm(p - goal, axis=1).max() < 0.1
assert (safe.failures, yields > 0) == (0, True)

# The paper's barrier cannot stop these two, and says so.
hocbf = Hocbf(
    gains=(5, 2), offset="derived", neighbour_radius=3, input_limits=True, estimate="zero"
)
paper = Method(barrier="hocbf", hocbf=hocbf)
safe = SafetyFilter(dt=dt, radius=0.15, max_speed=5, max_accel=1, method=paper)
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    safe([[0, 0, 0], [0.4, 0, 0]], [[1, 0, 0], [-1, 0, 0]], np.zeros((2, 3)))
assert safe.failures > 0
assert RuntimeWarning in [warning.category for warning in caught]

# Scenarios, from a name and from a file.
scenario = load_scenario("circle:6:1")
assert scenario == load_scenario("circle", agents=6, seed=1)
run = simulate(replace(scenario, method=Method(allocation="joint")))
assert (run.summary["outcome"], run.scenario.method.allocation) == ("arrived", "joint")
assert run.position.shape == run.velocity.shape == (len(run.time), 6, 2)
assert run.acceleration.shape == (len(run.time) - 1, 6, 2)
assert simulate(load_scenario(here / "fleet.yaml")).summary["outcome"] == "arrived"
assert load_run(here / "run").scenario.agents[2].look_ahead == 0.08

# Contact goes to the logger, and bad input is a ValueError.
said, handler = [], logging.Handler()
handler.emit = said.append
logging.getLogger("respalloc").addHandler(handler)
run = simulate(replace(load_scenario("head_on"), method=Method(barrier="none")))
assert run.summary["colliding_pairs"] == [["agent_0", "agent_1"]]
assert any("agent_0" in record.getMessage() for record in said)
for mistake in (lambda: Method(barrier="fence"), lambda: load_scenario(scratch / "absent.yaml")):
    try:
        mistake()
    except InputError as error:
        assert isinstance(error, ValueError)
    else:
        raise AssertionError("bad input was taken")

(scratch / "tracks.txt").write_text("0 1 0.0 0.0\n10 1 0.4 0.0\n20 1 0.8 0.0\n")
(person,) = read_tracks(scratch / "tracks.txt", frame_rate=20)
assert person.track == ((0, 0, 0), (0.5, 0.4, 0), (1, 0.8, 0))
print("done")
