"""Renames patterns, and keeps the local variables that they bind."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from privity.compiler.diagnostics import Span, did_you_mean, error_at
from privity.compiler.exports import DEFAULT_FIXITY, Entity, Fixity
from privity.compiler.names import Name
from privity.compiler.rename.operators import CONS_FIXITY, Operand, associate
from privity.compiler.rename.scope import Scope
from privity.compiler.rename.types import TypeRenamer, resolved
from privity.compiler.syntax import tree


@dataclass(slots=True)
class Local:
    target: Name
    fixity: Fixity | None = None
    # A variable of `Record{..}` joins that pattern's fields when it is first used.
    wildcard: tree.RecordPattern | None = None

    def use(self) -> Name:
        if self.wildcard:
            span, label = self.wildcard.span, self.target.text
            variable = tree.VariablePattern(span, tree.Identifier(span, label, "", self.target))
            self.wildcard.fields.append(tree.FieldPattern(span, label, variable))
            self.wildcard = None
        return self.target


class PatternRenamer(TypeRenamer, ABC):
    def __init__(self, scope: Scope) -> None:
        super().__init__(scope)
        self.locals: dict[str, Local] = {}
        self.group: dict[str, Span] = {}  # Bound by the patterns in hand, which must all differ.
        self.binds_top_level = False

    @abstractmethod
    def expression(self, node: tree.Expression) -> tree.Expression: ...

    def enter(self) -> dict[str, Local]:
        """Open a scope. To close it, put the result back in `locals`."""
        outer, self.locals = self.locals, self.locals.copy()
        return outer

    def bind(
        self, name: tree.Identifier, wildcard: tree.RecordPattern | None = None
    ) -> tree.Identifier:
        if name.text in self.group:
            note = f"it is also bound on line {self.group[name.text].line}"
            self.scope.error(name.span, f"`{name}` is bound twice", note)
        self.group[name.text] = name.span
        target = self.scope.own(name.text) if self.binds_top_level else Name("", "", name.text)
        self.locals[name.text] = Local(target, None, wildcard)
        return tree.Identifier(name.span, name.text, "", target)

    def patterns(self, nodes: Iterable[tree.Pattern]) -> list[tree.Pattern]:
        """Rename patterns that are matched together, binding their variables in this scope."""
        outer, self.group = self.group, {}
        renamed = [self.pattern(each) for each in nodes]
        self.group = outer
        return renamed

    def pattern(self, node: tree.Pattern) -> tree.Pattern:
        span = node.span
        match node:
            case tree.VariablePattern():
                return tree.VariablePattern(span, self.bind(node.name))
            case tree.ConstructorPattern():
                arguments = [self.pattern(each) for each in node.arguments]
                return _constructor_pattern(span, self._constructor(node.constructor)[0], arguments)
            case tree.RecordPattern():
                return self._record_pattern(node)
            case tree.AsPattern():
                return tree.AsPattern(span, self.bind(node.name), self.pattern(node.pattern))
            case tree.TuplePattern() | tree.ListPattern():
                return type(node)(span, [self.pattern(each) for each in node.elements])
            case tree.TypedPattern():
                return tree.TypedPattern(span, self.pattern(node.pattern), self.type(node.type))
            case tree.ViewPattern():
                top_level, self.binds_top_level = self.binds_top_level, False
                function = self.expression(node.function)
                self.binds_top_level = top_level
                return tree.ViewPattern(span, function, self.pattern(node.pattern))
            case tree.ConsPattern():
                return tree.ConsPattern(span, self.pattern(node.head), self.pattern(node.tail))
            case tree.PatternOperators():
                operands = [Operand(self.pattern(each)) for each in node.operands]
                operators = [self._constructor(each) for each in node.operators]
                return associate(self.scope, operands, operators, _infix_pattern)
        return node

    def _constructor(self, name: tree.Identifier) -> tuple[tree.Identifier, Fixity]:
        if name.text == "::":
            return name, CONS_FIXITY
        if name.target:
            return name, DEFAULT_FIXITY
        entity = self.scope.resolve(name)
        return resolved(name, entity), (entity and entity.fixity) or DEFAULT_FIXITY

    def record_constructor(
        self, name: tree.Identifier, given: Sequence[tuple[str, Span]]
    ) -> tuple[tree.Identifier, list[str]]:
        """The constructor, and those of its fields that are not given."""
        entity = self._record_entity(name)
        if entity is None:
            return (name if name.target else resolved(name, None)), []
        remaining = list(entity.labels)
        for label, span in given:
            if label in remaining:
                remaining.remove(label)
            elif label in entity.labels:
                self.scope.error(span, f"the field `{label}` is given twice")
            else:
                hint = did_you_mean(label, entity.labels)
                fields = ", ".join(entity.labels) or "none"
                message = f"`{name}` has no field `{label}`"
                self.scope.error(span, message, f"its fields: {fields}", hint=hint)
        return resolved(name, entity), remaining

    def _record_entity(self, name: tree.Identifier) -> Entity | None:
        if name.target is None:
            return self.scope.resolve(name)
        found = self.scope.candidates(name, is_type=False)
        return next((entity for entity in found if entity.target == name.target), None)

    def _record_pattern(self, node: tree.RecordPattern) -> tree.Pattern:
        given = [(field.label, field.span) for field in node.fields]
        constructor, remaining = self.record_constructor(node.constructor, given)
        fields = [tree.FieldPattern(f.span, f.label, self.pattern(f.pattern)) for f in node.fields]
        result = tree.RecordPattern(node.span, constructor, fields)
        for label in dict.fromkeys(remaining) if node.wildcard else ():
            if node.constructor.target is None or label not in self.group:
                self.bind(tree.Identifier(node.span, label), result)
        return result


def _constructor_pattern(
    span: Span, name: tree.Identifier, arguments: list[tree.Pattern]
) -> tree.Pattern:
    if name.text == "::":
        if len(arguments) != 2:
            raise error_at(span, f"`::` takes 2 arguments, but has {len(arguments)} here")
        return tree.ConsPattern(span, *arguments)
    return tree.ConstructorPattern(span, name, arguments)


def _infix_pattern(name: tree.Identifier, left: tree.Pattern, right: tree.Pattern) -> tree.Pattern:
    return _constructor_pattern(left.span.to(right.span), name, [left, right])
