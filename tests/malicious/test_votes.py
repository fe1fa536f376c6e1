"""Votes and verdicts that are forged, withheld or contradicted."""

import pytest
from msgspec import structs

from privity.protocol.confirmations import Decision, Outcome, Vote, seal_verdicts, sign_decisions
from privity.protocol.reasons import Ground, Reason, seal_reason
from privity.protocol.request import every_view
from privity.simulator.adversary import approval
from privity.simulator.world import SECOND_US

ISSUED_BY_THE_BANK = {node: ["Issue", "Create"] for node in ("p1", "p2", "p3")}


def rejection(share, reason=None):
    return Vote(share.record_time_us, share.root_hash, (), reason)


def mallorys_issuance(stage):
    """alice submits, and p4 must confirm."""
    return stage.issuance("alice", stage.mallory, stage.alice)


def pending_share(stage):
    """Of a request of alice on which p4 has not voted."""
    shares = []
    stage.adversary.ballot = shares.append
    completion = stage.submit("alice", mallorys_issuance(stage))
    stage.run(SECOND_US)
    return shares[0], completion


def test_a_confirmer_rejects_without_cause(stage):
    stage.adversary.ballot = rejection
    assert stage.outcome("alice", mallorys_issuance(stage)) == "LOCAL_VERDICT_MALFORMED_REQUEST"
    stage.expect({})


def test_a_confirmer_stays_silent(stage):
    stage.adversary.ballot = lambda share: None
    assert stage.outcome("alice", mallorys_issuance(stage)) == "MEDIATOR_SAYS_TX_TIMED_OUT"
    stage.expect({})


@pytest.mark.parametrize(("detail", "is_shown"), [("no", True), ("\0\n\x1b[2J", False)])
def test_a_reason_reaches_the_client_only_if_it_is_plain_text(stage, monkeypatch, detail, is_shown):
    def objecting(confirmer, time_us, root_hash, findings, objection):
        reason = Reason(Ground.MALFORMED, detail)
        sealed = seal_reason(reason, findings.reply_key, root_hash, lambda size: b"r" * size)
        return Vote(time_us, root_hash, (), sealed)

    with monkeypatch.context() as patch:
        confirmer = stage.adversary.core._confirmer
        patch.setattr(confirmer, "_vote", objecting.__get__(confirmer))
        completion = stage.submit("alice", mallorys_issuance(stage))
        stage.run()
    assert completion().failure.cause.endswith(f": {detail}") == is_shown
    stage.expect({})


def test_a_vote_cast_for_another_node(stage):
    """alice's node is down, so that the forged vote would be the first."""
    alices, shares = stage.network.home("alice"), []
    alices.stop()
    request = stage.sound_request()
    stage.post(request)
    stage.run(SECOND_US)
    shares += stage.adversary.core._pipeline.undecided()
    hashes = tuple(view.hash for view in every_view(request.views))
    stage.adversary.post_vote(structs.replace(shares[0].vote, approved_views=hashes), "p1")
    stage.run()
    alices.start()
    stage.expect({"mediator": "not signed by their voter"})


@pytest.mark.parametrize(
    ("change", "alarms"),
    [
        ({"root_hash": bytes(32)}, {"mediator": "another root hash"}),
        ({"approved_views": (bytes(32),) * 1000}, {"mediator": "more views"}),
        ({"record_time_us": 1}, {}),
    ],
)
def test_a_vote_that_fits_no_request_is_not_counted(stage, change, alarms):
    share, completion = pending_share(stage)
    stage.adversary.post_vote(structs.replace(share.vote, **change), "p4")
    stage.expect(alarms)
    assert completion().failure.code == "MEDIATOR_SAYS_TX_TIMED_OUT"


def test_a_vote_on_a_request_of_others(stage):
    bobs = stage.network.home("bob")
    bobs.stop()
    stage.submit("alice", stage.issuance("alice", stage.bob, stage.alice))
    stage.run(SECOND_US)
    (share,) = stage.network.home("alice").core._pipeline.undecided()
    stage.adversary.post_vote(rejection(share), "p4")
    stage.run(SECOND_US)
    bobs.start()
    issued = ["Issue", "Create"]
    stage.expect({"mediator": "does not concern it"}, {"p1": issued, "p2": issued})


def test_a_forged_verdict(stage):
    share, _ = pending_share(stage)
    adversary, world = stage.adversary, stage.network.world
    decisions = [
        Decision(time_us, share.root_hash, Outcome.APPROVED, None)
        for time_us in (1, share.record_time_us)
    ]
    network_id = stage.network.genesis.network_id
    verdicts = sign_decisions(decisions, network_id, adversary.keys, world.random.randbytes)
    adversary.post([seal_verdicts(verdicts, "p1", adversary.sealer())])
    stage.expect({"p1": "not signed by the mediator"})


def test_a_party_hosted_two_of_three_confirms_with_one_host_down(stage):
    carols = stage.network.home("carol")
    carols.stop()
    assert stage.outcome("alice", stage.issuance("alice", stage.bank, stage.alice)) == "committed"
    carols.start()
    stage.expect({}, ISSUED_BY_THE_BANK)


def test_one_host_of_three_cannot_block_the_party(stage):
    stage.adversary.ballot = rejection
    assert stage.outcome("alice", stage.issuance("alice", stage.bank, stage.alice)) == "committed"
    stage.expect({}, ISSUED_BY_THE_BANK)


@pytest.mark.parametrize(
    ("attack", "cause"),
    [("forged_authority", "may not act for"), ("subview_without_parent", "no parent view")],
)
def test_one_host_of_three_cannot_act_for_the_party(stage, attack, cause):
    stage.victim = stage.bank
    getattr(stage, attack)()
    stage.expect({"p2": cause, "p3": cause})


def test_one_host_of_three_cannot_vote_twice_or_take_its_vote_back(stage):
    others = [stage.network.participants[node] for node in ("p2", "p3")]
    for member in others:
        member.stop()
    stage.submit("alice", stage.issuance("alice", stage.bank, stage.alice))
    stage.run(SECOND_US)
    (share,) = stage.adversary.core._pipeline.undecided()
    for vote in (approval(share), rejection(share)):
        stage.adversary.post_vote(vote, "p4")
    stage.run()
    for member in others:
        member.start()
    stage.expect({"mediator": "contradicted its first vote"})
