"""A function with its type arguments and value arguments."""

from msgspec import Struct

from privity.compiler.diagnostics import Diagnostic, Span
from privity.compiler.inference import library_names, references
from privity.compiler.inference.checker import Checker, Origin, Scope, target
from privity.compiler.inference.kinds import settle_kinds
from privity.compiler.inference.matching import MATCH, compare
from privity.compiler.inference.placeholders import BROKEN
from privity.compiler.inference.polymorphism import (
    instantiate,
    instantiate_with,
    open_type,
    subsume,
)
from privity.compiler.inference.printing import count, show
from privity.compiler.inference.records import infer_projection
from privity.compiler.inference.solver import solve
from privity.compiler.inference.type_reader import TypeReader, read_signature
from privity.compiler.inference.unification import resolve
from privity.compiler.names import Name
from privity.compiler.syntax import tree
from privity.compiler.typed import core
from privity.compiler.typed import types as t


class TypeArgument(Struct):
    type: tree.Type


Argument = tree.Expression | TypeArgument


def unwind(expression: tree.Expression) -> tuple[tree.Expression, list[Argument]]:
    """The function and its arguments. `f $ x` is `f x`, so `x` may be polymorphic."""
    arguments: list[Argument] = []
    while True:
        if type(expression) is tree.Apply:
            arguments.append(expression.argument)
            expression = expression.function
        elif type(expression) is tree.BinaryOperation:
            operator = expression.operator
            arguments.append(expression.right)
            if type(operator) is tree.Variable and operator.name.target == library_names.DOLLAR:
                expression = expression.left
            else:
                arguments.append(expression.left)
                expression = operator
        elif type(expression) is tree.ApplyType:
            arguments.append(TypeArgument(expression.argument))
            expression = expression.function
        elif type(expression) is tree.LeftSection:
            arguments.append(expression.left)
            expression = expression.operator
        else:
            arguments.reverse()
            return expression, arguments


def check_application(
    checker: Checker, expression: tree.Expression, expected: t.Type, scope: Scope
) -> core.Expression:
    head, arguments = unwind(expression)
    value, type_ = _infer_head(checker, head, scope)
    name, callee = None, ""
    if type(head) is tree.Variable or type(head) is tree.Constructor:
        name, callee = head.name.target, head.name.text
    origin = Origin(expression.span, "" if callee else "this expression", callee)
    first_wanted = len(checker.wanted)
    pending: list[tuple[tree.Expression, t.Type, core.Apply]] = []
    whole_type, position = type_, 0
    while position < len(arguments):
        argument = arguments[position]
        if type(argument) is TypeArgument:
            value, type_, position = _apply_types(
                checker, name, (value, type_), arguments, position, origin, scope
            )
            continue
        value, type_ = instantiate(checker, value, type_, origin, scope)
        parts = checker.as_function(type_, scope)
        if parts is None:
            _report_surplus(checker, origin, whole_type, len(pending), arguments)
            parts = scope.unknown(), scope.unknown()
        value, type_ = core.Apply(value, []), parts[1]
        if not isinstance(argument, TypeArgument):
            pending.append((argument, parts[0], value))
        position += 1
    is_member = name in library_names.INTERFACE_MEMBERS
    if is_member:
        # The interface decides the member's type, and its code is then checked against that.
        checker.wanted[first_wanted:] = solve(checker, checker.wanted[first_wanted:])
    # The result goes first: what is expected of it then guides the arguments.
    what = "" if not callee else f"the result of `{callee}`" if pending else f"`{callee}`"
    value = subsume(checker, value, type_, expected, origin, scope, what)
    for number, (argument, parameter, call) in enumerate(pending, 1):
        if not is_member:
            checker.argument = argument.span, number, origin, whole_type
        call.arguments.append(checker.check(argument, parameter, scope))
    return value


def _infer_head(checker: Checker, head: tree.Expression, scope: Scope) -> references.Typed:
    if type(head) is tree.Variable or type(head) is tree.Constructor:
        if head.name.text == "_":
            return _hole(checker, head.span, scope)
        return references.look_up(checker, target(head.name), head.span, scope)
    match head:
        case tree.Projection():
            return infer_projection(checker, head, scope)
        case tree.List(_, []):
            return references.empty_list()
        case tree.ConsConstructor():
            return references.cons(scope)
        case tree.TupleConstructor(_, size):
            return references.tuple_constructor(size, scope)
        case tree.Typed(_, value, written):
            type_ = read_signature(checker, written, scope)
            if isinstance(written, tree.ForallType) and type(type_) is t.Forall:
                abstraction, body, inner = open_type(checker, type_, scope, scoped=True)
                return abstraction.around(checker.check(value, body, inner)), type_
            return checker.check(value, type_, scope), type_
        case tree.ImplicitParameter(span, name):
            type_ = scope.unknown()
            constraint = t.Con(library_names.IMPLICIT_PARAMETER, (t.Symbol(name), type_))
            hole = checker.want(constraint, Origin(span, f"`?{name}`"), scope)
            return core.Select(constraint, "m_ip", hole), type_
    return checker.infer(head, scope)


def _hole(checker: Checker, span: Span, scope: Scope) -> references.Typed:
    """`_` in place of an expression asks which type belongs there."""
    type_ = scope.unknown()

    def explain() -> Diagnostic:
        fitting = [
            f"`{text}`"
            for text, variable in scope.variables.items()
            if "$" not in text and compare(variable.type, type_) == MATCH
        ]
        hint = f"of that type here: {', '.join(fitting)}" if fitting else ""
        return Diagnostic(span, f"this hole needs a value of type `{show(type_)}`", hint=hint)

    checker.report_later(explain)
    return BROKEN, type_


def _apply_types(
    checker: Checker,
    name: Name | None,
    function: references.Typed,
    arguments: list[Argument],
    position: int,
    origin: Origin,
    scope: Scope,
) -> tuple[core.Expression, t.Type, int]:
    """Give one `forall` the type arguments from `position` on, and return where they end."""
    value, type_ = function[0], resolve(function[1])
    if type(type_) is not t.Forall:
        if value is not BROKEN:
            subject = f"`{origin.callee}`" if origin.callee else "this expression"
            note = f"its type at this point is `{show(type_)}`"
            checker.error(origin.span, f"{subject} takes no more type arguments", note)
        return BROKEN, scope.unknown(), position + 1
    reader = TypeReader(checker, scope)
    reader.allows_wildcards = True
    types: list[t.Type] = []
    for variable, argument in zip(type_.variables, arguments[position:], strict=False):
        if not isinstance(argument, TypeArgument):
            break
        types.append(settle_kinds(reader.read_argument(argument.type, variable.kind, name)))
    return *instantiate_with(checker, value, type_, types, origin, scope), position + len(types)


def _report_surplus(
    checker: Checker, origin: Origin, type_: t.Type, taken: int, arguments: list[Argument]
) -> None:
    subject = f"`{origin.callee}`" if origin.callee else "this expression"
    given = sum(not isinstance(each, TypeArgument) for each in arguments)
    message = f"{subject} takes {count(taken, 'argument')}, but is given {given}"
    if not taken:
        message = f"{subject} is not a function, but is given {count(given, 'argument')}"
    span: Span = origin.span
    checker.report_later(lambda: Diagnostic(span, message, (f"its type is `{show(type_)}`",)))
