"""Lowers the expressions of one top-level definition."""

from collections.abc import Sequence

from privity.compiler.desugar.writer import PRIMITIVE, library
from privity.compiler.diagnostics import Diagnostic, Span, error_at
from privity.compiler.lowering import terms
from privity.compiler.lowering.adapters import AS_OURS, AS_THEIRS, adapter, matcher
from privity.compiler.lowering.automaton import emit, failures
from privity.compiler.lowering.calls import SPECIAL_CALLS, Call
from privity.compiler.lowering.coverage import OTHERWISE, missing_patterns, unreachable_clauses
from privity.compiler.lowering.data import applied, construct, tuple_labels
from privity.compiler.lowering.dictionaries import select
from privity.compiler.lowering.environment import Environment, binders, escape_dotted, location
from privity.compiler.lowering.matching import Matcher, Scope, is_path
from privity.compiler.lowering.primitives import lower_primitive
from privity.compiler.names import Name
from privity.compiler.typed import core, types
from privity.compiler.typed.types import STANDARD_LIBRARY
from privity.engine.lf import expressions as e
from privity.engine.lf import types as t
from privity.engine.lf.names import escape

_DOLLAR = library("GHC.Base", "$")
# These only join the calls that matter, and run after them: they would hide the latest one.
_UNMARKED = {
    ("Daml.Script.Internal.LowLevel", "script"),
    *(("GHC.Base", name) for name in ("$", "fmap")),
    *(("DA.Internal.Prelude", name) for name in (">>=", ">>", "<*>", "*>", "<$>", "join")),
}
_Application = core.Apply | core.TypeApply


class ExpressionLowering:
    """Gives each variable a name of its own, so that code can move without capturing one."""

    def __init__(
        self, environment: Environment, module: str, span: Span, diagnostics: list[Diagnostic]
    ) -> None:
        self.environment = environment
        self._module = module
        self._span = span
        self._diagnostics = diagnostics
        self._uses: dict[str, int] = {terms.IGNORED: 1}

    def fresh(self, name: str) -> str:
        # The checker numbers its own variables across the module; dropping the numbers keeps
        # one definition's code the same when another changes.
        name = "$x" if "$" in name else name
        uses = self._uses[name] = self._uses.get(name, 0) + 1
        return escape(name if uses == 1 else f"{name}${uses}")

    def lower(self, expression: core.Expression, scope: Scope) -> e.Expr:
        environment = self.environment
        match expression:
            case core.Local():
                return scope[expression.name]
            case core.Apply() | core.TypeApply():
                return self._located(expression, self._application(expression, scope))
            case core.Global():
                return self._global(expression)
            case core.Select():
                return self._select(expression, scope)
            case core.Lambda():
                parameters, inner = self.parameters(expression.parameters, scope)
                return terms.function(parameters, self.lower(expression.body, inner))
            case core.Match():
                return self._match(expression, scope)
            case core.Literal():
                return _literal(expression.value, environment.type(expression.type))
            case core.Let():
                return self._let(expression, scope)
            case core.TypeLambda():
                body = self.lower(expression.body, scope)
                return terms.generalize(binders(expression.variables), body)
            case core.If():
                parts = expression.condition, expression.then, expression.otherwise
                return terms.choose(*self._each(parts, scope))
            case core.Dictionary():
                fields = [(label, self.lower(value, scope)) for label, value in expression.fields]
                return dictionary(expression.type, fields)
        return self._data(expression, scope)

    def parameters(
        self, parameters: Sequence[tuple[str, types.Type]], scope: Scope
    ) -> tuple[list[tuple[str, t.Type]], Scope]:
        lowered, inner = [], dict(scope)
        for name, type_ in parameters:
            lowered.append((self.fresh(name), self.environment.type(type_)))
            inner[name] = e.Var(lowered[-1][0])
        return lowered, inner

    def _each(self, expressions: Sequence[core.Expression], scope: Scope) -> list[e.Expr]:
        return [self.lower(expression, scope) for expression in expressions]

    def _data(
        self,
        expression: core.Construct | core.Tuple | core.List | core.Project | core.Update,
        scope: Scope,
    ) -> e.Expr:
        environment = self.environment
        match expression:
            case core.Project(type_, label, record):
                return e.RecProj(
                    *applied(environment, type_), escape(label), self.lower(record, scope)
                )
            case core.Construct(data, constructor, type_, fields):
                return construct(environment, data, constructor, type_, self._each(fields, scope))
            case core.Tuple(type_, items):
                labelled = zip(tuple_labels(len(items)), self._each(items, scope), strict=True)
                return (
                    e.RecCon(*applied(environment, type_), tuple(labelled)) if items else terms.UNIT
                )
            case core.List(item_type, items, tail):
                item, front = environment.type(item_type), tuple(self._each(items, scope))
                rest = e.Nil(item) if tail is None else self.lower(tail, scope)
                return e.Cons(item, front, rest) if front else rest
            case core.Update(type_, record, changes):
                (identifier, arguments), result = (
                    applied(environment, type_),
                    self.lower(record, scope),
                )
                for label, value in changes:
                    lowered = self.lower(value, scope)
                    result = e.RecUpd(identifier, arguments, escape(label), result, lowered)
                return result

    def _global(self, reference: core.Global) -> e.Expr:
        if reference.name == OTHERWISE:
            return terms.TRUE
        if reference.name == PRIMITIVE:
            raise error_at(reference.span or self._span, "`primitive` needs a literal name")
        if reference.name.text.startswith((AS_OURS, AS_THEIRS)):
            return adapter(self.environment, reference.name, self.fresh)
        if reference.name.text.startswith("$m"):
            return matcher(self.environment, reference.name, self.fresh)
        return e.Val(self.environment.identifier(reference.name))

    def _select(self, selection: core.Select, scope: Scope) -> e.Expr:
        value = self.lower(selection.dictionary, scope)
        if _is_constraint_tuple(selection.type):
            return e.StructProj(selection.label, value)
        return select(self.environment, selection.label, value)

    def _let(self, let: core.Let, scope: Scope) -> e.Expr:
        value = self.lower(let.value, scope)
        if is_path(value) or (isinstance(value, e.Val) and value.id.name.startswith("$$f")):
            return self.lower(let.body, {**scope, let.name: value})
        name = self.fresh(let.name)
        body = self.lower(let.body, {**scope, let.name: e.Var(name)})
        return terms.let(name, self.environment.type(let.type), value, body)

    def _match(self, match: core.Match, scope: Scope) -> e.Expr:
        automaton, result = Matcher(self).match(match, scope), self.environment.type(match.type)
        self._diagnostics += unreachable_clauses(match)
        failure: e.Expr = terms.UNIT
        if failures(automaton):
            span = match.span or self._span
            place = f"{self._module.replace('.', '/')}.daml:{span.line}:{span.column}"
            message = e.TextLit(f"{place}: Non-exhaustive patterns in {match.description}")
            failure = terms.throw(result, "GeneralError", message)
            if warning := missing_patterns(match):
                self._diagnostics.append(warning)
        return emit(automaton, failure, result, self.fresh)

    def _located(self, application: _Application, lowered: e.Expr) -> e.Expr:
        """Marks a call with the place of its function's name, for failures to point at."""
        head, _ = _spine(application)
        name = _name_of(head)
        if self.environment.key == STANDARD_LIBRARY or not name or name[1:] in _UNMARKED:
            return lowered
        span = head.span if isinstance(head, core.Global | core.Select) else None
        place = (
            span
            and isinstance(application, core.Apply)
            and location(escape_dotted(self._module), span)
        )
        return e.Located(place, lowered) if place else lowered

    def _application(self, application: _Application, scope: Scope) -> e.Expr:
        head, steps = _spine(application)
        name = _name_of(head)
        if name in SPECIAL_CALLS or name == _DOLLAR:
            special = self._special(name, head, steps, scope)
            if special is not None:
                return special
        if name == PRIMITIVE and isinstance(head, core.Global):
            result, steps = self._primitive(head, steps)
        else:
            result = self.lower(head, scope)
        for step in steps:
            if isinstance(step, core.Apply):
                result = terms.apply(result, self._each(step.arguments, scope))
            else:
                result = terms.instantiate(result, self.environment.type_arguments(step.arguments))
        return result

    def _primitive(
        self, head: core.Global, steps: list[_Application]
    ) -> tuple[e.Expr, list[_Application]]:
        count = next(
            (n for n, step in enumerate(steps) if isinstance(step, core.Apply)), len(steps)
        )
        match _arguments(steps[:count])[0]:
            case [types.Symbol(name), type_]:
                span, lowered = head.span or self._span, self.environment.type(type_)
                return lower_primitive(self.environment, name, lowered, span), steps[count:]
        return self._global(head), steps

    def _special(
        self, name: Name, head: core.Expression, steps: list[_Application], scope: Scope
    ) -> e.Expr | None:
        type_arguments, values = _arguments(steps)
        if name == _DOLLAR:
            # Seeing through it keeps `when condition $ action` lazy.
            return self.lower(core.Apply(values[0], values[1:]), scope) if len(values) > 1 else None
        if isinstance(head, core.Select) and isinstance(head.type, types.Con):
            type_arguments[:0], values[:0] = head.type.arguments, [head.dictionary]
        arity, build = SPECIAL_CALLS[name]
        if len(values) < arity or isinstance(steps[-1], core.TypeApply):
            return None
        lowered = self._each(values, scope)
        call = Call(
            self.environment, self.environment.type_arguments(type_arguments), lowered[:arity]
        )
        return terms.apply(build(call), lowered[arity:])


def dictionary(type_: types.Type, fields: Sequence[tuple[str, e.Expr]]) -> e.Expr:
    if not fields:
        return terms.UNIT
    if _is_constraint_tuple(type_):
        return e.StructCon(tuple(fields))
    return e.StructCon(tuple((escape(label), terms.delay(value)) for label, value in fields))


def _is_constraint_tuple(type_: types.Type) -> bool:
    return isinstance(type_, types.Con) and type_.name == types.CONSTRAINTS


def _spine(expression: core.Expression) -> tuple[core.Expression, list[_Application]]:
    """What is applied, and the applications from the innermost out."""
    steps: list[_Application] = []
    while isinstance(expression, core.Apply | core.TypeApply):
        steps.append(expression)
        expression = expression.function
    return expression, steps[::-1]


def _arguments(steps: list[_Application]) -> tuple[list[types.Type], list[core.Expression]]:
    return (
        [each for step in steps if isinstance(step, core.TypeApply) for each in step.arguments],
        [each for step in steps if isinstance(step, core.Apply) for each in step.arguments],
    )


def _name_of(head: core.Expression) -> Name | None:
    """The top-level value or the method that `head` refers to."""
    if isinstance(head, core.Global):
        return head.name
    if isinstance(head, core.Select) and isinstance(head.type, types.Con):
        return head.type.name._replace(text=head.label.removeprefix("m_"))
    return None


def _literal(value: int | str, type_: t.Type) -> e.Expr:
    if isinstance(type_, t.TApp) and isinstance(type_.arg, t.TNat):
        scale = type_.arg.value
        whole, _, fraction = str(value).partition(".")
        return e.NumericLit(int(whole + fraction.ljust(scale, "0")[:scale]), scale)
    return e.Int64Lit(value) if isinstance(value, int) else e.TextLit(value)
