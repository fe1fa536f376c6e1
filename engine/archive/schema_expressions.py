"""The encoding of expressions, updates and patterns."""

from typing import Any

from msgspec.structs import astuple

from privity.engine.archive.codec import (
    Codec,
    Field,
    boxed,
    cached,
    many,
    message,
    node,
    one,
    one_of,
    only_in,
    optional,
    row,
    some,
    wrapper,
)
from privity.engine.archive.schema_literals import BUILTIN, CONSTANT, LITERAL
from privity.engine.archive.schema_names import IDENTIFIER, LOCATION, NAME, enumeration
from privity.engine.archive.schema_types import (
    APPLIED_CONSTRUCTOR,
    TYPE,
    TYPE_BINDER,
    TYPED_NAME,
    flat_only,
    gathered,
    interned,
)
from privity.engine.archive.tables import EXPRESSIONS, Reader, Writer
from privity.engine.archive.wire import LENGTH, varint_field
from privity.engine.lf import expressions as e
from privity.engine.lf.definitions import LF_2_1, LF_2_3

_INTERNED = 44
# A flat package may nest 100 messages, and one level of an expression takes up to four.
_LEVELS_BETWEEN_INTERNING = 16


def _read(reader: Reader, start: int, end: int) -> Any:
    return reader.nested(_FORMS.read, start, end)


def _write(writer: Writer, expr: e.Expr) -> Any:
    location = None
    while isinstance(expr, e.Located):
        location, expr = expr.location, expr.expr
    if not writer.flat:
        return _FORMS.write(writer, (location, expr))
    writer.depth += 1
    encoded = _FORMS.write(writer, (location, _one_at_a_time(expr)))
    if writer.depth % _LEVELS_BETWEEN_INTERNING == 0:
        encoded = varint_field(_INTERNED, writer.intern(EXPRESSIONS, encoded))
    writer.depth -= 1
    return encoded


def _one_at_a_time(expr: e.Expr) -> e.Expr:
    match expr:
        case e.Abs(params, body) if len(params) > 1:
            return e.Abs(params[:1], e.Abs(params[1:], body))
        case e.TyAbs(type_params, body) if len(type_params) > 1:
            return e.TyAbs(type_params[:1], e.TyAbs(type_params[1:], body))
        case e.TyApp(inner, types) if len(types) > 1:
            return e.TyApp(e.TyApp(inner, types[:-1]), types[-1:])
    return expr


EXPR = Codec(LENGTH, _read, _write)


def with_keys(codec: Codec) -> Codec:
    return only_in(lambda version: version >= LF_2_3, "contract keys", codec)


def _of_data_type(cls: type, *fields: Field) -> Codec:
    """A node whose first two fields, a data type and its arguments, are one on the wire."""
    return message(
        cls.__name__,
        lambda applied, *rest: cls(*applied, *rest),
        lambda expr: ((expr.tycon, expr.type_args), *astuple(expr)[2:]),
        one(1, APPLIED_CONSTRUCTOR),
        *fields,
    )._replace(classes=(cls,))


def _numbered(cls: type, *codecs: Codec) -> Codec:
    """A node whose fields are all required, and numbered from one."""
    return node(cls, *(one(number, codec) for number, codec in enumerate(codecs, 1)))


_FIELD = row("a field with its value", one(3, NAME), one(2, EXPR))
_BINDING = message(
    "a binding",
    lambda binder, bound: e.Binding(binder[0], binder[1], bound),
    lambda binding: ((binding.name, binding.type), binding.bound),
    one(1, TYPED_NAME),
    one(2, EXPR),
)
_PATTERNS = {
    2: node(e.PDefault),
    3: _numbered(e.PVariant, IDENTIFIER, NAME, NAME),
    4: enumeration("constant", {0: e.PUnit(), 1: e.PBool(False), 2: e.PBool(True)}),
    5: node(e.PNil),
    6: _numbered(e.PCons, NAME, NAME),
    7: node(e.PNone),
    8: _numbered(e.PSome, NAME),
    9: _numbered(e.PEnum, IDENTIFIER, NAME),
}
_UPDATES = {
    1: _numbered(e.Pure, TYPE, EXPR),
    2: node(e.Block, many(1, _BINDING), one(2, EXPR)),
    3: _numbered(e.Create, IDENTIFIER, EXPR),
    4: node(e.Exercise, one(1, IDENTIFIER), one(6, NAME), one(3, EXPR), one(5, EXPR)),
    5: _numbered(e.Fetch, IDENTIFIER, EXPR),
    6: node(e.GetTime),
    7: _numbered(e.Embed, TYPE, EXPR),
    9: with_keys(_numbered(e.FetchByKey, IDENTIFIER)),
    10: with_keys(_numbered(e.ExerciseByKey, IDENTIFIER, NAME, EXPR, EXPR)),
    11: _numbered(e.TryCatch, TYPE, EXPR, NAME, EXPR),
    12: _numbered(e.CreateInterface, IDENTIFIER, EXPR),
    13: _numbered(e.ExerciseInterface, IDENTIFIER, NAME, EXPR, EXPR),
    14: _numbered(e.FetchInterface, IDENTIFIER, EXPR),
    15: boxed(e.LedgerTimeLT, EXPR),
    16: with_keys(_numbered(e.QueryNByKey, IDENTIFIER)),
}
_EXPRESSIONS = {
    2: boxed(e.Var, NAME),
    3: cached(boxed(e.Val, IDENTIFIER)),
    4: BUILTIN,
    5: CONSTANT,
    6: LITERAL,
    7: _of_data_type(e.RecCon, many(2, _FIELD)),
    8: _of_data_type(e.RecProj, one(4, NAME), one(3, EXPR)),
    9: _of_data_type(e.RecUpd, one(2, NAME), one(3, EXPR), one(4, EXPR)),
    10: _of_data_type(e.VariantCon, one(2, NAME), one(3, EXPR)),
    11: _numbered(e.EnumCon, IDENTIFIER, NAME),
    12: node(e.StructCon, many(1, _FIELD)),
    13: _numbered(e.StructProj, NAME, EXPR),
    14: _numbered(e.StructUpd, NAME, EXPR, EXPR),
    15: node(e.App, one(1, EXPR), some(2, EXPR)),
    16: node(e.TyApp, one(1, EXPR), some(2, TYPE), check=gathered(1, when_flat=1)),
    17: node(e.Abs, some(1, TYPED_NAME), one(2, EXPR), check=gathered(0, when_flat=1)),
    18: node(e.TyAbs, some(1, TYPE_BINDER), one(2, EXPR), check=gathered(0, when_flat=1)),
    19: node(e.Case, one(1, EXPR), many(2, node(e.Alternative, one_of(_PATTERNS), one(1, EXPR)))),
    20: node(e.Let, some(1, _BINDING), one(2, EXPR)),
    21: _numbered(e.Nil, TYPE),
    22: node(e.Cons, one(1, TYPE), some(2, EXPR), one(3, EXPR)),
    23: wrapper("an update", one_of(_UPDATES)),
    25: _numbered(e.OptionalNone, TYPE),
    26: _numbered(e.OptionalSome, TYPE, EXPR),
    27: _numbered(e.ToAny, TYPE, EXPR),
    28: _numbered(e.FromAny, TYPE, EXPR),
    29: boxed(e.TypeRep, TYPE),
    30: _numbered(e.ToAnyException, TYPE, EXPR),
    31: _numbered(e.FromAnyException, TYPE, EXPR),
    32: _numbered(e.Throw, TYPE, TYPE, EXPR),
    33: _numbered(e.ToInterface, IDENTIFIER, IDENTIFIER, EXPR),
    34: _numbered(e.FromInterface, IDENTIFIER, IDENTIFIER, EXPR),
    35: _numbered(e.CallInterface, IDENTIFIER, NAME, EXPR),
    36: _numbered(e.SignatoryInterface, IDENTIFIER, EXPR),
    37: _numbered(e.ObserverInterface, IDENTIFIER, EXPR),
    38: _numbered(e.ViewInterface, IDENTIFIER, EXPR),
    39: only_in(
        lambda version: version == LF_2_1,
        "unsafe_from_interface",
        _numbered(e.UnsafeFromInterface, IDENTIFIER, IDENTIFIER, EXPR, EXPR),
    ),
    40: _numbered(e.InterfaceTemplateTypeRep, IDENTIFIER, EXPR),
    41: _numbered(e.ToRequiredInterface, IDENTIFIER, IDENTIFIER, EXPR),
    42: _numbered(e.FromRequiredInterface, IDENTIFIER, IDENTIFIER, EXPR),
    43: _numbered(e.UnsafeFromRequiredInterface, IDENTIFIER, IDENTIFIER, EXPR, EXPR),
    _INTERNED: flat_only("interned expressions", interned(EXPRESSIONS, _read)),
}
_FORMS = message(
    "an expression",
    lambda location, expr: expr if location is None else e.Located(location, expr),
    lambda parts: parts,
    optional(1, LOCATION),
    one_of(_EXPRESSIONS),
)
