"""Checks commands against their types, and says which updates they stand for."""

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


class Preprocessor:
    """With `canonical`, an argument must also be exactly what the engine would write."""

    def __init__(self, program: Program, *, canonical: bool) -> None:
        self._program = program
        self._canonical = canonical

    def prepare(self, run: Run, command: c.Command | c.ActionCommand) -> Operation[Datum]:
        """The command is checked now. Its update does nothing until it is started."""
        match command:
            case c.ExerciseCommand():
                owner = self._program.template_or_interface(command.type_id)
                direct = isinstance(owner, Template)
                exercise = updates.exercise if direct else updates.exercise_by_interface
                chosen = self._chosen(owner, command.choice, command.argument)
                return exercise(
                    run, owner.id, command.choice, _checked(command.contract_id), chosen
                )
            case c.FetchCommand():
                owner = self._program.template_or_interface(command.type_id)
                fetch = updates.fetch if isinstance(owner, Template) else updates.fetch_by_interface
                return fetch(run, owner.id, _checked(command.contract_id))
            case c.CreateCommand(template_id, argument):
                return updates.create(run, template_id, self._payload(template_id, argument))
            case c.ExerciseByKeyCommand(template_id, key, choice, argument):
                sought = self._key(template_id, key)
                chosen = self._chosen(self._program.template(template_id), choice, argument)
                return updates.exercise_by_key(run, template_id, choice, sought, chosen)
            case c.CreateAndExerciseCommand(template_id, create_argument, choice, argument):
                payload = self._payload(template_id, create_argument)
                chosen = self._chosen(self._program.template(template_id), choice, argument)
                return _create_and_exercise(run, template_id, payload, choice, chosen)
            case c.FetchByKeyCommand(template_id, key):
                return updates.fetch_by_key(run, template_id, self._key(template_id, key))
            case c.QueryByKeyCommand(template_id, key, limit):
                return updates.query_by_key(run, template_id, limit, self._key(template_id, key))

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
        if self._canonical and codec.encode(Meter(values.MAX_INT64), datum) != data:
            raise PreprocessingFailed(f"bad {what} for {owner}: it is not in normal form")
        return datum


def _checked(contract_id: ContractId) -> ContractId:
    if not is_contract_id(contract_id):
        raise PreprocessingFailed("the command's contract id is malformed")
    return contract_id


def _create_and_exercise(
    run: Run, template_id: Identifier, payload: Datum, choice: str, argument: Datum
) -> Operation[Datum]:
    contract_id = yield from updates.create(run, template_id, payload)
    return (yield from updates.exercise(run, template_id, choice, contract_id, argument))
