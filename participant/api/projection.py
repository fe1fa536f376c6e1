"""What the requesting parties may see of a transaction, narrowed by their filters."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Final, NamedTuple

from msgspec import DecodeError, msgpack

from privity.engine import values
from privity.engine.identifiers import ContractId, Identifier, PackageId, Party
from privity.engine.shapes import FieldError, Shape
from privity.engine.transaction import Action, Contract, Create, Exercise, Node, Rollback
from privity.errors import LedgerError
from privity.participant.api.callers import Caller
from privity.participant.api.codecs import statuses
from privity.participant.api.context import Context
from privity.participant.api.schema import events as e
from privity.participant.api.schema.fields import Typed
from privity.participant.api.schema.google import Status
from privity.participant.api.selection import Match, Selection
from privity.participant.records import Update

_BLOB_VERSION: Final = b"\x01"

ACS_DELTA: Final = e.TransactionShape.TRANSACTION_SHAPE_ACS_DELTA
LEDGER_EFFECTS: Final = e.TransactionShape.TRANSACTION_SHAPE_LEDGER_EFFECTS


class _Placed(NamedTuple):
    """An action that took effect. Its witnesses are the informees of it or of an ancestor."""

    node_id: int
    last_descendant_id: int
    action: Action
    witnesses: frozenset[Party]


class Projection:
    def __init__(
        self,
        context: Context,
        caller: Caller,
        event_format: e.EventFormat,
        shape: e.TransactionShape = ACS_DELTA,
    ) -> None:
        self._context = context
        self._catalog = context.catalog
        self._verbose = event_format.verbose
        self._shape = shape
        self.selection = Selection(context, caller, event_format)

    def transaction(self, update: Update) -> e.Transaction:
        """It has no events if the parties saw nothing of it."""
        origin, parties = update.origin, self.selection.parties
        is_own = origin and (parties is None or not parties.isdisjoint(origin.act_as))
        return e.Transaction(
            update.update_id,
            origin.command_id if origin and is_own else "",
            update.workflow_id,
            update.ledger_time_us,
            [e.Event(event) for event in self._events(update)],
            update.offset,
            self._context.participant.synchronizer_id,
            update.record_time_us,
        )

    def _events(
        self, update: Update
    ) -> Iterator[e.CreatedEvent | e.ArchivedEvent | e.ExercisedEvent]:
        actions = _place(update.roots)
        transient = _transient([placed.action for placed in actions])
        for placed in actions:
            action = placed.action
            if not isinstance(action, Create | Exercise):
                continue
            contract = action.contract
            is_write = isinstance(action, Create) or action.consuming
            holders = self.selection.match(contract, contract.stakeholders) if is_write else None
            delta = None if contract.id in transient else holders
            is_flat = self._shape is ACS_DELTA
            match = delta if is_flat else self.selection.match(contract, placed.witnesses)
            if match is None:
                continue
            if isinstance(action, Create):
                yield self.created(contract, update.offset, placed.node_id, match, bool(delta))
            elif is_flat:
                yield self.archived(contract, update.offset, placed.node_id, match)
            else:
                yield self._exercised(action, update.offset, placed, match, bool(delta))

    def created(
        self, contract: Contract, offset: int, node_id: int, match: Match, acs_delta: bool = True
    ) -> e.CreatedEvent:
        template_id, key = contract.template_id, contract.key
        return e.CreatedEvent(
            offset=offset,
            node_id=node_id,
            contract_id=contract.id,
            template_id=template_id,
            contract_key=self._typed(self._catalog.key(template_id), key.value) if key else None,
            contract_key_hash=key.digest if key else b"",
            create_arguments=self._typed(self._catalog.payload(template_id), contract.argument),
            created_event_blob=write_blob(contract) if match.blob else b"",
            interface_views=[self._view(contract, *view) for view in match.views.items()],
            witness_parties=match.witnesses,
            signatories=contract.signatories,
            observers=contract.observers,
            created_at=contract.created_at_us,
            package_name=contract.package_name,
            acs_delta=acs_delta,
            representative_package_id=template_id.package_id,
        )

    def archived(
        self, contract: Contract, offset: int, node_id: int, match: Match
    ) -> e.ArchivedEvent:
        return e.ArchivedEvent(
            offset,
            node_id,
            contract.id,
            contract.template_id,
            match.witnesses,
            contract.package_name,
            list(match.views),
        )

    def _exercised(
        self, exercise: Exercise, offset: int, placed: _Placed, match: Match, acs_delta: bool
    ) -> e.ExercisedEvent:
        choice = self._catalog.choice(
            exercise.interface_id or exercise.template_id, exercise.choice
        )
        shape_of, result = self._catalog.shapes.of, exercise.result
        return e.ExercisedEvent(
            offset=offset,
            node_id=placed.node_id,
            contract_id=exercise.contract.id,
            template_id=exercise.template_id,
            interface_id=exercise.interface_id,
            choice=exercise.choice,
            choice_argument=self._typed(shape_of(choice.arg_type), exercise.argument),
            acting_parties=exercise.actors,
            consuming=exercise.consuming,
            witness_parties=match.witnesses,
            last_descendant_node_id=placed.last_descendant_id,
            exercise_result=self._typed(shape_of(choice.return_type), result) if result else None,
            package_name=exercise.contract.package_name,
            implemented_interfaces=list(match.views) if exercise.consuming else (),
            acs_delta=acs_delta,
        )

    def _view(
        self, contract: Contract, interface_id: Identifier, package_id: PackageId
    ) -> e.InterfaceView:
        try:
            view = self._context.participant.engine.interface_view(
                contract, interface_id, package_id
            )
        except LedgerError as error:
            return e.InterfaceView(interface_id, statuses.to_status(error, ""))
        value = self._typed(self._catalog.view(interface_id), view)
        return e.InterfaceView(interface_id, Status(), value, package_id)

    def _typed(self, shape: Shape, encoded: bytes) -> Typed:
        return Typed(shape, values.parse(encoded), self._verbose)


def everything_of(parties: Iterable[Party]) -> e.EventFormat:
    return e.EventFormat({party: e.Filters() for party in parties}, verbose=True)


def as_tree(transaction: e.Transaction) -> e.TransactionTree:
    events = (event.event for event in transaction.events)
    return e.TransactionTree(
        transaction.update_id,
        transaction.command_id,
        transaction.workflow_id,
        transaction.effective_at,
        {str(x.node_id): e.TreeEvent(x) for x in events if not isinstance(x, e.ArchivedEvent)},
        transaction.offset,
        transaction.synchronizer_id,
        transaction.record_time,
    )


def write_blob(contract: Contract) -> bytes:
    return _BLOB_VERSION + msgpack.encode(contract)


def read_blob(blob: bytes) -> Contract:
    """The contract in a created-event blob, which may be forged: submission checks that."""
    try:
        if blob.startswith(_BLOB_VERSION):
            return msgpack.decode(blob[1:], type=Contract)
    except (DecodeError, ValueError, RecursionError):
        pass
    raise FieldError("this is not a created-event blob that this release of Privity can read")


def _place(roots: Sequence[Node]) -> list[_Placed]:
    """Node ids are those of `records.numbered`. Trees can be deeper than Python's stack."""
    placed: list[_Placed] = []
    pending: list[tuple[Node, frozenset[Party]] | int] = [(r, frozenset()) for r in reversed(roots)]
    while pending:
        step = pending.pop()
        if isinstance(step, int):
            placed[step] = placed[step]._replace(last_descendant_id=len(placed) - 1)
        elif not isinstance(action := step[0], Rollback):
            node_id, witnesses = len(placed), step[1] | action.informees
            placed.append(_Placed(node_id, node_id, action, witnesses))
            if isinstance(action, Exercise) and action.children:
                pending.append(node_id)
                pending.extend((child, witnesses) for child in reversed(action.children))
    return placed


def _transient(actions: Sequence[Action]) -> set[ContractId]:
    created = {action.contract.id for action in actions if isinstance(action, Create)}
    return created & {a.contract.id for a in actions if isinstance(a, Exercise) and a.consuming}
