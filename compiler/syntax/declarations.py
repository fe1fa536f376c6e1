"""Parses data types, synonyms, classes, instances, pattern synonyms and pragmas."""

from collections.abc import Sequence
from itertools import product
from typing import get_args

from privity.compiler.diagnostics import Span, error_at
from privity.compiler.syntax import lexer, tree
from privity.compiler.syntax.bindings import join_equations
from privity.compiler.syntax.expressions import ExpressionParser
from privity.compiler.syntax.inversion import builder_of
from privity.compiler.syntax.lexer import CONSTRUCTOR, PRAGMA, VARIABLE
from privity.compiler.syntax.literals import text_value
from privity.compiler.syntax.types import as_binder, constraints, type_spine


class DeclarationParser(ExpressionParser):
    def _context(self) -> list[tree.Type]:
        """`constraints =>`, if it is there."""

        def rule() -> list[tree.Type] | None:
            context = self.operator_type()
            return constraints(context) if self.accept("=>") else None

        return self.attempt(rule) or []

    def _head(self) -> tuple[tree.Identifier, list[tree.TypeBinder]]:
        """The name and parameters of the type or class that is being declared."""
        if self.at_word("family") or self.kind == "instance":
            raise error_at(self.token.span, "Daml has no type families or data families")
        head, arguments = type_spine(self.operator_type())
        if not isinstance(head, tree.TypeConstructor) or head.name.qualifier:
            raise error_at(
                head.span, "expected the name of a type", hint="it starts with a capital"
            )
        return head.name, [as_binder(argument) for argument in arguments]

    def synonym(self) -> tree.TypeSynonym:
        start = self.advance().span
        name, parameters = self._head()
        self.expect("=")
        body = self.type()
        if self.accept(":"):
            body = tree.KindedType(body.span, body, self.type())
        return tree.TypeSynonym(self.since(start), name, parameters, body)

    def data_declaration(self) -> tree.DataDeclaration:
        keyword = self.advance()
        context = self._context()
        name, parameters = self._head()
        kind = self.type() if self.accept(":") else None
        if self.kind in ("where", "with"):
            hint = f"write `{keyword.text} {name} = {name} with ...`"
            raise self.unexpected("`=` and the constructors", hint)
        constructors = self.separated(self._constructor, "|") if self.accept("=") else []
        deriving = []
        while self.accept("deriving"):
            deriving += self._deriving_clause()
        span, is_newtype = self.since(keyword.span), keyword.kind == "newtype"
        return tree.DataDeclaration(
            span, name, parameters, constructors, deriving, is_newtype, context, kind
        )

    def _constructor(self) -> tree.DataConstructor:
        start = self.token.span
        existentials = self.quantifier()
        context = self._context()
        head, arguments = type_spine(self.operator_type())
        if not isinstance(head, tree.TypeConstructor) or head.name.qualifier:
            raise error_at(head.span, "expected a constructor", hint="it starts with a capital")
        fields = None if arguments or self.kind not in ("{", "with") else self.fields()
        span = self.since(start)
        return tree.DataConstructor(span, head.name, arguments, fields, existentials, context)

    def fields(self) -> list[tree.Field]:
        """The fields in braces or after `with`, if there are any."""
        groups = []
        if self.kind == "{":
            groups = self.braces(self._field_group)
        elif self.accept("with"):
            groups = self.block(self._field_group, starts=self._starts_field_group)
        return [field for group in groups for field in group]

    def _starts_field_group(self, position: int) -> bool:
        first, second = self.tokens[position : position + 2]
        if first.text in ("controller", "observer", "authority"):
            return second.kind in (":", ",")
        return first.kind == VARIABLE

    def _field_group(self) -> list[tree.Field]:
        signatures = self.signatures(self.binder(VARIABLE, "the name of a field"))
        return [tree.Field(each.span, each.name.text, each.type) for each in signatures]

    def _strategy(self) -> tree.Strategy:
        strategies: tuple[tree.Strategy, ...] = ("stock", "newtype", "anyclass", "via")
        return next((word for word in strategies if self.accept_word(word)), "")

    def _deriving_clause(self) -> list[tree.Deriving]:
        strategy = self._strategy()
        heads = self.enclosed(self.type, ")") if self.kind == "(" else [self.atomic_type()]
        via = self.type() if self.accept_word("via") else None
        return [tree.Deriving(head.span, head, "via" if via else strategy, via) for head in heads]

    def standalone_deriving(self) -> tree.StandaloneDeriving:
        start = self.advance().span
        strategy = self._strategy()
        via = self.type() if strategy == "via" else None
        instance = self._instance_head()
        return tree.StandaloneDeriving(self.since(start), instance, strategy, via)

    def class_declaration(self) -> tree.ClassDeclaration:
        start = self.advance().span
        context = self._context()
        name, parameters = self._head()
        dependencies = self.separated(self._dependency) if self.accept("|") else []
        result = tree.ClassDeclaration(start, name, parameters, context, dependencies, [], [])
        members = self.block(lambda: self._class_member(result)) if self.accept("where") else []
        for member in join_equations(members):
            if isinstance(member, tree.Signature):
                result.signatures.append(member)
            elif isinstance(member, tree.FixityDeclaration):
                result.fixities.append(member)
            else:
                result.defaults.append(as_method(member))
        result.span = self.since(start)
        return result

    def _dependency(self) -> tree.Dependency:
        start = self.token.span
        determining = self._variables()
        self.expect("->")
        determined = self._variables()
        return tree.Dependency(
            self.since(start), [each.text for each in determining], [x.text for x in determined]
        )

    def _variables(self) -> list[tree.Identifier]:
        names = []
        while self.kind == VARIABLE:
            names.append(self.binder(VARIABLE, "a variable"))
        return names

    def _class_member(self, owner: tree.ClassDeclaration) -> Sequence[tree.LocalDeclaration]:
        if self.kind in ("type", "data"):
            raise error_at(self.token.span, "Daml has no associated types")
        if self.kind == PRAGMA and self.accept_word("MINIMAL"):
            owner.minimal = [[]] if self.kind == "#-}" else self._minimal()
            self._end_pragma()
            return []
        if self.peek() in (VARIABLE, "(") and self.accept_word("default"):
            signatures = self.signatures(self.binder(VARIABLE, "the name of a method"))
            return [tree.Signature(each.span, each.name, each.type, True) for each in signatures]
        return self.binding()

    def _minimal(self) -> list[list[str]]:
        """A formula of `|` and `,`, multiplied out."""

        def factor() -> list[list[str]]:
            if self.kind != "(" or self.at_parenthesized(lexer.OPERATOR):
                return [[self.name(VARIABLE, "the name of a method").text]]
            return [names for inner in self.enclosed(self._minimal, ")") for names in inner]

        return [
            [name for names in picked for name in names]
            for factors in self.separated(lambda: self.separated(factor), "|")
            for picked in product(*factors)
        ]

    def instance_declaration(self) -> tree.InstanceDeclaration:
        instance = self._instance_head()
        for member in self.local_declarations() if self.accept("where") else []:
            if isinstance(member, tree.Signature):
                instance.signatures.append(member)
            else:
                instance.methods.append(as_method(member))
        instance.span = self.since(instance.span)
        return instance

    def _instance_head(self) -> tree.InstanceDeclaration:
        start = self.expect("instance").span
        overlap: tree.Overlap = ""
        if self.kind == PRAGMA and self.token.text in get_args(tree.Overlap):
            overlap = next(word for word in get_args(tree.Overlap) if self.accept_word(word))
            self._end_pragma()
        binders = self.quantifier()
        context = self._context()
        head, arguments = type_spine(self.operator_type())
        if not isinstance(head, tree.TypeConstructor):
            raise error_at(head.span, "expected the name of a class")
        span = self.since(start)
        return tree.InstanceDeclaration(
            span, context, head.name, arguments, [], [], overlap, binders
        )

    def pattern_synonym(self) -> list[tree.PatternSynonym] | list[tree.PatternSignature]:
        start = self.advance().span
        is_record = False
        if self.kind == VARIABLE:
            left = self.binder(VARIABLE, "a variable")
            name = self.operator()
            parameters = [left, self.binder(VARIABLE, "a variable")]
        else:
            name = self.binder(CONSTRUCTOR, "a name")
            if self.kind in (":", ","):
                return self._pattern_signatures(start, name)
            if is_record := self.kind in ("{", "with"):
                parameters = self.record_fields(lambda: self.binder(VARIABLE, "a field"))[0]
            else:
                parameters = self._variables()
        both_ways = self.accept("=")
        if not both_ways:
            self.expect("<-", "`=` or `<-`")
        pattern = self.typed_pattern()
        builder = [builder_of(parameters, pattern)] if both_ways else None
        if not both_ways and self.accept("where"):
            builder = self.block(self._builder_clause)
        return [
            tree.PatternSynonym(self.since(start), name, parameters, pattern, is_record, builder)
        ]

    def _pattern_signatures(
        self, start: Span, name: tree.Identifier
    ) -> list[tree.PatternSignature]:
        names = [name]
        while self.accept(","):
            names.append(self.binder(CONSTRUCTOR, "a name"))
        self.expect(":")
        type_ = self.type()
        return [tree.PatternSignature(self.since(start), each, type_) for each in names]

    def _builder_clause(self) -> tree.Clause:
        left = self.pattern()
        if isinstance(left, tree.ConstructorPattern):
            return self.clause(left.arguments, "=")
        if isinstance(left, tree.PatternOperators):
            return self.clause(left.operands, "=")
        raise error_at(left.span, "expected the pattern synonym and its parameters")

    def pragma(self) -> tree.Pragma:
        opener = self.advance()
        names, texts = [], []
        while self.token.kind not in ("#-}", lexer.END):
            token = self.advance()
            if token.kind == lexer.TEXT:
                texts.append(text_value(token.text[1:-1], token.span))
            elif token.kind == ":":
                self.atomic_type()
            elif token.kind not in ("(", ")", "[", "]", ","):
                names.append(tree.Identifier(token.span, token.text, token.qualifier))
        self._end_pragma()
        return tree.Pragma(self.since(opener.span), opener.text, names, "\n".join(texts))

    def _end_pragma(self) -> None:
        self.kind = self.token.kind
        self.expect("#-}")


def as_method(member: tree.LocalDeclaration) -> tree.FunctionBinding:
    if not isinstance(member, tree.FunctionBinding):
        raise error_at(member.span, "only the equations of a method can stand here")
    return member
