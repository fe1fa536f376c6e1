"""Requests that are well formed, and whose actions the ledger model forbids."""

import pytest
from msgspec import structs

from privity.engine import values
from privity.engine.commands import CreateCommand, Replay
from privity.protocol import request as requests
from privity.protocol import topology_requests, wire
from privity.protocol.sealing import WRAP_BYTES
from privity.protocol.views import Body
from privity.simulator import operations
from privity.simulator.adversary import altered, rehashed
from privity.simulator.attacks import with_true_id
from privity.simulator.coins import compiled_coins, exercise, give, mark_of, party, reference
from privity.simulator.world import SECOND_US

OVERRULED = "approved over this node's objection"


def test_forged_authority(stage):
    stage.forged_authority()
    stage.expect({"p1": "may not act for"})


def test_a_root_view_that_names_the_victims_node_as_its_submitter(stage):
    request = stage.adversary.request(stage.minting(stage.alice, stage.mallory))
    stage.post(rehashed(request, altered(request.views[0], submitter="p1")))
    stage.expect({"p1": "not signed by its submitter"})


def test_authority_that_the_action_does_not_have(stage):
    request = stage.adversary.request(stage.minting(stage.alice, stage.mallory))
    stage.post(rehashed(request, altered(request.views[0], authority=(stage.mallory,))))
    stage.expect({"p1": "DAML_AUTHORIZATION_ERROR"})


def test_a_subview_without_the_parent_that_authorizes_it(stage):
    stage.subview_without_parent()
    stage.expect({"p1": "no parent view"})


def test_a_consequence_that_the_choice_does_not_have(stage):
    stage.wrong_consequence()
    stage.expect({"p1": "differs from what running it yields"})


def test_a_valid_subview_of_a_dropped_view_commits_on_all_of_its_nodes(stage):
    """Only mallory confirms. alice observes the parent, and bob the creation below it."""
    coin = stage.coin_of(stage.mallory, stage.mallory)
    request = stage.adversary.request(stage.spending(coin))
    root = altered(request.views[0], nodes=("p1", "p4"))
    stage.post(rehashed(request, root))
    stage.expect({"p1": "nodes of its informees"}, {"p2": ["Create"]})


def test_an_invented_input_contract(stage):
    """No alarm: to alice's node it looks like a race with the contract's archival."""
    stage.invented_input()
    stage.expect({})


def test_a_tampered_input_contract(stage):
    stage.tampered_input()
    stage.expect({"p1": "not the one that its id names"})


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda coin: {"created_at_us": 2**61}, "after the ledger time"),
        (lambda coin: {"created_at_us": -(2**64)}, "no creation yields"),
        (lambda coin: {"argument": coin.argument + b"\0"}, "no creation yields"),
        (lambda coin: {"template_id": coin.template_id._replace(package_id="\0")}, "no creation"),
        (lambda coin: {"package_name": "\0"}, "fails when it is run again"),
        (lambda coin: {"observers": ("\0",)}, "fails when it is run again"),
    ],
)
def test_an_input_contract_with_an_honest_id_and_hostile_fields(stage, change, cause):
    coin = stage.invented_coin(stage.alice)
    request = stage.adversary.request(stage.spending(coin))
    forged = with_true_id(structs.replace(coin, **change(coin)))
    command = structs.replace(give(coin, stage.bob), contract_id=forged.id)
    stage.post(rehashed(request, altered(request.views[0], command=command, inputs=(forged,))))
    stage.expect({"p1": cause})


def test_a_double_spend_in_one_request(stage):
    stage.coin_of(stage.alice, stage.mallory)
    coin = stage.own_coin()
    stage.post(stage.adversary.request(stage.spending(coin) + stage.spending(coin)))
    stage.expect({})


def test_a_double_spend_in_two_requests_and_a_third_one_later(stage):
    coin = stage.own_coin()
    stage.double_spend_in_two_requests()
    stage.run()
    stage.post(stage.adversary.request(stage.spending(coin)))
    stage.expect({}, {"p1": ["Give", "Create"], "p2": ["Create"]})


def test_a_dishonest_signatory_has_a_contract_created_twice(stage):
    roots = stage.minting(stage.mallory, stage.bob)
    for request in [stage.adversary.request(roots) for _ in range(2)]:
        stage.post(request)
        stage.run(SECOND_US)
    stage.expect({"p2": OVERRULED}, {"p2": ["Create", "Create"]})
    assert stage.network.coins("bob").count(roots[0].contract) == 1


def test_a_dishonest_signatory_has_a_contract_archived_before_it_is_created(stage):
    (create,) = stage.minting(stage.mallory, stage.bob)
    archive = exercise(create.contract, "Archive")
    stage.post(
        stage.adversary.request(stage.adversary.interpret(stage.mallory, archive, create.contract))
    )
    stage.run()
    stage.post(stage.adversary.request([create]))
    stage.expect({"p2": OVERRULED}, {"p2": ["Archive", "Create"]})


def test_a_search_by_key_that_claims_to_find_nothing_is_accepted(stage):
    desk = stage.network.desks[stage.alice]
    trace = exercise(desk, "Trace", party(stage.mallory), mark_of(stage.own_coin()))
    stage.post(stage.adversary.request(stage.adversary.interpret(stage.mallory, trace, desk)))
    stage.expect({}, {"p1": ["Trace", "QueryByKey"]})


def test_a_search_by_key_that_finds_a_contract_with_another_key(stage):
    desk, coin = stage.network.desks[stage.alice], stage.own_coin()
    trace = exercise(desk, "Trace", party(stage.mallory), "another mark")
    request = stage.adversary.request(stage.adversary.interpret(stage.mallory, trace, desk))
    ((seed, _),) = wire.decode(request.views[0].body, Body).key_results
    lie = altered(request.views[0], inputs=(desk, coin), key_results=((seed, (coin.id,)),))
    stage.post(rehashed(request, lie))
    stage.expect({"p1": "fails when it is run again"})


def test_a_package_that_an_informee_has_not_vetted(stage):
    request, bobs = stage.sound_request(), stage.network.home("bob")
    operations.vet(bobs, vetted=False)
    stage.run()
    stage.post(request)
    stage.run()
    operations.vet(bobs)
    stage.expect(dict.fromkeys(("p1", "p2"), "PACKAGE_NOT_VETTED"))


def test_locks_taken_by_a_request_that_never_finishes(stage):
    """They last until the confirmation timeout. Silence is no evidence, so there is no alarm."""
    coin = stage.own_coin()
    stage.abandoned_locks()
    stage.run(SECOND_US)
    locked = stage.submit("alice", exercise(coin, "Archive"))
    stage.run(SECOND_US)
    assert locked().failure.code == "LOCAL_VERDICT_LOCKED_CONTRACTS"
    stage.run(25 * SECOND_US)
    assert stage.outcome("alice", exercise(coin, "Archive")) == "committed"
    stage.expect({}, {"p1": ["Archive"]})


def inspection(stage, times):
    """A view of 1 MB, whose actions hold its contract that many times."""
    desk, coins = stage.network.desks[stage.alice], compiled_coins()
    mint = coins.mint(stage.mallory, stage.alice, "x" * 500_000)
    coin = stage.adversary.interpret(stage.mallory, mint)[0].contract
    listed = [values.LIST, *[reference(coin)] * times]
    command = exercise(desk, "Inspect", party(stage.mallory), listed)
    return stage.adversary.interpret(stage.mallory, command, desk, coin)


def test_a_view_that_expands_to_gigabytes(stage, monkeypatch):
    with pytest.raises(requests.RequestTooLarge):
        stage.adversary.request(inspection(stage, 3000))
    monkeypatch.setattr(requests, "_check_size", lambda views: None)
    stage.post(stage.adversary.request(inspection(stage, 3000)))
    stage.expect({"p1": "too large", "mediator": "too large"})


def test_a_view_that_understates_its_size(stage):
    request = stage.adversary.request(inspection(stage, 10))
    stage.post(rehashed(request, altered(request.views[0], size_class=0)))
    stage.expect({"p1": "quorums or size"})


def test_a_seed_shared_with_a_dropped_view_forks_nobody(stage):
    """p1 can read a subview only through its parent. It must drop that one and no other."""
    adversary, desk = stage.adversary, stage.network.desks[stage.mallory]
    coin = stage.coin_of(stage.mallory, stage.mallory)
    add_host(stage, "mallory", "p1", "observers")
    add_host(stage, "carol", "p1", "observers")
    (spend,) = adversary.interpret(stage.mallory, give(coin, stage.carol), coin)
    command, now_us = CreateCommand(desk.template_id, desk.argument), stage.network.world.now_us
    replay = Replay(command, frozenset({stage.mallory}), spend.children[0].seed, now_us, {}, {}, {})
    request = adversary.request([spend, adversary.core.engine.reinterpret(replay)])
    sealer = adversary.sealer()
    sealer.session("subview", ("p1", "p3", "p4")).wraps = bytes(3 * WRAP_BYTES)
    adversary.post(adversary.seal(request, sealer))
    committed = {"p1": ["Give", "Create"], "p2": ["Create"], "p3": ["Create"]}
    stage.expect({"p1": OVERRULED, "p3": OVERRULED}, committed)


def add_host(stage, name, node, role):
    home, party_id = stage.network.home(name), stage.network.parties[name]
    hosts = {"confirmers": [home.node], "observers": []}
    hosts[role].append(node)
    for member in (home, stage.network.participants[node]):
        topology = member.core.topology
        member.change_topology(
            topology_requests.propose_hosting(topology, member.keys, party_id, **hosts)
        )
    stage.restart_the_count()


def test_a_new_host_does_not_vouch_for_a_contract_that_it_once_witnessed(stage):
    """p2 saw carol's coin created, but not spent. Then it becomes a confirmer for carol."""
    issuance = stage.issuance("bob", stage.carol, stage.mallory)
    assert stage.outcome("bob", issuance) == "committed"
    stage.victim = stage.carol
    coin = stage.own_coin()
    assert stage.outcome("carol", exercise(coin, "Archive")) == "committed"
    add_host(stage, "carol", "p2", "confirmers")
    stage.post(stage.adversary.request(stage.spending(coin)))
    stage.expect({})


def test_a_node_that_lags_sends_nothing_to_a_former_host(stage):
    add_host(stage, "carol", "p2", "observers")
    alices, carols = stage.network.home("alice"), stage.network.home("carol")
    alices.stop()
    carols.change_topology(
        topology_requests.propose_hosting(carols.core.topology, carols.keys, stage.carol, ["p3"])
    )
    stage.run()
    stage.network.world.now_us += 30 * SECOND_US
    alices.start()
    mint = compiled_coins().mint(stage.alice, stage.carol, stage.mark())
    assert stage.outcome("alice", mint) == "SEQUENCER_REQUEST_FAILED"
    stage.expect({})


def test_another_host_cannot_approve_a_request_without_its_submitter(stage):
    """So a request that its node has reported as failed cannot be replayed past that node."""
    add_host(stage, "alice", "p3", "confirmers")
    stage.submit("alice", compiled_coins().mint(stage.alice, stage.bob, stage.mark()))
    node = stage.network.home("alice")
    while not node.clients.stored:
        node._work()
    node.stop()
    stage.run()
    node.start()
    stage.expect({})
