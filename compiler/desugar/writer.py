"""Writes surface syntax that points at one place in the source.

Library names come out resolved, so generated code means the same whatever its module imports.
"""

from collections.abc import Iterable, Sequence

from privity.compiler.diagnostics import Span
from privity.compiler.names import Name
from privity.compiler.syntax import tree
from privity.compiler.typed.types import STANDARD_LIBRARY


def library(module: str, text: str) -> Name:
    return Name(STANDARD_LIBRARY, module, text)


PRIMITIVE = library("GHC.Types", "primitive")
EQ = library("GHC.Classes", "Eq")
SHOW = library("GHC.Show", "Show")
TRUE = library("GHC.Types", "True")
FALSE = library("GHC.Types", "False")
PURE = library("DA.Internal.Prelude", "pure")
ERROR = library("GHC.Err", "error")


class Writer:
    def __init__(self, span: Span) -> None:
        self.span = span

    def identifier(self, name: Name | str) -> tree.Identifier:
        """A string names a local variable."""
        target = Name("", "", name) if isinstance(name, str) else name
        return tree.Identifier(self.span, target.text, "", target)

    def variable(self, name: Name | str) -> tree.Expression:
        return tree.Variable(self.span, self.identifier(name))

    def apply(self, function: tree.Expression, *arguments: tree.Expression) -> tree.Expression:
        for argument in arguments:
            function = tree.Apply(self.span, function, argument)
        return function

    def call(self, name: Name | str, *arguments: tree.Expression) -> tree.Expression:
        return self.apply(self.variable(name), *arguments)

    def construct(self, name: Name, *arguments: tree.Expression) -> tree.Expression:
        return self.apply(tree.Constructor(self.span, self.identifier(name)), *arguments)

    def instantiate(self, name: Name, *arguments: tree.Type) -> tree.Expression:
        function = self.variable(name)
        for argument in arguments:
            function = tree.ApplyType(self.span, function, argument)
        return function

    def primitive(self, name: str) -> tree.Expression:
        return self.instantiate(PRIMITIVE, tree.TypeLiteral(self.span, name))

    def text(self, value: str) -> tree.Expression:
        return tree.TextLiteral(self.span, value)

    def integer(self, value: int) -> tree.IntLiteral:
        return tree.IntLiteral(self.span, value)

    def bind(self, name: str) -> tree.Pattern:
        return tree.VariablePattern(self.span, self.identifier(name))

    def wildcard(self) -> tree.Pattern:
        return tree.WildcardPattern(self.span)

    def unpack(self, constructor: Name, fields: Iterable[tree.Pattern] = ()) -> tree.Pattern:
        return tree.ConstructorPattern(self.span, self.identifier(constructor), list(fields))

    def clause(self, patterns: Sequence[tree.Pattern], value: tree.Expression) -> tree.Clause:
        return tree.Clause(self.span, list(patterns), [tree.Guarded(self.span, [], value)])

    def function(self, name: Name, *clauses: tree.Clause) -> tree.FunctionBinding:
        return tree.FunctionBinding(self.span, self.identifier(name), list(clauses))

    def type(self, name: Name, *arguments: tree.Type) -> tree.Type:
        result: tree.Type = tree.TypeConstructor(self.span, self.identifier(name))
        for argument in arguments:
            result = tree.TypeApplication(self.span, result, argument)
        return result

    def function_type(self, *types: tree.Type) -> tree.Type:
        result = types[-1]
        for parameter in reversed(types[:-1]):
            result = tree.FunctionType(self.span, parameter, result)
        return result

    def instance(
        self, class_name: Name, arguments: Sequence[tree.Type], /, **methods: tree.Expression
    ) -> tree.InstanceDeclaration:
        bindings = [
            self.function(class_name._replace(text=method), self.clause([], value))
            for method, value in methods.items()
        ]
        return tree.InstanceDeclaration(
            self.span, [], self.identifier(class_name), list(arguments), bindings
        )
