"""Transcripts: each step pairs an event with the verdicts and alarms that it must cause."""

import random

import pytest

from privity.database import SqliteDatabase
from privity.mediator.core import MediatorCore
from privity.protocol import wire
from privity.protocol.confirmations import Outcome, Vote, is_authentic, open_verdicts, seal_votes
from privity.protocol.envelope import Event
from privity.protocol.genesis import Parameters
from privity.protocol.keys import found_network
from privity.protocol.payloads import (
    RootHash,
    SealedTree,
    content_of,
    enclose,
    root_hash_recipients,
)
from privity.protocol.sealing import Sealer, Unsealer
from privity.protocol.topology import Topology
from privity.protocol.tree import BlindedTree, BlindedView, Header, Quorum, Roster, hash_blinded
from privity.sequencer.journal import read_alarms

randomness = random.Random(2).randbytes
PARAMETERS = Parameters(confirmation_timeout_us=100, decision_timeout_us=100)
GENESIS, KEYS = found_network(4, randomness, PARAMETERS)
TOPOLOGY = Topology(GENESIS)
NODES = ("p1", "p2", "p3")
RECORD_TIME = 10


def sealer(node):
    return Sealer(KEYS[node], TOPOLOGY, randomness)


class Request:
    """One view for each list of quorums. All have the nodes p1, p2 and p3."""

    def __init__(self, *quorums, announced=NODES, expiry=50):
        views = tuple(
            BlindedView(wire.encode(Roster(randomness(16), NODES, tuple(each))), bytes(32), 0)
            for each in quorums
        )
        tree = BlindedTree(wire.encode(Header(b"", GENESIS.network_id, expiry)), bytes(32), views)
        self.root, self.views = hash_blinded(tree)
        sealed = sealer("p1").seal_for("mediator", SealedTree, self.root, wire.encode(tree))
        self.envelopes = (
            *(enclose(root_hash_recipients(n, "mediator"), RootHash(self.root)) for n in announced),
            enclose((("mediator",),), sealed),
        )

    def vote(self, node, views=None, root=None):
        approved = tuple(self.views if views is None else (self.views[i] for i in views))
        vote = Vote(RECORD_TIME, root or self.root, approved, None)
        return (seal_votes([vote], len(self.views), KEYS[node], sealer(node), TOPOLOGY),)


def alone(node):
    return Quorum((node,), 1)


BOTH = Request([alone("p1"), alone("p2")])
TWO_VIEWS = Request([alone("p1")], [alone("p1")])
TWO_OF_THREE = Request([Quorum(NODES, 2)])
APPROVED, REJECTED, TIMED_OUT, MALFORMED = Outcome

SCENARIOS = {
    "approval at the deadline counts": [
        (10, BOTH.envelopes, []),
        (11, BOTH.vote("p1"), []),
        (110, BOTH.vote("p2"), [APPROVED]),
    ],
    "approval after the deadline does not": [
        (10, BOTH.envelopes, []),
        (11, BOTH.vote("p1"), []),
        (111, BOTH.vote("p2"), [TIMED_OUT]),
    ],
    "a rejection decides at once, and for good": [
        (10, BOTH.envelopes, []),
        (11, BOTH.vote("p1", []), [REJECTED]),
        (12, BOTH.vote("p2"), []),
        (200, (), []),
    ],
    "a view that a vote leaves out is rejected": [
        (10, TWO_VIEWS.envelopes, []),
        (11, TWO_VIEWS.vote("p1", [0]), [REJECTED]),
    ],
    "an observer has no veto": [
        (10, BOTH.envelopes, []),
        (11, BOTH.vote("p3", []), []),
        (12, BOTH.vote("p1"), []),
        (13, BOTH.vote("p2"), [APPROVED]),
    ],
    "a vote counts once, and the first one binds": [
        (10, TWO_OF_THREE.envelopes, []),
        (11, TWO_OF_THREE.vote("p1"), []),
        (12, TWO_OF_THREE.vote("p1"), []),
        (13, TWO_OF_THREE.vote("p1", []), ["alarm"]),
        (14, TWO_OF_THREE.vote("p2", []), []),
        (15, TWO_OF_THREE.vote("p3"), [APPROVED]),
    ],
    "a threshold falls out of reach": [
        (10, TWO_OF_THREE.envelopes, []),
        (11, TWO_OF_THREE.vote("p1", []), []),
        (12, TWO_OF_THREE.vote("p3", []), [REJECTED]),
    ],
    "outsiders and wrong root hashes alarm": [
        (10, BOTH.envelopes, []),
        (11, BOTH.vote("p4", []), ["alarm"]),
        (12, BOTH.vote("p1", [], root=bytes(32)), ["alarm"]),
        (111, (), [TIMED_OUT]),
    ],
    "a replay is refused": [
        (10, BOTH.envelopes, []),
        (11, BOTH.vote("p1", []), [REJECTED]),
        (12, BOTH.envelopes, [MALFORMED, "alarm"]),
    ],
    **{
        name: [(10, envelopes, [MALFORMED, "alarm"])]
        for name, envelopes in {
            "an informee is not told": Request([alone("p1")], announced=("p1", "p2")).envelopes,
            "an outsider is told": Request([alone("p1")], announced=(*NODES, "p4")).envelopes,
            "no quorum": Request([]).envelopes,
            "a threshold of zero": Request([Quorum(("p1",), 0)]).envelopes,
            "a node twice in a quorum": Request([Quorum(("p1", "p1"), 2)]).envelopes,
            "a quorum outside its view": Request([alone("p4")]).envelopes,
            "an expired request": Request([alone("p1")], expiry=9).envelopes,
            "a request valid for ever": Request([alone("p1")], expiry=2**60).envelopes,
            "no tree": BOTH.envelopes[:-1],
            "another request's tree": BOTH.envelopes[:-1] + TWO_VIEWS.envelopes[-1:],
        }.items()
    },
}


def outcomes(batches):
    found = []
    for batch in batches:
        (envelope,) = (each for each in batch.envelopes if each.recipients == (("p1",),))
        for verdict in open_verdicts(content_of(envelope), Unsealer(KEYS["p1"], TOPOLOGY)):
            assert is_authentic(verdict, GENESIS.network_id, TOPOLOGY.signing_keys("mediator"))
            found.append(verdict.decision.outcome)
    return found


def start(database):
    return MediatorCore(database, GENESIS, KEYS["mediator"], randomness)


@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize("name", SCENARIOS)
def test_transcript(name, restarts):
    database = SqliteDatabase(None)
    core = start(database)
    for time_us, envelopes, expected in SCENARIOS[name]:
        if restarts:
            core.save()
            core = start(database)
            core.resume()
        effects = outcomes(core.step([Event(time_us, core.position_us, envelopes)]))
        effects += ["alarm" for alarm in read_alarms(database) if alarm.record_time_us == time_us]
        assert effects == expected, time_us


@pytest.mark.parametrize("name", SCENARIOS)
def test_a_crash_before_the_save_repeats_the_verdicts_and_no_alarm(name):
    database = SqliteDatabase(None)
    events = [Event(time_us, 0, envelopes) for time_us, envelopes, _ in SCENARIOS[name]]
    core = start(database)
    verdicts = [outcome for event in events for outcome in outcomes(core.step([event]))]
    alarms, stored_us = read_alarms(database), core.stored_us
    core = start(database)
    assert core.position_us == stored_us
    repeated = outcomes(core.resume())
    for event in events:
        repeated += outcomes(core.step([event] if event.time_us > stored_us else []))
    assert (repeated, read_alarms(database)) == (verdicts, alarms)


def test_a_verdict_is_sent_again_after_a_restart_until_its_receipt_has_come():
    database = SqliteDatabase(None)
    core = start(database)
    core.step([Event(10, 0, BOTH.envelopes), Event(11, 10, BOTH.vote("p1", []))])
    core.save()
    core = start(database)
    (batch,) = core.resume()
    assert outcomes([batch]) == [REJECTED]
    core.step([Event(12, 11, (), batch.message_id)])
    core.save()
    assert start(database).resume() == []
