"""A crowd keeps the names and arrows that matter most."""

import itertools

import numpy as np

from respalloc_core.runs import markers, traffic_markers
from respalloc_core.runs.thinning import MOST_ARROWS, MOST_NAMES, Emphasis, few_arrows, text_box

CROWD = 0.5 * np.array(list(itertools.product(range(10), repeat=2)), float)
NO_PAIRS = np.zeros((0, 2), int)


def names_shown(position, names=None, **emphasis):
    position = np.array(position, float)
    names, radius = names or [f"a{i}" for i in range(len(position))], np.full(len(position), 0.15)
    scene = markers.fleet(
        names, position, radius, position, [], NO_PAIRS, emphasis=Emphasis(**emphasis)
    )
    return [m.text for m in scene if m.namespace == "names" and m.action == markers.ADD]


def test_a_small_fleet_has_all_its_names_but_those_that_would_overlap():
    assert len(names_shown(CROWD[:20])) == 20
    assert names_shown([[0, 0], [0, 0.31]]) == ["a1"], "a0 would be written on a1"
    close, long = [[0, 0], [0.4, 0]], ["forklift_1", "forklift_2"]
    assert names_shown(close, long) == ["forklift_1"]
    assert names_shown(close, long, first=[1]) == ["forklift_2"]
    caption = text_box(np.array([0, 0.3]), "why", 0.15)
    assert names_shown(close, covered=caption[None]) == ["a1"]


def test_a_crowd_names_those_that_matter_and_those_that_stand_apart():
    assert names_shown([*CROWD, [20, 20]], first=[55, 7]) == ["a7", "a55", "a100"]
    assert len(names_shown(10 * CROWD)) == MOST_NAMES
    assert "a99" in names_shown(10 * CROWD, first=[99])


def test_names_overlap_as_the_viewer_sees_them():
    stacked = [[0, 0, 1], [0, 0, 2]]
    assert names_shown(stacked) == ["a0"]
    assert names_shown(stacked, screen=np.eye(3)[[0, 2]]) == ["a0", "a1"]


def test_arrows_of_the_picked_agent_come_first_and_then_one_for_each_of_the_closest():
    position = np.column_stack([np.arange(40.0) ** 1.1, np.zeros(40)])
    pairs = np.array([(i, i + step) for i in range(38) for step in (2, 1)] + [(0, 39)])
    kept = few_arrows(pairs, position, Emphasis(first=[39, 20])).tolist()
    assert kept[:2] == [[37, 39], [0, 39]]
    assert kept[2:] == [[i, i + 1] for i in range(MOST_ARROWS - 2)]


def test_both_kinds_of_arrow_are_thinned():
    pairs, radius = np.array([(i, i + 1) for i in range(99)]), np.full(100, 0.15)
    scene = markers.fleet(["a"] * 100, CROWD, radius, CROWD, [], pairs)
    scene += traffic_markers.traffic(CROWD, radius, pairs, [])
    segments = {marker.namespace: len(marker.points) // 2 for marker in scene}
    assert segments["yields"] == 3 * MOST_ARROWS
    assert segments["waits"] == (traffic_markers.DASHES + 2) * MOST_ARROWS


def test_text_has_only_letters_that_rviz_can_draw():
    assert names_shown([[0, 0], [9, 9]], ["Zoë\t1", "机"]) == ["Zoe\\t1", "\\u673a"]
