"""What can be submitted, and how it is put in the API's terms."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, NotRequired, TypeAlias, TypedDict

from privity.client.model import Contract
from privity.client.types import PACKAGES, SHAPES, choice_owner, key_shape, parse_name
from privity.client.values import from_python
from privity.engine.identifiers import Identifier, PackageId
from privity.engine.lf.types import TCon
from privity.engine.shapes import FieldError, Shape
from privity.participant.api.schema import commands as c
from privity.participant.api.schema.fields import Typed

Parties: TypeAlias = str | Sequence[str]


@dataclass(frozen=True)
class Create:
    template: str
    payload: Mapping[str, Any]


@dataclass(frozen=True)
class Exercise:
    """`template` may be an interface. A choice of an interface is found from the template too."""

    template: str
    contract_id: str
    choice: str
    argument: Mapping[str, Any] | None = None


@dataclass(frozen=True)
class ExerciseByKey:
    template: str
    key: Any
    choice: str
    argument: Mapping[str, Any] | None = None


@dataclass(frozen=True)
class CreateAndExercise:
    template: str
    payload: Mapping[str, Any]
    choice: str
    argument: Mapping[str, Any] | None = None


Command: TypeAlias = Create | Exercise | ExerciseByKey | CreateAndExercise


class Options(TypedDict):
    """Give a `command_id` to make a retry safe: the ledger commits it at most once."""

    act_as: Parties
    read_as: NotRequired[Parties]
    disclosed: NotRequired[Sequence[Contract]]
    command_id: NotRequired[str]
    workflow_id: NotRequired[str]
    deduplication: NotRequired[timedelta]
    min_ledger_time: NotRequired[datetime]


def party_list(parties: Parties) -> list[str]:
    return [parties] if isinstance(parties, str) else list(parties)


def encode(command: Command, package_id: PackageId) -> c.Command:
    """`package_id` is the version to take the types from. The ledger still picks its own."""
    name = parse_name(command.template)
    type_id = Identifier(package_id, name.module, name.name)
    if isinstance(command, Create):
        return c.Command(c.CreateCommand(name, _payload(type_id, command.payload)))
    owner, choice = choice_owner(type_id, command.choice)
    call = command.choice, _typed(SHAPES.of(choice.arg_type), command.argument or {}, "argument")
    if isinstance(command, Exercise):
        name = name if owner == type_id else owner
        return c.Command(c.ExerciseCommand(name, command.contract_id, *call))
    if isinstance(command, ExerciseByKey):
        key = _typed(key_shape(type_id), command.key, "key")
        return c.Command(c.ExerciseByKeyCommand(name, key, *call))
    return c.Command(c.CreateAndExerciseCommand(name, _payload(type_id, command.payload), *call))


def _payload(template_id: Identifier, given: Mapping[str, Any]) -> Typed:
    PACKAGES.template(template_id)
    return _typed(SHAPES.of(TCon(template_id)), given, "payload")


def _typed(shape: Shape, given: Any, name: str) -> Typed:
    try:
        return Typed(shape, from_python(shape, given), verbose=True)
    except FieldError as error:
        raise error.under(name) from None
