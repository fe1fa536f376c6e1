"""Turns a script's commands into requests, and their outcomes into its values."""

from collections.abc import Iterator, Sequence
from typing import Final

from privity.engine.commands import (
    Command,
    CreateAndExerciseCommand,
    CreateCommand,
    ExerciseByKeyCommand,
    ExerciseCommand,
)
from privity.engine.failures import LimitExceeded
from privity.engine.identifiers import Identifier
from privity.engine.runtime.data import AnyValue, Datum, list_items
from privity.errors import LedgerError
from privity.script.answers.disclosures import read_disclosure
from privity.script.answers.errors import submit_error
from privity.script.errors import UnexpectedSuccess
from privity.script.ledger import Created, Event, Exercised, Outcome, Request, target_of
from privity.script.session import (
    Fields,
    Session,
    any_contract_id,
    choice_of,
    daml_list,
    left,
    party_set,
    right,
    type_id_of,
    type_rep,
    unwrapped,
)

_MUST_SUCCEED: Final = "MustSucceed"
_MUST_FAIL: Final = "MustFail"


def submit(session: Session, question: Fields) -> Datum:
    library = session.library
    submissions = [
        library.fields("Submission", each) for each in list_items(question["submissions"])
    ]
    behaviours = [
        library.members("ErrorBehaviour")[each["sErrorBehaviour"]] for each in submissions
    ]
    prepared = [
        _request(session, submission, explain=behaviour == _MUST_SUCCEED)
        for submission, behaviour in zip(submissions, behaviours, strict=True)
    ]
    outcomes = iter(session.ledger.submit([each for each in prepared if isinstance(each, Request)]))
    return daml_list(
        _conclude(session, request, next(outcomes), behaviour)
        if isinstance(request, Request)
        else _refusal(session, request, behaviour)
        for request, behaviour in zip(prepared, behaviours, strict=True)
    )


def _request(session: Session, submission: Fields, *, explain: bool) -> Request | LedgerError:
    """A value that the ledger cannot hold fails the submission, and not the script."""
    first, others = submission["sActAs"]
    commands = list_items(submission["sCommands"])
    preferred = [each for (each,) in list_items(unwrapped(submission["sPackagePreference"]))]
    try:
        return Request(
            act_as=tuple(dict.fromkeys([first, *list_items(others)])),
            read_as=party_set(submission["sReadAs"]),
            commands=[_command(session, command) for command, _ in commands],
            exact=[exact for _, exact in commands],
            disclosed=[read_disclosure(each) for each in list_items(submission["sDisclosures"])],
            preferred_packages={
                session.packages.name_and_version(id_)[0]: id_ for id_ in preferred
            },
            origin=session.origin,
            explain=explain,
        )
    except LedgerError as error:
        return error


def _command(session: Session, command: Datum) -> Command:
    rank, fields = command
    match session.library.members("Command")[rank]:
        case "Create":
            ((payload,),) = fields
            return CreateCommand(payload.type_id, session.encode_any(payload))
        case "Exercise":
            owner, contract_id, (argument, _) = fields
            return ExerciseCommand(type_id_of(owner), contract_id, *_choice(session, argument))
        case "ExerciseByKey":
            owner, key, (argument, _) = fields
            choice = _choice(session, argument)
            return ExerciseByKeyCommand(type_id_of(owner), session.encode_key(key), *choice)
    (payload,), (argument, _) = fields
    choice = _choice(session, argument)
    return CreateAndExerciseCommand(payload.type_id, session.encode_any(payload), *choice)


def _choice(session: Session, argument: AnyValue) -> tuple[str, bytes]:
    """A choice is named after the type of its argument."""
    return argument.type_id.name, session.encode_any(argument)


def _refusal(session: Session, error: LedgerError, behaviour: str) -> Datum:
    # An endless loop is a fault in the model, not the refusal that a test is waiting for.
    if behaviour == _MUST_SUCCEED or (behaviour == _MUST_FAIL and isinstance(error, LimitExceeded)):
        raise error
    return left(submit_error(session, error))


def _conclude(session: Session, request: Request, outcome: Outcome, behaviour: str) -> Datum:
    if isinstance(outcome, LedgerError):
        return _refusal(session, outcome, behaviour)
    if behaviour == _MUST_FAIL:
        raise UnexpectedSuccess
    roots = list(map(_as_asked, outcome, _root_types(request.commands)))
    results = daml_list(_result(session, root) for root in roots)
    return right((results, (_events(session, roots),)))


def _root_types(commands: Sequence[Command]) -> Iterator[Identifier]:
    for command in commands:
        yield target_of(command)
        if isinstance(command, CreateAndExerciseCommand):
            yield command.template_id


def _as_asked(event: Event, type_id: Identifier) -> Event:
    """The script gets a root in the version that it knows, whichever the ledger ran."""
    if isinstance(event, Exercised) and event.interface_id:
        return event
    return event._replace(template_id=type_id)


def _result(session: Session, root: Event) -> Datum:
    if isinstance(root, Created):
        return session.library.variant("CommandResult", "CreateResult", root.contract_id)
    choice = choice_of(session.packages, root.interface_id or root.template_id, root.choice)
    result = session.decode(choice.return_type, root.result)
    return session.library.variant("CommandResult", "ExerciseResult", result)


def _events(session: Session, events: Sequence[Event]) -> Datum:
    """A running ledger may report templates that the script's DAR does not have."""
    return daml_list(
        _event(session, event) for event in events if _owner(event).package_id in session.packages
    )


def _owner(event: Event) -> Identifier:
    return (isinstance(event, Exercised) and event.interface_id) or event.template_id


def _event(session: Session, event: Event) -> Datum:
    contract = any_contract_id(event.template_id, event.contract_id)
    if isinstance(event, Created):
        session.uses.add((event.template_id, None))
        payload = session.any_template(event.template_id, event.argument)
        return session.library.variant("TreeEvent", "CreatedEvent", (contract, payload))
    owner = _owner(event)
    session.uses.add((owner, event.choice))
    argument = session.decode_any(
        choice_of(session.packages, owner, event.choice).arg_type, event.argument
    )
    any_choice = argument, type_rep(event.template_id)
    exercised = contract, event.choice, any_choice, _events(session, event.children)
    return session.library.variant("TreeEvent", "ExercisedEvent", exercised)
