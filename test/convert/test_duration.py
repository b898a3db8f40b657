"""A converted mission gets time enough, whatever its file says of lengths."""

import pytest

from respalloc_core.sim.simulator import run_scenario

# Five lanes of 20 m, joined at alternate ends. The first and the last begin 8 m apart.
LANE, LEFT, RIGHT = "." * 20, "." + "@" * 19, "@" * 19 + "."
MAZE = [LANE, RIGHT, LANE, LEFT, LANE, RIGHT, LANE, LEFT, LANE]
THROUGH_MAZE = 4 * 18


def movingai(grid, *trips, length=0):
    width, height = len(grid[0]), len(grid)
    rows = [f"0 m.map {width} {height} {' '.join(map(str, trip))} {length}" for trip in trips]
    head = f"type octile\nheight {height}\nwidth {width}\nmap\n"
    return head + "\n".join(grid), "\n".join(["version 1", *rows])


def arrives(scenario):
    return run_scenario(scenario).summary["mission_time"] is not None


@pytest.mark.parametrize("length", [0, 1, 199, 9e6])
def test_a_stated_length_is_not_believed(convert, length):
    scenario, _ = convert(*movingai(["." * 200], (0, 0, 199, 0), length=length))
    assert scenario.duration == 630


def test_a_maze_is_allowed_for(convert):
    scenario, _ = convert(*movingai(MAZE, (0, 0, 0, 8)), flags="--max-speed 1")
    assert 3 * THROUGH_MAZE < scenario.duration < 5 * THROUGH_MAZE
    assert arrives(scenario)


def test_a_detour_is_allowed_for_in_a_dbcbs_problem(convert):
    scenario, _ = convert("""
environment: {min: [0, 0], max: [42, 4], obstacles: [{type: box, center: [19, 2], size: [42, 1]}]}
robots: [{type: double_integrator_0, start: [1, 1, 0, 0], goal: [1, 3, 0, 0]}]
""")
    assert scenario.duration > 3 * 78 / 0.5


def test_a_sluggish_robot_gets_time_to_speed_up(convert):
    scenario, _ = convert("x,y,gx,gy,max_accel\n0,0,10,0,0.004\n")
    assert scenario.duration > 3 * 100  # from rest to rest takes 2 sqrt(d / a)


def test_slow_robots_get_time_to_queue_at_a_door(convert):
    grid = ["....@...."] * 3 + ["........."] + ["....@...."] * 3
    trips = [(x, y, 8 - x, y) for x in range(3) for y in range(7)]
    alone, all_of_them = (
        convert(*movingai(grid, *some), flags="--max-speed 0.1 --radius 0.4")[0].duration
        for some in (trips[:1], trips)
    )
    assert all_of_them - alone > 20 * 2 * 0.8 / 0.1


def test_a_goal_out_of_reach_counts_as_the_crow_flies(convert):
    scenario, said = convert(*movingai(["." * 50 + "@" + "." * 50], (0, 0, 100, 0)))
    assert scenario.duration == 330
    assert "cannot reach its goal" in said


def test_the_longest_duration_still_loads(convert):
    assert convert("x,y,gx,gy,max_speed\n0,0,1e6,0,0.001\n")[0].duration == 1e7
