"""Parses templates, choices, interfaces and exceptions. Their keywords are special only here."""

from typing import get_args

from privity.compiler.diagnostics import Span, did_you_mean, error_at
from privity.compiler.syntax import tree
from privity.compiler.syntax.declarations import DeclarationParser, as_method
from privity.compiler.syntax.lexer import CONSTRUCTOR, VARIABLE

_CHOICE_STARTS = ("choice", *get_args(tree.Consuming)[1:])
_TEMPLATE_WORDS = ("signatory", "observer", "ensure", "key", "maintainer", *_CHOICE_STARTS)
_REMOVED = {
    "controller": "`controller ... can` is gone in Daml 3: write `choice Name : Result`",
    "agreement": "`agreement` is gone in Daml 3: remove the clause",
}


class TemplateParser(DeclarationParser):
    def template(self) -> tree.Template:
        start = self.advance().span
        name = self.binder(CONSTRUCTOR, "the name of the template")
        if self.kind == VARIABLE:
            raise error_at(self.token.span, "a template cannot have type parameters")
        template = tree.Template(start, name, self.fields())
        self.expect("where")
        maintainers: list[tree.Expression] = []
        self.block(lambda: self._template_clause(template, maintainers))
        template.span = self.since(start)
        if template.key:
            template.key.maintainers = maintainers
            if not maintainers:
                raise error_at(template.key.span, "a key needs a `maintainer` clause")
        elif maintainers:
            raise error_at(maintainers[0].span, "a template with no `key` has no maintainer")
        return template

    def _template_clause(self, template: tree.Template, maintainers: list[tree.Expression]) -> None:
        start, word = self.token.span, self.token.text
        if self.accept_word("signatory"):
            template.signatories += self._parties()
        elif self.accept_word("observer"):
            template.observers += self._parties()
        elif self.accept_word("maintainer"):
            maintainers += self._parties()
        elif self.accept_word("ensure"):
            _refuse_second(template.ensure, start, word)
            template.ensure = self.expression()
        elif self.accept_word("key"):
            _refuse_second(template.key, start, word)
            value = self.operator_expression()
            self.expect(":", "`:` and the type of the key")
            type_ = self.type()
            template.key = tree.Key(self.since(start), value, type_, [])
        elif self.accept("let"):
            template.lets += self.local_declarations()
        elif word in _CHOICE_STARTS:
            template.choices.append(self._choice())
        elif word in ("interface", "implements"):
            template.instances.append(self._interface_instance(template.name))
        else:
            hint = _REMOVED.get(word) or did_you_mean(word, _TEMPLATE_WORDS)
            raise self.unexpected("a clause of a template, such as `signatory` or `choice`", hint)

    def _parties(self) -> list[tree.Expression]:
        return self.separated(self.expression)

    def _choice(self) -> tree.Choice:
        start = self.token.span
        modes = (word for word in get_args(tree.Consuming) if self.accept_word(word))
        consuming: tree.Consuming = next(modes, "consuming")
        self.expect_word("choice")
        name = self.binder(CONSTRUCTOR, "the name of the choice")
        self.expect(":", "`:` and the type of the choice's result")
        self.in_choice_header = True
        result = self.type()
        fields = self.fields()
        clauses: dict[str, list[tree.Expression]] = {}
        if self.accept("where"):
            self.block(lambda: self._choice_parties(clauses), starts=self._starts_choice_parties)
        while self.kind == VARIABLE:
            self._choice_parties(clauses)
        self.in_choice_header = False
        if "controller" not in clauses:
            raise self.unexpected("`controller`")
        body = self.do_block(self.expect("do", "`do` and the body of the choice").span)
        parties = clauses["controller"], clauses.get("observer"), clauses.get("authority")
        return tree.Choice(self.since(start), name, consuming, result, fields, *parties, body)

    def _starts_choice_parties(self, position: int) -> bool:
        return self.tokens[position].kind == VARIABLE

    def _choice_parties(self, clauses: dict[str, list[tree.Expression]]) -> None:
        start, word = self.token.span, self.token.text
        words = ("controller", "observer", "authority")
        if word not in words:
            raise self.unexpected("`controller` or `observer`", did_you_mean(word, words))
        _refuse_second(clauses.get(word), start, word)
        self.advance()
        clauses[word] = self._parties()

    def _interface_instance(self, owner: tree.Identifier) -> tree.InterfaceInstance:
        keyword = self.advance()
        if keyword.text == "interface":
            self.expect("instance")
        interface = self.identifier(CONSTRUCTOR, "the name of an interface")
        template = owner
        if keyword.text == "interface":
            self.expect_word("for")
            template = self.identifier(CONSTRUCTOR, "the name of a template")
        members = self.local_declarations() if self.accept("where") else []
        methods = [as_method(member) for member in members]
        return tree.InterfaceInstance(self.since(keyword.span), interface, template, methods)

    def interface(self) -> tree.Interface:
        start = self.advance().span
        interface = tree.Interface(start, self.binder(CONSTRUCTOR, "the name of the interface"))
        if self.accept_word("requires"):
            interface.requires = self.separated(lambda: self.name(CONSTRUCTOR, "an interface"))
        self.expect("where")
        self.block(lambda: self._interface_clause(interface))
        interface.span = self.since(start)
        return interface

    def _interface_clause(self, interface: tree.Interface) -> None:
        start, word = self.token.span, self.token.text
        if self.peek() in (":", ","):
            interface.methods += self.signatures(self.binder(VARIABLE, "the name of a method"))
        elif self.accept_word("viewtype"):
            _refuse_second(interface.view, start, word)
            interface.view = self.type()
        elif word in _CHOICE_STARTS:
            interface.choices.append(self._choice())
        elif word == "interface":
            interface.instances.append(self._interface_instance(interface.name))
        else:
            hint = did_you_mean(word, ("viewtype", *_CHOICE_STARTS))
            raise self.unexpected("`viewtype`, the signature of a method or a choice", hint)

    def exception(self) -> tree.ExceptionDeclaration:
        start = self.advance().span
        name = self.binder(CONSTRUCTOR, "the name of the exception")
        exception = tree.ExceptionDeclaration(start, name, self.fields())
        if self.accept("where"):
            self.block(lambda: self._message(exception))
        exception.span = self.since(start)
        return exception

    def _message(self, exception: tree.ExceptionDeclaration) -> None:
        _refuse_second(exception.message, self.token.span, "message")
        self.expect_word("message")
        exception.message = self.expression()


def _refuse_second(first: object, span: Span, word: str) -> None:
    if first is not None:
        raise error_at(span, f"there can be only one `{word}` clause")
