"""Over the protocol too, a robot that a mover touches is not moving toward it."""

import numpy as np
import pytest
from chases import closing_in_contact
from crowds import arc, examples, seeds
from hypothesis import given
from rehearsals import Rules, fleet, robot, run_for

from respalloc_core.models.interface import Sighting
from respalloc_core.protocol.coordinator.mover_watch import MoverSighting
from respalloc_core.sim.rehearsal import Rehearsal
from respalloc_core.thresholds import AT_REST, FAST_PROBE_SPEED, PROBE_SPEED, TOUCH_SPEED

TOP, TOUCH = 2.0, 0.4
REAL = "holonomic", "unicycle", "double_integrator"


class Hunt:
    """A person on a topic stands beside a robot's way, and then runs straight at it."""

    def __init__(self, model, *, age=0.0, lag=0.1, rate=10, **settings):
        stepped, person = model == "ideal", {"name": "p", "topic": "/p", "max_speed": TOP}
        walker = robot("a", [0, 0], [30, 1], model="double_integrator" if stepped else model)
        settings |= {"movers": [person], "plant": {"lag": 0 if stepped else lag}, "rate": rate}
        self.network, self._age, self._stepped = Rules(), age, stepped
        scenario = fleet(walker, max_speed=1.2, **settings)
        self.rehearsal = Rehearsal(scenario, stepped=stepped, network=self.network)
        self._track = [(0.0, np.array([9.0, 0.5, 0.0]))]

    def wait(self, until):
        """Until the robot has got that far along x."""
        while self.rehearsal.bases.position[0, 0] < until:
            assert self.rehearsal.time < 40
            self._step(0.0)

    def run(self):
        """Returns the robot's greatest speed while they touch: if ideal, toward the person."""
        fastest, end = -np.inf, self.rehearsal.time + 5
        while self.rehearsal.time < end:
            if (speed := self._step(TOP)) > fastest == -np.inf:
                end = self.rehearsal.time + 0.4
            fastest = max(fastest, speed)
        return fastest

    def _step(self, speed):
        rehearsal, bases, there = self.rehearsal, self.rehearsal.bases, self._track[-1][1]
        known = (
            one for one in reversed(self._track) if one[0] <= rehearsal.time - self._age + 1e-9
        )
        when, place = next(known, self._track[0])
        seen = Sighting(when, place, np.zeros(3), 0.0, 0.0)
        sighting = MoverSighting(0, seen, rehearsal.time - when, 0.0)
        rehearsal.coordinators[1].movers.see(sighting, rehearsal.time)
        p, v, way = bases.position, bases.velocity, bases.position[0] - there
        moving, held = speed * way / np.linalg.norm(way), rehearsal.step()
        self._track.append((rehearsal.time, there + bases.dt * moving))
        if self._stepped:
            return closing_in_contact(p, v, held, there[None], moving, TOUCH, bases.dt).max()
        apart = np.linalg.norm(arc(there - p, moving - v, -held, bases.dt), axis=2)
        speeds = np.linalg.norm(arc(v, held, 0, bases.dt), axis=2)
        return speeds[apart < TOUCH].max(initial=-np.inf)


@pytest.mark.parametrize("model", REAL)
@pytest.mark.parametrize(("age", "lag", "at"), [(0.0, 0.1, 5.0), (0.4, 0.2, 6.0), (0.0, 0.01, 7.0)])
def test_a_real_robot_has_all_but_stopped_when_a_person_gets_to_it(model, age, lag, at):
    hunt = Hunt(model, age=age, lag=lag)
    hunt.wait(until=at)
    assert 0 <= hunt.run() <= TOUCH_SPEED


@examples(8)
@given(seeds)
def test_a_base_that_takes_accelerations_does_not_overshoot_its_creep(seed):
    """It may lag less than it is declared to, and keeps a command if its filter falls silent."""
    random = np.random.default_rng(seed)
    hunt = Hunt("double_integrator", age=0.3, lag=float(random.choice([0.01, 0.3])))
    hunt.wait(until=random.uniform(2.0, 5.0))
    assert 0 <= hunt.run() <= TOUCH_SPEED


@pytest.mark.parametrize("model", REAL)
@pytest.mark.parametrize("trouble", ["lost", "late"])
def test_it_has_stopped_for_a_person_however_its_grants_fare(model, trouble):
    hunt = Hunt(model)
    if trouble == "late":
        hunt.network.delays = lambda kind, *_: (0.4 * (kind == "grant"),)
    hunt.wait(until=5.0)
    hunt.network.lost = lambda kind, *_: kind == "grant"
    assert 0 <= hunt.run() <= TOUCH_SPEED


@pytest.mark.parametrize("model", REAL)
def test_with_mover_failsafe_it_has_stopped_though_its_filter_died(model):
    hunt = Hunt(model, mover_failsafe=True)
    hunt.wait(until=6.0)
    del hunt.rehearsal.pilots[0]
    assert 0 <= hunt.run() <= TOUCH_SPEED


@pytest.mark.parametrize("age", [0.0, 0.4])
@pytest.mark.parametrize("held", [False, True])
def test_an_ideal_robot_is_not_closing_in_when_a_person_gets_to_it(age, held):
    hunt = Hunt("ideal", age=age)
    hunt.wait(until=6.5)
    if held:
        hunt.rehearsal.coordinators[1].stop()
    assert -np.inf < hunt.run() <= AT_REST


def test_a_robot_only_probes_slowly_beside_a_person():
    """Its base is held, so it wants evidence."""
    track = [[0, 0, 30], [14, 0, 30], [21, 0, 1.7], [99, 0, 1.7]]
    network, speeds = Rules(), []
    person = {"name": "p", "max_speed": 6.0, "track": track}
    scenario = fleet(robot("a", [0, 0], [9, 0]), movers=[person], rate=10)
    rehearsal = Rehearsal(scenario, stepped=False, network=network)
    network.command = lambda _, sent, time: speeds.append((time, np.linalg.norm(sent.linear)))
    run_for(rehearsal, 34)
    assert max(speed for time, speed in speeds if 4 < time < 16) == FAST_PROBE_SPEED
    assert max(speed for time, speed in speeds if time > 21) == PROBE_SPEED
