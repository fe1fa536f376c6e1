"""Opens a polymorphic type for its definition, and instantiates it for a use."""

from collections.abc import Iterator, Sequence

from msgspec import Struct

from privity.compiler.diagnostics import Span
from privity.compiler.inference.checker import Checker, Given, Origin, Scope
from privity.compiler.inference.environment import Environment
from privity.compiler.inference.unification import resolve, split_function
from privity.compiler.typed import core
from privity.compiler.typed import types as t


class Abstraction(Struct):
    """The type variables and dictionaries that a polymorphic value takes."""

    variables: tuple[t.Var, ...]
    dictionaries: list[tuple[str, t.Type]]

    def around(self, body: core.Expression) -> core.Expression:
        if self.dictionaries:
            body = core.Lambda(self.dictionaries, body)
        return core.TypeLambda(self.variables, body) if self.variables else body

    def passed_to(self, value: core.Expression) -> core.Expression:
        dictionaries = [core.Local(name) for name, _ in self.dictionaries]
        return specialise(value, self.variables, dictionaries)

    def quantify(self, body: t.Type) -> t.Type:
        return t.quantify(self.variables, tuple(type_ for _, type_ in self.dictionaries), body)


def specialise(
    value: core.Expression, types: Sequence[t.Type], dictionaries: Sequence[core.Expression]
) -> core.Expression:
    if types:
        value = core.TypeApply(value, list(types))
    return core.Apply(value, list(dictionaries)) if dictionaries else value


def bindings_of(variables: Sequence[t.Var], types: Sequence[t.Type]) -> dict[str, t.Type]:
    return {variable.name: type_ for variable, type_ in zip(variables, types, strict=True)}


def open_type(
    checker: Checker, type_: t.Forall, outer: Scope, *, scoped: bool = False
) -> tuple[Abstraction, t.Type, Scope]:
    """Make the variables rigid and the context given. If `scoped`, inner types can name them."""
    scope = outer.deeper()
    variables = tuple(
        t.Var(checker.fresh_name(each.name), each.kind, scope.level) for each in type_.variables
    )
    values = bindings_of(type_.variables, variables)
    if scoped:
        scope.type_variables = {**scope.type_variables, **values}
    dictionaries = [(checker.fresh_name("d"), t.substitute(each, values)) for each in type_.context]
    for name, constraint in dictionaries:
        scope.givens = (*implied(checker.environment, constraint, core.Local(name)), *scope.givens)
    return Abstraction(variables, dictionaries), t.substitute(type_.body, values), scope


def implied(environment: Environment, given: t.Type, evidence: core.Expression) -> Iterator[Given]:
    """A given constraint, and all that follow from it through tuples and superclasses."""
    constraint = resolve(given)
    yield Given(constraint, evidence)
    if type(constraint) is not t.Con:
        return
    parts: Sequence[t.Type] = ()
    if constraint.name == t.CONSTRAINTS:
        parts = constraint.arguments
    elif class_ := environment.class_(constraint.name):
        values = bindings_of(class_.parameters, constraint.arguments)
        parts = [t.substitute(each, values) for each in class_.superclasses]
    for number, part in enumerate(parts, 1):
        yield from implied(environment, part, core.Select(constraint, f"s_{number}", evidence))


def instantiate_with(
    checker: Checker,
    value: core.Expression,
    type_: t.Forall,
    first: Sequence[t.Type],
    origin: Origin,
    scope: Scope,
) -> tuple[core.Expression, t.Type]:
    """Remove one `forall`. Its variables become the types `first`, and then unknowns."""
    types = [*first, *[t.Unknown(each.kind, scope.level) for each in type_.variables[len(first) :]]]
    values = bindings_of(type_.variables, types)
    holes = [checker.want(t.substitute(each, values), origin, scope) for each in type_.context]
    return specialise(value, types, holes), t.substitute(type_.body, values)


def instantiate(
    checker: Checker, value: core.Expression, type_: t.Type, origin: Origin, scope: Scope
) -> tuple[core.Expression, t.Type]:
    while type(resolved := resolve(type_)) is t.Forall:
        value, type_ = instantiate_with(checker, value, resolved, (), origin, scope)
    return value, type_


def subsume(
    checker: Checker,
    value: core.Expression,
    found: t.Type,
    expected: t.Type,
    origin: Origin,
    scope: Scope,
    what: str = "",
) -> core.Expression:
    """Use a value at a type that is no more general than its own."""
    resolved = resolve(expected)
    if type(resolved) is t.Forall:
        abstraction, body, inner = open_type(checker, resolved, scope)
        return abstraction.around(subsume(checker, value, found, body, origin, inner, what))
    parameters, final = _split_arrows(resolved)
    if type(final) is t.Forall:
        # A `forall` after an arrow is opened first, so that `found` may come to mention it.
        abstraction, body, inner = open_type(checker, final, scope)
        value = subsume(
            checker, value, found, t.function_type(parameters, body), origin, inner, what
        )
        named = [(checker.fresh_name("x"), each) for each in parameters]
        call = core.Apply(value, [core.Local(name) for name, _ in named])
        return core.Lambda(named, abstraction.around(call))
    value, found = instantiate(checker, value, found, origin, scope)
    if (_is_higher_rank(found) or _is_higher_rank(resolved)) and (
        (actual := split_function(found)) and (wanted := split_function(resolved))
    ):
        name = checker.fresh_name("x")
        argument = subsume(checker, core.Local(name), wanted[0], actual[0], origin, scope, what)
        call = core.Apply(value, [argument])
        converted = subsume(checker, call, actual[1], wanted[1], origin, scope, what)
        return core.Lambda([(name, wanted[0])], converted)
    checker.expect(found, expected, origin.span, what)
    return value


def _split_arrows(type_: t.Type) -> tuple[list[t.Type], t.Type]:
    parameters = []
    while parts := split_function(type_):
        parameters.append(parts[0])
        type_ = parts[1]
    return parameters, resolve(type_)


def _is_higher_rank(type_: t.Type) -> bool:
    """Whether a function has a polymorphic parameter or result."""
    while parts := split_function(type_):
        type_ = parts[1]
        if type(resolve(parts[0])) is t.Forall or type(resolve(type_)) is t.Forall:
            return True
    return False


def unreachable(type_: t.Type, description: str, span: Span | None = None) -> core.Expression:
    """An expression of any type, which fails if it is evaluated."""
    return core.Match([], [], type_, description, span)
