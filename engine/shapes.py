"""Serializable types, resolved: what gives a value's fields their names outside the ledger."""

import re
from collections.abc import Callable, Container, Mapping
from decimal import Decimal
from functools import cached_property
from typing import Final, Self

from privity.engine import values
from privity.engine.contract_ids import is_contract_id
from privity.engine.identifiers import Identifier
from privity.engine.lf import types as t
from privity.engine.lf.definitions import DataType, Enumeration, Record, Variant
from privity.engine.values import Value
from privity.errors import Category, LedgerError

_MAX_DIGITS: Final = 38
_is_number = re.compile(r"[+-]?[0-9]{1,80}(\.[0-9]{0,80})?([eE][+-]?[0-9]{1,3})?").fullmatch


class FieldError(LedgerError):
    """A fault in one part of a request. Each enclosing part adds its name as it unwinds."""

    code = "INVALID_ARGUMENT"
    category = Category.INVALID_ARGUMENT

    def __init__(self, problem: str, *path: str | int) -> None:
        super().__init__(problem)
        self._problem = problem
        self._path = ""
        self.under(*path)

    def under(self, *steps: str | int) -> Self:
        prefix = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in steps)
        self._path = prefix + self._path
        if self._path:
            self.metadata["field_name"] = self._path.removeprefix(".")
            self.cause = f"{self._path.removeprefix('.')}: {self._problem}"
        return self


class Mismatch(FieldError):
    """A well-formed value that is not of its type."""

    code = "COMMAND_PREPROCESSING_FAILED"


class Shape:
    """`kind` is Record, Variant, Enum, or the name of a builtin type such as Int64."""

    def __init__(
        self,
        kind: str,
        arguments: tuple["Shape", ...] = (),
        scale: int = 0,
        type_id: Identifier | None = None,
        members: Callable[[], dict[str, "Shape"]] = dict,
    ) -> None:
        self.kind = kind
        self.arguments = arguments
        self.scale = scale
        self.type_id = type_id
        self._members = members

    @cached_property
    def members(self) -> dict[str, "Shape"]:
        """Fields or constructors, in order. They are resolved late, since types recur."""
        return self._members()

    def constructor(self, name: object) -> "Shape":
        if not isinstance(name, str) or name not in self.members:
            raise Mismatch(f"{self} has no constructor {excerpt(name)}")
        return self.members[name]

    def check_complete(self, given: Container[str]) -> None:
        """Only a record's Optional fields may be left out."""
        for name, field in self.members.items():
            if name not in given and field.kind != "Optional":
                raise Mismatch(f"this field of {self} is missing", name)

    def __str__(self) -> str:
        return f"{self.type_id.module}:{self.type_id.name}" if self.type_id else self.kind


class Shapes:
    def __init__(self, data_type: Callable[[Identifier], DataType]) -> None:
        self._data_type = data_type
        self._known: dict[tuple[t.Type, tuple[Shape, ...]], Shape] = {}

    def of(self, type_: t.Type, variables: Mapping[str, Shape] | None = None) -> Shape:
        head, types = t.spine(type_)
        if isinstance(head, t.TVar) and variables:
            return variables[head.name]
        # A contract id says nothing of its contract, whose package may not be at hand.
        arguments = () if head == t.CONTRACT_ID else tuple(self.of(a, variables) for a in types)
        shape = self._known.get((head, arguments))
        if shape is None:
            shape = self._known[head, arguments] = self._resolve(head, arguments)
        return shape

    def _resolve(self, head: t.Type, arguments: tuple[Shape, ...]) -> Shape:
        if isinstance(head, t.TNat):
            return Shape("Nat", scale=head.value)
        if isinstance(head, t.TBuiltin):
            return Shape(head.name, arguments, arguments[0].scale if head == t.NUMERIC else 0)
        if not isinstance(head, t.TCon):
            raise Mismatch("the type is not serializable")
        definition = self._data_type(head.id)
        match definition.shape:
            case Record(members):
                kind = "Record"
            case Variant(members):
                kind = "Variant"
            case Enumeration(names):
                kind, members = "Enum", tuple((name, t.UNIT) for name in names)
            case _:
                raise Mismatch(f"{head.id} is not serializable")
        variables = dict(zip((name for name, _ in definition.params), arguments, strict=True))
        return Shape(
            kind,
            type_id=head.id,
            members=lambda: {name: self.of(type_, variables) for name, type_ in members},
        )


def numeric(text: str, scale: int) -> Value:
    """The Numeric with exactly this value. What does not fit is refused, never rounded."""
    if not _is_number(text):
        raise FieldError(f"{excerpt(text)} is not a number")
    whole, _, places = f"{Decimal(text).copy_abs():f}".partition(".")
    whole, places = whole.lstrip("0"), places.rstrip("0")
    if len(whole) + len(places) > _MAX_DIGITS:
        raise FieldError(f"{excerpt(text)} has more than {_MAX_DIGITS} digits")
    if len(places) > scale or len(whole) > _MAX_DIGITS - scale:
        raise Mismatch(
            f"{text} does not fit Numeric {scale}, which has {_MAX_DIGITS - scale} digits"
            f" before the point and {scale} after"
        )
    sign = "-" if text[0] == "-" and (whole or places) else ""
    return [values.NUMERIC, f"{sign}{whole or 0}.{places.ljust(scale, '0')}"]


def party(text: str) -> Value:
    if not values.is_party(text):
        raise FieldError(f"{excerpt(text)} is not a party id")
    return [values.PARTY, text]


def contract_id(text: str) -> Value:
    if not is_contract_id(text):
        raise FieldError(f"{excerpt(text)} is not a contract id")
    return [values.CONTRACT_ID, text]


def check_nesting(depth: int) -> None:
    if depth > values.MAX_NESTING:
        raise Mismatch(f"the value is nested more than {values.MAX_NESTING} deep")


def excerpt(given: object) -> str:
    """Enough of what a caller sent for them to recognize it."""
    if isinstance(given, list | dict):
        return "an array" if isinstance(given, list) else "an object"
    text = ascii(given) if isinstance(given, str) else "null" if given is None else str(given)
    return text if len(text) <= 100 else text[:97] + "..."
