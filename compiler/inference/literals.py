"""Literals, in expressions and in patterns."""

from privity.compiler.inference.checker import Checker, Scope
from privity.compiler.inference.placeholders import BROKEN, Decimal
from privity.compiler.inference.printing import show
from privity.compiler.inference.type_reader import LARGEST_SCALE
from privity.compiler.inference.unification import resolve
from privity.compiler.syntax import tree
from privity.compiler.typed import core
from privity.compiler.typed import types as t

_NUMERIC_DIGITS = 38
_INT_RANGE = range(-(2**63), 2**63)


def check_literal(
    checker: Checker, literal: tree.Constant, expected: t.Type, scope: Scope
) -> core.Expression:
    match literal:
        case tree.TextLiteral(span, text):
            checker.expect(t.TEXT, expected, span, "this text")
            return core.Literal(text, t.TEXT)
        case tree.IntLiteral(span, number):
            if number not in _INT_RANGE:
                checker.error(span, "this number does not fit in an `Int`, which has 64 bits")
            checker.expect(t.INT, expected, span, "this number")
            return core.Literal(number, t.INT)
        case tree.DecimalLiteral(span, digits):
            decimal = Decimal(digits, scope.unknown(t.NAT_KIND), span, checker.definition)
            checker.expect(t.Con(t.NUMERIC, (decimal.scale,)), expected, span, "this number")
            checker.decimals.append(decimal)
            return decimal
    checker.error(literal.span, "Daml has no characters", hint='write a text, as in `"a"`')
    return BROKEN


def default_decimal_scales(checker: Checker) -> None:
    """A local function is not generalised over a literal's scale, and may have no caller."""
    for decimal in checker.decimals:
        if decimal.may_default and type(scale := resolve(decimal.scale)) is t.Unknown:
            scale.solution = t.Nat(10)


def check_decimal_scales(checker: Checker) -> None:
    """Once inference is over, each decimal literal must have a fixed scale that it fits."""
    for decimal in checker.decimals:
        scale = resolve(decimal.scale)
        hint = f"give it a type, as in `({decimal.name} : Decimal)`"
        checker.definition = decimal.definition
        if type(scale) is t.Nat:
            _check_fit(checker, decimal, scale.value)
        elif type(scale) is t.Var:
            note = f"its type is `Numeric {show(scale)}`"
            checker.error(decimal.span, "a literal needs a fixed scale", note, hint=hint)
        elif decimal.definition not in checker.failed_definitions:
            checker.error(decimal.span, "the scale of this number is ambiguous", hint=hint)


def _check_fit(checker: Checker, decimal: Decimal, scale: int) -> None:
    if scale > LARGEST_SCALE:
        checker.error(decimal.span, f"no number has a scale over {LARGEST_SCALE}")
    whole, _, fraction = decimal.name.lstrip("-").partition(".")
    for digits, most, place in (
        (whole.lstrip("0"), _NUMERIC_DIGITS - scale, "before"),
        (fraction.rstrip("0"), scale, "after"),
    ):
        if len(digits) > most:
            shown = show(t.Con(t.NUMERIC, (t.Nat(scale),)))
            note = f"a `{shown}` has at most {most} digits {place} the point"
            checker.error(decimal.span, f"this number does not fit in a `{shown}`", note)
