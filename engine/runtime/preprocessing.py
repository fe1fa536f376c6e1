"""Checks commands against their types, and says which updates they stand for."""

from collections.abc import Callable
from typing import TypeAlias

from privity.engine import commands as c
from privity.engine import values
from privity.engine.contract_ids import is_contract_id
from privity.engine.failures import PreprocessingFailed
from privity.engine.identifiers import ContractId, Identifier
from privity.engine.runtime import updates
from privity.engine.runtime.conversion import Codec, Mismatch
from privity.engine.runtime.data import Datum
from privity.engine.runtime.program import Interface, Program, Template
from privity.engine.runtime.run import Meter, Operation, Run

Prepared: TypeAlias = Callable[[Run], Operation[Datum]]


class Preprocessor:
    """With `canonical`, an argument must also be exactly what the engine would write."""

    def __init__(self, program: Program, *, canonical: bool) -> None:
        self._program = program
        self._canonical = canonical

    def prepare(self, command: c.Command | c.ActionCommand) -> Prepared:
        match command:
            case c.CreateCommand(template_id, argument):
                return _bind(updates.create, template_id, self._payload(template_id, argument))
            case c.ExerciseCommand(type_id, contract_id, choice, argument):
                owner = self._template_or_interface(type_id)
                direct = isinstance(owner, Template)
                exercise = updates.exercise if direct else updates.exercise_by_interface
                chosen = self._chosen(owner, choice, argument)
                return _bind(exercise, type_id, choice, _checked(contract_id), chosen)
            case c.ExerciseByKeyCommand(template_id, key, choice, argument):
                sought = self._key(template_id, key)
                chosen = self._chosen(self._program.template(template_id), choice, argument)
                return _bind(updates.exercise_by_key, template_id, choice, sought, chosen)
            case c.CreateAndExerciseCommand(template_id, create_argument, choice, argument):
                payload = self._payload(template_id, create_argument)
                chosen = self._chosen(self._program.template(template_id), choice, argument)
                return _bind(_create_and_exercise, template_id, payload, choice, chosen)
            case c.FetchCommand(type_id, contract_id):
                direct = isinstance(self._template_or_interface(type_id), Template)
                fetch = updates.fetch if direct else updates.fetch_by_interface
                return _bind(fetch, type_id, _checked(contract_id))
            case c.FetchByKeyCommand(template_id, key):
                return _bind(updates.fetch_by_key, template_id, self._key(template_id, key))
            case c.QueryByKeyCommand(template_id, key, limit):
                return _bind(updates.query_by_key, template_id, limit, self._key(template_id, key))

    def _template_or_interface(self, type_id: Identifier) -> Template | Interface:
        if type_id.name in self._program.module(type_id).interfaces:
            return self._program.interface(type_id)
        return self._program.template(type_id)

    def _payload(self, template_id: Identifier, data: bytes) -> Datum:
        return self._read(self._program.template(template_id).payload, data, "payload", template_id)

    def _key(self, template_id: Identifier, data: bytes) -> Datum:
        return self._read(self._program.template(template_id).key.codec, data, "key", template_id)

    def _chosen(self, owner: Template | Interface, choice: str, data: bytes) -> Datum:
        return self._read(owner.choice(choice).argument, data, f"{choice} argument", owner.id)

    def _read(self, codec: Codec, data: bytes, what: str, owner: Identifier) -> Datum:
        try:
            datum = codec.from_ledger(values.parse(data))
        except (Mismatch, values.MalformedValue) as error:
            raise PreprocessingFailed(f"bad {what} for {owner}: {error.args[0]}") from None
        unmetered = Meter(values.MAX_INT64)
        if self._canonical and values.encode(codec.to_ledger(unmetered, datum)) != data:
            raise PreprocessingFailed(f"bad {what} for {owner}: it is not in normal form")
        return datum


def _bind(update: Callable[..., Operation[Datum]], *arguments: object) -> Prepared:
    return lambda run: update(run, *arguments)


def _checked(contract_id: ContractId) -> ContractId:
    if not is_contract_id(contract_id):
        raise PreprocessingFailed("the command's contract id is malformed")
    return contract_id


def _create_and_exercise(
    run: Run, template_id: Identifier, payload: Datum, choice: str, argument: Datum
) -> Operation[Datum]:
    contract_id = yield from updates.create(run, template_id, payload)
    return (yield from updates.exercise(run, template_id, choice, contract_id, argument))
