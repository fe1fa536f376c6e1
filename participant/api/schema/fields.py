"""How a message is declared, and the description of its fields that every codec reads.

A field is `name: Annotated[type, number, options...]`. One with no default is required: a
request that leaves it out, or empty, is refused before any service sees it.
"""

import re
from collections.abc import Callable, Sequence
from enum import IntEnum
from functools import cache
from types import NoneType, UnionType
from typing import Any, ClassVar, Final, Protocol, TypeVar, Union, get_args, get_origin

import msgspec

from privity.engine.identifiers import Identifier
from privity.engine.shapes import FieldError, Shape, excerpt
from privity.engine.values import Value
from privity.participant.api.errors import InvalidField, MissingField

# The number of a field that protobuf does not have.
JSON_ONLY: Final = 0


class Message(msgspec.Struct):
    """A subclass that has required fields after optional ones is `kw_only`."""

    package: ClassVar[str] = "com.daml.ledger.api.v2"


class DamlValue(Protocol):
    """A value in a message. One that was received is still `Encoded`: only its reader knows
    the type to decode it by. One that is to be sent is `Typed`."""

    def __call__(self, shape: Shape, /) -> Value: ...


class Typed(msgspec.Struct):
    """`verbose` asks for labels where they are optional."""

    shape: Shape
    value: Value
    verbose: bool = False

    def __call__(self, shape: Shape, /) -> Value:
        return self.value


class Encoded(msgspec.Struct):
    """A value that was received. A fault in it is reported under its field's `name`."""

    name: str
    decode: Callable[[Shape], Value]

    def __call__(self, shape: Shape, /) -> Value:
        try:
            return self.decode(shape)
        except FieldError as error:
            raise error.under(self.name) from None


class Syntax:
    """What a string field must look like, unless it is empty."""

    def __init__(self, noun: str, pattern: str, error: type[FieldError] = InvalidField) -> None:
        self._error = error
        self.noun = noun
        self.pattern = pattern
        self.matches = re.compile(pattern).fullmatch

    def check(self, text: str) -> str:
        if not self.matches(text):
            raise self._error(f"{excerpt(text)} is not {self.noun}")
        return text


class OneOf:
    """Names and numbers for the members of a union, in their order.

    JSON has `{"MemberName": {"value": ...}}`, or `{tag: ...}` where `tags` are given. An
    `inline` union stands in the place of its message.
    """

    def __init__(self, *, tags: Sequence[str] = (), inline: bool = False, **numbers: int) -> None:
        self.tags = tags
        self.inline = inline
        self.numbers = numbers


class Field(msgspec.Struct, kw_only=True):
    """`kind` is a protobuf scalar, or one of message, enum, map, oneof, identifier, timestamp,
    value and record. `members` are a oneof's alternatives, or a map's key and value."""

    name: str
    json_name: str
    number: int
    kind: str
    type: Any
    repeated: bool = False
    nullable: bool = False
    required: bool = False
    syntax: Syntax | None = None
    members: tuple["Field", ...] = ()
    one_of: OneOf | None = None


INTEGER_RANGES: Final = {
    "int32": (-(2**31), 2**31 - 1),
    "uint32": (0, 2**32 - 1),
    "int64": (-(2**63), 2**63 - 1),
    "uint64": (0, 2**64 - 1),
}
_KINDS: Final[dict[object, str]] = {
    str: "string",
    bytes: "bytes",
    bool: "bool",
    int: "int64",
    Identifier: "identifier",
    DamlValue: "value",
}

PARTY: Final = Syntax("a party id", r"[A-Za-z0-9:_ -]{1,255}", FieldError)
USER_ID: Final = Syntax("a user id", r"[A-Za-z0-9@^$.!`#+'~_|:()-]{1,128}")
LEDGER_STRING: Final = Syntax(
    "up to 255 letters, digits, spaces and ._:-#/", r"[A-Za-z0-9._:#/ -]{1,255}"
)
CONTRACT_ID: Final = Syntax("a contract id", r"00([0-9a-f]{2}){32,126}")
PACKAGE_ID: Final = Syntax("a package id", r"[A-Za-z0-9_ -]{1,64}")
SYNCHRONIZER_ID: Final = Syntax("a synchronizer id", r"[A-Za-z0-9_ -]{1,185}::[A-Za-z0-9:_ -]+")
NAME: Final = Syntax("a Daml name", r"[A-Za-z$_][A-Za-z0-9$_]{0,999}")
_DOTTED: Final = r"[A-Za-z$_][A-Za-z0-9$_.]{0,999}"
IDENTIFIER: Final = Syntax(
    "an identifier such as #package-name:Module:Template",
    rf"(#[A-Za-z0-9_-]{{1,255}}|{PACKAGE_ID.pattern}):{_DOTTED}:{_DOTTED}",
)


@cache
def fields_of(message: type[Message]) -> tuple[Field, ...]:
    return tuple(
        _renamed(declared, _describe(declared.name, declared.required, *get_args(declared.type)))
        for declared in msgspec.structs.fields(message)
    )


def field_at(message: type[Message], path: str) -> list[Field]:
    """The fields along a dotted path."""
    name, _, rest = path.partition(".")
    field = next(field for field in fields_of(message) if field.name == name)
    return [field, *(field_at(field.type, rest) if rest else ())]


def _renamed(declared: msgspec.structs.FieldInfo, field: Field) -> Field:
    if declared.encode_name != declared.name:
        field.json_name = declared.encode_name
    return field


def _describe(name: str, required: bool, type_: Any, number: Any, *options: Any) -> Field:
    choices = get_args(type_) if get_origin(type_) in (Union, UnionType) else (type_,)
    present = [choice for choice in choices if choice is not NoneType]
    field = Field(
        name=name,
        json_name=re.sub("_(.)", lambda match: match[1].upper(), name),
        number=0 if isinstance(number, OneOf) else number,
        kind="oneof",
        type=present[0],
        nullable=NoneType in choices,
        required=required,
        syntax=next((option for option in options if isinstance(option, Syntax)), None),
    )
    if isinstance(number, OneOf):
        field.one_of, field.members = number, _alternatives(number, present)
    elif get_origin(field.type) is dict:
        key, item = get_args(field.type)
        field.kind = "map"
        field.members = (
            _describe("key", False, key, 1, *options),
            _describe("value", False, item, 2),
        )
    else:
        if get_origin(field.type) is Sequence:
            field.type, field.repeated = get_args(field.type)[0], True
        field.kind = next((kind for kind in options if isinstance(kind, str)), _kind(field.type))
    return field


def _alternatives(one_of: OneOf, types: Sequence[Any]) -> tuple[Field, ...]:
    members = []
    for index, ((name, number), type_) in enumerate(
        zip(one_of.numbers.items(), types, strict=True)
    ):
        plain, *options = get_args(type_) or (type_,)
        member = _describe(name, False, plain | None, number, *options)
        member.json_name = one_of.tags[index] if one_of.tags else name.title().replace("_", "")
        members.append(member)
    return tuple(members)


def _kind(type_: Any) -> str:
    return _KINDS.get(type_) or ("enum" if issubclass(type_, IntEnum) else "message")


def alternative(field: Field) -> Callable[[object], Field]:
    """Finds the member of a oneof that holds a given value."""
    by_type = {member.type: member for member in field.members}
    return lambda value: by_type[type(value)]


M = TypeVar("M", bound=Message)
_ZEROS: Final[dict[str, object]] = {"string": "", "bytes": b"", "bool": False, "enum": 0}


@cache
def _required(message: type[Message]) -> tuple[Field, ...]:
    return tuple(field for field in fields_of(message) if field.required)


def assemble(message: type[M], given: dict[str, Any], *, json: bool, checked: bool) -> M:
    """A request is `checked`. In a response, what is left out has protobuf's default."""
    for field in _required(message):
        if not given.get(field.name):
            if checked and (field.kind != "timestamp" or field.name not in given):
                raise MissingField(field.json_name if json else field.name)
            zero = 0 if field.kind in INTEGER_RANGES else _ZEROS.get(field.kind)
            given.setdefault(field.name, () if field.repeated else None if field.nullable else zero)
    return message(**given)
