"""Reads types as they are written, and infers and checks their kinds."""

from collections.abc import Sequence

from privity.compiler.diagnostics import Diagnostic, did_you_mean
from privity.compiler.inference.ambiguity import refuse_ambiguity
from privity.compiler.inference.checker import Checker, Scope, target
from privity.compiler.inference.kinds import (
    settle_kind,
    settle_kinds,
    unknown_kind,
)
from privity.compiler.inference.library_names import IMPLICIT_PARAMETER
from privity.compiler.inference.printing import Printer, count
from privity.compiler.inference.unification import resolve, split_function
from privity.compiler.names import Name
from privity.compiler.syntax import tree
from privity.compiler.typed import types as t
from privity.compiler.typed.interface import Synonym

LARGEST_SCALE = 37


class TypeReader:
    """Reads the types of one declaration or annotation.

    A variable that is not in scope joins `implicit`, or is an error where that is None.
    """

    def __init__(self, checker: Checker, scope: Scope, *, binds: bool = False) -> None:
        self._checker = checker
        self._scope = scope
        self.variables = dict(scope.type_variables)
        self.implicit: list[t.Var] | None = [] if binds else None
        self.allows_wildcards = "PartialTypeSignatures" in checker.extensions
        self.binder_suffix = ""  # Keeps the binders in a synonym from capturing its arguments.

    def bind(self, binders: Sequence[tree.TypeBinder]) -> tuple[t.Var, ...]:
        variables: dict[str, t.Var] = {}
        for binder in binders:
            if binder.name in variables:
                self._checker.error(binder.span, f"`{binder.name}` is bound twice")
            kind = self.read_kind(binder.kind) if binder.kind else unknown_kind()
            variables[binder.name] = t.Var(binder.name + self.binder_suffix, kind)
        self.variables.update(variables)
        return tuple(variables.values())

    def read_signature(self, written: tree.Type) -> t.Type:
        """With its free variables quantified, unless it begins with `forall`."""
        outer, self.variables = self.variables, dict(self.variables)
        self.implicit = None if isinstance(written, tree.ForallType) else []
        type_ = self.read(written, t.STAR)
        implicit, self.variables, self.implicit = tuple(self.implicit or ()), outer, None
        if type(type_) is t.Forall and not type_.variables:
            return t.Forall(implicit, type_.context, type_.body)
        return t.quantify(implicit, (), type_)

    def read_context(self, context: Sequence[tree.Type]) -> tuple[t.Type, ...]:
        return tuple([self.read(each, t.CONSTRAINT_KIND) for each in context])

    def read_kind(self, written: tree.Type) -> t.Type:
        match written:
            case tree.FunctionType(_, parameter, result):
                return t.function_type([self.read_kind(parameter)], self.read_kind(result))
            case tree.BuiltinType(_, "*"):
                return t.STAR
            case tree.TypeConstructor(_, name):
                for kind in (t.STAR, t.NAT_KIND, t.SYMBOL_KIND, t.CONSTRAINT_KIND):
                    if target(name) == kind.name:
                        return kind
                if synonym := self._checker.environment.synonym(target(name)):
                    return t.expand(synonym.expansion)
        hint = "kinds are built from `*`, `Nat`, `Symbol`, `Constraint` and `->`"
        self._checker.error(written.span, "this is not a kind", hint=hint)
        return unknown_kind()

    def read(self, written: tree.Type, kind: t.Type) -> t.Type:
        """The type, which must have the given kind."""
        type_, found = self._infer(written, kind)
        if found is not kind and not self._checker.unifier.unify(found, kind):
            self._checker.report_later(lambda: _explain_kinds(written, type_, kind, found))
            return self._scope.unknown(kind)
        return type_

    def read_argument(self, written: tree.Type, kind: t.Type, of: Name | None) -> t.Type:
        """An argument of the type, class or function `of`."""
        type_ = self._argument(written, kind, of)
        head = t.expand(type_)
        if type(head) is not t.Con:
            return type_
        class_ = self._checker.environment.class_(head.name)
        if class_ and len(head.arguments) < len(class_.parameters):
            message = f"the class `{head.name.text}` cannot be a type's argument"
            hint = "Daml-LF has a class only together with all of its own arguments"
            self._checker.error(written.span, message, hint=hint)
        return type_

    def _argument(self, written: tree.Type, kind: t.Type, of: Name | None) -> t.Type:
        """Daml-LF has no kind `Symbol`, so where another package says `Type` it may mean that."""
        if isinstance(written, tree.ForallType | tree.QualifiedType):
            self._checker.error(written.span, "a type's argument cannot be polymorphic")
        local_packages = ("", t.STANDARD_LIBRARY, self._checker.environment.own.package)
        may_be_symbol = isinstance(written, tree.TypeLiteral | tree.TypeVariable) and kind == t.STAR
        if may_be_symbol and of and of.package not in local_packages:
            type_, found = self._infer(written, unknown_kind())
            if resolve(found) == t.SYMBOL_KIND or type(resolve(found)) is t.Unknown:
                return type_
        return self.read(written, kind)

    def _infer(self, written: tree.Type, expected: t.Type) -> tuple[t.Type, t.Type]:
        match written:
            case tree.TypeConstructor() | tree.TypeApplication():
                return self._application(written, expected)
            case tree.FunctionType(_, parameter, result):
                parts = self.read(parameter, t.STAR), self.read(result, t.STAR)
                return t.Con(t.ARROW, parts), t.STAR
            case tree.TypeVariable():
                return self._variable(written, expected)
            case tree.ListType(_, element):
                return t.list_type(self.read(element, t.STAR)), t.STAR
            case tree.TupleType(_, elements):
                return self._tuple(elements, expected)
            case tree.TypeLiteral(_, str(text)):
                return t.Symbol(text), t.SYMBOL_KIND
            case tree.TypeLiteral(span, int(value)):
                if not 0 <= value <= LARGEST_SCALE:
                    message = f"a number in a type must be from 0 to {LARGEST_SCALE}, not {value}"
                    self._checker.error(span, message)
                return t.Nat(value), t.NAT_KIND
            case tree.ForallType() | tree.QualifiedType():
                return self._polymorphic(written), t.STAR
            case tree.KindedType(_, inner, annotation):
                kind = self.read_kind(annotation)
                return self.read(inner, kind), kind
            case tree.ImplicitParameterType(_, name, inner):
                parts = t.Symbol(name), self.read(inner, t.STAR)
                return t.Con(IMPLICIT_PARAMETER, parts), t.CONSTRAINT_KIND
            case tree.BuiltinType(_, spelling) if spelling not in ("*", "~"):
                builtin = t.Con(t.ARROW._replace(text=spelling))
                return builtin, self._checker.environment.kind_of(builtin)
            case tree.WildcardType(span):
                if not self.allows_wildcards:
                    hint = "write the type, or turn on the extension PartialTypeSignatures"
                    self._checker.error(span, "a signature cannot have a `_`", hint=hint)
            case _:
                self._checker.error(written.span, "Daml does not support this form of type")
        return self._scope.unknown(expected), expected

    def _variable(self, written: tree.TypeVariable, expected: t.Type) -> tuple[t.Type, t.Type]:
        name = written.name
        if found := self.variables.get(name):
            return found, self._checker.environment.kind_of(found)
        if self.implicit is None:
            message = f"the type variable `{name}` is not in scope"
            self._checker.error(written.span, message, hint=did_you_mean(name, self.variables))
            return self._scope.unknown(expected), expected
        variable = self.variables[name] = t.Var(name, expected)
        self.implicit.append(variable)
        return variable, expected

    def _tuple(self, elements: list[tree.Type], expected: t.Type) -> tuple[t.Type, t.Type]:
        kind = resolve(expected)
        if type(kind) is not t.Unknown and kind != t.CONSTRAINT_KIND:
            kind = t.STAR
        items = tuple([self.read(each, kind) for each in elements])
        if resolve(kind) == t.CONSTRAINT_KIND:
            return t.Con(t.CONSTRAINTS, items), t.CONSTRAINT_KIND
        self._checker.unifier.unify(kind, t.STAR)
        return t.tuple_type(items), t.STAR

    def _polymorphic(self, written: tree.ForallType | tree.QualifiedType) -> t.Type:
        body: tree.Type = written
        binders: list[tree.TypeBinder] = []
        if isinstance(body, tree.ForallType):
            binders, body = body.binders, body.body
        shadowed = {binder.name: self.variables.get(binder.name) for binder in binders}
        variables = self.bind(binders)
        context: tuple[t.Type, ...] = ()
        while isinstance(body, tree.QualifiedType):
            context, body = context + self.read_context(body.context), body.body
        type_ = t.quantify(variables, context, self.read(body, t.STAR))
        for name, outer in shadowed.items():
            if outer is None:
                del self.variables[name]
            else:
                self.variables[name] = outer
        return type_

    def _application(self, written: tree.Type, expected: t.Type) -> tuple[t.Type, t.Type]:
        head, arguments = written, list[tree.Type]()
        while isinstance(head, tree.TypeApplication):
            arguments.insert(0, head.argument)
            head = head.function
        type_: t.Type
        if not isinstance(head, tree.TypeConstructor):
            type_, kind = self._infer(head, unknown_kind())
        elif known := self._checker.environment.constructor_kind(target(head.name)):
            type_, kind = t.Con(target(head.name)), known
        elif synonym := self._checker.environment.synonym(target(head.name)):
            type_, kind = self._synonym(written, synonym, arguments)
            arguments = arguments[len(synonym.parameters) :]
        else:
            self._checker.error(head.span, f"`{head.name}` cannot be used as a type")
            return self._scope.unknown(expected), expected
        for argument in arguments:
            parts = split_function(kind) or (unknown_kind(), unknown_kind())
            if not self._checker.unifier.unify(kind, t.Con(t.ARROW, parts)):
                message = f"the type `{Printer().show(type_)}` takes no more arguments"
                self._checker.error(written.span, message)
                return self._scope.unknown(expected), expected
            of = type_.name if type(type_) is t.Con else None
            type_, kind = t.apply(type_, self.read_argument(argument, parts[0], of)), parts[1]
        return type_, kind

    def _synonym(
        self, written: tree.Type, synonym: Synonym, arguments: list[tree.Type]
    ) -> tuple[t.Type, t.Type]:
        if len(arguments) < len(synonym.parameters):
            needed = count(len(synonym.parameters), "argument")
            message = f"the type synonym `{synonym.name.text}` needs {needed}"
            self._checker.error(written.span, f"{message}, but has {len(arguments) or 'none'}")
            kind = unknown_kind()
            return self._scope.unknown(kind), kind
        values = {
            parameter.name: self._argument(argument, parameter.kind, synonym.name)
            for parameter, argument in zip(synonym.parameters, arguments, strict=False)
        }
        expansion = t.substitute(synonym.expansion, values) if values else synonym.expansion
        return t.Alias(synonym.name, tuple(values.values()), expansion), synonym.kind


def read_signature(checker: Checker, written: tree.Type, scope: Scope) -> t.Type:
    type_ = settle_kinds(TypeReader(checker, scope).read_signature(written))
    refuse_ambiguity(checker, type_, written.span)
    return type_


def read_open_type(checker: Checker, written: tree.Type, scope: Scope) -> t.Type:
    """A type in a pattern. Its new variables enter `scope`, as names for whatever they match."""
    reader = TypeReader(checker, scope, binds=True)
    type_ = settle_kinds(reader.read(written, t.STAR))
    if not reader.implicit:
        return type_
    values = {each.name: scope.unknown(settle_kind(each.kind)) for each in reader.implicit}
    scope.type_variables = {**scope.type_variables, **values}
    return t.substitute(type_, values)


def _explain_kinds(
    written: tree.Type, type_: t.Type, expected: t.Type, found: t.Type
) -> Diagnostic:
    printer = Printer()
    shown = printer.show(type_)
    missing, result = 0, resolve(found)
    while result != resolve(expected) and (parts := split_function(result)):
        missing, result = missing + 1, resolve(parts[1])
    if result == resolve(expected):
        return Diagnostic(written.span, f"`{shown}` needs {count(missing, 'more type argument')}")
    if result == t.CONSTRAINT_KIND:
        hint = "a constraint goes before `=>`, as in `Show a => a -> Text`"
        return Diagnostic(written.span, f"`{shown}` is a constraint, not a type", hint=hint)
    if resolve(expected) == t.CONSTRAINT_KIND:
        return Diagnostic(written.span, f"`{shown}` is not a constraint")
    notes = f"expected: {printer.show(expected)}", f"   found: {printer.show(found)}"
    return Diagnostic(written.span, f"`{shown}` has the wrong kind", notes)
