"""Converts between types that differ only in newtypes. In Daml-LF a newtype is a real record."""

from privity.compiler.inference.checker import Checker, Origin, Scope
from privity.compiler.inference.fields import field_types, variable_pattern
from privity.compiler.inference.library_names import STATEMENT_OPERATORS
from privity.compiler.inference.matching import MATCH, compare, compare_all
from privity.compiler.inference.polymorphism import instantiate_with, open_type
from privity.compiler.inference.references import use
from privity.compiler.inference.unification import resolve
from privity.compiler.typed import core
from privity.compiler.typed import types as t
from privity.compiler.typed.interface import DataType

_DEEPEST = 40


class Coercion:
    def __init__(self, checker: Checker, origin: Origin, scope: Scope, depth: int = 0) -> None:
        self._checker = checker
        self._origin = origin
        self._scope = scope
        self._depth = depth

    def convert(
        self, value: core.Expression, source: t.Type, goal: t.Type
    ) -> core.Expression | None:
        """None if the types do not have the same representation."""
        source, goal = resolve(source), resolve(goal)
        if compare(source, goal) == MATCH:
            return value
        if self._depth > _DEEPEST:
            return None
        checker, origin = self._checker, self._origin
        inner = Coercion(checker, origin, self._scope, self._depth + 1)
        if type(source) is t.Forall and type(goal) is t.Forall:
            abstraction, body, inner._scope = open_type(checker, goal, self._scope)
            types = abstraction.variables
            opened = instantiate_with(checker, value, source, types, origin, inner._scope)
            converted = inner.convert(*opened, body)
            return converted and abstraction.around(converted)
        if type(source) is t.Con and type(goal) is t.Con and source.name == goal.name:
            return inner._convert_parts(value, source, goal)
        if type(goal) is t.Con and (data := self._newtype(goal)):
            wrapped = inner.convert(value, source, field_types(data, data.constructors[0], goal)[0])
            return wrapped and core.Construct(data, data.constructors[0], goal, [wrapped])
        if type(source) is t.Con and (data := self._newtype(source)):
            name, field = (
                checker.fresh_name("x"),
                field_types(data, data.constructors[0], source)[0],
            )
            unwrapped = inner.convert(core.Local(name), field, goal)
            fields = [variable_pattern(name, field)]
            pattern = core.ConstructorPattern(data, data.constructors[0], source, fields)
            return unwrapped and _match(value, source, [(pattern, unwrapped)], goal)
        return None

    def _newtype(self, type_: t.Con) -> DataType | None:
        data = self._checker.environment.data_type(type_.name)
        return data if data and data.is_newtype else None

    def _convert_parts(
        self, value: core.Expression, source: t.Con, goal: t.Con
    ) -> core.Expression | None:
        name = self._checker.fresh_name("x")
        if source.name == t.ARROW:
            argument = self.convert(core.Local(name), goal.arguments[0], source.arguments[0])
            call = argument and core.Apply(value, [argument])
            result = call and self.convert(call, source.arguments[1], goal.arguments[1])
            return result and core.Lambda([(name, goal.arguments[0])], result)
        if t.tuple_size(source.name):
            parts = self._convert_fields(list(source.arguments), list(goal.arguments))
            arm = parts and (core.TuplePattern(source, parts[0]), core.Tuple(goal, parts[1]))
            return arm and _match(value, source, [arm], goal)
        data = self._checker.environment.data_type(source.name)
        if data and data.constructors:
            return self._convert_constructors(value, data, source, goal)
        # A list or another builtin container: map over its last argument.
        last, goal_last = source.arguments[-1], goal.arguments[-1]
        item = self.convert(core.Local(name), last, goal_last)
        if item is None or compare_all(source.arguments[:-1], goal.arguments[:-1]) != MATCH:
            return None
        type_ = t.function_type([t.function_type([last], goal_last), source], goal)
        fmap = use(self._checker, STATEMENT_OPERATORS["fmap"], type_, self._origin, self._scope)
        return core.Apply(fmap, [core.Lambda([(name, last)], item), value])

    def _convert_constructors(
        self, value: core.Expression, data: DataType, source: t.Con, goal: t.Con
    ) -> core.Expression | None:
        arms: list[tuple[core.Pattern, core.Expression]] = []
        for each in data.constructors:
            parts = self._convert_fields(
                field_types(data, each, source), field_types(data, each, goal)
            )
            if parts is None:
                return None
            pattern = core.ConstructorPattern(data, each, source, parts[0])
            arms.append((pattern, core.Construct(data, each, goal, parts[1])))
        return _match(value, source, arms, goal)

    def _convert_fields(
        self, sources: list[t.Type], goals: list[t.Type]
    ) -> tuple[list[core.Pattern], list[core.Expression]] | None:
        patterns, values = [], []
        for source, goal in zip(sources, goals, strict=True):
            name = self._checker.fresh_name("x")
            converted = self.convert(core.Local(name), source, goal)
            if converted is None:
                return None
            patterns.append(variable_pattern(name, source))
            values.append(converted)
        return patterns, values


def _match(
    value: core.Expression,
    type_: t.Type,
    arms: list[tuple[core.Pattern, core.Expression]],
    result: t.Type,
) -> core.Expression:
    clauses = [core.Clause([pattern], core.Result(body)) for pattern, body in arms]
    return core.Match([(value, type_)], clauses, result, "conversion", None)
