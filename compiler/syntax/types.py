"""Parses types, kinds and contexts."""

from privity.compiler.diagnostics import error_at
from privity.compiler.syntax import lexer, tree
from privity.compiler.syntax.cursor import OPERATORS, Cursor
from privity.compiler.syntax.lexer import CONSTRUCTOR, VARIABLE
from privity.compiler.syntax.literals import integer_value, text_value

_ATOM_STARTS = frozenset({CONSTRUCTOR, "(", "[", "_", lexer.INTEGER, lexer.TEXT})
_CHOICE_WORDS = ("controller", "observer", "authority")


def constraints(context: tree.Type) -> list[tree.Type]:
    return context.elements if isinstance(context, tree.TupleType) else [context]


def type_spine(type_: tree.Type) -> tuple[tree.Type, list[tree.Type]]:
    """What is applied, and its arguments."""
    if isinstance(type_, tree.TypeOperators) and len(type_.operators) == 1:
        return tree.TypeConstructor(type_.operators[0].span, type_.operators[0]), type_.operands
    arguments = []
    while isinstance(type_, tree.TypeApplication):
        arguments.append(type_.argument)
        type_ = type_.function
    return type_, arguments[::-1]


def as_binder(type_: tree.Type) -> tree.TypeBinder:
    if isinstance(type_, tree.TypeVariable):
        return tree.TypeBinder(type_.span, type_.name)
    if isinstance(type_, tree.KindedType) and isinstance(type_.type, tree.TypeVariable):
        return tree.TypeBinder(type_.span, type_.type.name, type_.kind)
    raise error_at(type_.span, "expected a type variable", hint="it starts with a small letter")


class TypeParser(Cursor):
    def type(self) -> tree.Type:
        start = self.token.span
        if self.at_word("forall"):
            binders = self.quantifier()
            body = self.type()
            return tree.ForallType(self.since(start), binders, body)
        if self.accept(lexer.IMPLICIT):
            name = self.advance().text
            self.expect(":")
            body = self.type()
            return tree.ImplicitParameterType(self.since(start), name, body)
        left = self.operator_type()
        if self.accept("->"):
            result = self.type()
            return tree.FunctionType(self.since(start), left, result)
        if self.accept("=>"):
            body = self.type()
            return tree.QualifiedType(self.since(start), constraints(left), body)
        return left

    def quantifier(self) -> list[tree.TypeBinder]:
        """`forall a b.`, if it is there."""
        if not self.accept_word("forall"):
            return []
        binders = []
        while self.kind in (VARIABLE, "("):
            binders.append(as_binder(self.atomic_type()))
        self.expect_word(".")
        return binders

    def operator_type(self) -> tree.Type:
        first = self.applied_type()
        operands, operators = [first], []
        while self.kind in OPERATORS and self.token.text not in (".", "::"):
            operators.append(self.operator())
            operands.append(self.applied_type())
        return (
            tree.TypeOperators(self.since(first.span), operands, operators) if operators else first
        )

    def applied_type(self) -> tree.Type:
        start = self.token.span
        result = self.atomic_type()
        while self.at_atomic_type():
            argument = self.atomic_type()
            result = tree.TypeApplication(self.since(start), result, argument)
        return result

    def at_atomic_type(self) -> bool:
        if self.kind == VARIABLE:
            word = self.token.text
            if word == "via":
                return "DerivingVia" not in self.extensions
            return not (self.in_choice_header and word in _CHOICE_WORDS)
        return self.kind in _ATOM_STARTS or self.at_word("*") or self.at_word("!")

    def atomic_type(self) -> tree.Type:
        kind, token = self.kind, self.token
        if kind == CONSTRUCTOR or self.at_parenthesized(lexer.CONSTRUCTOR_OPERATOR):
            name = self.name(CONSTRUCTOR, "a type")
            return tree.TypeConstructor(name.span, name)
        if kind == VARIABLE and not token.qualifier:
            return tree.TypeVariable(self.advance().span, token.text)
        if kind == "(":
            return self._parenthesized_type()
        if kind == "[":
            return self._list_type()
        if kind == "_":
            return tree.WildcardType(self.advance().span)
        if kind == lexer.INTEGER:
            return tree.TypeLiteral(self.advance().span, integer_value(token.text, token.span))
        if kind == lexer.TEXT:
            return tree.TypeLiteral(self.advance().span, text_value(token.text[1:-1], token.span))
        if self.accept_word("*"):
            return tree.BuiltinType(token.span, "*")
        if self.accept_word("!"):  # Every field is strict anyway.
            return self.atomic_type()
        raise self.unexpected("a type")

    def _list_type(self) -> tree.Type:
        opener = self.advance()
        if self.accept("]"):
            return tree.BuiltinType(self.since(opener.span), "[]")
        element = self._kinded_type()
        self.close("]", opener)
        return tree.ListType(self.since(opener.span), element)

    def _parenthesized_type(self) -> tree.Type:
        start = self.token.span
        if self.at_parenthesized(lexer.OPERATOR) and self.tokens[self.position + 1].text != "*":
            return tree.TypeConstructor(start, self.name(VARIABLE, "an operator"))
        if self.peek() in (",", "->"):
            opener = self.advance()
            commas = ""
            while self.accept(","):
                commas += ","
            spelling = f"({commas})" if commas else self.advance().kind
            self.close(")", opener)
            return tree.BuiltinType(self.since(start), spelling)
        elements = self.enclosed(self._kinded_type, ")")
        return elements[0] if len(elements) == 1 else tree.TupleType(self.since(start), elements)

    def _kinded_type(self) -> tree.Type:
        type_ = self.type()
        if not self.accept(":"):
            return type_
        kind = self.type()
        return tree.KindedType(self.since(type_.span), type_, kind)
