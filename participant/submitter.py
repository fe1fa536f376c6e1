"""Follows this participant's own submissions, so that each gets exactly one completion."""

from collections import OrderedDict
from typing import Final

from privity.errors import LedgerError
from privity.participant import refusals
from privity.participant.interpretation import Interpreter
from privity.participant.records import Completion, Failure, Origin, Submission
from privity.participant.store.offsets import Offsets
from privity.participant.store.requests import update_id
from privity.participant.store.submissions import InFlight, SubmissionStore, change_id
from privity.participant.validation import Findings, own_findings
from privity.protocol.confirmations import Decision
from privity.protocol.crypto import Randomness
from privity.protocol.envelope import Batch
from privity.protocol.keys import PrivateKeys
from privity.protocol.reasons import Reason, open_reason
from privity.protocol.request import SIGNATURE_TAG, Request, build_request, seal_request
from privity.protocol.sealing import Sealer, reply_key
from privity.protocol.signatures import sign_all
from privity.protocol.topology import Topology

MAX_IN_FLIGHT: Final = 1000
MAX_WORKFLOW_ID_LENGTH: Final = 255


def check_room(in_flight: int) -> None:
    if in_flight >= MAX_IN_FLIGHT:
        raise refusals.Overloaded(f"{MAX_IN_FLIGHT} submissions are in flight already")


class Submitter:
    """All but `prepare` and `report` run inside the core's database transaction."""

    def __init__(
        self,
        store: SubmissionStore,
        offsets: Offsets,
        interpreter: Interpreter,
        topology: Topology,
        keys: PrivateKeys,
        sealer: Sealer,
        randomness: Randomness,
    ) -> None:
        self._store = store
        self._offsets = offsets
        self._interpreter = interpreter
        self._topology = topology
        self._keys = keys
        self._sealer = sealer
        self._randomness = randomness
        self._prepared: list[tuple[InFlight, Request]] = []
        self._refused: list[tuple[Origin, Failure]] = []
        # By message id, the first to expire first; and by record time.
        self._unsequenced: OrderedDict[bytes, InFlight] = OrderedDict()
        self._sequenced: dict[int, InFlight] = {}
        self._changes: set[bytes] = set()
        # By message id, with the version of the topology under which they hold.
        self._findings: dict[bytes, tuple[int, Findings]] = {}
        # With the message id of each. The core's owner takes them once they are durable.
        self.completions: list[tuple[bytes, Completion]] = []
        for flight in sorted(store.in_flight(), key=lambda flight: flight.max_record_time_us):
            self._changes.add(change_id(flight.origin))
            if flight.record_time_us is None:
                self._unsequenced[flight.message_id] = flight
            else:
                self._sequenced[flight.record_time_us] = flight

    @property
    def has_prepared(self) -> bool:
        return bool(self._prepared or self._refused)

    @property
    def next_deadline_us(self) -> int | None:
        return next((flight.max_record_time_us for flight in self._unsequenced.values()), None)

    def prepare(self, submission: Submission, now_us: int, ledger_time_us: int) -> bytes:
        """Interpret and queue a submission, and return its message id. Writes nothing."""
        change = change_id(submission.origin)
        self._check(submission, change, now_us)
        roots, ledger_time_us = self._interpreter.interpret(
            submission, ledger_time_us, self._randomness
        )
        expiry_us = now_us + self._topology.parameters.confirmation_timeout_us
        request = build_request(
            roots,
            submitter=self._keys.node,
            ledger_time_us=ledger_time_us,
            max_record_time_us=expiry_us,
            workflow_id=submission.workflow_id,
            topology=self._topology,
            randomness=self._randomness,
        )
        flight = InFlight(self._randomness(16), submission.origin, request.root_hash, expiry_us, ())
        self._changes.add(change)
        self._prepared.append((flight, request))
        return flight.message_id

    def report(self, origin: Origin, refusal: LedgerError) -> None:
        """Queue a completion for a submission that `prepare` has refused."""
        self._refused.append((origin, Failure.of(refusal)))

    def flush(self, position_us: int) -> list[Batch]:
        """Seal what is prepared, under one signature, and record it as in flight."""
        refused, self._refused = self._refused, []
        for origin, failure in refused:
            self._store.record(Completion(self._offsets.take(), position_us, origin, None, failure))
        prepared, self._prepared = self._prepared, []
        if not prepared:
            return []
        hashes = [request.root_hash for _, request in prepared]
        signatures = sign_all(self._keys.signing, SIGNATURE_TAG, hashes, self._randomness)
        limit = self._topology.parameters.max_batch_bytes
        batches = []
        for (flight, request), signature in zip(prepared, signatures, strict=True):
            sealed = seal_request(request, signature, self._sealer, self._topology.mediator)
            size = sum(len(envelope.payload) for envelope in sealed.envelopes)
            if size > limit:
                self._fail(flight, position_us, refusals.oversize_failure(size, limit))
                continue
            flight.session_ids = sealed.session_ids
            self._store.save(flight)
            self._unsequenced[flight.message_id] = flight
            findings = own_findings(self._keys.node, request, sealed)
            self._findings[flight.message_id] = (self._topology.version, findings)
            batches.append(
                Batch(flight.message_id, flight.max_record_time_us, sealed.envelopes, position_us)
            )
        return batches

    def expire(self, time_us: int) -> None:
        """Past its maximum sequencing time, a request that has not shown never will."""
        while (deadline_us := self.next_deadline_us) is not None and deadline_us < time_us:
            self._fail(self._unsequenced.popitem(last=False)[1], time_us, refusals.NOT_SEQUENCED)

    def awaits_receipt(self, message_id: bytes) -> bool:
        return message_id in self._unsequenced

    def refused(self, message_id: bytes, time_us: int, refusal: str) -> None:
        self._fail(self._unsequenced.pop(message_id), time_us, refusals.sequencer_failure(refusal))

    def sequenced(self, message_id: bytes, time_us: int) -> tuple[bytes, Findings | None]:
        """Bind a submission to its record time. Returns its root hash, and what still holds."""
        flight = self._sequenced[time_us] = self._unsequenced.pop(message_id)
        flight.record_time_us = time_us
        self._store.save(flight)
        version, findings = self._findings.pop(message_id, (None, None))
        return flight.root_hash, findings if version == self._topology.version else None

    def committed(self, record_time_us: int, offset: int) -> Origin | None:
        """The origin of the request, if it is this participant's."""
        flight = self._sequenced.pop(record_time_us, None)
        if flight is None:
            return None
        name = update_id(flight.root_hash)
        self._complete(flight, Completion(offset, record_time_us, flight.origin, name, None))
        return flight.origin

    def rejected(
        self, record_time_us: int, decision: Decision | None, own_objection: Reason | None
    ) -> None:
        """With no `decision`, the decision time has passed."""
        flight = self._sequenced.pop(record_time_us, None)
        if flight is None:
            return
        failure = refusals.NO_VERDICT
        if decision is not None:
            keys = (reply_key(own, s) for own in self._keys.encryption for s in flight.session_ids)
            sealed = decision.reason
            reason = open_reason(sealed, keys, flight.root_hash) if sealed else None
            failure = refusals.verdict_failure(decision.outcome, reason or own_objection)
        self._fail(flight, record_time_us, failure)

    def _check(self, submission: Submission, change: bytes, now_us: int) -> None:
        origin = submission.origin
        if not submission.commands or not origin.act_as:
            raise refusals.InvalidRequest("a submission needs a command and an acting party")
        if len(submission.workflow_id) > MAX_WORKFLOW_ID_LENGTH or "\0" in submission.workflow_id:
            raise refusals.InvalidRequest(
                f"a workflow id has at most {MAX_WORKFLOW_ID_LENGTH} characters, and no NUL"
            )
        check_room(len(self._changes))
        for party in origin.act_as:
            hosting = self._topology.hosting(party)
            if hosting is None:
                raise refusals.UnknownSubmitters(party)
            if self._keys.node not in hosting.submitters:
                raise refusals.CannotActAs(party)
        if change in self._changes:
            raise refusals.AlreadyInFlight(f"command {origin.command_id} is in flight already")
        if pruned_offset := self._store.pruned_within_period(origin, now_us):
            raise refusals.DeduplicationPeriodPruned(pruned_offset)
        earlier = self._store.last_commit(change)
        if earlier is not None and _in_deduplication_period(earlier, origin, now_us):
            raise refusals.DuplicateCommand(origin, earlier)

    def _fail(self, flight: InFlight, time_us: int, failure: Failure) -> None:
        completion = Completion(self._offsets.take(), time_us, flight.origin, None, failure)
        self._complete(flight, completion)

    def _complete(self, flight: InFlight, completion: Completion) -> None:
        self._store.complete(flight.message_id, completion)
        self._changes.remove(change_id(flight.origin))
        self._findings.pop(flight.message_id, None)
        self.completions.append((flight.message_id, completion))


def _in_deduplication_period(earlier: Completion, origin: Origin, now_us: int) -> bool:
    if origin.deduplication_offset is not None:
        return earlier.offset > origin.deduplication_offset
    if origin.deduplication_duration_us is not None:
        return now_us - earlier.record_time_us < origin.deduplication_duration_us
    return True
