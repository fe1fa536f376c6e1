"""Derived Functor, Foldable and Traversable: code that follows the type of each field."""

from collections.abc import Callable, Sequence
from itertools import count

from privity.compiler.desugar.writer import ERROR, PURE, Writer, library
from privity.compiler.diagnostics import CompileError, error_at
from privity.compiler.names import Name
from privity.compiler.syntax import tree
from privity.compiler.typed import types
from privity.compiler.typed.interface import DataType
from privity.compiler.typed.types import Type

FUNCTOR = library("GHC.Base", "Functor")
FOLDABLE = library("DA.Foldable", "Foldable")
TRAVERSABLE = library("DA.Traversable", "Traversable")
_FMAP = library("GHC.Base", "fmap")
_FOLDR = library("DA.Foldable", "foldr")
_MAP_A = library("DA.Traversable", "mapA")
_AP = library("DA.Internal.Prelude", "<*>")

_Rebuild = Callable[[list[tree.Expression]], tree.Expression]


class _Walk:
    """Applies the function `f$` to each occurrence of the data type's last parameter."""

    class_name: Name
    method: Name

    def __init__(self, at: Writer, data: DataType) -> None:
        self.at, self.data = at, data
        if not data.parameters:
            raise self.refusal("it has no type parameter")
        self.parameter = data.parameters[-1].name
        self.numbers = count()

    def refusal(self, reason: str) -> CompileError:
        subject = f"`{self.class_name.text}` for `{self.data.name.text}`"
        return error_at(self.at.span, f"cannot derive {subject}: {reason}")

    def mentions(self, type_: Type) -> bool:
        return types.substitute(type_, {self.parameter: types.UNIT}) != type_

    def fresh(self) -> str:
        return f"x${next(self.numbers)}"

    def function(self, type_: Type) -> tree.Expression:
        """The walk over a value of `type_`, which mentions the parameter."""
        at = self.at
        match type_:
            case types.Var():
                return at.variable("f$")
            case types.Con(name, items) if types.tuple_size(name):
                names = [self.fresh() for _ in items]
                body = self.product(names, items, lambda values: tree.Tuple(at.span, values))
                return tree.Lambda(
                    at.span, [tree.TuplePattern(at.span, [*map(at.bind, names)])], body
                )
            case types.Con(name, (*others, last)) if not any(map(self.mentions, others)):
                return self.nested(self.function(last))
            case types.App(head, last) if not self.mentions(head):
                return self.nested(self.function(last))
        raise self.refusal(f"`{self.parameter}` may only be the last argument of a field's type")

    def nested(self, inner: tree.Expression) -> tree.Expression:
        return self.at.call(self.method, inner)

    def product(
        self, names: list[str], fields: Sequence[Type], rebuild: _Rebuild
    ) -> tree.Expression:
        """The walk over the fields of one constructor, which are bound to `names`."""
        return rebuild(
            [self.walked(name, field) for name, field in zip(names, fields, strict=True)]
        )

    def walked(self, name: str, field: Type) -> tree.Expression:
        value = self.at.variable(name)
        return self.at.apply(self.function(field), value) if self.mentions(field) else value

    def cases(self, subject: str) -> tree.Expression:
        at, clauses = self.at, []
        for constructor in self.data.constructors:
            names = [self.fresh() for _ in constructor.fields]

            def rebuild(
                values: list[tree.Expression], name: Name = constructor.name
            ) -> tree.Expression:
                return at.construct(name, *values)

            body = self.product(names, constructor.fields, rebuild)
            clauses.append(at.clause([at.unpack(constructor.name, map(at.bind, names))], body))
        if not clauses:
            return at.call(ERROR, at.text(f"Void {self.method.text}"))
        return tree.Case(at.span, at.variable(subject), clauses)

    def methods(self) -> list[tree.FunctionBinding]:
        at = self.at
        clause = at.clause([at.bind("f$"), at.bind("x$")], self.cases("x$"))
        return [at.function(self.method, clause)]


class _Map(_Walk):
    class_name, method = FUNCTOR, _FMAP

    def function(self, type_: Type) -> tree.Expression:
        if not (isinstance(type_, types.Con) and type_.name == types.ARROW):
            return super().function(type_)
        at, (argument, result) = self.at, type_.arguments
        outer, inner, value = self.fresh(), self.fresh(), self.fresh()
        applied = at.call(outer, self.argument(inner, argument))
        body = at.apply(tree.Lambda(at.span, [at.bind(value)], self.walked(value, result)), applied)
        return tree.Lambda(at.span, [at.bind(outer), at.bind(inner)], body)

    def argument(self, name: str, type_: Type) -> tree.Expression:
        """Map backwards over a function's argument: sound if that is a function in its turn."""
        at = self.at
        if not self.mentions(type_):
            return at.variable(name)
        if not (isinstance(type_, types.Con) and type_.name == types.ARROW):
            raise self.refusal(f"`{self.parameter}` occurs in the argument of a function")
        inner, value = self.fresh(), self.fresh()
        applied = at.call(name, self.walked(inner, type_.arguments[0]))
        result = tree.Lambda(at.span, [at.bind(value)], self.argument(value, type_.arguments[1]))
        return tree.Lambda(at.span, [at.bind(inner)], at.apply(result, applied))


class _Fold(_Walk):
    """A walk takes a value, then what has been folded to its right."""

    class_name, method = FOLDABLE, _FOLDR

    def nested(self, inner: tree.Expression) -> tree.Expression:
        at, value, rest = self.at, self.fresh(), self.fresh()
        body = at.call(_FOLDR, inner, at.variable(rest), at.variable(value))
        return tree.Lambda(at.span, [at.bind(value), at.bind(rest)], body)

    def product(
        self, names: list[str], fields: Sequence[Type], rebuild: _Rebuild
    ) -> tree.Expression:
        at, rest = self.at, self.fresh()
        body = at.variable(rest)
        for name, field in reversed(list(zip(names, fields, strict=True))):
            if self.mentions(field):
                body = at.apply(self.walked(name, field), body)
        return tree.Lambda(at.span, [at.bind(rest)], body)

    def methods(self) -> list[tree.FunctionBinding]:
        at = self.at
        body = at.apply(self.cases("x$"), at.variable("end$"))
        return [at.function(_FOLDR, at.clause([*map(at.bind, ("f$", "end$", "x$"))], body))]


class _Traversal(_Walk):
    class_name, method = TRAVERSABLE, _MAP_A

    def product(
        self, names: list[str], fields: Sequence[Type], rebuild: _Rebuild
    ) -> tree.Expression:
        at = self.at
        visited = [pair for pair in zip(names, fields, strict=True) if self.mentions(pair[1])]
        rebuilt = rebuild([at.variable(name) for name in names])
        if not visited:
            return at.call(PURE, rebuilt)
        builder = tree.Lambda(at.span, [at.bind(name) for name, _ in visited], rebuilt)
        result = at.call(_FMAP, builder, self.walked(*visited[0]))
        for name, field in visited[1:]:
            result = at.call(_AP, result, self.walked(name, field))
        return result


def derive_functor(at: Writer, data: DataType) -> list[tree.FunctionBinding]:
    return _Map(at, data).methods()


def derive_foldable(at: Writer, data: DataType) -> list[tree.FunctionBinding]:
    return _Fold(at, data).methods()


def derive_traversable(at: Writer, data: DataType) -> list[tree.FunctionBinding]:
    return _Traversal(at, data).methods()
