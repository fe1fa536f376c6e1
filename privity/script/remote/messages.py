"""A script's requests as messages of the Ledger API, and its transactions as a script's events."""

import uuid
from collections.abc import Iterable

from privity.client.types import SHAPES, choice_owner
from privity.engine import commands, values
from privity.engine.identifiers import Identifier, Party
from privity.engine.lf.types import TCon, Type
from privity.engine.packages import Packages
from privity.engine.shapes import Shapes
from privity.participant.api.projection import write_blob
from privity.participant.api.schema import commands as c
from privity.participant.api.schema import events as e
from privity.participant.api.schema.fields import DamlValue, Typed
from privity.script.ledger import Created, Event, Exercised, Request, target_of
from privity.script.session import choice_of, key_type_of

EVERYTHING = e.WildcardFilter(include_created_event_blob=True)


def event_format(
    parties: Iterable[Party], wanted: e.WildcardFilter | e.TemplateFilter | e.InterfaceFilter
) -> e.EventFormat:
    return e.EventFormat(dict.fromkeys(sorted(parties), e.Filters([e.CumulativeFilter(wanted)])))


def tree_format(parties: Iterable[Party]) -> e.TransactionFormat:
    shape = e.TransactionShape.TRANSACTION_SHAPE_LEDGER_EFFECTS
    return e.TransactionFormat(event_format(parties, e.WildcardFilter()), shape)


class CommandWriter:
    """Types the values by the script's own packages."""

    def __init__(self, packages: Packages) -> None:
        self._packages = packages
        self._shapes = Shapes(packages.data_type)

    def by_name(self, type_id: Identifier) -> Identifier:
        package_name, _ = self._packages.name_and_version(type_id.package_id)
        return type_id._replace(package_id=f"#{package_name}")

    def submission(self, request: Request, user_id: str) -> c.SubmitAndWaitForTransactionRequest:
        message = c.Commands(
            user_id=user_id,
            command_id=uuid.uuid4().hex,
            commands=list(map(self._command, request.commands, request.exact)),
            act_as=request.act_as,
            read_as=sorted(request.read_as),
            disclosed_contracts=[
                c.DisclosedContract(
                    contract_id=contract.id, created_event_blob=write_blob(contract)
                )
                for contract in request.disclosed
            ],
            package_id_selection_preference=list(request.preferred_packages.values()),
        )
        return c.SubmitAndWaitForTransactionRequest(message, tree_format(request.readers))

    def _command(self, command: commands.Command, exact: bool) -> c.Command:
        owner = target_of(command)
        name = owner if exact else self.by_name(owner)
        if isinstance(command, commands.CreateCommand):
            return c.Command(c.CreateCommand(name, self._typed(TCon(owner), command.argument)))
        argument_type = choice_of(self._packages, owner, command.choice).arg_type
        call = command.choice, self._typed(argument_type, command.argument)
        if isinstance(command, commands.ExerciseCommand):
            return c.Command(c.ExerciseCommand(name, command.contract_id, *call))
        if isinstance(command, commands.ExerciseByKeyCommand):
            key = self._typed(key_type_of(self._packages, owner), command.key)
            return c.Command(c.ExerciseByKeyCommand(name, key, *call))
        payload = self._typed(TCon(owner), command.create_argument)
        return c.Command(c.CreateAndExerciseCommand(name, payload, *call))

    def _typed(self, type_: Type, data: bytes) -> Typed:
        return Typed(self._shapes.of(type_), values.parse(data), verbose=True)


def encoded(value: DamlValue | None, type_: Type) -> bytes:
    """Typed by the ledger's packages, so it may raise `PackageNotFound` until they are fetched."""
    return values.encode(value(SHAPES.of(type_)) if value else None)


def events_of(transaction: e.Transaction) -> list[Event]:
    roots: list[Event] = []
    # For each exercise that is still open, its last descendant and its children so far.
    open_exercises: list[tuple[int, list[Event]]] = []
    for event in (wrapped.event for wrapped in transaction.events):
        open_exercises = [each for each in open_exercises if each[0] >= event.node_id]
        level = open_exercises[-1][1] if open_exercises else roots
        if isinstance(event, e.CreatedEvent):
            payload = encoded(event.create_arguments, TCon(event.template_id))
            level.append(Created(event.contract_id, event.template_id, payload))
        elif isinstance(event, e.ExercisedEvent):
            open_exercises.append((event.last_descendant_node_id, []))
            level.append(_exercised(event, open_exercises[-1][1]))
    return roots


def _exercised(event: e.ExercisedEvent, children: list[Event]) -> Exercised:
    _, choice = choice_owner(event.interface_id or event.template_id, event.choice)
    return Exercised(
        event.contract_id,
        event.template_id,
        event.interface_id,
        event.choice,
        encoded(event.choice_argument, choice.arg_type),
        encoded(event.exercise_result, choice.return_type),
        children,
    )
