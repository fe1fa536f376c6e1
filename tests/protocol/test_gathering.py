import asyncio

import pytest

from privity.participant import gathering
from privity.participant.gathering import Gathering


@pytest.fixture
def patient(monkeypatch):
    monkeypatch.setattr(gathering, "_PATIENCE_PER_SUBMISSION_S", 3600)
    monkeypatch.setattr(gathering, "_LONGEST_PATIENCE_S", 3600)
    return Gathering()


async def joined(group, sent, count):
    tasks = [asyncio.create_task(group.join(sent)) for _ in range(count)]
    for _ in range(5):
        await asyncio.sleep(0)
    return tasks


@pytest.mark.parametrize("sent", [0, 1])
def test_a_lone_submission_never_gives_up_its_turn(sent):
    with pytest.raises(StopIteration):
        Gathering().join(sent).send(None)


async def test_a_group_leaves_once_it_is_half_of_all_under_way(patient):
    first = await joined(patient, 10, 9)
    assert (patient.waiting, any(task.done() for task in first)) == (9, False)
    last = await joined(patient, 10, 1)
    assert (patient.waiting, all(task.done() for task in first + last)) == (0, True)


async def test_a_group_that_stays_small_leaves_all_the_same():
    group = Gathering()
    await asyncio.wait_for(asyncio.gather(*await joined(group, 900, 2)), 60)
    assert group.waiting == 0


async def test_a_caller_that_hangs_up_holds_nobody_back(patient):
    [gone] = await joined(patient, 3, 1)
    gone.cancel()
    others = await joined(patient, 3, 2)
    assert (patient.waiting, all(task.done() for task in others)) == (0, True)
