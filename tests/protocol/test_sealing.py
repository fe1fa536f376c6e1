import random

import pytest
from msgspec.structs import replace

from privity.protocol import signatures
from privity.protocol.confirmations import (
    Decision,
    Outcome,
    Vote,
    seal_verdicts,
    seal_votes,
    sign_decisions,
)
from privity.protocol.keys import found_network
from privity.protocol.payloads import SealedTree, SealedView
from privity.protocol.reasons import Ground, Reason, open_reason, seal_reason
from privity.protocol.sealing import (
    SESSION_LIFETIME_US,
    WRAP_BYTES,
    Sealer,
    Unsealer,
    reply_key,
    unseal,
)
from privity.protocol.topology import Topology
from privity.protocol.wire import Malformed

randomness = random.Random(1).randbytes
GENESIS, KEYS = found_network(3, randomness)
TOPOLOGY = Topology(GENESIS)
PAIR = ("p1", "p2")
ROOT = bytes(32)


@pytest.fixture
def sealer():
    return Sealer(KEYS["p1"], TOPOLOGY, randomness)


def seal(sealer, purpose="view"):
    return sealer.session(purpose, PAIR).seal(SealedView, ROOT, b"secret", sealer.nonce())[0]


def read(node, sealed, nodes=PAIR, context=ROOT):
    return unseal(sealed, Unsealer(KEYS[node], TOPOLOGY).key(sealed, nodes, context), context)


def test_recipients_open_a_message_and_no_other_node_does(sealer):
    sealed = seal(sealer)
    assert read("p1", sealed) == read("p2", sealed) == b"secret"
    with pytest.raises(Malformed, match="not wrapped for this node"):
        read("p3", sealed, ("p1", "p3"))


def test_a_message_is_bound_to_its_request_and_kind(sealer):
    sealed = seal(sealer)
    with pytest.raises(Malformed, match="does not open"):
        read("p1", sealed, context=b"\1" * 32)
    with pytest.raises(Malformed, match="does not open"):
        read("p1", SealedTree(sealed.session_id, sealed.wraps, sealed.nonce, sealed.ciphertext))


def test_a_recipient_notices_that_another_got_a_different_key(sealer):
    sealed, other = seal(sealer), seal(sealer, "other")
    mixed = replace(sealed, wraps=sealed.wraps[:WRAP_BYTES] + other.wraps[WRAP_BYTES:])
    with pytest.raises(Malformed, match="not all given the same"):
        read("p1", mixed)


def test_a_session_ends_after_its_lifetime(sealer):
    first = seal(sealer).session_id
    sealer.advance(SESSION_LIFETIME_US)
    assert seal(sealer).session_id == first
    sealer.advance(SESSION_LIFETIME_US + 1)
    assert seal(sealer).session_id != first


def test_only_the_submitter_opens_a_reason(sealer):
    session = sealer.session("view", PAIR)
    reason = Reason(Ground.LOCKED_CONTRACT, "00" * 34)
    sealed = seal_reason(reason, session.reply_key, ROOT, randomness)
    readers = {node: [reply_key(keys.encryption[0], session.id)] for node, keys in KEYS.items()}
    opened = {node: open_reason(sealed, keys, ROOT) for node, keys in readers.items()}
    assert {node: found for node, found in opened.items() if found} == {"p1": reason}


@pytest.mark.parametrize("count", range(1, 40))
def test_sizes_do_not_tell_approvals_from_rejections(sealer, count):
    longest = Reason(Ground.MALFORMED, "é" * 500)
    reason = seal_reason(longest, sealer.session("view", PAIR).reply_key, ROOT, randomness)
    time_us = 2**61

    def sizes(views, outcome, reason):
        votes = [Vote(time_us, ROOT, views, reason)] * count
        decisions = [Decision(time_us, ROOT, outcome, reason)] * count
        verdicts = sign_decisions(decisions, TOPOLOGY.network_id, KEYS["mediator"], randomness)
        return (
            len(seal_votes(votes, 3 * count, KEYS["p1"], sealer, TOPOLOGY).payload),
            len(seal_verdicts(verdicts, "p1", sealer).payload),
        )

    assert sizes((ROOT,) * 3, Outcome.APPROVED, None) == sizes((), Outcome.REJECTED, reason)


def test_a_batch_signature_holds_for_its_own_statement_tag_and_key():
    key, statements = KEYS["p1"].signing, [b"a", b"b", b"c"]
    proof = signatures.sign_all(key, b"tag", statements, randomness)[1]
    assert signatures.is_signed([key.public], b"tag", b"b", proof)
    assert not signatures.is_signed([key.public], b"tag", b"a", proof)
    assert not signatures.is_signed([key.public], b"other", b"b", proof)
    assert not signatures.is_signed([KEYS["p2"].signing.public], b"tag", b"b", proof)
