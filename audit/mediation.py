"""Checks every letter but the views: blinded trees, votes, verdicts, reasons and commitments."""

import re
from collections.abc import Mapping
from typing import Final

from privity.audit.exchange import Letter
from privity.audit.hosts import Hosts
from privity.audit.keyring import Keyring
from privity.audit.notes import Notes
from privity.audit.requests import Request
from privity.protocol import wire
from privity.protocol.commitments import read_commitment
from privity.protocol.confirmations import Outcome, SignedVotes, Verdicts, Votes
from privity.protocol.envelope import NodeId
from privity.protocol.genesis import MEDIATOR
from privity.protocol.payloads import SealedCommitment, SealedTree, SealedVotes
from privity.protocol.reasons import open_reason
from privity.protocol.sealing import reply_key
from privity.protocol.tree import BlindedTree, Header, Roster
from privity.protocol.wire import Malformed

_SALT_BYTES: Final = 16
# A sealed reason is random bytes. In the clear it is text and padding.
_NOT_RANDOM: Final = re.compile(rb"[ -~]{28}|\0{8}")
_OUTCOMES: Final = {
    Outcome.APPROVED: "committed",
    Outcome.REJECTED: "rejected",
    Outcome.TIMED_OUT: "timed out",
    Outcome.MALFORMED: "rejected",
}


class Mediation:
    def __init__(
        self, requests: Mapping[int, Request], keyring: Keyring, hosts: Hosts, notes: Notes
    ) -> None:
        self._requests = requests
        self._keyring = keyring
        self._hosts = hosts
        self._notes = notes
        self._reasons_checked: set[bytes] = set()

    def check(self, letter: Letter, time_us: int) -> None:
        """For an opened letter that is no view. Settles who may read it."""
        is_for_mediator = letter.kind in (SealedTree, SealedVotes)
        letter.entitled = frozenset((MEDIATOR,) if is_for_mediator else letter.recipients[-1][:1])
        try:
            if letter.kind is SealedTree:
                self._check_tree(letter)
            elif letter.kind is SealedVotes:
                votes = wire.decode(wire.decode(letter.plaintext, SignedVotes).votes, Votes)
                for vote in votes.votes:
                    self._check_reason(vote.reason, vote.record_time_us, letter)
            elif letter.kind is SealedCommitment:
                self._check_commitment(letter)
            else:
                self._check_verdicts(letter, time_us)
        except Malformed as fault:
            self._notes.find("malformed", None, letter, f"a {letter.name} is {fault}")

    def _check_tree(self, letter: Letter) -> None:
        """Leave no field in which anything but nodes, numbers and random salts could travel."""
        tree = wire.decode(letter.plaintext, BlindedTree)
        header = wire.decode(tree.header, Header)
        rosters = [wire.decode(view.roster, Roster) for view in tree.views]
        names = {name for roster in rosters for name in roster.nodes}
        names |= {name for roster in rosters for quorum in roster.quorums for name in quorum.nodes}
        salts = {len(each.salt) for each in rosters} | {len(header.salt)}
        is_ours = header.network_id == self._hosts.now.network_id
        if not names <= self._hosts.members or salts != {_SALT_BYTES} or not is_ours:
            self._notes.find(
                "leak", MEDIATOR, letter, "the mediator's tree holds more than nodes and hashes"
            )

    def _check_commitment(self, letter: Letter) -> None:
        """It has room for nothing but a digest, and is for the one node that it names."""
        commitment = read_commitment(letter.plaintext)
        letter.entitled = frozenset((commitment.recipient,))
        if (commitment.network_id, commitment.sender) != (
            self._hosts.now.network_id,
            letter.sender,
        ):
            raise Malformed("not its sender's, or not for this network")

    def _check_verdicts(self, letter: Letter, time_us: int) -> None:
        parameters = self._hosts.now.parameters
        patience_us = parameters.decision_delay_us
        for verdict in wire.decode(letter.plaintext, Verdicts).verdicts:
            decision = verdict.decision
            request = self._requests.get(decision.record_time_us)
            if request is None or letter.sender != MEDIATOR:
                continue
            for node in letter.entitled - request.informee_nodes:
                self._notes.find("leak", node, request, f"{node} gets another node's verdict")
            self._check_reason(decision.reason, decision.record_time_us, request)
            if request.outcome == "undecided":
                is_late = time_us > request.record_time_us + patience_us
                request.outcome = "timed out" if is_late else _OUTCOMES[decision.outcome]

    def _check_reason(
        self, sealed: bytes | None, record_time_us: int, about: Letter | Request
    ) -> None:
        request = self._requests.get(record_time_us)
        if sealed is None or request is None or sealed in self._reasons_checked:
            return
        self._reasons_checked.add(sealed)
        readers = [node for node in self._keyring.keys if self._opens(node, sealed, request)]
        if _NOT_RANDOM.search(sealed):
            readers = [MEDIATOR]
        if (
            request.sender not in self._notes.dishonest
            and about.sender not in self._notes.dishonest
        ):
            for node in readers:
                if node != request.sender:
                    self._notes.find("leak", node, request, f"{node} can read a rejection's reason")

    def _opens(self, node: NodeId, sealed: bytes, request: Request) -> bool:
        own = list(self._keyring.keys[node].values())
        derived = (reply_key(key, session_id) for key in own for session_id in request.session_ids)
        return open_reason(sealed, (*own, *derived), bytes.fromhex(request.update_id)) is not None
