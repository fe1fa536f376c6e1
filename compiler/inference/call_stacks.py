"""The dictionary for `HasCallStack`: the caller's stack, with the call on top."""

from privity.compiler.inference import library_names
from privity.compiler.inference.checker import Wanted
from privity.compiler.inference.environment import Environment
from privity.compiler.inference.matching import MATCH, compare
from privity.compiler.inference.unification import resolve
from privity.compiler.typed import core
from privity.compiler.typed import types as t

_PARAMETER = t.Symbol("callStack")


def call_stack_evidence(
    environment: Environment, wanted: Wanted, constraint: t.Con
) -> core.Expression | None:
    """None unless the constraint asks for a call stack."""
    parameter, stack_type = map(resolve, constraint.arguments)
    if parameter != _PARAMETER:
        return None
    if type(stack_type) is t.Unknown:
        stack_type.solution = t.Con(library_names.CALL_STACK)
        stack_type = stack_type.solution
    # A package from another compiler brings a `CallStack` of its own.
    if type(stack_type) is not t.Con or stack_type.name[1:] != library_names.CALL_STACK[1:]:
        return None
    empty = environment.constructor(stack_type.name._replace(text="EmptyCallStack"))
    if empty is None:
        return None
    stack: core.Expression = core.Construct(*empty, stack_type, [])
    for given in wanted.scope.givens:
        if compare(given.constraint, constraint) == MATCH:
            stack = core.Select(constraint, "m_ip", given.evidence)
            break
    if stack_type.name == library_names.CALL_STACK:
        stack = _push(environment, wanted, stack)
    return core.Dictionary(constraint, [("m_ip", stack)])


def _push(environment: Environment, wanted: Wanted, stack: core.Expression) -> core.Expression:
    callee, span, own = wanted.origin.callee, wanted.origin.span, environment.own
    location = environment.constructor(library_names.SOURCE_LOCATION)
    if callee in ("", "ip") or location is None:
        return stack
    texts = own.package, own.module, own.module.replace(".", "/") + ".daml"
    numbers = span.line, span.column, span.end_line, span.end_column
    fields: list[core.Expression] = [core.Literal(each, t.TEXT) for each in texts]
    fields += [core.Literal(each, t.INT) for each in numbers]
    location_type = t.Con(library_names.SOURCE_LOCATION)
    items: list[core.Expression] = [
        core.Literal(callee, t.TEXT),
        core.Construct(*location, location_type, fields),
    ]
    call = core.Tuple(t.tuple_type([t.TEXT, location_type]), items)
    return core.Apply(core.Global(library_names.PUSH_CALL_STACK), [call, stack])
