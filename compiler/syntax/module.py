"""Parses a whole file: the header, the imports and the declarations."""

from collections.abc import Iterable, Mapping, Sequence

from privity.compiler.diagnostics import (
    NOWHERE,
    CompileError,
    Diagnostic,
    Span,
    did_you_mean,
    error_at,
)
from privity.compiler.syntax import lexer, tree
from privity.compiler.syntax.bindings import join_equations
from privity.compiler.syntax.cpp import preprocess
from privity.compiler.syntax.cursor import BOUNDARY
from privity.compiler.syntax.lexer import CONSTRUCTOR, END, PRAGMA, VARIABLE
from privity.compiler.syntax.source import header_pragmas
from privity.compiler.syntax.templates import TemplateParser

_KEYWORDS = ("template", "interface", "exception", "import", "data", "instance", "class")


def parse_module(
    text: str, *, defines: Mapping[str, str] | None = None, extensions: Iterable[str] = ()
) -> tree.Module:
    """Raises CompileError with one error for each declaration that is malformed."""
    named, options = header_pragmas(text)
    enabled = frozenset([*extensions, *named])
    if "CPP" in enabled:
        text = preprocess(text, defines or {})
    module = _ModuleParser(lexer.tokenize(text, enabled), enabled).module()
    module.extensions, module.options = enabled, options
    imports_prelude = any(each.module == "Prelude" for each in module.imports)
    if not imports_prelude and "NoImplicitPrelude" not in enabled:
        module.imports.append(tree.Import(NOWHERE, "Prelude"))
    return module


class _ModuleParser(TemplateParser):
    def module(self) -> tree.Module:
        if not self.accept("module"):
            hint = "start the file with `module Name where`"
            raise error_at(Span(1, 1, 1, 1), "the module has no name", hint=hint)
        name = self._module_name()
        deprecation = self.pragma().text if self.kind == PRAGMA else ""
        exports = self._items() if self.kind == "(" else None
        self.expect("where")
        module = tree.Module(name.span, name.text, exports, [], [], deprecation=deprecation)
        if self.kind == "{":
            groups = self.braces(lambda: self._top_level(module, False), commas=False)
            self.kind = self.token.kind
            self.expect(END, "the end of the file")
        else:
            groups = self._body(module)
        module.declarations = join_equations(groups)
        return module

    def _body(self, module: tree.Module) -> list[Sequence[tree.Declaration]]:
        """After an error, parsing goes on at the next line that starts a declaration."""
        column = self.token.column
        groups: list[Sequence[tree.Declaration]] = []
        errors: list[Diagnostic] = []
        has_declarations = False
        while self.token.kind != END:
            self.indent, self.kind, self.in_choice_header = column, self.token.kind, False
            if self.accept(";"):
                continue
            first = self.position
            try:
                groups.append(self._top_level(module, has_declarations))
                has_declarations |= bool(groups[-1])
                if self.kind not in (BOUNDARY, ";") or 0 < self.token.edge < column:
                    raise self._stray()
            except CompileError as error:
                errors += error.diagnostics
                while self.position == first or self.token.edge > column:
                    self.advance()
        if errors:
            raise CompileError(*errors)
        return groups

    def _stray(self) -> CompileError:
        is_first = self.token.edge != lexer.MID_LINE
        hint = "this line is not aligned with any block above it" if is_first else ""
        return error_at(self.token.span, f"unexpected `{self.token.text}`", hint=hint)

    def _top_level(self, module: tree.Module, has_declarations: bool) -> Sequence[tree.Declaration]:
        if self.kind != "import":
            return self._declaration()
        if has_declarations:
            raise error_at(self.token.span, "imports must come before all declarations")
        module.imports.append(self._import())
        return []

    def _declaration(self) -> Sequence[tree.Declaration]:
        kind, word = self.kind, self.token.text
        if kind in ("data", "newtype"):
            return [self.data_declaration()]
        if kind == "type":
            return [self.synonym()]
        if kind == "class":
            return [self.class_declaration()]
        if kind == "instance":
            return [self.instance_declaration()]
        if kind == "deriving":
            return [self.standalone_deriving()]
        if kind == PRAGMA:
            return [self.pragma()]
        if word == "pattern" and self.peek() in (CONSTRUCTOR, VARIABLE, "("):
            return self.pattern_synonym()
        if kind != VARIABLE or self.peek() != CONSTRUCTOR:
            return self.binding()
        if word == "template":
            return [self.template()]
        if word == "interface":
            return [self.interface()]
        if word == "exception":
            return [self.exception()]
        if hint := did_you_mean(word, _KEYWORDS):
            equation = self.attempt(self.binding)
            if equation is None and self.peek(2) in ("with", "where", "requires", BOUNDARY):
                raise self.unexpected("a declaration", hint)
            return equation or self.binding()
        return self.binding()

    def _module_name(self) -> tree.Identifier:
        name = self.identifier(CONSTRUCTOR, "the name of a module")
        return tree.Identifier(name.span, str(name))

    def _import(self) -> tree.Import:
        start = self.advance().span
        qualified = self.accept_word("qualified")
        package = self.advance().text[1:-1] if self.kind == lexer.TEXT else ""
        module = self._module_name().text
        qualified = qualified or self.accept_word("qualified")
        alias = self._module_name().text if self.accept_word("as") else ""
        hiding = self.accept_word("hiding")
        if hiding and self.kind != "(":
            raise self.unexpected("the names to hide, in parentheses")
        items = self._items() if self.kind == "(" else None
        return tree.Import(self.since(start), module, qualified, alias, package, hiding, items)

    def _items(self) -> list[tree.Item]:
        entries = self.enclosed(lambda: None if self.kind in (",", ")") else self._item(), ")")
        return [entry for entry in entries if entry is not None]

    def _item(self) -> tree.Item:
        start = self.token.span
        if self.accept("module"):
            name = self._module_name()
            return tree.Item(self.since(start), name, "module")
        if self.peek() in (CONSTRUCTOR, "(") and self.accept_word("pattern"):
            name = self.name(CONSTRUCTOR, "the name of a pattern")
            return tree.Item(self.since(start), name, "pattern")
        if not self.accept("type") and self._at_variable():
            return tree.Item(start, self._any_name(), "value")
        item = tree.Item(start, self._any_name(), "type")
        if self.kind == "(":
            children = self.enclosed(lambda: None if self.accept("..") else self._any_name(), ")")
            item.children = [child for child in children if child is not None]
            item.all_children = len(item.children) < len(children)
        item.span = self.since(start)
        return item

    def _at_variable(self) -> bool:
        return self.kind == VARIABLE or self.at_parenthesized(lexer.OPERATOR)

    def _any_name(self) -> tree.Identifier:
        return self.name(VARIABLE if self._at_variable() else CONSTRUCTOR, "a name")
