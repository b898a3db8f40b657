"""How long a stepped slot waits."""

from respalloc_ros.nodes.stragglers import RETRY_AFTER, StragglerWait


def after_a_wait_in_vain():
    wait = StragglerWait(long=0.5, short=0.04)
    assert not wait.is_over(0.4, 0.4, now=10.0)
    assert wait.is_over(0.5, 0.5, now=10.1)
    return wait


def test_after_a_loss_a_slot_waits_only_while_messages_still_come():
    wait = after_a_wait_in_vain()
    assert not wait.is_over(0.1, 0.01, now=11.0)
    assert wait.is_over(0.1, 0.05, now=11.0)
    assert not wait.is_over(0.1, 0.05, now=10.2 + RETRY_AFTER)


def test_waits_while_the_nodes_started_do_not_cut_the_first_slots_short():
    wait = after_a_wait_in_vain()
    wait.reset()
    assert not wait.is_over(0.1, 0.1, now=10.2)
