"""Each test plants one fault in the protocol's code, runs a real network, and audits its files."""

import os

import pytest
from aiokafka import AIOKafkaProducer
from msgspec.structs import replace

from privity.audit import audit_folder
from privity.config.node import Node
from privity.config.settings import SequencerSettings
from privity.participant import confirmer
from privity.protocol import crypto, reasons, request, sealing, splitting, wire
from privity.protocol.payloads import SealedView
from privity.sequencer import sealing as records
from tests.audit.conftest import trade


def findings(directory, **options):
    report = audit_folder(directory, **options)
    assert report.exit_status == 1
    return {(finding.kind, finding.observer) for finding in report.findings}


@pytest.fixture
def faulty(tmp_path, swap_dar, monkeypatch):
    async def run(**options):
        await trade(tmp_path, swap_dar)
        monkeypatch.undo()
        return findings(tmp_path, **options)

    return run


def smuggle_in_views(monkeypatch, choose):
    """Put the key of `choose(view, parent)` where each subview's reply key belongs."""
    plain = request._ViewSealing.seal

    def seal(self, siblings, ancestors, path_above):
        if not ancestors:
            self.plan = {}
            self.parents = {s.hash: v for v in request.every_view(siblings) for s in v.subviews}
        return plain(self, siblings, ancestors, path_above)

    def key_of(self, view, is_root):
        nonce = self.plan.setdefault(view.hash, os.urandom(24))
        session = self._sealer.session("root view" if is_root else "subview", view.nodes)
        return sealing.message_key(session.key, SealedView, self._request.root_hash, nonce)

    plain_one, plain_seal = request._ViewSealing._seal_one, sealing.Session.seal
    current = []

    def seal_one(self, view, ancestors, path):
        key_of(self, view, not ancestors)
        parent = self.parents.get(view.hash)
        other = parent and choose(view, parent)
        key = other and key_of(self, other, other.hash not in self.parents)
        current.append((self.plan[view.hash], key))
        try:
            return plain_one(self, view, ancestors, path)
        finally:
            current.pop()

    def seal_message(self, kind, context, plaintext, nonce, at_least=0):
        if kind is SealedView:
            nonce, key = current[-1]
            plaintext = plaintext.replace(self.reply_key, key or self.reply_key)
        return plain_seal(self, kind, context, plaintext, nonce, at_least)

    monkeypatch.setattr(request._ViewSealing, "seal", seal)
    monkeypatch.setattr(request._ViewSealing, "_seal_one", seal_one)
    monkeypatch.setattr(sealing.Session, "seal", seal_message)


async def test_a_view_key_wrapped_for_one_recipient_too_many(monkeypatch, faulty):
    plain, plain_key = sealing.Sealer.session, sealing.Unsealer.key

    def session(self, purpose, nodes):
        return plain(self, purpose, (*nodes, "p2") if nodes == ("p3", "p4") else nodes)

    def key(self, sealed, nodes, context):
        return plain_key(self, sealed, (*nodes, "p2") if nodes == ("p3", "p4") else nodes, context)

    monkeypatch.setattr(sealing.Sealer, "session", session)
    monkeypatch.setattr(sealing.Unsealer, "key", key)
    found = await faulty()
    assert {observer for kind, observer in found if kind == "leak"} == {"p2"}


async def test_a_parents_key_in_a_child(monkeypatch, faulty):
    smuggle_in_views(monkeypatch, lambda view, parent: parent)
    assert await faulty() >= {("leak", "p2"), ("leak", "p4")}


async def test_a_siblings_key_in_a_view(monkeypatch, faulty):
    smuggle_in_views(
        monkeypatch, lambda view, parent: parent.subviews[0] if "p2" in view.nodes else None
    )
    found = await faulty(coalitions=[("p2", "mediator"), ("p2", "p4")])
    assert found >= {("leak", "p2"), ("leak", "mediator+p2")}
    assert ("leak", "p2+p4") not in found


async def test_a_stakeholder_left_out(monkeypatch, tmp_path, swap_dar):
    async def create_unseen(actors):
        a, b, *_ = actors
        monkeypatch.setattr(splitting, "_informee_nodes", lambda *_: frozenset({b.node}))
        await b.create_all("#Basic:Basic:IouSendRole", [{"sender": a.party, "receiver": b.party}])

    await trade(tmp_path, swap_dar, then=create_unseen)
    monkeypatch.undo()
    assert findings(tmp_path) == {("left-out", "p1")}


async def test_a_reused_nonce(monkeypatch, faulty):
    monkeypatch.setattr(sealing.Sealer, "nonce", lambda self: bytes(24))
    assert await faulty() >= {("reused-nonce", None), ("reused-key", None)}


async def test_a_size_outside_the_buckets(monkeypatch, faulty):
    monkeypatch.setattr(crypto, "bucket", lambda size: size)
    assert await faulty() == {("unpadded", None), ("unpadded", "log operator")}


@pytest.mark.parametrize("spell", [str.encode, lambda party: party.encode()[:16]])
async def test_a_party_name_in_the_mediators_tree(monkeypatch, tmp_path, swap_dar, spell):
    async def create_with_named_salt(actors):
        bank = actors[1]
        party = await bank.client.allocate_party("TheBankOfSomeone")
        plain = splitting.Roster
        monkeypatch.setattr(splitting, "Roster", lambda _, *rest: plain(spell(party), *rest))
        role = {"sender": party, "receiver": bank.party}
        await bank.create_all("#Basic:Basic:IouSendRole", [role])

    await trade(tmp_path, swap_dar, then=create_with_named_salt)
    monkeypatch.undo()
    assert findings(tmp_path) == {("leak", "mediator")}


async def test_a_rejection_reason_encrypted_to_the_mediator(monkeypatch, faulty, tmp_path):
    def seal_reason(reason, _, root_hash, randomness):
        genesis = Node(tmp_path / "sequencer", SequencerSettings).genesis
        key = genesis.identity("mediator").encryption_key
        return reasons.seal_reason(reason, key, root_hash, randomness)

    monkeypatch.setattr(confirmer, "seal_reason", seal_reason)
    assert await faulty() == {("leak", "mediator")}


async def test_a_rejection_reason_in_the_clear(monkeypatch, faulty):
    def seal_reason(reason, *_):
        return wire.encode(reason).ljust(reasons.SEALED_REASON_BYTES, b"\0")

    monkeypatch.setattr(confirmer, "seal_reason", seal_reason)
    assert ("leak", "mediator") in await faulty()


async def test_another_legs_contract_in_a_view(monkeypatch, faulty):
    plain, seen = splitting.body_of, {}

    def body_of(view, salt, submitter):
        body = plain(view, salt, submitter)
        if view.nodes == {"p3", "p4"} and body.inputs:
            seen["salt"] = body.inputs[0].argument
        is_other_leg = view.nodes == {"p1", "p2", "p3"} and "salt" in seen
        return replace(body, salt=seen["salt"]) if is_other_leg else body

    monkeypatch.setattr(request, "body_of", body_of)
    assert await faulty() >= {("leak", "p2"), ("stored-secret", "p2")}


async def test_an_unsealed_kafka_record(tmp_path, swap_dar, kafka):
    await trade(tmp_path, swap_dar, [kafka.address])
    assert audit_folder(tmp_path, kafka=[kafka.address]).result == "clean"
    topic = Node(tmp_path / "sequencer", SequencerSettings).settings.kafka.topic
    async with AIOKafkaProducer(bootstrap_servers=kafka.address) as producer:
        entry = records.Entry(0, b"", (("p1", os.urandom(100)),))
        await producer.send_and_wait(topic, wire.encode(entry), partition=0)
    assert findings(tmp_path) == {("unsealed-record", "log operator")}
