"""Turns what inference built into final core: no placeholder, unknown or synonym is left."""

from collections.abc import Callable, Sequence
from typing import Any

from privity.compiler.inference import placeholders
from privity.compiler.inference.unification import resolve, split_function
from privity.compiler.names import Name
from privity.compiler.typed import core
from privity.compiler.typed import types as t


class Finisher:
    def __init__(self) -> None:
        # By identity, since types are shared a great deal. The key's type is kept alive.
        self._finished: dict[int, tuple[t.Type, t.Type]] = {}
        self._forms: dict[type, Callable[[Any], core.Expression]] = {
            core.Local: lambda local: local,
            core.Global: lambda reference: reference,
            core.Literal: lambda literal: literal,
            core.Apply: self._application,
            core.TypeApply: self._application,
            core.Select: self._application,
            placeholders.Hole: self._application,
            placeholders.Builder: self._application,
            core.Lambda: self._lambda,
            core.Match: self._match,
            core.Update: self._update,
        }

    def type_of(self, type_: t.Type) -> t.Type:
        type_ = resolve(type_)
        if type(type_) is t.Con:
            if not type_.arguments:
                return type_
            known = self._finished.get(id(type_))
            if known is None:
                finished = t.Con(
                    type_.name, tuple([self.type_of(each) for each in type_.arguments])
                )
                known = self._finished[id(type_)] = type_, finished
            return known[1]
        match type_:
            case t.App(function, argument):
                return t.apply(self.type_of(function), self.type_of(argument))
            case t.Forall(variables, context, body):
                return t.Forall(variables, tuple(map(self.type_of, context)), self.type_of(body))
            case t.Unknown():
                type_.solution = _any_type(type_.kind)
                return type_.solution
        return type_

    def expression(self, value: core.Expression) -> core.Expression:
        return self._forms.get(type(value), self._other)(value)

    def _all(self, values: Sequence[core.Expression]) -> list[core.Expression]:
        return [self.expression(each) for each in values]

    def _labelled(
        self, fields: list[tuple[str, core.Expression]]
    ) -> list[tuple[str, core.Expression]]:
        return [(label, self.expression(value)) for label, value in fields]

    def _other(self, value: core.Expression) -> core.Expression:
        finish, type_of = self.expression, self.type_of
        match value:
            case core.Project(type_, label, record):
                return core.Project(type_of(type_), label, finish(record))
            case core.Construct(data, constructor, type_, fields):
                return core.Construct(data, constructor, type_of(type_), self._all(fields))
            case core.Let(name, type_, bound, body):
                return core.Let(name, type_of(type_), finish(bound), finish(body))
            case core.List(item, items, tail):
                return core.List(type_of(item), self._all(items), tail and finish(tail))
            case core.Tuple(type_, items):
                return core.Tuple(type_of(type_), self._all(items))
            case core.Dictionary(type_, labelled):
                return core.Dictionary(type_of(type_), self._labelled(labelled))
            case core.TypeLambda(variables, body):
                return core.TypeLambda(variables, finish(body))
            case core.If(condition, then, otherwise):
                return core.If(finish(condition), finish(then), finish(otherwise))
            case placeholders.Decimal(digits, scale):
                return core.Literal(digits, t.Con(t.NUMERIC, (type_of(scale),)))
        raise ValueError(f"{type(value).__name__} cannot be part of finished core")

    def _application(self, function: core.Expression) -> core.Expression:
        """Flatten nested calls, and give each placeholder its arguments."""
        arguments: list[core.Expression] = []
        while True:
            if type(function) is core.Apply:
                arguments = function.arguments + arguments
                function = function.function
            elif type(function) is placeholders.Hole and function.value is not None:
                function = function.value
            elif type(function) is core.TypeApply:
                if type(function.function) is not placeholders.Generic:
                    types = [self.type_of(each) for each in function.arguments]
                    head: core.Expression = core.TypeApply(
                        self.expression(function.function), types
                    )
                    break
                function = function.function.build(tuple(function.arguments))
            elif type(function) is placeholders.Builder:
                arity = len(function.parameters)
                if len(arguments) < arity:
                    head = self._abstract(function)
                    break
                function, arguments = function.build(arguments[:arity]), arguments[arity:]
            elif type(function) is core.Select:
                dictionary = function.dictionary
                if type(dictionary) is placeholders.Hole and dictionary.value is not None:
                    dictionary = dictionary.value
                if type(dictionary) is not core.Dictionary:
                    type_ = self.type_of(function.type)
                    finished = self.expression(dictionary)
                    head = core.Select(type_, function.label, finished, function.span)
                    break
                function = dict(dictionary.fields)[function.label]
            elif type(function) is placeholders.Hole:
                raise ValueError("a constraint was neither solved nor reported")
            else:
                head = self.expression(function)
                break
        return core.Apply(head, self._all(arguments)) if arguments else head

    def _abstract(self, builder: placeholders.Builder) -> core.Expression:
        parameters = [(f"${index}", each) for index, each in enumerate(builder.parameters)]
        body = builder.build([core.Local(name) for name, _ in parameters])
        return self._lambda(core.Lambda(parameters, body))

    def _lambda(self, function: core.Lambda) -> core.Expression:
        parameters = [(name, self.type_of(type_)) for name, type_ in function.parameters]
        body = self.expression(function.body)
        if type(body) is core.Lambda:
            return core.Lambda(parameters + body.parameters, body.body)
        return core.Lambda(parameters, body)

    def _update(self, update: core.Update) -> core.Expression:
        record, fields = self.expression(update.record), self._labelled(update.fields)
        if type(record) is core.Update and not dict(record.fields).keys() & dict(fields).keys():
            fields = record.fields + fields
            record = record.record
        return core.Update(self.type_of(update.type), record, fields)

    def _match(self, match: core.Match) -> core.Expression:
        scrutinees = [
            (self.expression(each), self.type_of(type_)) for each, type_ in match.scrutinees
        ]
        clauses = [
            core.Clause(self._patterns(each.patterns), self._guarded(each.body), each.span)
            for each in match.clauses
        ]
        return core.Match(
            scrutinees, clauses, self.type_of(match.type), match.description, match.span
        )

    def _guarded(self, body: core.Guarded) -> core.Guarded:
        finish, rest = self.expression, self._guarded
        match body:
            case core.Result(value):
                return core.Result(finish(value))
            case core.Condition(condition, then):
                return core.Condition(finish(condition), rest(then))
            case core.PatternGuard(pattern, value, type_, then):
                finished = self._pattern(pattern)
                return core.PatternGuard(finished, finish(value), self.type_of(type_), rest(then))
            case core.GuardedLet(name, type_, value, then):
                return core.GuardedLet(name, self.type_of(type_), finish(value), rest(then))
            case core.Alternatives(options):
                return core.Alternatives([rest(each) for each in options])

    def _patterns(self, patterns: Sequence[core.Pattern]) -> list[core.Pattern]:
        return [self._pattern(each) for each in patterns]

    def _pattern(self, pattern: core.Pattern) -> core.Pattern:
        match pattern:
            case core.BindPattern(name, type_, inner):
                return core.BindPattern(name, self.type_of(type_), self._pattern(inner))
            case core.ConstructorPattern(data, constructor, type_, fields):
                finished = self._patterns(fields)
                return core.ConstructorPattern(data, constructor, self.type_of(type_), finished)
            case core.TuplePattern(type_, items):
                return core.TuplePattern(self.type_of(type_), self._patterns(items))
            case core.ListPattern(item, items, tail):
                rest = tail and self._pattern(tail)
                return core.ListPattern(self.type_of(item), self._patterns(items), rest)
            case core.ViewPattern(function, type_, inner, synonym):
                view = self.expression(function)
                return core.ViewPattern(view, self.type_of(type_), self._pattern(inner), synonym)
            case placeholders.LiteralPattern(value):
                if isinstance(literal := self.expression(value), core.Literal):
                    return core.LiteralPattern(literal)
        return pattern


def _any_type(kind: t.Type) -> t.Type:
    """A type for an unknown that nothing constrains, so that any of its kind will do."""
    kind = t.expand(kind)
    arity, result = 0, kind
    while parts := split_function(result):
        arity, result = arity + 1, parts[1]
    if arity:
        name: Name = t.LIST if arity == 1 else t.tuple_name(arity)
        return t.Con(t.NUMERIC if kind == t.function_type([t.NAT_KIND], t.STAR) else name)
    return _ANY_TYPES.get(kind, t.UNIT)


_ANY_TYPES: dict[t.Type, t.Type] = {
    t.NAT_KIND: t.Nat(10),
    t.SYMBOL_KIND: t.Symbol(""),
    t.CONSTRAINT_KIND: t.Con(t.CONSTRAINTS),
}
