"""A fleet on a map of Nav2's map_server."""

import numpy as np
import pytest
import yaml
from made_maps import drawn, save_map

from respalloc_cli.main import main
from respalloc_core.convert import nav2
from respalloc_core.scenario.reader import load_scenario
from respalloc_core.world.free_space import FreeSpace

PICTURE = "..#? ..#. ...."
TABLE = "name,x,y,gx,gy\na,0.5,2.5,3.5,1.5\n"


@pytest.fixture
def lab(tmp_path):
    return save_map(tmp_path, drawn(PICTURE)).read_text()


def test_all_that_is_not_free_becomes_obstacles(convert, tmp_path):
    lab = save_map(tmp_path, drawn(PICTURE), resolution=0.5, origin=[-1, 2, 0]).read_text()
    _, said = convert(lab, "x,y,gx,gy\n-0.75,3.25,0.75,2.75\n")
    assert "warning" not in said
    (tmp_path / "lab.pgm").unlink()
    scenario = load_scenario(tmp_path / "out.yaml")
    centres = [(-0.75 + x / 2, 3.25 - y / 2) for y in range(-1, 4) for x in range(-1, 5)]
    free = FreeSpace(2, scenario.obstacles, None).is_free(np.array(centres), 0.24)
    assert "".join(np.where(free, ".", "#")) == "###### #..### #..#.# #....# ######".replace(
        " ", ""
    )
    assert scenario.bounds is not None


def test_a_detour_on_the_map_gets_its_time(convert, tmp_path):
    lab = save_map(tmp_path, drawn(f"{'.' * 50} {'#' * 49}. {'.' * 50}")).read_text()
    assert convert("x,y,gx,gy\n0.5,0.5,0.5,2.5\n", lab)[0].duration > 3 * 97


def test_a_scenario_keeps_its_own_world_on_a_map(convert, lab):
    own = "duration: 900\nbounds: {min: [0, 0], max: [3, 9]}\nagents: [{name: a}]\n"
    scenario, _ = convert(own + "obstacles: [{type: sphere, center: [1, 1], radius: 0.1}]", lab)
    assert (scenario.duration, scenario.obstacles[0].radius) == (900, 0.1)
    assert (scenario.bounds.min, scenario.bounds.max) == ((0, 0), (3, 4))


def test_a_map_of_too_many_boxes_is_referred_to(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(nav2, "MOST_LISTED", 4)
    monkeypatch.chdir(tmp_path)
    save_map(tmp_path, drawn(PICTURE))
    (tmp_path / "fleet.csv").write_text(TABLE)
    assert main(["convert", "lab.yaml", "fleet.csv", "--out", "new/s.yaml"]) == 0
    assert "too many to list" in capsys.readouterr().out
    written = yaml.safe_load((tmp_path / "new/s.yaml").read_text())
    assert (written["map"], "obstacles" in written) == ("../lab.yaml", False)
    assert load_scenario("new/s.yaml").map.width == 4


def test_a_start_in_a_wall_is_warned_of(convert, lab):
    assert "impossible mission" in convert(TABLE.replace("0.5", "2.5"), lab)[1]


@pytest.mark.parametrize(
    ("others", "message"),
    [
        ([], "a Nav2 map needs a file of agents beside it"),
        (["x,y,z,gx,gy,gz\n0,0,0,1,1,1\n"], "a map has 2 axes"),
        (["map: lab.yaml\nagents: [{name: a}]\n"], "both hold a map"),
        (["map: {dimensions: [2, 2]}\nagents: [{start: [0, 0], goal: [1, 1]}]"], "both hold a map"),
        (["bounds: {min: [9, 9], max: [12, 12]}\nagents: [{name: a}]"], "wholly outside"),
    ],
)
def test_a_map_needs_a_fleet_that_fits_it(convert, lab, others, message):
    scenario, said = convert(lab, *others)
    assert scenario is None
    assert message in said


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("lab.pgm", "gone.pgm", "gone.pgm"),
        ("resolution", "resolutoin", "did you mean 'resolution'?"),
        ("negate: 0", "negate: [0", "not valid YAML"),
    ],
)
def test_a_faulty_map_is_refused(convert, lab, old, new, message):
    scenario, said = convert(lab.replace(old, new), TABLE)
    assert scenario is None
    assert message in said


def test_the_maps_image_is_never_overwritten(tmp_path, capsys):
    files = [save_map(tmp_path, drawn(PICTURE)), tmp_path / "fleet.csv"]
    files[1].write_text(TABLE)
    assert main(["convert", *map(str, files), "--out", f"{tmp_path}/lab.pgm", "--overwrite"]) == 2
    assert "an image" in capsys.readouterr().err
    assert (tmp_path / "lab.pgm").read_bytes().startswith(b"P5")
