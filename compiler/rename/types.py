"""Renames types."""

from privity.compiler.exports import DEFAULT_FIXITY, Entity, Fixity
from privity.compiler.names import UNRESOLVED
from privity.compiler.rename.operators import Operand, associate
from privity.compiler.rename.scope import Scope
from privity.compiler.syntax import tree

_EQUALITY_FIXITY = Fixity("none", 4)


def resolved(name: tree.Identifier, entity: Entity | None) -> tree.Identifier:
    return tree.Identifier(
        name.span, name.text, name.qualifier, entity.target if entity else UNRESOLVED
    )


class TypeRenamer:
    def __init__(self, scope: Scope) -> None:
        self.scope = scope

    def type_name(self, name: tree.Identifier) -> tree.Identifier:
        return name if name.target else resolved(name, self.scope.resolve(name, is_type=True))

    def types(self, types: list[tree.Type]) -> list[tree.Type]:
        return [self.type(each) for each in types]

    def optional_type(self, type_: tree.Type | None) -> tree.Type | None:
        return None if type_ is None else self.type(type_)

    def type_binders(self, binders: list[tree.TypeBinder]) -> list[tree.TypeBinder]:
        for index, binder in enumerate(binders):
            if any(earlier.name == binder.name for earlier in binders[:index]):
                self.scope.error(binder.span, f"the type variable `{binder.name}` is bound twice")
        return [tree.TypeBinder(b.span, b.name, self.optional_type(b.kind)) for b in binders]

    def type(self, node: tree.Type) -> tree.Type:
        span = node.span
        match node:
            case tree.TypeConstructor():
                return tree.TypeConstructor(span, self.type_name(node.name))
            case tree.TypeApplication():
                return tree.TypeApplication(
                    span, self.type(node.function), self.type(node.argument)
                )
            case tree.FunctionType():
                return tree.FunctionType(span, self.type(node.parameter), self.type(node.result))
            case tree.ListType():
                return tree.ListType(span, self.type(node.element))
            case tree.TupleType():
                return tree.TupleType(span, self.types(node.elements))
            case tree.QualifiedType():
                return tree.QualifiedType(span, self.types(node.context), self.type(node.body))
            case tree.ForallType():
                return tree.ForallType(span, self.type_binders(node.binders), self.type(node.body))
            case tree.KindedType():
                return tree.KindedType(span, self.type(node.type), self.type(node.kind))
            case tree.ImplicitParameterType():
                return tree.ImplicitParameterType(span, node.name, self.type(node.type))
            case tree.TypeOperators():
                operands = [Operand(self.type(each)) for each in node.operands]
                operators = [self._type_operator(each) for each in node.operators]
                return associate(self.scope, operands, operators, _apply_operator)
        return node

    def _type_operator(self, name: tree.Identifier) -> tuple[tree.Identifier, Fixity]:
        if name.text == "~":
            return name, _EQUALITY_FIXITY
        if name.text[0].islower():
            return name, DEFAULT_FIXITY
        entity = self.scope.resolve(name, is_type=True)
        return resolved(name, entity), (entity and entity.fixity) or DEFAULT_FIXITY


def _apply_operator(name: tree.Identifier, left: tree.Type, right: tree.Type) -> tree.Type:
    head: tree.Type = tree.TypeConstructor(name.span, name)
    if name.target is None:
        head = (tree.BuiltinType if name.text == "~" else tree.TypeVariable)(name.span, name.text)
    span = left.span.to(right.span)
    return tree.TypeApplication(span, tree.TypeApplication(span, head, left), right)
