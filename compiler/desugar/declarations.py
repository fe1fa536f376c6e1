"""Collects the declarations that one template, interface or exception turns into."""

from collections.abc import Sequence

from privity.compiler.desugar.writer import EQ, SHOW, Writer, library
from privity.compiler.diagnostics import Diagnostic, Span
from privity.compiler.names import Name
from privity.compiler.syntax import tree

TEMPLATE_FUNCTIONS = "DA.Internal.Template.Functions"
_TO_PARTIES = library(TEMPLATE_FUNCTIONS, "toParties")
_CONCAT = library("DA.Internal.Prelude", "concat")
_CHOICE_VARIABLES = ("self", "arg")
_PARTY = library("DA.Internal.LF", "Party")


class Declarations(Writer):
    """The expansion of the declaration of `name`, which is a type."""

    def __init__(self, name: Name, span: Span, diagnostics: list[Diagnostic]) -> None:
        super().__init__(span)
        self.name = name
        self.diagnostics = diagnostics
        self.output: list[tree.Declaration] = []
        self.own_type = self.type(name)
        self.party_list = tree.ListType(span, self.type(_PARTY))
        # What the declaration's own code sees: `this`, its fields and its `let`s.
        self.this: tree.Pattern = self.binder("this")
        self.lets: list[tree.LocalDeclaration] = []

    def error(self, span: Span, message: str, hint: str = "") -> None:
        self.diagnostics.append(Diagnostic(span, message, hint=hint))

    def sibling(self, text: str) -> Name:
        return self.name._replace(text=text)

    def binder(self, text: str) -> tree.Pattern:
        """A variable that the user's code can refer to."""
        return tree.VariablePattern(self.span, tree.Identifier(self.span, text))

    def opened(self, text: str, record: Name) -> tree.Pattern:
        """The pattern `text@Record{..}`."""
        fields = tree.RecordPattern(self.span, self.identifier(record), [], wildcard=True)
        return tree.AsPattern(self.span, tree.Identifier(self.span, text), fields)

    def record(self, name: tree.Identifier, fields: list[tree.Field]) -> None:
        for field in fields:
            self._check_label(field, in_choice=name.text != self.name.text)
        constructor = tree.DataConstructor(name.span, name, [], fields)
        at = Writer(name.span)
        deriving = [tree.Deriving(name.span, at.type(each)) for each in (EQ, SHOW)]
        self.output.append(tree.DataDeclaration(name.span, name, [], [constructor], deriving))

    def _check_label(self, field: tree.Field, in_choice: bool) -> None:
        """Code in a template sees `this`, and code in a choice `self` and `arg` as well."""
        if field.label == "this" or (in_choice and field.label in _CHOICE_VARIABLES):
            message = f"a field here cannot be named `{field.label}`: that name is taken"
            self.error(field.span, message, hint="rename the field")

    def define(
        self,
        role: str,
        type_: tree.Type | None,
        patterns: Sequence[tree.Pattern],
        value: tree.Expression,
    ) -> str:
        """Add a top-level value that no source text can name, and return its name."""
        name = self.sibling(f"${role}${self.name.text}")
        at = Writer(value.span)
        if type_ is not None:
            self.output.append(tree.Signature(value.span, at.identifier(name), type_))
        self.output.append(at.function(name, at.clause(patterns, value)))
        return name.text

    def define_on_this(self, role: str, result: tree.Type | None, value: tree.Expression) -> str:
        type_ = None if result is None else self.function_type(self.own_type, result)
        return self.define(role, type_, [self.this], self.with_lets(value))

    def with_lets(self, value: tree.Expression) -> tree.Expression:
        return tree.Let(value.span, self.lets, value) if self.lets else value

    def reference(self, text: str) -> tree.Expression:
        return self.variable(self.sibling(text))

    def add_instance(
        self, class_name: Name, arguments: Sequence[tree.Type], /, **methods: tree.Expression
    ) -> None:
        self.output.append(self.instance(class_name, arguments, **methods))

    def add_template_instance(
        self, class_name: str, *further: tree.Type, **methods: tree.Expression
    ) -> None:
        """An instance, at this type, of a class from the library's template functions."""
        class_ = library(TEMPLATE_FUNCTIONS, class_name)
        self.add_instance(class_, [self.own_type, *further], **methods)

    def add_contract_instances(self) -> None:
        """The instances that templates and interfaces have alike."""
        self.add_template_instance("HasCreate", create=self.primitive("create"))
        self.add_template_instance("HasFetch", fetch=self.primitive("fetch"))
        self.add_template_instance("HasArchive", archive=self.primitive("archive"))
        self.add_template_instance("HasToAnyTemplate", _toAnyTemplate=self.primitive("to_any"))
        self.add_template_instance(
            "HasFromAnyTemplate", _fromAnyTemplate=self.primitive("from_any")
        )
        self.add_template_instance(
            "HasTemplateTypeRep", _templateTypeRep=self.primitive("type_rep")
        )


def parties(expressions: Sequence[tree.Expression]) -> tree.Expression:
    """One list of parties from the expressions, at least one, of a `signatory` or its kin."""
    lists = [Writer(each.span).call(_TO_PARTIES, each) for each in expressions]
    if len(lists) == 1:
        return lists[0]
    span = expressions[0].span
    return Writer(span).call(_CONCAT, tree.List(span, lists))
