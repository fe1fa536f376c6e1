"""The methods of derived instances, as renamed syntax. The type checker finds their contexts."""

from collections.abc import Callable
from itertools import pairwise

from privity.compiler.desugar.derived_functors import (
    FOLDABLE,
    FUNCTOR,
    TRAVERSABLE,
    derive_foldable,
    derive_functor,
    derive_traversable,
)
from privity.compiler.desugar.writer import EQ, ERROR, FALSE, SHOW, TRUE, Writer, library
from privity.compiler.diagnostics import Span, error_at
from privity.compiler.names import Name
from privity.compiler.syntax import tree
from privity.compiler.typed.interface import Constructor, DataType
from privity.compiler.typed.types import BOOL, INT

Methods = list[tree.FunctionBinding]

_ORD = library("GHC.Classes", "Ord")
_ENUM = library("GHC.Enum", "Enum")
_BOUNDED = library("GHC.Enum", "Bounded")
_EQUALS = library("GHC.Classes", "==")
_COMPARE = library("GHC.Classes", "compare")
_SHOWS_PREC = library("GHC.Show", "showsPrec")
_SHOW_STRING = library("GHC.Show", "showString")
_SHOW_PAREN = library("GHC.Show", "showParen")
_LESS, _SAME, _GREATER = (library("GHC.Types", text) for text in ("LT", "EQ", "GT"))
_ARGUMENT_PRECEDENCE = 11


def derive_methods(class_name: Name, data: DataType, span: Span) -> Methods | None:
    """The methods of the instance of the class for `data`; None if the class is not derivable."""
    derive = _DERIVABLE.get(class_name)
    return derive(Writer(span), data) if derive else None


def _is_enumeration(data: DataType) -> bool:
    return bool(data.constructors) and not any(each.fields for each in data.constructors)


def _pairs(
    at: Writer, constructor: Constructor
) -> tuple[list[tree.Pattern], list[tuple[str, str]]]:
    """Patterns for two values of one constructor, and the variables of each field."""
    names = [(f"a${index}", f"b${index}") for index in range(len(constructor.fields))]
    patterns = [
        at.unpack(constructor.name, [at.bind(pair[side]) for pair in names]) for side in (0, 1)
    ]
    return patterns, names


def _derive_eq(at: Writer, data: DataType) -> Methods:
    if _is_enumeration(data):
        return [at.function(_EQUALS, at.clause([], at.primitive("EQUAL")))]
    clauses = []
    for constructor in data.constructors:
        patterns, names = _pairs(at, constructor)
        tests = [at.call(_EQUALS, at.variable(a), at.variable(b)) for a, b in names]
        value = tests.pop() if tests else at.construct(TRUE)
        for test in reversed(tests):
            value = tree.If(at.span, test, value, at.construct(FALSE))
        clauses.append(at.clause(patterns, value))
    if len(clauses) != 1:
        otherwise = at.construct(FALSE if clauses else TRUE)
        clauses.append(at.clause([at.wildcard(), at.wildcard()], otherwise))
    return [at.function(_EQUALS, *clauses)]


def _derive_ord(at: Writer, data: DataType) -> Methods:
    clauses = []
    for constructor in data.constructors:
        patterns, names = _pairs(at, constructor)
        steps = [at.call(_COMPARE, at.variable(a), at.variable(b)) for a, b in names]
        value = steps.pop() if steps else at.construct(_SAME)
        for step in reversed(steps):
            tied = at.clause([at.unpack(_SAME)], value)
            decided = at.clause([at.bind("order$")], at.variable("order$"))
            value = tree.Case(at.span, step, [tied, decided])
        clauses.append(at.clause(patterns, value))
    if len(clauses) != 1:
        # Daml-LF orders values of different constructors by the constructors alone.
        less = at.apply(at.primitive("LESS"), at.variable("a$"), at.variable("b$"))
        value = tree.If(at.span, less, at.construct(_LESS), at.construct(_GREATER))
        clauses.append(at.clause([at.bind("a$"), at.bind("b$")], value))
    return [at.function(_COMPARE, *clauses)]


def _derive_show(at: Writer, data: DataType) -> Methods:
    clauses = [_show_constructor(at, constructor) for constructor in data.constructors]
    empty = at.clause([at.wildcard(), at.wildcard()], at.call(ERROR, at.text("Void showsPrec")))
    return [at.function(_SHOWS_PREC, *(clauses or [empty]))]


def _prefix(name: str) -> str:
    return name if name[0].isalpha() or name[0] == "_" else f"({name})"


def _show_constructor(at: Writer, constructor: Constructor) -> tree.Clause:
    name = _prefix(constructor.name.text)
    fields = [f"a${index}" for index in range(len(constructor.fields))]
    pattern = at.unpack(constructor.name, map(at.bind, fields))
    if not fields:
        return at.clause([at.wildcard(), pattern], at.call(_SHOW_STRING, at.text(name)))
    rest = at.variable("rest$")
    if constructor.labels is None:
        leads, precedence = [" "] * len(fields), _ARGUMENT_PRECEDENCE
    else:
        leads = [f", {_prefix(label)} = " for label in constructor.labels]
        leads[0], precedence = " {" + leads[0][2:], 0
        rest = at.call(_SHOW_STRING, at.text("}"), rest)
    leads[0] = name + leads[0]
    for lead, field in reversed(list(zip(leads, fields, strict=True))):
        shown = at.call(_SHOWS_PREC, at.integer(precedence), at.variable(field), rest)
        rest = at.call(_SHOW_STRING, at.text(lead), shown)
    integer = at.type(INT.name)
    at_least = tree.Typed(
        at.span, at.primitive("GREATER_EQ"), at.function_type(integer, integer, at.type(BOOL.name))
    )
    nested = at.apply(at_least, at.variable("depth$"), at.integer(_ARGUMENT_PRECEDENCE))
    value = at.call(_SHOW_PAREN, nested, tree.Lambda(at.span, [at.bind("rest$")], rest))
    return at.clause([at.bind("depth$"), pattern], value)


def _derive_enum(at: Writer, data: DataType) -> Methods:
    if not _is_enumeration(data):
        raise error_at(
            at.span,
            f"cannot derive `Enum` for `{data.name.text}`",
            hint="the type needs at least one constructor, and none may have fields",
        )
    names = [constructor.name for constructor in data.constructors]

    def method(text: str, *clauses: tree.Clause) -> tree.FunctionBinding:
        return at.function(_ENUM._replace(text=text), *clauses)

    def call(text: str, *arguments: tree.Expression) -> tree.Expression:
        return at.call(_ENUM._replace(text=text), *arguments)

    def refusal(text: str, *reason: tree.Expression) -> tree.Clause:
        message = at.text(f"{text}{{{data.name.text}}}: ")
        for part in reason:
            message = at.call(library("GHC.Base", "++"), message, part)
        return at.clause([at.bind("a$")], at.call(ERROR, message))

    def stepping(text: str, order: list[Name], end: str) -> tree.FunctionBinding:
        steps = pairwise(order)
        clauses = [at.clause([at.unpack(one)], at.construct(other)) for one, other in steps]
        reason = at.text(f"tried to take `{text}' of {end} tag in enumeration")
        return method(text, *clauses, refusal(text, reason))

    a, b = at.variable("a$"), at.variable("b$")
    first, last = at.construct(names[0]), at.construct(names[-1])
    limit = tree.If(at.span, at.apply(at.primitive("GREATER"), a, b), first, last)
    numbered = list(enumerate(names))
    tag = at.call(library("GHC.Show", "show"), a)
    outside = at.text(f") is outside of enumeration's range (0,{len(names) - 1})")
    return [
        method("fromEnum", *(at.clause([at.unpack(name)], at.integer(n)) for n, name in numbered)),
        method(
            "toEnum",
            *(at.clause([at.integer(n)], at.construct(name)) for n, name in numbered),
            refusal("toEnum", at.text("tag ("), tag, outside),
        ),
        stepping("succ", names, "last"),
        stepping("pred", names[::-1], "first"),
        method("enumFrom", at.clause([at.bind("a$")], call("enumFromTo", a, last))),
        method(
            "enumFromThen",
            at.clause([at.bind("a$"), at.bind("b$")], call("enumFromThenTo", a, b, limit)),
        ),
    ]


def _derive_bounded(at: Writer, data: DataType) -> Methods:
    if len(data.constructors) != 1 and not _is_enumeration(data):
        raise error_at(
            at.span,
            f"cannot derive `Bounded` for `{data.name.text}`",
            hint="the type needs exactly one constructor, or several without fields",
        )
    methods = []
    for text, constructor in (
        ("minBound", data.constructors[0]),
        ("maxBound", data.constructors[-1]),
    ):
        bound = _BOUNDED._replace(text=text)
        value = at.construct(constructor.name, *(at.variable(bound) for _ in constructor.fields))
        methods.append(at.function(bound, at.clause([], value)))
    return methods


def _derive_serializable(at: Writer, data: DataType) -> Methods:
    """The class only marks a type; lowering works out which types are serializable."""
    clause = at.clause([at.wildcard(), at.bind("a$")], at.variable("a$"))
    return [at.function(library("DA.Internal.Serializable", "serializable"), clause)]


_DERIVABLE: dict[Name, Callable[[Writer, DataType], Methods]] = {
    EQ: _derive_eq,
    _ORD: _derive_ord,
    SHOW: _derive_show,
    _ENUM: _derive_enum,
    _BOUNDED: _derive_bounded,
    FUNCTOR: derive_functor,
    FOLDABLE: derive_foldable,
    TRAVERSABLE: derive_traversable,
    library("DA.Internal.Serializable", "Serializable"): _derive_serializable,
}
