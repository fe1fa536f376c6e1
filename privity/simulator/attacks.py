"""What the malicious participant tries, against a party that is hosted honestly."""

from collections.abc import Callable
from dataclasses import replace
from typing import Final

from msgspec import structs

from privity.engine.contract_ids import new_contract
from privity.engine.identifiers import Party
from privity.engine.transaction import Action, Contract, Create
from privity.protocol.envelope import Envelope
from privity.protocol.request import Request
from privity.protocol.sealing import WRAP_BYTES
from privity.protocol.tree import Quorum
from privity.simulator.adversary import FORGED, Adversary, altered, rehashed
from privity.simulator.coins import compiled_coins, exercise, give, party
from privity.simulator.network import Network

# The workflow id of a request that is sound, and so may commit once.
SOUND: Final = "sound"


def with_true_id(contract: Contract) -> Contract:
    """Anyone can work out the id of any fields."""
    return new_contract(b"", *structs.astuple(contract)[1:-1])


class Attacks:
    """`victim` names the party whose authority is at stake: alice, or the bank."""

    def __init__(self, network: Network, adversary: Adversary, victim: str) -> None:
        self.network = network
        self.adversary = adversary
        self.victim = network.parties[victim]
        self.mallory = network.parties["mallory"]
        self.bob = network.parties["bob"]

    def mark(self) -> str:
        return self.network.world.random.randbytes(8).hex()

    def issue(self, keeper: Party, owner: Party) -> list[Action]:
        """An exercise that the keeper has agreed to, with a creation below it."""
        desk = self.network.desks[keeper]
        command = exercise(desk, "Issue", party(self.mallory), party(owner), self.mark())
        return self.adversary.interpret(self.mallory, command, desk)

    def sound_request(self, workflow_id: str = FORGED) -> Request:
        """One root view with one subview, which is all that the new owner's node gets."""
        owner = "bob" if self.victim == self.network.parties["alice"] else "alice"
        roots = self.issue(self.victim, self.network.parties[owner])
        return self.adversary.request(roots, workflow_id)

    def minting(self, issuer: Party, owner: Party) -> list[Action]:
        return self.adversary.interpret(issuer, compiled_coins().mint(issuer, owner, self.mark()))

    def invented_coin(self, issuer: Party) -> Contract:
        """Its id matches its fields, but it was never created."""
        (create,) = (each for each in self.minting(issuer, self.mallory) if type(each) is Create)
        return create.contract

    def spending(self, coin: Contract) -> list[Action]:
        return self.adversary.interpret(self.mallory, give(coin, self.bob), coin)

    def own_coin(self) -> Contract | None:
        held = self.network.coins("mallory")
        return next((coin for coin in held if self.victim in coin.signatories), None)

    def post(self, request: Request) -> None:
        self.adversary.post(self.adversary.seal(request))

    def forged_authority(self) -> None:
        self.post(self.adversary.request(self.minting(self.victim, self.mallory)))

    def subview_without_parent(self) -> None:
        """The victim's node is shown a creation, and cannot see that its parent is a sham."""
        sham = self.adversary.request(self.minting(self.mallory, self.mallory))
        (root,) = self.sound_request().views
        self.post(rehashed(sham, replace(sham.views[0], subviews=root.subviews)))

    def wrong_consequence(self) -> None:
        request, other = self.sound_request(), self.sound_request()
        self.post(rehashed(request, replace(request.views[0], subviews=other.views[0].subviews)))

    def invented_input(self) -> None:
        self.post(self.adversary.request(self.spending(self.invented_coin(self.victim))))

    def tampered_input(self) -> None:
        """The id of the victim's desk, which is active, on a coin of the victim's."""
        desk = self.network.desks[self.victim]
        coin = structs.replace(self.invented_coin(self.victim), id=desk.id)
        self.post(self.adversary.request(self.spending(coin)))

    def input_beyond_the_calendar(self) -> None:
        coin = structs.replace(self.invented_coin(self.victim), created_at_us=-(2**64))
        self.post(self.adversary.request(self.spending(with_true_id(coin))))

    def double_spend_in_one_request(self) -> None:
        if coin := self.own_coin():
            self.post(self.adversary.request(self.spending(coin) + self.spending(coin)))

    def double_spend_in_two_requests(self) -> None:
        if coin := self.own_coin():
            for _ in range(2):
                self.post(self.adversary.request(self.spending(coin), SOUND))

    def false_quorums(self) -> None:
        request = self.adversary.request(self.issue(self.victim, self.mallory))
        alone = (Quorum((self.adversary.node,), 1),)
        self.post(rehashed(request, altered(request.views[0], quorums=alone)))

    def view_withheld_from_a_stakeholder(self) -> None:
        *others, subview, root = self.adversary.seal(self.sound_request())
        above = subview.recipients[0]
        self.adversary.post([*others, Envelope((above, above), subview.payload), root])

    def different_keys(self) -> None:
        request, sealer = self.sound_request(), self.adversary.sealer()
        nodes = request.views[0].subviews[0].nodes
        session, other = sealer.session("subview", nodes), sealer.session("other", nodes)
        session.wraps = other.wraps[:WRAP_BYTES] + session.wraps[WRAP_BYTES:]
        self.adversary.post(self.adversary.seal(request, sealer))

    def different_ciphertexts(self) -> None:
        request = self.sound_request()
        *others, root = self.adversary.seal(request)
        first, *rest = root.recipients[0]
        second = self.adversary.seal(request)[-1].payload
        halves = [Envelope(((first,),), root.payload), Envelope((tuple(rest),), second)]
        self.adversary.post(others + halves)

    def replay(self) -> None:
        envelopes = self.adversary.seal(self.sound_request(SOUND))
        self.adversary.post(envelopes)
        self.adversary.post(envelopes)

    def abandoned_locks(self) -> None:
        if coin := self.own_coin():
            request = self.adversary.request(self.spending(coin))
            self.adversary.abandoned.add(request.root_hash)
            self.post(request)

    def damaged_bytes(self) -> None:
        random = self.network.world.random
        envelopes = self.adversary.seal(self.sound_request(SOUND))
        index = random.randrange(len(envelopes))
        payload = bytearray(envelopes[index].payload)
        payload[random.randrange(len(payload))] ^= 1 << random.randrange(8)
        envelopes[index] = Envelope(envelopes[index].recipients, bytes(payload))
        self.adversary.post(envelopes)


ATTACKS: Final[dict[str, Callable[[Attacks], None]]] = {
    attack.__name__.replace("_", " "): attack
    for attack in (
        Attacks.forged_authority,
        Attacks.subview_without_parent,
        Attacks.wrong_consequence,
        Attacks.invented_input,
        Attacks.tampered_input,
        Attacks.input_beyond_the_calendar,
        Attacks.double_spend_in_one_request,
        Attacks.double_spend_in_two_requests,
        Attacks.false_quorums,
        Attacks.view_withheld_from_a_stakeholder,
        Attacks.different_keys,
        Attacks.different_ciphertexts,
        Attacks.replay,
        Attacks.abandoned_locks,
        Attacks.damaged_bytes,
    )
}
