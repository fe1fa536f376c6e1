"""Functions, their clauses and guards, and local definitions."""

from collections.abc import Sequence

from msgspec import Struct

from privity.compiler.diagnostics import Diagnostic, Span
from privity.compiler.inference import library_names
from privity.compiler.inference.checker import Checker, Scope, Variable, target
from privity.compiler.inference.dependencies import nodes
from privity.compiler.inference.generalisation import Generalisation
from privity.compiler.inference.patterns import binders, can_fail, check_pattern, plain_variable
from privity.compiler.inference.polymorphism import Abstraction, open_type
from privity.compiler.inference.printing import count, show
from privity.compiler.inference.type_reader import read_open_type, read_signature
from privity.compiler.inference.unification import leaves, resolve
from privity.compiler.syntax import tree
from privity.compiler.typed import core
from privity.compiler.typed import types as t


class Defined(Struct):
    """A checked local definition, of a variable or of a pattern."""

    binder: str | core.Pattern
    type: t.Type
    value: core.Expression
    span: Span
    variables: Sequence[Variable] = ()  # Those of a pattern.


def check_function(
    checker: Checker,
    clauses: Sequence[tree.Clause],
    expected: t.Type,
    scope: Scope,
    description: str,
    span: Span,
) -> core.Expression:
    """Clauses with the same number of patterns, which may be none."""
    arity = len(clauses[0].patterns) if clauses else 1
    layers: list[Abstraction | int] = []  # From the outside in; a number is a parameter's.
    types: list[t.Type] = []
    result = expected
    while len(types) < arity or type(resolve(result)) is t.Forall:
        if type(resolved := resolve(result)) is t.Forall:
            abstraction, result, scope = open_type(checker, resolved, scope)
            layers.append(abstraction)
            continue
        parts = checker.as_function(result, scope)
        if parts is None:
            _report_arity(checker, span, description, arity, len(types), expected)
            parts = scope.unknown(), scope.unknown()
        layers.append(len(types))
        types.append(parts[0])
        result = parts[1]
    checked = [check_clause(checker, each, types, result, scope) for each in clauses]
    names, body = abstract(checker, checked, types, result, description, span)
    for layer in reversed(layers):
        if isinstance(layer, Abstraction):
            body = layer.around(body)
        else:
            body = core.Lambda([(names[layer], types[layer])], body)
    return body


def abstract(
    checker: Checker,
    clauses: list[core.Clause],
    types: Sequence[t.Type],
    result: t.Type,
    description: str,
    span: Span | None,
) -> tuple[list[str], core.Expression]:
    """The parameters and the body of a function that is defined by clauses."""
    if len(clauses) == 1 and type(body := clauses[0].body) is core.Result:
        plain = [
            "$_" if type(each) is core.WildcardPattern else plain_variable(each)
            for each in clauses[0].patterns
        ]
        if all(plain):
            return [each for each in plain if each], body.value
    names = [checker.fresh_name("x") for _ in types]
    scrutinees: list[tuple[core.Expression, t.Type]] = [
        (core.Local(name), type_) for name, type_ in zip(names, types, strict=True)
    ]
    return names, core.Match(scrutinees, clauses, result, description, span)


def check_clause(
    checker: Checker, clause: tree.Clause, types: Sequence[t.Type], result: t.Type, outer: Scope
) -> core.Clause:
    scope = outer.child() if clause.patterns else outer
    if len(clause.patterns) != len(types):
        given, first = count(len(clause.patterns), "parameter"), len(types)
        checker.error(clause.span, f"this equation has {given}, but the first has {first}")
        types, result = [scope.unknown() for _ in clause.patterns], scope.unknown()
    patterns = [
        check_pattern(checker, pattern, type_, scope)
        for pattern, type_ in zip(clause.patterns, types, strict=True)
    ]
    definitions, scope = check_local_declarations(checker, clause.where, scope)
    options = [_check_guarded(checker, each, result, scope) for each in clause.bodies]
    body = options[0] if len(options) == 1 else core.Alternatives(options)
    return core.Clause(
        patterns, _define_for_guards(checker, definitions, body, result), clause.span
    )


def check_binding(
    checker: Checker,
    binding: tree.FunctionBinding,
    type_: t.Type,
    scope: Scope,
    signature: tree.Signature | None = None,
) -> core.Expression:
    """A function whose type is known. An explicit `forall` in its signature scopes over it."""
    description, span = f"function {binding.name.text}", binding.span
    if type(type_) is not t.Forall:
        return check_function(checker, binding.clauses, type_, scope, description, span)
    scoped = signature is not None and isinstance(signature.type, tree.ForallType)
    abstraction, body, inner = open_type(checker, type_, scope, scoped=scoped)
    value = check_function(checker, binding.clauses, body, inner, description, span)
    return abstraction.around(value)


def is_partial(checker: Checker, signature: tree.Signature) -> bool:
    return "PartialTypeSignatures" in checker.extensions and any(
        isinstance(node, tree.WildcardType) for node in nodes(signature.type)
    )


def read_partial_signature(checker: Checker, signature: tree.Signature, scope: Scope) -> t.Type:
    """The shape of a type that has wildcards. The rest, its context too, is left to inference."""
    written = signature.type
    while isinstance(written, tree.ForallType | tree.QualifiedType):
        written = written.body
    return read_open_type(checker, written, scope)


def define(
    definitions: Sequence[Defined], body: core.Expression, result: t.Type
) -> core.Expression:
    for each in reversed(definitions):
        if isinstance(each.binder, str):
            body = core.Let(each.binder, each.type, each.value, body)
        else:
            clauses = [core.Clause([each.binder], core.Result(body), each.span)]
            scrutinees = [(each.value, each.type)]
            body = core.Match(scrutinees, clauses, result, "pattern binding", each.span)
    return body


def check_local_declarations(
    checker: Checker, declarations: Sequence[tree.LocalDeclaration], outer: Scope
) -> tuple[list[Defined], Scope]:
    """The definitions in an order in which they can be evaluated, and the scope with them."""
    if not declarations:
        return [], outer
    group = _LocalGroup(checker, declarations, outer.child())
    return group.check(), group.scope


class _LocalGroup:
    """Definitions that may use each other in any order. Each is checked when it is first needed."""

    def __init__(
        self, checker: Checker, declarations: Sequence[tree.LocalDeclaration], scope: Scope
    ) -> None:
        self._checker = checker
        self.scope = scope
        self._definitions: list[Defined] = []
        self._oldest_open_use = checker.oldest_open_use
        self._signatures = {
            target(each.name).text: each for each in declarations if type(each) is tree.Signature
        }
        self._pending: dict[tree.FunctionBinding | tree.PatternBinding, list[tree.Identifier]] = {}
        for each in declarations:
            if isinstance(each, tree.FunctionBinding):
                self._declare(each, [each.name])
            elif isinstance(each, tree.PatternBinding):
                self._declare(each, list(binders(each.pattern)))

    def check(self) -> list[Defined]:
        while self._pending:
            binding = next(iter(self._pending))
            self._define(binding, binding.span)
        self._checker.oldest_open_use = self._oldest_open_use
        return self._definitions

    def _declare(
        self, binding: tree.FunctionBinding | tree.PatternBinding, names: list[tree.Identifier]
    ) -> None:
        self._pending[binding] = names
        for name in names:
            variable = self._checker.bind(target(name).text, self.scope.unknown(), self.scope)
            variable.define = lambda span: self._define(binding, span)

    def _define(self, binding: tree.FunctionBinding | tree.PatternBinding, use: Span) -> None:
        names = self._pending.pop(binding, None)
        if names is None:
            _report_recursion(self._checker, binding, use)
            return
        variables = {target(each).text: self.scope.variables[target(each).text] for each in names}
        # What this definition uses does not count against the sibling that asked for it.
        checker, siblings_use = self._checker, self._checker.oldest_open_use
        checker.oldest_open_use = checker.next_serial()
        if isinstance(binding, tree.FunctionBinding):
            self._define_function(binding, *variables.values())
        else:
            self._define_pattern(binding, variables)
        self._oldest_open_use = min(self._oldest_open_use, checker.oldest_open_use)
        checker.oldest_open_use = siblings_use
        for variable in variables.values():
            variable.define = None

    def _define_function(self, binding: tree.FunctionBinding, variable: Variable) -> None:
        checker = self._checker
        signature = self._signatures.get(target(binding.name).text)
        if signature is None or is_partial(checker, signature):
            value = self._infer_function(binding, variable, signature)
        else:
            variable.type = read_signature(checker, signature.type, self.scope)
            variable.is_closed = not any(leaves([variable.type]))
            value = check_binding(checker, binding, variable.type, self.scope, signature)
        self._definitions.append(Defined(variable.name, variable.type, value, binding.span))

    def _infer_function(
        self, binding: tree.FunctionBinding, variable: Variable, partial: tree.Signature | None
    ) -> core.Expression:
        """As with MonoLocalBinds, only a definition that uses no open variable is generalised."""
        checker = self._checker
        own_serials = checker.oldest_open_use
        generalisation, first_decimal = Generalisation(checker, self.scope), len(checker.decimals)
        inner = generalisation.inner
        type_ = read_partial_signature(checker, partial, inner) if partial else inner.unknown()
        value = check_binding(checker, binding, type_, inner)
        is_open = checker.oldest_open_use < own_serials
        if is_open and "NoMonoLocalBinds" not in checker.extensions:
            generalisation.abandon([type_])
        else:
            is_value = not binding.clauses[0].patterns
            abstraction = generalisation.finish([type_], is_restricted=is_value)
            for decimal in () if is_value else checker.decimals[first_decimal:]:
                decimal.may_default = True
            value, type_ = abstraction.around(value), abstraction.quantify(type_)
            variable.is_closed = not is_open and not any(leaves([type_]))
        variable.type = type_
        return value

    def _define_pattern(self, binding: tree.PatternBinding, variables: dict[str, Variable]) -> None:
        checker, scope, span = self._checker, self.scope.child(), binding.span
        own_serials = checker.oldest_open_use
        type_ = scope.unknown()
        pattern = check_pattern(checker, binding.pattern, type_, scope)
        for text, variable in variables.items():
            variable.name, variable.type = scope.variables[text].name, scope.variables[text].type
            if signature := self._signatures.get(text):
                declared = read_signature(checker, signature.type, self.scope)
                checker.expect(variable.type, declared, span, f"`{text}`")
        value = check_function(
            checker, [binding.clause], type_, self.scope, "pattern binding", span
        )
        if checker.oldest_open_use == own_serials and not any(leaves([type_])):
            for variable in variables.values():
                variable.is_closed = True
        binder = plain_variable(pattern) or pattern
        self._definitions.append(Defined(binder, type_, value, span, list(variables.values())))


def _check_guarded(
    checker: Checker, guarded: tree.Guarded, result: t.Type, scope: Scope
) -> core.Guarded:
    def from_guard(position: int, scope: Scope) -> core.Guarded:
        if position == len(guarded.guards):
            return core.Result(checker.check(guarded.value, result, scope))
        match guarded.guards[position]:
            case tree.LetStatement(_, declarations):
                definitions, scope = check_local_declarations(checker, declarations, scope)
                rest = from_guard(position + 1, scope)
                return _define_for_guards(checker, definitions, rest, result)
            case tree.BindStatement(_, written, source):
                value, type_ = checker.infer(source, scope)
                scope = scope.child()
                pattern = check_pattern(checker, written, type_, scope)
                return core.PatternGuard(pattern, value, type_, from_guard(position + 1, scope))
            case tree.ExpressionStatement(_, test):
                if _is_true(test):
                    return from_guard(position + 1, scope)
                condition = checker.check(test, t.BOOL, scope)
                return core.Condition(condition, from_guard(position + 1, scope))

    return from_guard(0, scope)


def _is_true(test: tree.Expression) -> bool:
    return isinstance(test, tree.Variable | tree.Constructor) and test.name.target in (
        library_names.OTHERWISE,
        library_names.TRUE,
    )


def _define_for_guards(
    checker: Checker, definitions: Sequence[Defined], body: core.Guarded, result: t.Type
) -> core.Guarded:
    if type(body) is core.Result:
        return core.Result(define(definitions, body.value, result)) if definitions else body
    for each in reversed(definitions):
        if isinstance(each.binder, str):
            body = core.GuardedLet(each.binder, each.type, each.value, body)
        elif not can_fail(each.binder):
            body = core.PatternGuard(each.binder, each.value, each.type, body)
        else:
            # A definition that does not match is an error, where a guard would fall through.
            whole = checker.fresh_name("matched")
            matched = Defined(each.binder, each.type, core.Local(whole), each.span)
            for variable in each.variables:
                part = define([matched], core.Local(variable.name), variable.type)
                body = core.GuardedLet(variable.name, variable.type, part, body)
            body = core.GuardedLet(whole, each.type, each.value, body)
    return body


def _report_recursion(
    checker: Checker, binding: tree.FunctionBinding | tree.PatternBinding, use: Span
) -> None:
    subject = f"`{binding.name}`" if isinstance(binding, tree.FunctionBinding) else "this pattern"
    is_function = isinstance(binding, tree.FunctionBinding) and binding.clauses[0].patterns
    checker.error(
        use,
        f"the local definition of {subject} is recursive",
        "in Daml, only top-level definitions can be recursive",
        hint="move it to the top level" if is_function else "give the new value a new name",
    )


def _report_arity(
    checker: Checker, span: Span, description: str, written: int, allowed: int, expected: t.Type
) -> None:
    name = description.removeprefix("function ")
    subject = "this function" if name == description else f"`{name}`"
    message = f"{subject} has {count(written, 'parameter')}, but its type has {allowed or 'none'}"
    checker.report_later(lambda: Diagnostic(span, message, (f"expected: {show(expected)}",)))
