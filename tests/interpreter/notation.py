"""A short notation for Daml-LF without its types, which the interpreter erases anyway.

    (fn (x y) body)   (let x bound body)   (if a b c)   (case x (pattern body) ...)
    (do (x update) (_ update) update)      (try update e handler)     (list a b)
    1   1.50   "text"   true   unit   nil   none   @value   ADD_INT64   (function argument ...)

Other forms go by the names in `_FORMS`. Every type and value lives in the module `Main`.
"""

import json
import re
from collections.abc import Callable
from typing import Any

from privity.engine.identifiers import Identifier
from privity.engine.lf import expressions as e
from privity.engine.lf import types as t
from privity.engine.lf.builtins import BuiltinFunction, FailureCategory

ERASED = t.UNIT
_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*"|[()]|[^\s()]+')
_CONSTANTS: dict[str, e.Expr] = {
    "true": e.BoolLit(True),
    "false": e.BoolLit(False),
    "unit": e.UnitLit(),
    "nil": e.Nil(ERASED),
    "none": e.OptionalNone(ERASED),
    "now": e.GetTime(),
    "invalid": e.FailureCategoryLit(FailureCategory.INVALID_INDEPENDENT_OF_SYSTEM_STATE),
}
_PATTERNS: dict[str, e.Pattern] = {
    "true": e.PBool(True),
    "false": e.PBool(False),
    "unit": e.PUnit(),
    "nil": e.PNil(),
    "none": e.PNone(),
    "_": e.PDefault(),
}
# What each argument is: an expression, an identifier, a type or a name; an erased type; no
# type arguments.
_FORMS: dict[str, tuple[Callable[..., e.Expr], str]] = {
    "some": (e.OptionalSome, "_e"),
    "get": (e.RecProj, "i-ne"),
    "set": (e.RecUpd, "i-nee"),
    "variant": (e.VariantCon, "i-ne"),
    "enum": (e.EnumCon, "in"),
    "field": (e.StructProj, "ne"),
    "with": (e.StructUpd, "nee"),
    "to-any": (e.ToAny, "te"),
    "from-any": (e.FromAny, "te"),
    "type-rep": (e.TypeRep, "t"),
    "throw": (e.Throw, "_te"),
    "caught": (e.FromAnyException, "te"),
    "pure": (e.Pure, "_e"),
    "embed": (e.Embed, "_e"),
    "try": (e.TryCatch, "_ene"),
    "before": (e.LedgerTimeLT, "e"),
    "create": (e.Create, "ie"),
    "fetch": (e.Fetch, "ie"),
    "exercise": (e.Exercise, "inee"),
    "fetch-by-key": (e.FetchByKey, "i"),
    "query-by-key": (e.QueryNByKey, "i"),
    "exercise-by-key": (e.ExerciseByKey, "inee"),
    "create-interface": (e.CreateInterface, "ie"),
    "fetch-interface": (e.FetchInterface, "ie"),
    "exercise-interface": (e.ExerciseInterface, "inee"),
    "to-interface": (e.ToInterface, "iie"),
    "from-interface": (e.FromInterface, "iie"),
    "unsafe-from-interface": (e.UnsafeFromInterface, "iiee"),
    "to-required": (e.ToRequiredInterface, "iie"),
    "from-required": (e.FromRequiredInterface, "iie"),
    "unsafe-from-required": (e.UnsafeFromRequiredInterface, "iiee"),
    "method": (e.CallInterface, "ine"),
    "view": (e.ViewInterface, "ie"),
    "signatories": (e.SignatoryInterface, "ie"),
    "observers": (e.ObserverInterface, "ie"),
    "template-of": (e.InterfaceTemplateTypeRep, "ie"),
}


def name(text: str) -> Identifier:
    """`Thing` is in the package `v1`, and `v2/Thing` in `v2`."""
    package_id, _, rest = text.rpartition("/")
    return Identifier(package_id or "v1", "Main", rest)


def parse(source: str) -> e.Expr:
    open_lists: list[list[Any]] = [[]]
    for token in _TOKEN.findall(source):
        if token == "(":
            open_lists.append([])
        else:
            item = open_lists.pop() if token == ")" else token
            open_lists[-1].append(item)
    ((tree,),) = open_lists
    return _expression(tree)


def _expression(tree: Any) -> e.Expr:
    match tree:
        case str():
            return _atom(tree)
        case ["fn", names, body]:
            return e.Abs(tuple((each, ERASED) for each in names), _expression(body))
        case ["let", bound_name, bound, body]:
            return e.Let((e.Binding(bound_name, ERASED, _expression(bound)),), _expression(body))
        case ["if", condition, then, otherwise]:
            return _expression(["case", condition, ["true", then], ["false", otherwise]])
        case ["case", scrutinee, *branches]:
            alternatives = [e.Alternative(_pattern(p), _expression(body)) for p, body in branches]
            return e.Case(_expression(scrutinee), tuple(alternatives))
        case ["do", *steps, last]:
            bindings = [e.Binding(each, ERASED, _expression(bound)) for each, bound in steps]
            return e.Block(tuple(bindings), _expression(last))
        case ["list", *items]:
            return _expression(["cons", *items, "nil"])
        case ["cons", *items, tail]:
            return e.Cons(ERASED, tuple(map(_expression, items)), _expression(tail))
        case ["record", type_name, *fields]:
            return e.RecCon(name(type_name), (), tuple(("", _expression(f)) for f in fields))
        case ["struct", *fields]:
            return e.StructCon(tuple((each, _expression(value)) for each, value in fields))
        case ["at", line, inner]:
            location = e.Location("v1", "Main", int(line), 0, int(line), 1)
            return e.Located(location, _expression(inner))
        case [str(head), *parts] if head in _FORMS:
            build, shape = _FORMS[head]
            remaining = iter(parts)
            return build(*(_argument(kind, remaining) for kind in shape))
    return e.App(_expression(tree[0]), tuple(map(_expression, tree[1:])))


def _argument(kind: str, remaining: Any) -> Any:
    if kind in "_-":
        return ERASED if kind == "_" else ()
    part = next(remaining)
    if kind == "t":
        return getattr(t, part) if part.isupper() else t.TCon(name(part))
    return {"e": _expression, "i": name, "n": str}[kind](part)


def _atom(token: str) -> e.Expr:
    if token in _CONSTANTS:
        return _CONSTANTS[token]
    if token in BuiltinFunction.__members__:
        return e.Builtin(BuiltinFunction[token])
    if token.startswith('"'):
        return e.TextLit(json.loads(token))
    if token.startswith("@"):
        return e.Val(name(token[1:]))
    if number := re.fullmatch(r"(-?\d+)(?:\.(\d*))?", token):
        whole, places = number.groups()
        if places is None:
            return e.Int64Lit(int(whole))
        return e.NumericLit(int(whole + places), len(places))
    return e.Var(token)


def _pattern(tree: Any) -> e.Pattern:
    match tree:
        case ["some", binder]:
            return e.PSome(binder)
        case ["cons", head, tail]:
            return e.PCons(head, tail)
        case [type_name, constructor]:
            return e.PEnum(name(type_name), constructor)
        case [type_name, constructor, binder]:
            return e.PVariant(name(type_name), constructor, binder)
    return _PATTERNS[tree]
