"""What each update does. The checks come in Canton's order, so that the same one fails first.

An action is authorized before its body runs or its contract reaches the caller. What runs before
that (preconditions, signatories, controllers, maintainers) cannot throw to a handler.
"""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Final

from privity.engine import failures
from privity.engine.contract_ids import new_contract
from privity.engine.failures import AuthorizationError, party_list
from privity.engine.identifiers import ContractId, Identifier, Party
from privity.engine.runtime import contracts
from privity.engine.runtime.contracts import Loaded
from privity.engine.runtime.data import UNIT, AnyValue, Datum, Thrown, make_list
from privity.engine.runtime.dynamic import fail_unhandled
from privity.engine.runtime.run import Operation, Run
from privity.engine.transaction import ContractKey, Create, Exercise, Fetch, QueryByKey

if TYPE_CHECKING:
    from privity.engine.runtime.program import Template

MAX_KEY_RESULTS: Final = 1_000_000


def create(run: Run, template_id: Identifier, payload: Datum) -> Operation[ContractId]:
    template, transaction = run.program.template(template_id), run.transaction
    signatories, observers, key = yield from contracts.metadata(run, template, payload)
    argument = template.payload.encode(run, payload)
    if key and not key.maintainers:
        raise failures.CreateEmptyContractKeyMaintainers(template_id, argument)
    if not transaction.authority.issuperset(signatories):
        raise _unauthorized(run, signatories, f"create of {template_id}")
    if not signatories:
        raise AuthorizationError(f"create of {template_id} has no signatories")
    if key and not set(key.maintainers).issubset(signatories):
        raise AuthorizationError(
            f"create of {template_id} has maintainers {party_list(key.maintainers)} which are "
            f"not a subset of the signatories {party_list(signatories)}"
        )
    seed, time_us = transaction.next_seed(), transaction.ledger_time_us
    contract = new_contract(
        seed, template_id, template.package_name, argument, signatories, observers, key, time_us
    )
    transaction.add_create(Create(seed, contract))
    transaction.payloads[contract.id, template_id] = payload
    return contract.id


def create_by_interface(run: Run, value: AnyValue) -> Operation[ContractId]:
    return (yield from create(run, value.type_id, value.value))


def fetch(run: Run, template_id: Identifier, contract_id: ContractId) -> Operation[Datum]:
    _, _, payload = loaded = yield from contracts.load(run, template_id, contract_id)
    _record_fetch(run, loaded, None, by_key=False)
    return payload


def fetch_by_interface(
    run: Run, interface_id: Identifier, contract_id: ContractId
) -> Operation[AnyValue]:
    loaded = yield from contracts.load_by_interface(run, interface_id, contract_id)
    _record_fetch(run, loaded, interface_id, by_key=False)
    _, template, payload = loaded
    return AnyValue(template.representation, payload)


def fetch_by_key(run: Run, template_id: Identifier, key: Datum) -> Operation[Datum]:
    contract, _, payload = loaded = yield from _load_by_key(run, template_id, key)
    _record_fetch(run, loaded, None, by_key=True)
    return contract.id, payload


def exercise(
    run: Run, template_id: Identifier, choice: str, contract_id: ContractId, argument: Datum
) -> Operation[Datum]:
    loaded = yield from contracts.load(run, template_id, contract_id)
    return (yield from _run_choice(run, loaded, None, choice, argument, by_key=False))


def exercise_by_interface(
    run: Run, interface_id: Identifier, choice: str, contract_id: ContractId, argument: Datum
) -> Operation[Datum]:
    loaded = yield from contracts.load_by_interface(run, interface_id, contract_id)
    return (yield from _run_choice(run, loaded, interface_id, choice, argument, by_key=False))


def exercise_by_key(
    run: Run, template_id: Identifier, choice: str, key: Datum, argument: Datum
) -> Operation[Datum]:
    loaded = yield from _load_by_key(run, template_id, key)
    return (yield from _run_choice(run, loaded, None, choice, argument, by_key=True))


def query_by_key(run: Run, template_id: Identifier, limit: int, key: Datum) -> Operation[Datum]:
    transaction = run.transaction
    sought = yield from _sought_key(run, run.program.template(template_id), key)
    if limit < 1:
        raise failures.InterpretationError("a search by key must ask for at least one contract")
    limit = min(limit, MAX_KEY_RESULTS)
    if not transaction.authority.issuperset(sought.maintainers):
        raise _unauthorized(
            run, sought.maintainers, f"lookup of {template_id}", " for lookup by key"
        )
    found = transaction.search(run, sought.digest, limit)
    pairs = []
    for contract in found:
        _, _, payload = yield from contracts.load(run, template_id, contract.id)
        pairs.append((contract.id, payload))
    transaction.add(QueryByKey(transaction.next_seed(), template_id, sought, limit, tuple(found)))
    return (make_list(pairs),)


def get_time(run: Run) -> int:
    return run.transaction.ledger_time_us


def is_before(run: Run, time_us: int) -> bool:
    return run.transaction.ledger_time_us < time_us


def try_catch(run: Run, body: Datum, handler: Datum) -> Operation[Datum]:
    checkpoint = run.transaction.checkpoint()
    try:
        return (yield body, UNIT)
    except Thrown as thrown:
        exception = thrown.exception
    run.transaction.roll_back(run, checkpoint)
    recovery = yield handler, exception
    if recovery is None:
        raise Thrown(exception)
    return (yield recovery[0], UNIT)


def _run_choice(
    run: Run,
    loaded: Loaded,
    interface_id: Identifier | None,
    name: str,
    argument: Datum,
    *,
    by_key: bool,
) -> Operation[Datum]:
    contract, template, this = loaded
    if interface_id is None:
        choice = template.choice(name)
    else:
        choice = run.program.interface(interface_id).choice(name)
        this = AnyValue(template.representation, this)
    try:
        actors = contracts.parties(run, (yield choice.controllers, this, argument))
        observers = contracts.parties(run, (yield choice.observers, this, argument))
    except Thrown as thrown:
        yield from fail_unhandled(run, thrown)
    encoded = choice.argument.encode(run, argument)
    if not actors:
        raise AuthorizationError(f"exercise of {name} on {template.id} has no controllers")
    if not run.transaction.authority.issuperset(actors):
        raise _unauthorized(run, actors, f"exercise of {name} on {template.id}")
    run.transaction.begin_exercise(
        Exercise(
            seed=run.transaction.next_seed(),
            contract=contract,
            template_id=template.id,
            interface_id=interface_id,
            choice=name,
            argument=encoded,
            consuming=choice.consuming,
            actors=actors,
            choice_observers=observers,
            by_key=by_key,
            children=(),
            result=None,
        )
    )
    # If the body throws, whoever catches the exception ends the exercise.
    result = yield (yield choice.body, this, argument, contract.id), UNIT
    run.transaction.end_exercise(choice.result.encode(run, result))
    return result


def _record_fetch(
    run: Run, loaded: Loaded, interface_id: Identifier | None, *, by_key: bool
) -> None:
    contract, template, _ = loaded
    transaction = run.transaction
    actors = tuple(
        sorted(transaction.authority.intersection(contract.signatories + contract.observers))
    )
    if not actors:
        raise AuthorizationError(
            f"fetch of {template.id} requires one of the stakeholders "
            f"{party_list(contract.stakeholders)} of the fetched contract to be an authorizer, "
            f"but authorizers were {party_list(transaction.authority)}"
        )
    seed = transaction.next_seed()
    transaction.add(Fetch(seed, contract, template.id, interface_id, actors, by_key))


def _sought_key(run: Run, template: "Template", key: Datum) -> Operation[ContractKey]:
    try:
        sought = yield from contracts.contract_key(run, template, key)
    except Thrown as thrown:
        yield from fail_unhandled(run, thrown)
    if not sought.maintainers:
        raise failures.FetchEmptyContractKeyMaintainers(
            template.id, template.package_name, sought.value
        )
    return sought


def _load_by_key(run: Run, template_id: Identifier, key: Datum) -> Operation[Loaded]:
    template = run.program.template(template_id)
    sought = yield from _sought_key(run, template, key)
    found = run.transaction.search(run, sought.digest, 1)
    if not found:
        raise failures.ContractKeyNotFound(template_id, template.package_name, sought.value)
    return (yield from contracts.load(run, template_id, found[0].id))


def _unauthorized(
    run: Run, required: Iterable[Party], action: str, purpose: str = ""
) -> AuthorizationError:
    return AuthorizationError(
        f"{action} requires authorizers {party_list(required)}{purpose}, "
        f"but only {party_list(run.transaction.authority)} were given"
    )
