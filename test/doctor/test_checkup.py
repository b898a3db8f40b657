"""A healthy fleet is fit, and each first-hour mistake is named with what to change."""

import math
from dataclasses import replace

import numpy as np
import pytest
from made_maps import grid_of

from respalloc_core.doctor.checkup import Checkup
from respalloc_core.doctor.clearance import objections
from respalloc_core.doctor.findings import FAIL, OK, WARN, Finding
from respalloc_core.doctor.notes import (
    COMMAND_TYPES,
    GRID,
    ODOMETRY,
    TRANSFORMS,
    Diagnosis,
    End,
    Notes,
    Reading,
    Source,
    Topic,
)
from respalloc_core.maps.grid import GridTopic
from respalloc_core.method import Method
from respalloc_core.models.agent import Agent
from respalloc_core.protocol.odometry import UPRIGHT, Odometry, Placement
from respalloc_core.scenario.definition import Scenario
from respalloc_core.world.shapes import Bounds, Box, Mover

TWIST, STAMPED, NOW = COMMAND_TYPES["twist"], COMMAND_TYPES["twist_stamped"], 1.8e9
HERE = Placement(np.eye(3), np.zeros(3))


def readings(x, y, rate=20, noise=0.0):
    random, times = np.random.default_rng(0), NOW + np.arange(0.01, 5, 1 / rate)
    places = (np.array([x, y, 0]) + random.normal(0, noise, (len(times), 3))).tolist()
    return [
        Reading(time + 0.005, Odometry(time, "map", place, UPRIGHT, (0, 0, 0), 0.0))
        for time, place in zip(times, places, strict=True)
    ]


class Lab:
    """Two planner-driven robots with watchdogs, which face along x. Its methods spoil `a`."""

    def __init__(self):
        limits = {"max_speed": 0.3, "max_accel": 1.0, "radius": 0.2}
        robot = Agent(name="a", model="unicycle", command="twist", driver="planner", **limits)
        self.scenario = Scenario(
            agents=(robot, replace(robot, name="b")),
            position_error=0.1,
            margin=0.1,
            rate=20,
            bounds=Bounds(min=(-5, -5), max=(5, 5)),
        )
        sources = {"a": self._source("a", 0, 0), "b": self._source("b", 0, 2)}
        self.notes, self.a = Notes(sources=sources, began=NOW, ended=NOW + 5), sources["a"]

    @staticmethod
    def _source(name, x, y):
        base, dog, nav2 = (End(f"/{name}/{node}", TWIST) for node in ("base", "watchdog", "nav2"))
        commands = Topic(f"/{name}/cmd_vel", (dog,), (base, dog))
        topics = {
            "odom": Topic(f"/{name}/odom", (End(base.node, ODOMETRY),)),
            "cmd_vel": commands,
            "cmd_vel_base": commands,
            "cmd_vel_nominal": Topic(f"/{name}/cmd_vel_nominal", (nav2,)),
            "goal_pose": Topic(f"/{name}/goal_pose"),
            "plan": Topic(f"/{name}/plan", (nav2,)),
        }
        return Source(topics=topics, readings=readings(x, y), watchdog_timeout=0.4)

    def fleet(self, **keys):
        self.scenario = replace(self.scenario, **keys)
        return self

    def agent(self, **keys):
        first, *rest = self.scenario.agents
        return self.fleet(agents=(replace(first, **keys), *rest))

    def heard(self, **fields):
        self.notes = replace(self.notes, **fields)
        return self

    def source(self, **fields):
        vars(self.a).update(fields)
        return self

    def topic(self, *keys, **fields):
        self.a.topics |= {key: self.a.topics[key]._replace(**fields) for key in keys}
        return self

    def commands(self, **fields):
        return self.topic("cmd_vel", "cmd_vel_base", **fields)

    def monitor(self, kind=TWIST):
        self.topic("cmd_vel", name="/a/out", publishers=(), subscribers=(End("/a/monitor", TWIST),))
        return self.topic(
            "cmd_vel_base", publishers=(End("/a/monitor", kind), End("/watchdog", TWIST))
        )

    def odometry(self, late=0.0, **fields):
        changed = [
            one.odometry._replace(stamp=one.odometry.stamp - late) for one in self.a.readings
        ]
        pairs = zip(self.a.readings, changed, strict=True)
        return self.source(
            readings=[one._replace(odometry=o._replace(**fields)) for one, o in pairs]
        )

    def placed(self, **fields):
        self.odometry(frame="odom")
        return self.source(readings=[one._replace(**fields) for one in self.a.readings])

    def map_topic(self, *ends, came=None, clashes=()):
        topics, grids = {"map": Topic("/map", ends, (), clashes)}, {"/map": came} if came else {}
        return self.fleet(map=GridTopic(topic="/map")).heard(grid_topics=topics, grids=grids)

    def person(self, heard):
        ends = (End("/tracker", ODOMETRY),) * bool(heard)
        self.notes.sources["p"] = Source(topics={"odom": Topic("/p", ends)}, readings=heard)
        return self.fleet(movers=(Mover(name="p", topic="/p"),))

    def checkup(self):
        return Checkup(self.scenario, self.notes)

    def troubles(self):
        return [finding for finding in self.checkup().findings if finding.level != OK]


def rooms(*doors):
    """8 x 6 m, parted at x = 2.5 by a wall with doors of these widths at y = -2, 0 and 2."""

    def is_free(x, y):
        gaps = [abs(y - at) < width / 2 for at, width in zip((-2, 0, 2), doors, strict=False)]
        return (abs(x - 2.5) > 0.1) | np.any(gaps, axis=0)

    return grid_of(is_free, (-3, -3), (5, 3), 0.05)


def wall(x):
    return (Box(center=(x, 0), size=(0.1, 1)),)


SERVER = End("/map_server", GRID)
HEALTHY = {
    "as it is": lambda lab: lab,
    "with a monitor": lambda lab: lab.monitor(),
    "placed by TF": lambda lab: lab.placed(placement=HERE, placed_at=NOW + 6),
    "with noise within its error": lambda lab: lab.source(readings=readings(0, 0, noise=0.02)),
    "with a wide door": lambda lab: lab.map_topic(SERVER, came=rooms(0.8)),
    "with a door that no body fits": lambda lab: lab.fleet(map=rooms(1.0, 0.3)),
    "with a person": lambda lab: lab.person(readings(3, 3)),
}
MISTAKES = {
    "FAIL network|ROS_DOMAIN_ID": lambda lab: lab.heard(alone=True),
    "FAIL clock|/clock does not run": lambda lab: lab.heard(simulated_time=True, ended=NOW),
    "FAIL topics|nothing publishes /a/odom|there is odometry on /odom": lambda lab: (
        lab.source(readings=[]).topic("odom", publishers=()).heard(published={"/odom": {ODOMETRY}})
    ),
    "FAIL topics|but nothing came": lambda lab: lab.source(readings=[]),
    "FAIL topics|2 publishers: /x, /y": lambda lab: lab.topic(
        "odom", publishers=(End("/x", ODOMETRY), End("/y", ODOMETRY))
    ),
    "FAIL types|is a Pose, not": lambda lab: lab.source(readings=[]).topic(
        "odom", publishers=(End("/mocap", "Pose"),)
    ),
    "FAIL types|set `command: twist`": lambda lab: lab.agent(command="twist_stamped"),
    "FAIL types|enable_stamped_cmd_vel": lambda lab: lab.monitor(STAMPED),
    "FAIL topics|no node passes /a/out": lambda lab: lab.monitor().topic("cmd_vel", subscribers=()),
    "FAIL topics|no base listens": lambda lab: lab.commands(
        subscribers=(End("/_ros2cli_7", TWIST), End("/watchdog", TWIST), End("/a/filter", TWIST))
    ),
    "FAIL QoS|deaf": lambda lab: lab.commands(clashes=("deaf",)),
    "FAIL rivals|/joy publishes|-> end it": lambda lab: lab.source(
        rivals=["/joy publishes; end it"]
    ),
    "FAIL time-out|`command_timeout: 1.1`": lambda lab: lab.source(watchdog_timeout=1.0),
    "warn time-out|`command_timeout: 0.6`": lambda lab: lab.source(watchdog_timeout=0.5),
    "FAIL time-out|stutter": lambda lab: lab.source(watchdog_timeout=0.05),
    "warn time-out|--drive": lambda lab: lab.commands(publishers=()),
    "FAIL time-out|for ever|watchdog --ros-args -r cmd_vel:=/a/cmd_vel": lambda lab: lab.commands(
        publishers=(), subscribers=(End("/a/turtlebot3_node", TWIST),)
    ),
    "FAIL planner|`nominal_command: twist`": lambda lab: lab.agent(nominal_command="twist_stamped"),
    "warn planner|will stand": lambda lab: lab.topic("cmd_vel_nominal", publishers=()),
    "warn planner|take turns": lambda lab: lab.topic("plan", publishers=()),
    "FAIL planner|`driver: planner`": lambda lab: lab.agent(driver="auto").topic(
        "goal_pose", subscribers=(End("/a/bt_navigator", "PoseStamped"),)
    ),
    "FAIL rate|at 1 Hz": lambda lab: lab.source(readings=readings(0, 0, rate=1)),
    "FAIL rate|gaps of up to 2.0": lambda lab: lab.source(readings=lab.a.readings[:60]),
    "warn rate|at 4 Hz": lambda lab: lab.source(readings=readings(0, 0, rate=4)),
    "FAIL clock|every stamp": lambda lab: lab.odometry(stamp=0.0),
    "FAIL clock|3.000 s ahead|chrony": lambda lab: lab.odometry(late=-3.005),
    "warn clock|behind": lambda lab: lab.odometry(late=0.3),
    "warn clock|agree with its filter's": lambda lab: lab.odometry(late=9).source(
        diagnosis=Diagnosis(True, "", ahead=-9)
    ),
    "FAIL clock|use_sim_time:=true": lambda lab: lab.odometry(late=NOW - 50).heard(
        published={"/clock": {"Clock"}}
    ),
    "FAIL odometry|quaternion": lambda lab: lab.odometry(orientation=(0, 0, 0, 0)),
    "FAIL odometry|NaN": lambda lab: lab.odometry(position=(math.nan, 0, 0)),
    "FAIL odometry|position stays": lambda lab: lab.odometry(linear=(0.2, 0, 0)),
    "FAIL frame|is not joined|initial pose": lambda lab: lab.placed(unplaced="is not joined"),
    "FAIL frame|older than": lambda lab: lab.placed(placement=HERE, placed_at=NOW - 9),
    "FAIL frame|no tf2|`origin`|colcon": lambda lab: lab.source(without_tf="no tf2"),
    "FAIL frame|nothing joins|has no TF": lambda lab: lab.placed().heard(has_tf=False),
    "FAIL frame|there is TF on /a/tf": lambda lab: (
        lab.source(readings=readings(1, 0)).placed().heard(published={"/a/tf": {TRANSFORMS}})
    ),
    "warn frame|its frame mocap": lambda lab: lab.odometry(frame="mocap"),
    "FAIL noise|`position_error: 0.": lambda lab: lab.source(readings=readings(0, 0, noise=0.06)),
    "warn noise|moving": lambda lab: lab.odometry(turn_rate=0.5),
    "FAIL place|0.00 m from a|`origin`": lambda lab: lab.source(readings=readings(0, 2)),
    "FAIL place|obstacles[0]": lambda lab: lab.fleet(obstacles=wall(0.0)),
    "FAIL place|the bounds": lambda lab: lab.source(readings=readings(7, 0)),
    "warn place|0.25 m from obstacles[0]": lambda lab: lab.fleet(obstacles=wall(0.3)),
    "warn map|a, b may be steered|`swerve: false`|on /a/map": lambda lab: lab.fleet(
        bounds=None
    ).heard(published={"/a/map": {GRID}}),
    "FAIL map|no publisher": lambda lab: lab.map_topic(),
    "FAIL map|lifecycle": lambda lab: lab.map_topic(SERVER),
    "FAIL map|transient local": lambda lab: lab.map_topic(SERVER, clashes=("volatile",)),
    "FAIL map|is empty": lambda lab: lab.map_topic(SERVER, came="is empty"),
    "warn map|on /a/map differs": lambda lab: lab.fleet(map=rooms(1)).heard(
        published={"/a/map": {GRID}}, grids={"/a/map": rooms(1, 1)}
    ),
    "warn passage|cannot use: 0.60 m at [": lambda lab: lab.fleet(map=rooms(1.0, 0.6)),
    "FAIL goals|cannot reach": lambda lab: lab.agent(goal=(4.79, 0.0)),
    "FAIL topics|nothing publishes /p": lambda lab: lab.person([]),
    "FAIL coordinator|one spot": lambda lab: lab.heard(
        coordinator=Diagnosis(False, "holding the fleet: one spot")
    ),
    "FAIL filter|jumped": lambda lab: lab.source(diagnosis=Diagnosis(False, "odometry jumped")),
    "warn filter|no coordinator": lambda lab: lab.source(
        diagnosis=Diagnosis(False, "no coordinator answers")
    ),
    "FAIL settings|between two commands": lambda lab: lab.fleet(command_timeout=0.05).heard(
        sources={name: replace(s, watchdog_timeout=None) for name, s in lab.notes.sources.items()}
    ),
    "FAIL settings|barrier none": lambda lab: lab.fleet(method=Method(barrier="none")),
    "warn settings|free ahead": lambda lab: lab.agent(max_speed=5.0),
}


@pytest.mark.parametrize("case", HEALTHY)
def test_a_healthy_fleet_has_no_trouble_and_may_drive(case):
    lab = HEALTHY[case](Lab())
    assert lab.troubles() == []
    assert list(objections(lab.checkup(), lab.scenario.agents[0])) == []


@pytest.mark.parametrize("case", MISTAKES)
def test_a_mistake_is_one_finding_that_says_what_to_change(case):
    [finding], (kind, *words) = MISTAKES[case](Lab()).troubles(), case.split("|")
    assert f"{finding.level} {finding.check}" == kind
    assert finding.change
    assert [word for word in words if word not in str(finding)] == []


def test_the_advised_position_error_ends_the_finding():
    lab = Lab().source(readings=readings(0, 0, noise=0.06))
    advised = float(lab.troubles()[0].change.split()[2].strip("`"))
    assert 4 * 0.06 <= advised <= 6 * 0.06
    assert lab.fleet(position_error=advised).troubles() == []


def test_a_narrow_door_shuts_a_room_off_until_the_settings_fit():
    lab = Lab().fleet(map=rooms(0.3, 0.6))
    width, gap, shut = (one for one in lab.checkup().findings if one.check == "passage")
    assert "is 0.70 m" in width.found
    assert (gap.level, gap.found.count(" m at "), "0.60 m at" in gap.found) == (WARN, 1, True)
    assert float(shut.found.split()[3]) == pytest.approx(2.4 * 6, rel=0.1)
    assert [one.level for one in lab.agent(goal=(4.0, 0.0)).troubles()] == [WARN, WARN, FAIL]
    assert lab.fleet(position_error=0.02).troubles() == []


def b_at(lab, x, y, **fields):
    moved = [one._replace(odometry=one.odometry._replace(**fields)) for one in readings(x, y)]
    lab.notes.sources["b"].readings = moved
    return lab


def unheard_b(lab):
    a, b = lab.scenario.agents
    lab.notes.sources["b"].readings = []
    return lab.fleet(agents=(a, replace(b, start=(1.0, 0.0))))


@pytest.mark.parametrize(
    ("why", "spoil"),
    [
        ("too near obstacles[0]", lambda lab: lab.fleet(obstacles=wall(1.9))),
        ("too near the bounds", lambda lab: lab.source(readings=readings(3.2, 0))),
        ("b is in the way", lambda lab: b_at(lab, 2.2, 0.3)),
        ("b is in the way", unheard_b),
        ("p is in the way", lambda lab: lab.person(readings(1, 0))),
        ("b is moving", lambda lab: b_at(lab, 0, 2, turn_rate=1.0)),
        ("a is moving", lambda lab: lab.odometry(turn_rate=1.0)),
        ("by /a/filter", lambda lab: lab.commands(publishers=(End("/a/filter", TWIST),))),
        (
            "by /dock",
            lambda lab: lab.monitor().topic(
                "cmd_vel_base", publishers=(End("/a/monitor", TWIST), End("/dock", TWIST))
            ),
        ),
        ("failed: map", lambda lab: lab.map_topic()),
        ("failed: topics", lambda lab: lab.source(readings=[])),
        ("failed: frame", lambda lab: lab.source(without_tf="no tf2")),
        ("failed: network", lambda lab: lab.heard(alone=True)),
    ],
)
def test_a_drive_is_refused(why, spoil):
    lab = spoil(Lab())
    [refusal] = objections(lab.checkup(), lab.scenario.agents[0])
    assert why in refusal.found


def test_what_is_behind_a_robot_is_not_in_its_way():
    lab = b_at(Lab(), -0.5, 0.4).fleet(obstacles=wall(-0.3))
    assert list(objections(lab.checkup(), lab.scenario.agents[0])) == []


def test_words_from_the_network_do_not_steer_the_terminal():
    assert str(Finding(OK, "a", "frame", "\x1b[2Jodom\n")).endswith("?[2Jodom?")
