"""Turns the views of a request into this participant's share of it, and its vote."""

from collections.abc import Mapping, Sequence

from privity.engine.transaction import Action
from privity.participant.conflicts import Conflicts
from privity.participant.store.requests import Share
from privity.participant.validation import Findings, Validator
from privity.protocol.confirmations import Vote
from privity.protocol.crypto import Randomness
from privity.protocol.envelope import Envelope, NodeId
from privity.protocol.payloads import SealedView
from privity.protocol.reasons import Ground, Reason, seal_reason


class Confirmer:
    def __init__(
        self, node: NodeId, validator: Validator, conflicts: Conflicts, randomness: Randomness
    ) -> None:
        self._node = node
        self._validator = validator
        self._conflicts = conflicts
        self._randomness = randomness

    def confirm(
        self,
        record_time_us: int,
        root_hash: bytes,
        views: Sequence[tuple[Envelope, SealedView]],
        interpreted: Mapping[bytes, Action] | None,
        faults: list[str],
    ) -> Share:
        """`interpreted` is None unless the sequencer's receipt shows the request to be ours."""
        findings = self._validator.validate(record_time_us, root_hash, views, interpreted or {})
        if interpreted is None and any(v.body.submitter == self._node for v in findings.own_views):
            findings.faults.append("a request of this node is replayed")
        faults += findings.faults + findings.oddities
        objection = findings.objection
        if findings.faults:
            objection = Reason(Ground.MALFORMED, findings.faults[0])
        objection = objection or self._conflicts.check(findings.actions)
        return Share(
            record_time_us,
            root_hash,
            findings.context.ledger_time_us if findings.context else record_time_us,
            findings.context.workflow_id if findings.context else "",
            findings.roots,
            tuple(view.message.disclosure for view in findings.read_views),
            self._conflicts.locks_for(findings.actions),
            objection,
            self._vote(record_time_us, root_hash, findings, objection),
            len(views),
        )

    def _vote(
        self, record_time_us: int, root_hash: bytes, findings: Findings, objection: Reason | None
    ) -> Vote:
        """A node that no quorum awaits votes too: else the sequencer could tell it objected."""
        if objection is None:
            approved = tuple(view.hash for view in findings.own_views)
            return Vote(record_time_us, root_hash, approved, None)
        reply_key = findings.reply_key
        reason = reply_key and seal_reason(objection, reply_key, root_hash, self._randomness)
        return Vote(record_time_us, root_hash, (), reason or None)
