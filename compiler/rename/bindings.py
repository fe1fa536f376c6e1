"""Renames equations, local declarations and statements."""

from abc import ABC
from collections.abc import Collection, Sequence

from privity.compiler.diagnostics import Span, did_you_mean
from privity.compiler.rename.definitions import fixities_of
from privity.compiler.rename.patterns import PatternRenamer
from privity.compiler.syntax import tree

Binding = tree.FunctionBinding | tree.PatternBinding


class BindingRenamer(PatternRenamer, ABC):
    def clauses(self, nodes: Sequence[tree.Clause]) -> list[tree.Clause]:
        return [self.clause(each) for each in nodes]

    def clause(self, node: tree.Clause) -> tree.Clause:
        outer = self.enter()
        patterns = self.patterns(node.patterns)
        where = self.declaration_group(node.where) if node.where else []
        bodies = [self.guarded(each) for each in node.bodies]
        self.locals = outer
        return tree.Clause(node.span, patterns, bodies, where)

    def guarded(self, node: tree.Guarded) -> tree.Guarded:
        outer = self.enter() if node.guards else self.locals
        result = tree.Guarded(node.span, self.statements(node.guards), self.expression(node.value))
        self.locals = outer
        return result

    def equations(self, node: tree.FunctionBinding, name: tree.Identifier) -> tree.FunctionBinding:
        if len({len(clause.patterns) for clause in node.clauses}) > 1:
            message = "these equations have different numbers of parameters"
            self.scope.error(node.span, message)
        if name.text == "!":
            self._warn_of_bang(name.span, node.clauses[0].patterns)
        return tree.FunctionBinding(node.span, name, self.clauses(node.clauses))

    def _warn_of_bang(self, bang: Span, patterns: Sequence[tree.Pattern]) -> None:
        """`f !x = ...` looks like a strict parameter, but defines an operator."""
        if (
            len(patterns) == 2
            and patterns[0].span < bang
            and patterns[1].span.column == bang.end_column
        ):
            hint = "Daml is strict anyway: drop the `!`, or put a space after it"
            self.scope.warn(bang, "this defines the operator `!`", "missing-space-after-bang", hint)

    def statements(self, nodes: Sequence[tree.Statement]) -> list[tree.Statement]:
        """The statements bind their variables in the current scope."""
        renamed: list[tree.Statement] = []
        for node in nodes:
            if isinstance(node, tree.LetStatement):
                groups = self.sequential(node.declarations)
                renamed += [tree.LetStatement(node.span, group) for group in groups]
            elif isinstance(node, tree.BindStatement):
                value = self.expression(node.value)
                renamed.append(
                    tree.BindStatement(node.span, self.patterns([node.pattern])[0], value)
                )
            else:
                renamed.append(tree.ExpressionStatement(node.span, self.expression(node.value)))
        return renamed

    def sequential(
        self, nodes: Sequence[tree.LocalDeclaration]
    ) -> list[list[tree.LocalDeclaration]]:
        """A `let` as one group for each binding: in Daml a binding sees only those before it."""
        signatures = [each for each in nodes if isinstance(each, tree.Signature)]
        bindings = [n for n in nodes if isinstance(n, Binding)]
        groups: list[list[tree.LocalDeclaration]] = []
        for binding in bindings:
            (left,), bound = self.left_sides([binding], nodes)
            own = [each for each in signatures if each.name.text in bound]
            signatures = [each for each in signatures if each.name.text not in bound]
            groups.append([*self.signatures(own, bound), self.right_side(left)])
        self.signatures(signatures, ())
        return groups

    def declaration_group(
        self, nodes: Sequence[tree.LocalDeclaration]
    ) -> list[tree.LocalDeclaration]:
        """Declarations that all see each other, as in a `where`."""
        bindings = [n for n in nodes if isinstance(n, Binding)]
        lefts, bound = self.left_sides(bindings, nodes)
        signatures = self.signatures([n for n in nodes if isinstance(n, tree.Signature)], bound)
        return [*signatures, *map(self.right_side, lefts)]

    def left_sides(
        self, bindings: Sequence[Binding], block: Sequence[tree.LocalDeclaration]
    ) -> tuple[list[Binding], dict[str, Span]]:
        """The bindings with their left sides renamed, and the variables that they bind."""
        outer, self.group = self.group, {}
        lefts = [self._left_side(each) for each in bindings]
        bound, self.group = self.group, outer
        if any(isinstance(each, tree.FixityDeclaration) for each in block):
            for text, fixity in fixities_of(block).items():
                if text in bound:
                    self.locals[text].fixity = fixity
        return lefts, bound

    def _left_side(self, node: Binding) -> Binding:
        if isinstance(node, tree.FunctionBinding):
            return tree.FunctionBinding(node.span, self.bind(node.name), node.clauses)
        return tree.PatternBinding(node.span, self.pattern(node.pattern), node.clause)

    def right_side(self, node: Binding) -> Binding:
        """Finish a binding whose left side is renamed."""
        if isinstance(node, tree.FunctionBinding):
            return self.equations(node, node.name)
        return tree.PatternBinding(node.span, node.pattern, self.clause(node.clause))

    def signatures(
        self, nodes: Sequence[tree.Signature], bound: Collection[str], *, top_level: bool = False
    ) -> list[tree.Signature]:
        """Each must be the only signature of something in `bound`."""
        renamed: dict[tuple[str, bool], tree.Signature] = {}
        for node in nodes:
            name = node.name
            if name.text not in bound:
                message = f"`{name}` has a signature but no definition"
                self.scope.error(name.span, message, hint=did_you_mean(name.text, bound))
            elif (name.text, node.is_default) in renamed:
                self.scope.error(name.span, f"`{name}` has two signatures")
            else:
                target = self.scope.own(name.text) if top_level else self.locals[name.text].use()
                name = tree.Identifier(name.span, name.text, "", name.target or target)
                signature = tree.Signature(node.span, name, self.type(node.type), node.is_default)
                renamed[name.text, node.is_default] = signature
        return list(renamed.values())
