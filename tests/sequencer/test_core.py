import random

import pytest

from privity.database import DatabaseError, SqliteDatabase
from privity.protocol import topology_requests as requests
from privity.protocol.envelope import Batch, Envelope, Event
from privity.protocol.keys import PrivateKeys, found_network
from privity.protocol.topology_changes import request_to_join
from privity.sequencer.core import SequencerCore
from privity.sequencer.log import LogBroken, Record
from tests.sequencer.rig import LOG_KEY, Rig, batch, change, stream


def test_each_member_gets_its_share_and_only_the_sender_a_receipt():
    events = Rig().send("p1", batch(b"a", ["p2"], ["nobody", "p2", "p3"]))
    assert events == {
        "p1": [Event(100, 0, (), b"a")],
        "p2": [Event(100, 0, (Envelope((("p2",), ("nobody", "p2", "p3")), b"x"),))],
        "p3": [Event(100, 0, (Envelope((("nobody", "p2", "p3"),), b"x"),))],
    }


def test_a_held_receipt_travels_with_the_next_event_that_somebody_waits_for():
    rig = Rig(max_batch_bytes=1000)
    rig.holds_receipts = True
    awaited = [
        ("p2", batch(b"letter", ["p1"])),
        ("p1", batch(b"empty")),
        ("p1", batch(b"refused", ["p2"], payload=bytes(1001))),
    ]
    for number, (sender, sent) in enumerate(awaited):
        assert set(rig.send("p1", batch(bytes([number]), ["p3"]))) == {"p3"}
        held, following = rig.send(sender, sent)["p1"]
        assert (held.message_id, following.previous_time_us) == (bytes([number]), held.time_us)


def test_no_checkpoint_passes_a_held_receipt():
    rig = Rig()
    rig.holds_receipts = True
    rig.send("p1", batch(b"a", ["p2"]))
    with pytest.raises(RuntimeError, match="held"):
        rig.core.save()
    assert [group.node for group in rig.core.release()] == ["p1"]
    rig.core.save()
    rig.restart()
    assert stream(rig.core, "p1") == [Event(100, 0, (), b"a")]


def test_time_rises_strictly_even_if_the_log_goes_back():
    rig = Rig()
    rig.send("p1", batch(b"a"), batch(b"b"), at_us=100)
    rig.send("p1", batch(b"c"), at_us=50)
    rig.send("p1", at_us=200, tick=True)
    chain = [(event.previous_time_us, event.time_us) for event in stream(rig.core, "p1")]
    assert chain == [(0, 100), (100, 101), (101, 102), (102, 200)]


@pytest.mark.parametrize("save", [False, True])
def test_late_and_repeated_batches_vanish_also_after_a_restart(save):
    rig = Rig()
    assert rig.send("p1", batch(b"a", ["p2"], until_us=500))
    if save:
        rig.core.save()
    rig.restart()
    assert not rig.send("p1", batch(b"a", ["p2"], until_us=900), at_us=500)
    assert not rig.send("p1", batch(b"b", ["p2"], until_us=500))
    assert rig.send("p2", batch(b"a"))
    assert rig.send("p1", batch(b"a", ["p2"], until_us=900), at_us=600)


@pytest.mark.parametrize(
    ("refused", "cause"),
    [
        (batch(b"a", ["p2"], payload=bytes(1001)), "too large"),
        (batch(b"a", ["p2"], until_us=10**12), "too far ahead"),
        (batch(b"a", ["p2"] * 11), "more than 10 recipients"),
        (batch(b"a", ["p2"], []), "empty list"),
        (batch(b"a", ["*", "p2"]), "only a topology change"),
        (Batch(b"a", 999, (Envelope((("p2",),), b""),) * 4), "more than 3 envelopes"),
        (change(b"a", b"junk"), "not a message"),
    ],
)
def test_a_refused_batch_reaches_nobody_and_spares_its_group(refused, cause):
    rig = Rig(max_batch_bytes=1000, max_recipients=10, max_envelopes=3)
    events = rig.send("p1", refused, batch(b"b", ["p3"]))
    assert set(events) == {"p1", "p3"}
    assert cause in events["p1"][0].refusal
    assert events["p1"][1].refusal is None


def test_a_sender_has_a_limit_of_open_batches():
    rig = Rig(max_open_batches=2)
    batches = [batch(bytes([number]), until_us=200) for number in range(3)]
    assert len(rig.send("p1", *batches)["p1"]) == 2
    assert rig.send("p1", batch(b"later"), at_us=201)


def test_garbage_in_the_log_is_skipped_and_a_malformed_submission_refused():
    rig = Rig()
    assert not rig.append(b"\x01" + bytes(600))
    assert not rig.append(b"")
    [refusal] = rig.append(rig.core.seal([("p1", bytes(100))], rig.randomness))["p1"]
    assert refusal.refusal
    assert rig.send("p1", batch(b"a"))


def test_a_record_shows_only_a_padded_size():
    rig = Rig()
    rig.send("p1", batch(b"a", ["mediator"], payload=b"secret"))
    rig.send("p1", batch(b"b", ["p2", "p3"], payload=b"secret" * 20))
    assert len(rig.log[0].data) == len(rig.log[1].data)
    assert all(b"secret" not in each.data and b"mediator" not in each.data for each in rig.log)


def test_a_newcomer_gets_the_whole_topology_and_a_removed_node_nothing():
    rig = Rig()
    topology, operator = rig.core.topology, rig.keys["operator"]
    vetting = requests.vet_packages(topology, rig.keys["p1"], ["abc"])
    rig.send("p1", change(b"a", vetting), batch(b"early", ["new"]))
    keys = rig.keys["new"] = PrivateKeys.generate("new", rig.randomness)
    request = request_to_join(topology.network_id, keys.identity, keys.root)
    admission = requests.admit(topology, operator, request)
    events = rig.send("operator", change(b"b", admission))["new"]
    assert [event.envelopes[0].payload for event in events] == [vetting, admission]
    assert [event.previous_time_us for event in events] == [0, events[0].time_us]
    rig.send("operator", change(b"c", requests.remove(topology, operator, "new")))
    assert set(rig.send("p1", batch(b"d", ["new"]))) == {"p1"}
    assert not rig.send("new", batch(b"e", ["p1"]))


def test_replicas_agree_however_they_group_save_and_restart():
    rig, chance = Rig(max_open_batches=8), random.Random(7)
    nodes = ["mediator", "p1", "p2", "p3"]
    for step in range(300):
        until_us = step * 10 + chance.randrange(-20, 400)
        sent = batch(chance.randbytes(1)[:1], chance.sample(nodes, 2), until_us=until_us)
        rig.send(chance.choice(nodes), sent, at_us=step * 10)
    database = SqliteDatabase(None)
    replica = SequencerCore(database, rig.genesis, LOG_KEY)
    while (offset := replica.position.next_offset) < len(rig.log):
        replica.process(rig.log[offset : offset + chance.randint(1, 9)])
        if chance.random() < 0.5:
            replica.save()
        if chance.random() < 0.3:
            replica = SequencerCore(database, rig.genesis, LOG_KEY)
    assert all(stream(replica, node) == stream(rig.core, node) != [] for node in nodes)


def test_a_record_from_another_history_stops_the_sequencer():
    ours, theirs = Rig(), Rig()
    ours.send("p1", batch(b"a"))
    theirs.send("p1", batch(b"b"))
    theirs.send("p1", batch(b"c"))
    with pytest.raises(LogBroken, match="truncated or replaced"):
        ours.core.process(theirs.log[1:])
    with pytest.raises(LogBroken, match="truncated or replaced"):
        Rig().core.process([Record(0, 100, theirs.log[1].data)])


def test_pruning_waits_for_the_member_that_has_not_read():
    rig = Rig()
    rig.send("p1", batch(b"a", ["p2"]), at_us=100)
    rig.send("p1", at_us=200, acknowledged_us=100)
    rig.core.save()
    checkpoint, laggard = rig.core.prunable(1000)
    assert (checkpoint.next_offset, laggard) == (0, "p2")
    rig.send("p2", at_us=300, acknowledged_us=100)
    rig.core.save()
    checkpoint, laggard = rig.core.prunable(1000)
    assert (checkpoint.next_offset, laggard) == (3, None)


def test_the_database_of_another_network_is_refused():
    genesis, _ = found_network(1, random.Random(2).randbytes)
    with pytest.raises(DatabaseError, match="another network"):
        SequencerCore(Rig().database, genesis, LOG_KEY)
