"""The file in which a coordinator keeps its robots."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from checkout import ROOT
from rehearsals import (
    fleet,
    rehearse,
    robot,
    run_for,
    travel,
)

from respalloc_core.protocol.coordinator.coordinator import Coordinator
from respalloc_core.protocol.coordinator.store import FileStore, default_path

FLEET = fleet(robot("a", [-3, 0], [3, 0]), robot("b", [0, 3], [0, 0]))
RELEASED = ROOT / "test" / "data" / "memory_v1.json"


def on_disk(path):
    rehearsal, _network = rehearse(FLEET, remembers=False)
    rehearsal.coordinators.clear()
    return rehearsal, rehearsal.start_coordinator(FileStore(path))


def test_a_released_memory_is_read_whole(tmp_path):
    (tmp_path / "m").write_bytes(RELEASED.read_bytes())
    _, coordinator = on_disk(tmp_path / "m")
    for stored in json.loads(RELEASED.read_text("utf-8"))["robots"]:
        member = coordinator.roster[stored["name"]]
        assert (member.accounted, member.started) == (True, stored["started"])
        assert member.build._asdict() == stored["build"]
        np.testing.assert_array_equal(member.doubt.packed(), np.array(stored["doubt"], float))
        rooms = [[r.points.tolist(), r.radius, r.faces.tolist()] for r in member.holding.rooms]
        assert rooms == [list(room.values()) for room in stored["rooms"]]


def changed(change):
    document = json.loads(RELEASED.read_text("utf-8"))
    change(document)
    return json.dumps(document).encode()


@pytest.mark.parametrize(
    ("text", "why"),
    [
        (b"", "not JSON"),
        (b"\xff\xfe\x00", "not JSON"),
        (b"[" * 100_000, "not JSON"),
        (lambda: RELEASED.read_bytes()[:200], "cut short"),
        (b"[]", "wrong type"),
        (b"{}", "lacks the key 'version'"),
        (lambda: changed(lambda d: d.update(version=2)), "it is version 2"),
        (lambda: changed(lambda d: d.update(reign=-1)), "reign"),
        (lambda: changed(lambda d: d["robots"][0].update(rooms=[])), "no room"),
        (lambda: changed(lambda d: d["robots"][0].update(doubt=[1])), "doubt"),
        (lambda: changed(lambda d: d["robots"][0]["rooms"][0].update(radius=None)), "not finite"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unreadable_memory_holds_the_fleet_and_is_not_lost(tmp_path, text, why):
    path, text = tmp_path / "m", text() if callable(text) else text
    path.write_bytes(text)
    rehearsal, coordinator = on_disk(path)
    assert travel(rehearsal, 0, 4) == 0
    assert (
        f"{path}, which says where silent robots are, cannot be read" in rehearsal.pilots[0].braking
    )
    assert why in rehearsal.pilots[0].braking
    assert coordinator.forget(rehearsal.time) == ""
    assert travel(rehearsal, 0, 2) > 0.5
    assert (tmp_path / "m.old").read_bytes() == text
    assert json.loads(path.read_bytes())["version"] == 1


def test_a_memory_that_cannot_be_written_holds_the_fleet_and_stays_whole(tmp_path):
    rehearsal, _ = on_disk(tmp_path / "m")
    run_for(rehearsal, 1)
    (tmp_path / "m.new").mkdir()
    before = (tmp_path / "m").read_bytes()
    assert travel(rehearsal, 0, 4) < 1
    assert "m cannot be written: Is a directory" in rehearsal.pilots[0].braking
    assert (tmp_path / "m").read_bytes() == before
    (tmp_path / "m.new").rmdir()
    assert travel(rehearsal, 0, 2) > 0.5


def test_a_file_is_replaced_only_by_whoever_read_it_last(tmp_path):
    first, second = FileStore(tmp_path / "a" / "m"), FileStore(tmp_path / "a" / "m")
    assert first.swap(b"", b"one")
    assert not second.swap(b"", b"two")
    assert second.read() == b"one"


def test_it_is_written_a_few_times_a_second_and_not_while_all_stand(tmp_path):
    rehearsal, _ = rehearse(FLEET)
    texts = set()
    run_for(rehearsal, 5, lambda: texts.add(rehearsal.store.read()))
    assert 5 < len(texts) < 25
    run_for(rehearsal, 20)
    before = rehearsal.store.read()
    run_for(rehearsal, 5)
    assert rehearsal.store.read() is before


@pytest.mark.parametrize(
    ("change", "known"),
    [
        ({"agents": FLEET.agents[:1]}, ["a", "b"]),
        ({"agents": FLEET.agents[:1], "source": "other.yaml"}, ["a"]),
        ({"frame": "other"}, []),
    ],
    ids=["a guest", "another fleet", "another frame"],
)
def test_only_this_fleets_robots_are_taken_from_it(change, known):
    rehearsal, _ = rehearse(FLEET)
    run_for(rehearsal, 1)
    coordinator = Coordinator(replace(FLEET, **change), 2, stepped=False, store=rehearsal.store)
    assert [member.name for member in coordinator.roster if member.accounted] == known


@pytest.mark.parametrize(
    ("variables", "path"),
    [
        (
            {"XDG_STATE_HOME": "/s", "ROS_HOME": "/r", "ROS_DOMAIN_ID": "7"},
            "/s/respalloc/fleet-7.json",
        ),
        ({"ROS_HOME": "/r"}, "/r/respalloc/fleet-0.json"),
        ({"HOME": "/h", "ROS_DOMAIN_ID": "../x"}, "/h/.local/state/respalloc/fleet-0.json"),
    ],
)
def test_where_it_is_kept(monkeypatch, variables, path):
    for name in ("XDG_STATE_HOME", "ROS_HOME", "ROS_DOMAIN_ID"):
        monkeypatch.delenv(name, raising=False)
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert default_path() == Path(path)


def test_a_large_fleets_memory_holds_every_lease_though_few_records_are_renewed():
    agents = [
        robot(f"r{i}", [0, 3 * i], [9 * (i % 2), 3 * i], max_speed=0.3 + i / 50) for i in range(60)
    ]
    rehearsal, _ = rehearse(fleet(*agents, rate=10))
    (coordinator,), before, renewed = rehearsal.coordinators.values(), [], []
    for _ in range(25):
        run_for(rehearsal, 0.09)
        stored = json.loads(rehearsal.store.read() or '{"robots": []}')["robots"]
        for record in stored:
            (center,), radius = record["rooms"][0]["points"], record["rooms"][0]["radius"]
            for room in coordinator.roster[record["name"]].holding.granted:
                assert np.linalg.norm(room.points - center, axis=1).max() + room.radius <= radius
        renewed.append(sum(record not in before for record in stored))
        before = stored
    assert len(stored) == 60
    assert 0 < max(renewed[-10:]) < 60
