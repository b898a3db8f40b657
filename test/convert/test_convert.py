"""`respalloc convert`, from the command line to the scenario that loads."""

import numpy as np
import pytest

from respalloc_cli.main import main
from respalloc_core.convert.tracks import read_tracks
from respalloc_core.scenario.reader import load_scenario
from respalloc_core.world.shapes import Bounds, Box

TABLE = "name,start_x,start_y,goal_x,goal_y\n007,0.5,-1,3,1.25\nZoë,3,1,0,0\n"
CRAZYSWARM = """\
crazyflies:
  - {id: 1, channel: 80, initialPosition: [0.0, 0.0, 0.0], type: default}
  - {id: 2, channel: 80, initialPosition: [1.0, 0.0, 0.0], type: default}
  - {id: 7, channel: 80, initialPosition: [2.0, 3.0, 0.5], type: default}
"""
CRAZYSWARM2 = """\
# name, x, y
robots:
  left: {enabled: true, initial_position: [-1, 0, 0], type: cf21}
  spare: {enabled: false, initial_position: [9, 9, 0], type: cf21}
  right: {enabled: true, initial_position: [1, 0, 0], type: cf21}
"""
DBCBS = """\
environment:
  min: [0, 0]
  max: [6, 4]
  obstacles: [{type: box, center: [3, 2], size: [0.4, 1]}]
robots:
  - {type: double_integrator_0, start: [1, 1, 0, 0], goal: [5, 3, 0, 0]}
  - {type: unicycle_first_order_0_sphere, start: [5, 1, 3], goal: [1, 3, 0]}
"""
MAP = "type octile\nheight 3\nwidth 5\nmap\n.@T..\n.@@.@\n.....\n"
SCEN = "version 1\n0\tyard.map\t5\t3\t0\t0\t4\t0\t8\n0\tyard.map\t5\t3\t4\t2\t0\t1\t5\n"
TRACKS = "100\t1.0\t0\t0\n110\t1.0\t0.5\t0\n110\t2.0\t3\t3\n120\t2.0\t3\t3.5\n120\t3.0\t9\t9\n"


def trips(scenario):
    return {agent.name: (agent.start, agent.goal) for agent in scenario.agents}


@pytest.mark.parametrize(
    "content",
    [
        TABLE,
        *(TABLE.encode(code) for code in ("utf-8-sig", "utf-16", "cp1252")),
        TABLE.replace("\n", "\r\n"),
        TABLE.replace(",", "\t"),
        TABLE.replace(",", " , "),
        "sep=;\n" + TABLE.replace(",", ";").replace(".", ","),
        TABLE.replace("0.5", '"0,5"').replace("1.25", '"1,25"'),
        "Trial 3, Tuesday\n\n" + TABLE.replace("\n", ",,\n,,,,\n"),
        TABLE.replace("start_x", " Start X (m)").replace("name", "ROBOT"),
        TABLE.replace("007", '"=""007"""'),
        TABLE + "#spare,7,7,8,8\nTotal,3.5,0,3,1.25\n",
        "gy [cm],gx_mm,notes,id,y,x\n125,3000,slow,007,-1,0.5\n0,0,,Zoë,1,3\n",
    ],
)
def test_a_table_as_spreadsheets_save_it(convert, content):
    scenario, _ = convert(content)
    assert trips(scenario) == {"007": ((0.5, -1), (3, 1.25)), "Zoë": ((3, 1), (0, 0))}


def test_assumptions_are_printed_and_flags_replace_them(convert):
    table = "x,y,z,gx,gy,gz,radius\n0,0,1,2,0,1,0.4\n2,0,1,0,0,1,\n"
    scenario, said = convert(table, flags="--radius 0.1 --max-speed 2")
    assert [(a.radius, a.max_speed) for a in scenario.agents] == [(0.4, 2), (0.1, 2)]
    assert scenario.axes == 3
    assert "assumed a max_accel of 5" in said and "assumed a radius" not in said


def test_a_table_may_give_stops(convert):
    header = "x,y,gx,gy,stop10_x,stop10_y,Stop 2 X (cm),Stop 2 Y (cm)\n"
    scenario, _ = convert(header + "0,0,0,0,50,0,100,0\n0,2,4,2,3,3\n0,4,4,4\n")
    assert [agent.stops for agent in scenario.agents] == [((1, 0), (50, 0)), ((3, 3),), ()]
    assert scenario.duration > 3 * 100


def test_a_blank_last_cell_does_not_make_a_table_tracks(convert):
    assert trips(convert("x,y,gx,gy,radius\n0,0,1,1,\n")[0]) == {"agent_0": ((0, 0), (1, 1))}


def test_a_code_page_is_never_guessed_silently(convert):
    content = TABLE.replace("Zoë", "Юра").encode("cp1251")
    assert "assumed the code page cp1252" in convert(content)[1]
    assert "Юра" in trips(convert(content, flags="--encoding cp1251")[0])


@pytest.mark.parametrize(
    ("contents", "flags", "message"),
    [
        ([TABLE.replace("1.25", "far")], "", "input0:2: goal_y: must be a number, got 'far'"),
        ([TABLE.replace("Zoë", "007")], "", "input0:3: name: duplicate name '007'"),
        ([TABLE.replace(".", ",")], "", "input0:2: has 7 cells, but the header has 5"),
        ([TABLE.replace("goal_y", "gaol_y")], "", "did you mean 'goal_y'?"),
        ([TABLE.replace("goal_y", "start_x")], "", "repeated column"),
        ([TABLE.replace("goal_y", "goal_y (ft)")], "", "unknown unit 'ft'"),
        ([TABLE.replace("0.5", '"0,5"')], "", "use one decimal mark"),
        (["x;y;gx;gy\n1.500;0;0;0\n"], "", "'1.500' is ambiguous"),
        ([TABLE.encode() + b"\xe9,5,5,6,6\n"], "", "unknown encoding"),
        (["name,x,y\na,0,0\n"], "", "or else give --goals"),
        (["x,y,gx,gy,stop1_x\n0,0,1,1,2\n"], "", "the header needs stop1_y"),
        (["x,y,gx,gy,stop1_x,stop1_y\n0,0,1,1,2,\n"], "", "stop1_y: must be a number"),
        (["name,x,y,gx,gy\n"], "", "holds no agents"),
        (["a,0,0,1,1\n"], "", "no known format"),
        ([TABLE], "--agents 3", "it holds only 2"),
        ([TABLE], "--radius nan", "--radius: must be a finite number"),
        ([TABLE], "--cell-size 2", "--cell-size does not apply"),
        ([TABLE], "--goals next", "has its own goals"),
        ([TABLE], "--encoding klingon", "'klingon' is not known"),
        ([TABLE, DBCBS], "", "both hold agents"),
        ([CRAZYSWARM2.replace("true", "false")], "", "every drone has `enabled: false`"),
        ([CRAZYSWARM2.replace("enabled: false", "enable: false")], "", "did you mean 'enabled'?"),
        ([CRAZYSWARM.replace("id: 2", "id: 1")], "", "duplicate name 'cf1'"),
        ([DBCBS.replace("double_integrator_0", "blimp")], "", "give --radius"),
        ([DBCBS.replace("obstacles", "obstacle")], "", "did you mean 'obstacles'?"),
        ([MAP], "", "needs its .scen"),
        ([SCEN], "", "give its map 'yard.map' too"),
        ([SCEN, MAP.replace(".@T", "@@T")], "", "cell (0, 0) is blocked"),
        ([SCEN, MAP.replace(".....\n", "")], "", "height: is 3, but the grid has 2 rows"),
        ([SCEN, MAP.replace("T", "?")], "", "input1:5: '?' is neither free"),
        ([TRACKS], "", "need a file of agents"),
        ([TABLE, TRACKS.replace("1.0\t0\t", "1.0\tnan\t")], "", "input1:1: x: must be a finite"),
        ([TABLE, TRACKS + "100\t1\t4\t4\n"], "", "person 1 is in two places"),
        ([CRAZYSWARM, TRACKS], "", "tracks have 2 axes"),
    ],
)
def test_a_refusal_names_its_cause(convert, contents, flags, message):
    scenario, said = convert(*contents, flags=flags)
    assert scenario is None
    assert message in said


def test_crazyswarm2_honours_enabled_and_mirrors(convert):
    scenario, said = convert(CRAZYSWARM2)
    assert trips(scenario) == {"left": ((-1, 0, 1), (1, 0, 1)), "right": ((1, 0, 1), (-1, 0, 1))}
    assert "not enabled: spare" in said


@pytest.mark.parametrize("pattern", ["next", "shuffle", "shuffle --seed 5"])
def test_drones_trade_places(convert, pattern):
    scenario, _ = convert(CRAZYSWARM, flags=f"--height 2 --goals {pattern}")
    starts, goals = zip(*trips(scenario).values(), strict=True)
    assert trips(scenario)["cf7"][0] == (2, 3, 2.5)
    assert sorted(starts) == sorted(goals)
    assert all(start != goal for start, goal in zip(starts, goals, strict=True))


def test_a_fleet_may_have_no_goals(convert):
    scenario, _ = convert("name,x,y\na,0,0\n", flags="--goals none")
    assert trips(scenario) == {"a": ((0, 0), None)}


def test_dbcbs_robots_get_the_sizes_of_their_types(convert):
    scenario, _ = convert(DBCBS)
    first, second = scenario.agents
    assert (first.start, first.goal) == ((1, 1), (5, 3))
    assert (first.radius, first.max_speed, first.max_accel) == (0.15, 0.5, 2)
    assert (second.model, second.radius, second.heading) == ("unicycle", 0.4, 3)
    assert scenario.obstacles == (Box(center=(3, 2), size=(0.4, 1)),)
    assert scenario.bounds == Bounds(min=(-0.4, -0.4), max=(6.4, 4.4))


def test_movingai_cells_become_boxes(convert):
    scenario, _ = convert(MAP, SCEN, flags="--cell-size 2 --agents 1")
    assert trips(scenario) == {"agent_0": ((1, 1), (9, 1))}
    assert scenario.agents[0].radius == 0.4
    assert scenario.bounds == Bounds(min=(0, 0), max=(10, 6))
    assert set(scenario.obstacles) == {
        Box(center=(4, 2), size=(4, 4)),
        Box(center=(9, 3), size=(2, 2)),
    }


def test_boxes_cover_each_blocked_cell_once(convert):
    blocked = np.random.default_rng(0).random((20, 30)) < 0.6
    blocked[0, 0] = False
    grid = "\n".join("".join(".@"[int(cell)] for cell in row) for row in blocked)
    scen = "version 1\n0 m.map 30 20 0 0 0 0 0\n"
    scenario, _ = convert(f"type octile\nheight 20\nwidth 30\nmap\n{grid}", scen)
    covered = np.zeros((20, 30))
    for box in scenario.obstacles:
        x, y = (np.array(box.center) - np.array(box.size) / 2).astype(int)
        covered[y : y + int(box.size[1]), x : x + int(box.size[0])] += 1
    assert np.array_equal(covered, blocked)


def test_a_scen_finds_its_map_beside_it(convert, tmp_path):
    (tmp_path / "yard.map").write_text(MAP)
    assert len(convert(SCEN)[0].obstacles) == 2


@pytest.mark.parametrize(
    "content",
    [
        TRACKS,
        "frame\tped\tpos_x\tpos_y\n" + TRACKS,
        "# t id x y\n" + TRACKS.replace("\t", " "),
        TRACKS.replace("\t", "  "),
        "frame;id;x;y\n" + TRACKS.replace("\t", ";"),
    ],
)
def test_tracks_become_movers(convert, content):
    scenario, said = convert("agents: [{name: a}]", content)
    assert {mover.name: mover.track for mover in scenario.movers} == {
        "person_1": ((0, 0, 0), (0.4, 0.5, 0)),
        "person_2": ((0.4, 3, 3), (0.8, 3, 3.5)),
    }
    assert "25 frames a second" in said and "seen only once" in said


def test_tracks_take_a_frame_rate(tmp_path):
    (tmp_path / "walk.txt").write_text(TRACKS)
    assert read_tracks(tmp_path / "walk.txt", frame_rate=10)[1].track == ((1, 3, 3), (2, 3, 3.5))


def test_an_impossible_mission_is_written_with_a_warning(convert):
    scenario, said = convert(TABLE.replace("0,0\n", "3,1.25\n"))
    assert len(scenario.agents) == 2
    assert "warning: impossible mission" in said


def test_nothing_is_overwritten_unasked(tmp_path, capsys):
    table, out = tmp_path / "fleet.csv", tmp_path / "out.yaml"
    table.write_text(TABLE, encoding="utf-8")
    out.write_text("precious")
    assert main(["convert", str(table), "--out", str(out)]) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert out.read_text() == "precious"
    assert main(["convert", str(table), "--out", str(table), "--overwrite"]) == 2
    assert main(["convert", str(table), "--out", str(table / "x.yaml")]) == 2
    assert main(["convert", str(table), "--out", str(out), "--overwrite"]) == 0
    assert len(load_scenario(out).agents) == 2
    assert sorted(path.name for path in tmp_path.iterdir()) == ["fleet.csv", "out.yaml"]
