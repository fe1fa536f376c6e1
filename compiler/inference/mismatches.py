"""Words the error for two types that should be equal, and guesses at the slip behind it."""

from privity.compiler.diagnostics import Diagnostic, Span
from privity.compiler.inference.matching import APART, MATCH, RIGID, compare
from privity.compiler.inference.printing import Printer, count, show
from privity.compiler.inference.unification import resolve, split_function
from privity.compiler.typed import types as t

_ACTIONS = ("Update", "Script", "Commands")

_RUN_IT = "run the action first, as in `x <- action`"

_CONVERSIONS = {
    ("Int", "Numeric"): "write a literal with a point, as in `1.0`, or convert with `intToDecimal`",
    ("Numeric", "Int"): "convert with `round` or `truncate`",
    ("Int", "Text"): "convert with `show`",
    ("Numeric", "Text"): "convert with `show`",
    ("Party", "Text"): "convert with `partyToText`",
    ("Text", "Party"): "a party is not written as text; in a script, `allocateParty` makes one",
    ("Time", "Date"): "convert with `toDateUTC` from DA.Date",
    ("Update", "Commands"): "a script sends commands: use `createCmd`, `exerciseCmd` and the like",
    ("Update", "Script"): "a script sends commands, as in `submit party do createCmd ...`",
    ("Commands", "Update"): "in a choice, use `create`, `exercise` and the like, without `Cmd`",
    ("Commands", "Script"): "commands are sent with `submit party`",
}


def explain_mismatch(
    span: Span,
    what: str,
    expected: t.Type,
    found: t.Type,
    obstacle: str,
    callee: tuple[str, int, t.Type] | None,
) -> Diagnostic:
    """For an argument, `callee` has the function's name, the position and the function's type."""
    printer = Printer(expected, found)
    notes = [f"expected: {printer.show(expected)}", f"   found: {printer.show(found)}"]
    inner_expected, inner_found = _difference(expected, found)
    if obstacle:
        notes.append(obstacle)
    elif inner_expected is not expected:
        notes.append(f"`{printer.show(inner_found)}` is not `{printer.show(inner_expected)}`")
    if callee and callee[0]:
        name, position, type_ = callee
        while type(type_) is t.Forall:
            type_ = type_.body
        name = name if name[0].isalpha() or name[0] == "_" else f"({name})"
        notes.append(f"it is argument {position} of `{name} : {show(type_)}`")
    hint = _hint(printer, expected, found) or _hint(printer, inner_expected, inner_found)
    hint = "" if obstacle else hint
    return Diagnostic(span, f"{what or 'this expression'} has the wrong type", tuple(notes), hint)


def _difference(expected: t.Type, found: t.Type) -> tuple[t.Type, t.Type]:
    """The first parts in which the two differ."""
    one, other = resolve(expected), resolve(found)
    if type(one) is t.Con and type(other) is t.Con and one.name == other.name != t.NUMERIC:
        for pair in zip(one.arguments, other.arguments, strict=False):
            if compare(*pair) in (APART, RIGID):
                return _difference(*pair)
    return expected, found


def _hint(printer: Printer, expected: t.Type, found: t.Type) -> str:
    expected, found = resolve(expected), resolve(found)
    if missing := _missing_arguments(expected, found):
        return f"it is a function that still needs {count(missing, 'more argument')}"
    if conversion := _CONVERSIONS.get((_head(found), _head(expected))):
        return conversion
    for variable in (expected, found):
        if type(variable) is t.Var:
            return f"`{printer.show(variable)}` stands for any type that the caller chooses"
    if type(found) is t.App and compare(found.argument, expected) == MATCH:
        return _RUN_IT
    if _wraps(expected, found):
        return {
            "Optional": "wrap it in `Some`",
            "[]": "put it in a list, as in `[x]`",
            "ContractId": "this is a contract's payload, and its id is needed",
            **dict.fromkeys(_ACTIONS, "use `pure` to return a value, or `let` to name it"),
        }.get(_head(expected), "")
    if _wraps(found, expected):
        return {
            "Optional": "it may be `None`: take it apart with `case` or `fromOptional`",
            "ContractId": "this is a contract's id; `fetch` gives its payload",
            **dict.fromkeys(_ACTIONS, _RUN_IT),
        }.get(_head(found), "")
    return ""


def _missing_arguments(expected: t.Type, found: t.Type) -> int:
    missing = 0
    while parts := split_function(found):
        missing, found = missing + 1, parts[1]
        if compare(expected, found) not in (APART, RIGID):
            return missing
    return 0


def _head(type_: t.Type) -> str:
    return type_.name.text if type(type_) is t.Con else ""


def _wraps(outer: t.Type, inner: t.Type) -> bool:
    return (
        type(outer) is t.Con
        and len(outer.arguments) == 1
        and compare(outer.arguments[0], inner) not in (APART, RIGID)
    )
