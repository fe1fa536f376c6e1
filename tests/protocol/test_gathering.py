import asyncio
import time

import pytest

from privity.participant import gathering
from privity.participant.gathering import MAX_GROUP, Gathering


@pytest.fixture
def patient(monkeypatch):
    for name in (
        "PATIENCE_PER_COMMAND",
        "LONGEST_PATIENCE",
        "INTAKE_PER_COMMAND",
        "LONGEST_INTAKE",
    ):
        monkeypatch.setattr(gathering, f"_{name}_S", 3600)


async def joined(group, count):
    tasks = [asyncio.create_task(group.join()) for _ in range(count)]
    for _ in range(10):
        await asyncio.sleep(0)
    return tasks


async def all_leave(tasks):
    await asyncio.wait_for(asyncio.gather(*tasks), 60)


async def work(turns):
    for _ in range(turns):
        until_s = time.thread_time() + 0.002
        while time.thread_time() < until_s:
            pass
        await asyncio.sleep(0)


@pytest.mark.parametrize("sent", [0, 1])
def test_a_lone_command_never_gives_up_its_turn(sent):
    with pytest.raises(StopIteration):
        Gathering(lambda: sent).join().send(None)


async def test_a_group_leaves_once_it_is_half_of_all_under_way(patient):
    group = Gathering(lambda: 6)
    first = await joined(group, 5)
    assert group.waiting == 5
    await all_leave(first + await joined(group, 1))
    assert group.waiting == 0


async def test_a_group_that_stays_small_leaves_all_the_same():
    group = Gathering(lambda: 900)
    await all_leave(await joined(group, 2))
    assert group.waiting == 0


async def test_a_caller_that_hangs_up_holds_nobody_back(patient):
    group = Gathering(lambda: 3)
    [gone] = await joined(group, 1)
    gone.cancel()
    await all_leave(await joined(group, 2))
    assert group.waiting == 0


async def test_a_backlog_leaves_in_order_and_in_bounded_groups(monkeypatch):
    left, marks = [], []
    group = Gathering(lambda: 2 + len(left))

    async def mark(under_way):
        marks.append(len(left))

    async def command(number):
        await group.join()
        left.append(number)

    monkeypatch.setattr(gathering, "_give_way_to_new_calls", mark)
    await all_leave(map(command, range(3 * MAX_GROUP)))
    assert left == list(range(3 * MAX_GROUP))
    assert marks == [0, MAX_GROUP, 2 * MAX_GROUP]


async def test_a_large_group_waits_while_the_node_has_other_work(patient):
    group = Gathering(lambda: 100)
    tasks = await joined(group, 100)
    await work(50)
    assert group.waiting == 100
    await all_leave(tasks)


async def test_other_work_without_end_does_not_hold_a_group_for_ever():
    group = Gathering(lambda: 10)
    endless = asyncio.create_task(work(10**6))
    await all_leave(await joined(group, 10))
    assert endless.cancel()
