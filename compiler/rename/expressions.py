"""Renames expressions. The result is a new tree, so a node may be shared in the old one."""

from functools import partial

from privity.compiler.diagnostics import Span
from privity.compiler.exports import DEFAULT_FIXITY, Fixity
from privity.compiler.names import Name
from privity.compiler.rename.bindings import BindingRenamer
from privity.compiler.rename.operators import CONS_FIXITY, Operand, associate
from privity.compiler.rename.types import resolved
from privity.compiler.syntax import tree
from privity.compiler.syntax.expressions import name_expression
from privity.compiler.syntax.patterns import negated
from privity.compiler.syntax.types import type_spine
from privity.compiler.typed.types import STANDARD_LIBRARY

# At the top level these always mean the library's. Only a local binding can give `do` new ones.
_REBINDABLE = (">>=", ">>", "fail", "fmap", "<*>", "join", "pure", "return", "guard")


class ExpressionRenamer(BindingRenamer):
    def value_name(self, name: tree.Identifier) -> tuple[tree.Identifier, Fixity]:
        if name.target:
            return name, DEFAULT_FIXITY
        local = None if name.qualifier else self.locals.get(name.text)
        if local:
            use = tree.Identifier(name.span, name.text, "", local.use())
            return use, local.fixity or DEFAULT_FIXITY
        if name.text == "::":
            return name, CONS_FIXITY
        entity = self.scope.resolve(name, locals_=self.locals)
        return resolved(name, entity), (entity and entity.fixity) or DEFAULT_FIXITY

    def expression(self, node: tree.Expression) -> tree.Expression:
        span, rename = node.span, self.expression
        match node:
            case tree.Variable() | tree.Constructor():
                return type(node)(span, self.value_name(node.name)[0])
            case tree.Apply():
                function = node.function
                if isinstance(node.argument, tree.Typed):
                    function = self._selector_of(function, node.argument.type)
                return tree.Apply(span, rename(function), rename(node.argument))
            case tree.Projection():
                return tree.Projection(span, rename(node.record), node.label, node.label_span)
            case tree.TextLiteral() | tree.IntLiteral() | tree.DecimalLiteral():
                return node
            case tree.ApplyType():
                return tree.ApplyType(span, rename(node.function), self.type(node.argument))
            case tree.Operators():
                operands = [self._operand(each) for each in node.operands]
                operators = [self.value_name(each) for each in node.operators]
                return associate(self.scope, operands, operators, _binary_operation)
            case tree.Tuple() | tree.List():
                return type(node)(span, [rename(each) for each in node.elements])
            case tree.RecordConstruction():
                return self._construction(node)
            case tree.RecordUpdate():
                return tree.RecordUpdate(span, rename(node.record), self._fields(node.fields))
            case tree.If():
                return tree.If(
                    span, rename(node.condition), rename(node.then), rename(node.otherwise)
                )
            case tree.Lambda() | tree.Let() | tree.Do() | tree.Comprehension():
                outer = self.enter()
                result = self._binding_form(node)
                self.locals = outer
                return result
        return self._rarer_expression(node)

    def _rarer_expression(self, node: tree.Expression) -> tree.Expression:
        span, rename = node.span, self.expression
        match node:
            case tree.Case():
                return tree.Case(span, rename(node.scrutinee), self.clauses(node.clauses))
            case tree.LambdaCase():
                return tree.LambdaCase(span, self.clauses(node.clauses))
            case tree.TryCatch():
                return tree.TryCatch(span, rename(node.body), self.clauses(node.handlers))
            case tree.MultiWayIf():
                return tree.MultiWayIf(span, [self.guarded(each) for each in node.bodies])
            case tree.Typed():
                value = node.value
                if isinstance(node.type, tree.FunctionType):
                    value = self._selector_of(value, node.type.parameter)
                return tree.Typed(span, rename(value), self.type(node.type))
            case tree.LeftSection():
                return tree.LeftSection(span, rename(node.left), rename(node.operator))
            case tree.RightSection():
                return tree.RightSection(span, rename(node.operator), rename(node.right))
            case tree.BinaryOperation():
                operator = rename(node.operator)
                return tree.BinaryOperation(span, operator, rename(node.left), rename(node.right))
            case tree.TupleSection():
                return tree.TupleSection(span, [each and rename(each) for each in node.elements])
            case tree.Negate():
                return self._negate(span, rename(node.operand))
            case tree.Range():
                text = f"enumFrom{'Then' if node.second else ''}{'To' if node.last else ''}"
                bounds = [rename(each) for each in (node.first, node.second, node.last) if each]
                return self._call(span, Name(STANDARD_LIBRARY, "GHC.Enum", text), *bounds)
        return node

    def _binding_form(
        self, node: tree.Lambda | tree.Let | tree.Do | tree.Comprehension
    ) -> tree.Expression:
        span = node.span
        if isinstance(node, tree.Lambda):
            return tree.Lambda(span, self.patterns(node.patterns), self.expression(node.body))
        if isinstance(node, tree.Let):
            groups = self.sequential(node.declarations)
            result = self.expression(node.body)
            for group in reversed(groups):
                result = tree.Let(span, group, result)
            return result
        rebound = {text: self.locals[text].use() for text in _REBINDABLE if text in self.locals}
        statements = self.statements(node.statements)
        if isinstance(node, tree.Comprehension):
            return tree.Comprehension(span, self.expression(node.value), statements, rebound)
        if not isinstance(node.statements[-1], tree.ExpressionStatement):
            message = "the last statement of a `do` block must be an expression"
            self.scope.error(node.statements[-1].span, message, hint="end it with `pure ()`")
        return tree.Do(span, statements, rebound)

    def _selector_of(self, node: tree.Expression, record: tree.Type) -> tree.Expression:
        """Of several fields with one label, an annotation with the record's type picks one."""
        head = type_spine(record)[0]
        if not (isinstance(node, tree.Variable) and isinstance(head, tree.TypeConstructor)):
            return node
        found = self.scope.candidates(node.name, is_type=False)
        if len(found) > 1 and node.name.text not in self.locals:
            owner = self.type_name(head.name).target
            for entity in found:
                if entity.sort == "field" and entity.parent == owner:
                    return tree.Variable(node.span, resolved(node.name, entity))
        return node

    def _operand(self, node: tree.Expression) -> Operand[tree.Expression]:
        if isinstance(node, tree.Negate):
            return Operand(self.expression(node.operand), partial(self._negate, node.span))
        return Operand(self.expression(node))

    def _negate(self, sign: Span, operand: tree.Expression) -> tree.Expression:
        if isinstance(operand, tree.IntLiteral | tree.DecimalLiteral):
            return negated(operand, sign)
        return self._call(
            sign.to(operand.span), Name(STANDARD_LIBRARY, "GHC.Num", "negate"), operand
        )

    def _call(self, span: Span, function: Name, *arguments: tree.Expression) -> tree.Expression:
        local = self.locals.get(function.text)
        name = tree.Identifier(span, function.text, "", local.use() if local else function)
        result: tree.Expression = tree.Variable(span, name)
        for argument in arguments:
            result = tree.Apply(span, result, argument)
        return result

    def _fields(self, nodes: list[tree.FieldValue]) -> list[tree.FieldValue]:
        return [
            tree.FieldValue(each.span, each.path, self.expression(each.value)) for each in nodes
        ]

    def _construction(self, node: tree.RecordConstruction) -> tree.Expression:
        span = node.span
        given = [(field.path[0], field.span) for field in node.fields]
        constructor, remaining = self.record_constructor(node.constructor, given)
        implied = [
            tree.FieldValue(span, [label], tree.Variable(span, tree.Identifier(span, label)))
            for label in remaining
            if node.wildcard and label in self.locals
        ]
        return tree.RecordConstruction(span, constructor, self._fields(node.fields + implied))


def _binary_operation(
    operator: tree.Identifier, left: tree.Expression, right: tree.Expression
) -> tree.Expression:
    return tree.BinaryOperation(left.span.to(right.span), name_expression(operator), left, right)
