"""Turns the views of a request into this participant's share of it, and its vote."""

from collections.abc import Sequence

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
        is_own: bool,
        faults: list[str],
    ) -> Share:
        """`is_own` holds if the sequencer's receipt shows that this node sent the request."""
        findings = self._validator.validate(record_time_us, root_hash, views)
        if not is_own and self._node in findings.submitters:
            findings.faults.append("a request of this node is replayed")
        faults += findings.faults + findings.oddities
        if findings.faults:
            findings.objection = Reason(Ground.MALFORMED, findings.faults[0])
        return self._share(record_time_us, root_hash, findings, len(views))

    def confirm_own(
        self, record_time_us: int, root_hash: bytes, findings: Findings
    ) -> Share | None:
        """From `own_findings`. None if the request came too late, and must be validated in full."""
        if self._validator.check_ledger_time(findings.ledger_time_us, record_time_us):
            return None
        return self._share(record_time_us, root_hash, findings, len(findings.disclosures))

    def _share(
        self, record_time_us: int, root_hash: bytes, findings: Findings, view_count: int
    ) -> Share:
        objection = findings.objection or self._conflicts.check(findings.actions)
        return Share(
            record_time_us,
            root_hash,
            findings.ledger_time_us,
            findings.workflow_id,
            findings.roots,
            findings.disclosures,
            self._conflicts.locks_for(findings.actions),
            objection,
            self._vote(record_time_us, root_hash, findings, objection),
            view_count,
        )

    def _vote(
        self, record_time_us: int, root_hash: bytes, findings: Findings, objection: Reason | None
    ) -> Vote:
        """A node that no quorum awaits votes too: else the sequencer could tell it objected."""
        if objection is None:
            return Vote(record_time_us, root_hash, findings.own_views, None)
        reply_key = findings.reply_key
        reason = reply_key and seal_reason(objection, reply_key, root_hash, self._randomness)
        return Vote(record_time_us, root_hash, (), reason or None)
