"""The log has a line for each trouble, and no flood."""

import random

from respalloc_ros.runtime.hush import Hush


def logged(hush, complaints):
    return [(time, line) for time, text in complaints if (line := hush.line(text, time))]


def test_a_lasting_trouble_is_logged_once_whatever_its_figures_and_again_if_it_returns():
    times = [*range(300), *range(400, 410)]
    said = logged(Hush(), ((t, f"braking a: it is stamped {t / 7:.2f} s ago") for t in times))
    assert [time for time, _ in said] == [0, 400]


def test_each_robot_is_named_in_the_end():
    names = [f"tb{number}" for number in range(7)]
    said = logged(Hush(), ((t, f"braking {n}: no odometry") for t in range(60) for n in names))
    assert [line.split()[1] for _, line in said] == [f"{name}:" for name in names]
    assert [time for time, _ in said] == [0, 0, 0, 0, 0, 10, 30]


def test_a_busy_machine_neither_floods_the_log_nor_hides_another_kind_of_trouble():
    hush, chance = Hush(), random.Random(0)

    def hiccups():
        for time in range(3600):
            late = [f"r{number}" for number in chance.sample(range(100), chance.randint(1, 5))]
            more = f" and {chance.randint(1, 90)} more" * (len(late) == 5)
            yield time, f"braking {', '.join(late)}{more}: it has no fresh grant"
            yield time, f"braking {late[0]}: its odometry on /{late[0]}/odom has stopped"

    assert len(logged(hush, hiccups())) <= 32
    assert hush.line("braking r3: its QP failed", 3600) == "braking r3: its QP failed"
