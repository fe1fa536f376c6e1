"""Checks an expression against the type that is expected of it, which may be unknown."""

from privity.compiler.inference import library_names
from privity.compiler.inference.applications import check_application
from privity.compiler.inference.bindings import (
    abstract,
    check_clause,
    check_function,
    check_local_declarations,
    define,
)
from privity.compiler.inference.checker import Checker, Origin, Scope
from privity.compiler.inference.literals import check_literal
from privity.compiler.inference.patterns import construct_optional, some_pattern
from privity.compiler.inference.polymorphism import open_type
from privity.compiler.inference.records import check_construction, check_update
from privity.compiler.inference.references import use
from privity.compiler.inference.statements import check_comprehension, check_do
from privity.compiler.inference.unification import resolve
from privity.compiler.names import Name
from privity.compiler.syntax import tree
from privity.compiler.typed import core
from privity.compiler.typed import types as t

_LARGEST_TUPLE = 20

_APPLICATIONS = {
    tree.Variable,
    tree.Constructor,
    tree.ConsConstructor,
    tree.TupleConstructor,
    tree.ImplicitParameter,
    tree.Apply,
    tree.ApplyType,
    tree.BinaryOperation,
    tree.LeftSection,
    tree.Typed,
    tree.Projection,
}


class ExpressionChecker(Checker):
    def check(self, expression: tree.Expression, expected: t.Type, scope: Scope) -> core.Expression:
        if type(resolved := resolve(expected)) is t.Forall:
            abstraction, body, inner = open_type(self, resolved, scope)
            return abstraction.around(self.check(expression, body, inner))
        if type(expression) in _APPLICATIONS:
            return check_application(self, expression, expected, scope)
        if isinstance(expression, tree.Constant):
            return check_literal(self, expression, expected, scope)
        match expression:
            case tree.RecordConstruction():
                return check_construction(self, expression, expected, scope)
            case tree.Do():
                return check_do(self, expression, expected, scope)
            case tree.List(span, elements):
                item = scope.unknown()
                self.expect(t.list_type(item), expected, span, "this list")
                return core.List(item, [self.check(each, item, scope) for each in elements])
            case tree.Tuple() | tree.TupleSection():
                return self._tuple(expression, expected, scope)
            case tree.Lambda(span, patterns, value):
                clause = tree.Clause(span, patterns, [tree.Guarded(span, [], value)])
                return check_function(self, [clause], expected, scope, "lambda", span)
            case tree.RecordUpdate():
                return check_update(self, expression, expected, scope)
            case tree.Let(_, declarations, value):
                definitions, inner = check_local_declarations(self, declarations, scope)
                return define(definitions, self.check(value, expected, inner), expected)
            case tree.If(_, condition, then, otherwise):
                return core.If(
                    self.check(condition, t.BOOL, scope),
                    self.check(then, expected, scope),
                    self.check(otherwise, expected, scope),
                )
            case tree.Case(span, written, clauses):
                scrutinee = self.infer(written, scope)
                arms = [
                    check_clause(self, each, scrutinee[1:], expected, scope) for each in clauses
                ]
                return core.Match([scrutinee], arms, expected, "case", span)
            case tree.LambdaCase(span, clauses):
                return check_function(self, clauses, expected, scope, "case", span)
            case tree.MultiWayIf(span, bodies):
                clause = tree.Clause(span, [], bodies)
                return check_function(self, [clause], expected, scope, "multi-way if", span)
            case tree.RightSection():
                return self._right_section(expression, expected, scope)
            case tree.Comprehension():
                return check_comprehension(self, expression, expected, scope)
            case tree.TryCatch():
                return self._try_catch(expression, expected, scope)
        raise ValueError(f"{type(expression).__name__} should not have survived renaming")

    def _tuple(
        self, written: tree.Tuple | tree.TupleSection, expected: t.Type, scope: Scope
    ) -> core.Expression:
        if len(written.elements) > _LARGEST_TUPLE:
            self.error(written.span, f"a tuple can have at most {_LARGEST_TUPLE} items")
        pairs = [(element, scope.unknown()) for element in written.elements]
        type_ = t.tuple_type(item for _, item in pairs)
        gaps = [item for element, item in pairs if element is None]
        self.expect(
            t.function_type(gaps, type_), expected, written.span, "this tuple" * bool(pairs)
        )
        parameters: list[tuple[str, t.Type]] = []
        items: list[core.Expression] = []
        for element, item in pairs:
            if element is None:
                parameters.append((self.fresh_name("x"), item))
                items.append(core.Local(parameters[-1][0]))
            else:
                items.append(self.check(element, item, scope))
        result = core.Tuple(type_, items)
        return core.Lambda(parameters, result) if parameters else result

    def _right_section(
        self, section: tree.RightSection, expected: t.Type, scope: Scope
    ) -> core.Expression:
        span, text = section.span, self.fresh_name("left")
        name = tree.Identifier(span, "the operand", target=Name("", "", text))
        call = tree.BinaryOperation(
            span, section.operator, tree.Variable(span, name), section.right
        )
        return self.check(
            tree.Lambda(span, [tree.VariablePattern(span, name)], call), expected, scope
        )

    def _try_catch(self, written: tree.TryCatch, expected: t.Type, scope: Scope) -> core.Expression:
        """Each handler's pattern is tried on the exception, at the type of that pattern."""
        thrown, answer = scope.unknown(), t.Con(t.OPTIONAL, (expected,))
        parameters = [t.function_type([t.UNIT], expected), t.function_type([thrown], answer)]
        type_, origin = t.function_type(parameters, expected), Origin(written.span, "this `try`")
        try_catch = use(self, library_names.TRY_CATCH, type_, origin, scope)
        body = core.Lambda([("$_", t.UNIT)], self.check(written.body, expected, scope))
        clauses = []
        for handler in written.handlers:
            caught = scope.unknown()
            clause = check_clause(self, handler, [caught], expected, scope)
            viewed = t.Con(t.OPTIONAL, (caught,))
            type_, origin = t.function_type([thrown], viewed), Origin(handler.span, "this handler")
            view = use(self, library_names.FROM_ANY_EXCEPTION, type_, origin, scope)
            pattern = core.ViewPattern(view, viewed, some_pattern(self, caught, clause.patterns[0]))
            clauses.append(core.Clause([pattern], self._handled(clause.body, expected)))
        unhandled = core.Result(construct_optional(self, expected, None))
        clauses.append(core.Clause([core.WildcardPattern()], unhandled))
        names, dispatch = abstract(self, clauses, [thrown], answer, "catch", None)
        return core.Apply(try_catch, [body, core.Lambda([(names[0], thrown)], dispatch)])

    def _handled(self, body: core.Guarded, type_: t.Type) -> core.Guarded:
        """The same guards, with `Some` around each result."""
        if isinstance(body, core.Result):
            body.value = construct_optional(self, type_, body.value)
        else:
            for inner in body.options if isinstance(body, core.Alternatives) else [body.then]:
                self._handled(inner, type_)
        return body
