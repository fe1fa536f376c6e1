"""Requests whose envelopes, keys or trees are wrong."""

from dataclasses import replace

import pytest
from msgspec import structs

from privity.protocol import wire
from privity.protocol.crypto import SigningKey
from privity.protocol.envelope import Envelope
from privity.protocol.tree import Header, Quorum
from privity.protocol.views import Context
from privity.simulator.adversary import altered, rehashed
from privity.simulator.world import SECOND_US

ISSUED = {"p1": ["Issue", "Create"], "p2": ["Create"]}
P4_ALONE = (Quorum(("p4",), 1),)


def test_a_sound_request_of_the_malicious_node_commits(stage):
    stage.post(stage.sound_request())
    stage.expect({}, ISSUED)


def test_different_keys_for_the_recipients_of_one_view(stage):
    stage.different_keys()
    stage.expect({"p1": "not wrapped for this node", "p2": "the same session key"})


def test_different_ciphertexts_for_the_recipients_of_one_view(stage):
    stage.different_ciphertexts()
    stage.expect({"p1": "not wrapped once for each recipient"})


def test_a_view_withheld_from_one_stakeholder(stage):
    stage.view_withheld_from_a_stakeholder()
    stage.expect({"p1": "not addressed to its nodes", "p2": "no view that this node can read"})


def test_a_missing_subview(stage):
    *others, _, root = stage.adversary.seal(stage.sound_request())
    stage.adversary.post([*others, root])
    stage.expect({"p1": "a subview is withheld", "p2": "no view that this node can read"})


def test_a_blind_copy_for_an_outsider(stage):
    *others, root = stage.adversary.seal(stage.sound_request())
    stage.adversary.post([*others, Envelope((("p3",), *root.recipients), root.payload)])
    stage.expect({"p3": "exactly one root hash"}, ISSUED)


def test_a_repeated_envelope(stage):
    envelopes = stage.adversary.seal(stage.sound_request())
    stage.adversary.post([*envelopes, envelopes[-1]])
    stage.expect({"p1": "no view accounts for"}, ISSUED)


def test_a_view_in_many_forms_is_run_once(stage):
    request, engine = stage.sound_request(), stage.adversary.core.engine
    forms = [stage.adversary.seal(request)[-1] for _ in range(20)]
    before = engine.steps_taken
    stage.adversary.post(stage.adversary.seal(request) + forms)
    stage.run()
    assert engine.steps_taken - before < 2000
    stage.expect({"p1": "in two forms"})


def test_a_recipient_named_many_times(stage):
    *others, root = stage.adversary.seal(stage.sound_request())
    stage.adversary.post([*others, Envelope((("p1",) * 50_000,), root.payload)])
    stage.expect({"p1": "are repeated"})


def test_a_root_hash_that_the_mediator_does_not_get(stage):
    first, *others = stage.adversary.seal(stage.sound_request())
    stage.adversary.post([Envelope((("p1",),), first.payload), *others])
    stage.expect({"p1": "not meant for this", "mediator": "exactly the informee nodes"})


def test_the_mediator_is_given_another_tree(stage):
    envelopes, other = (stage.adversary.seal(stage.sound_request()) for _ in range(2))
    stage.adversary.post([*envelopes[:3], other[3], *envelopes[4:]])
    stage.expect({"mediator": "does not open"})


def test_a_request_that_the_mediator_never_hears_of(stage):
    """It takes no locks, as no node accepts a root hash that the mediator did not get."""
    envelopes = stage.adversary.seal(stage.sound_request())
    stage.adversary.post(envelopes[4:])
    stage.expect({"p1": "exactly one root hash", "p2": "exactly one root hash"})


def test_bytes_that_are_no_message(stage):
    bomb = b"\x82\x01\x9a" + (4 << 20).to_bytes(4) + b"\x80" * (4 << 20)
    stage.adversary.post([Envelope((("mediator", "p1"),), data) for data in (b"", b"\xff", bomb)])
    stage.expect({"p1": "not a well-formed", "mediator": "not a well-formed"})


def test_false_quorums(stage):
    """The mediator approves, and each honest node drops the views."""
    stage.false_quorums()
    stage.expect({"p1": "approved over this node's objection"})


@pytest.mark.parametrize(
    ("quorums", "cause"),
    [
        ((), "has no quorum"),
        ((Quorum(("p1", "p4"), 0),), "threshold is zero"),
        ((Quorum(("p4", "p4"), 2),), "repeats a node"),
    ],
)
def test_quorums_that_mean_nothing(stage, quorums, cause):
    request = stage.sound_request()
    stage.post(rehashed(request, altered(request.views[0], quorums=quorums)))
    stage.expect({"p1": "quorums", "mediator": cause})


def test_a_threshold_that_is_too_low(stage):
    request = stage.adversary.request(stage.issue(stage.bank, stage.mallory))
    low = (Quorum(("p2", "p3", "p4"), 1), *P4_ALONE)
    stage.post(rehashed(request, altered(request.views[0], quorums=low)))
    stage.expect({"p2": "quorums", "p3": "quorums"})


def test_a_roster_that_leaves_out_a_stakeholder(stage):
    request = stage.adversary.request(stage.issue(stage.mallory, stage.carol))
    (root,) = request.views
    subview = altered(root.subviews[0], nodes=("p1", "p4"))
    stage.post(rehashed(request, replace(root, subviews=(subview,))))
    stage.expect({"p1": "nodes of its informees"})


def test_one_view_twice_in_the_tree(stage):
    request = stage.sound_request()
    stage.post(rehashed(request, *request.views * 2))
    stage.expect({"mediator": "stands twice"})


def test_a_forged_signature(stage):
    request, keys = stage.sound_request(), stage.adversary.keys
    own, keys.signing = keys.signing, SigningKey(bytes(32))
    envelopes, keys.signing = stage.adversary.seal(request), own
    stage.adversary.post(envelopes)
    stage.expect({"p1": "not signed by its submitter"})


def test_a_replayed_request(stage):
    stage.replay()
    stage.expect({"mediator": "replayed"}, ISSUED)


def test_a_request_replayed_after_its_rejection(stage):
    envelopes = stage.adversary.seal(stage.sound_request())
    stage.adversary.post(envelopes[:-1])
    stage.run(SECOND_US)
    stage.adversary.post(envelopes)
    stage.expect({"p1": "no parent view", "mediator": "replayed"})


def test_a_request_replayed_after_the_mediator_has_forgotten_it(stage):
    envelopes = stage.adversary.seal(stage.sound_request())
    stage.adversary.post(envelopes)
    stage.network.world.after(200 * SECOND_US, lambda: stage.adversary.post(envelopes))
    stage.expect(dict.fromkeys(("p1", "p2", "mediator"), "expired"), ISSUED)


def changed(request, field, kind, **changes):
    message = structs.replace(wire.decode(getattr(request, field), kind), **changes)
    return rehashed(replace(request, **{field: wire.encode(message)}), *request.views)


def test_a_request_for_another_network(stage):
    stage.post(changed(stage.sound_request(), "header", Header, network_id="other"))
    stage.expect(dict.fromkeys(("p1", "p2", "mediator"), "another network"))


def test_a_nul_in_the_workflow_id(stage):
    stage.post(changed(stage.sound_request(), "context", Context, workflow_id="a\0"))
    stage.expect({"p1": "NUL", "p2": "NUL"})


def test_a_skewed_ledger_time(stage):
    """No alarm: an honest node's clock can be wrong too."""
    late_us = stage.network.world.now_us + 61 * SECOND_US
    stage.post(changed(stage.sound_request(), "context", Context, ledger_time_us=late_us))
    stage.expect({})
