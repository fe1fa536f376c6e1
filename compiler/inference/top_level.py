"""A module's functions and values. Those without a signature are inferred before their users."""

from collections.abc import Iterator, Sequence

from privity.compiler.exports import selector_name
from privity.compiler.inference.bindings import (
    Defined,
    check_binding,
    check_function,
    define,
    is_partial,
    read_partial_signature,
)
from privity.compiler.inference.checker import Checker, target
from privity.compiler.inference.dependencies import components, mentioned_names
from privity.compiler.inference.generalisation import Generalisation
from privity.compiler.inference.pattern_synonyms import check_builder, check_pattern_synonym
from privity.compiler.inference.patterns import binders, check_pattern
from privity.compiler.inference.placeholders import Hole
from privity.compiler.inference.type_reader import read_signature
from privity.compiler.names import Name
from privity.compiler.syntax import tree
from privity.compiler.typed import core
from privity.compiler.typed import types as t

_Inferred = tree.FunctionBinding | tree.PatternBinding | tree.PatternSynonym


class TopLevel:
    def __init__(self, checker: Checker, declarations: Sequence[tree.Declaration]) -> None:
        self._checker = checker
        self._values = checker.environment.own.values
        self._declarations = declarations
        self._signatures: dict[str, tree.Signature] = {}
        self._partial_signatures: dict[str, tree.Signature] = {}
        self._pattern_signatures: dict[str, tree.Type] = {}
        for each in declarations:
            if isinstance(each, tree.PatternSignature):
                self._pattern_signatures[target(each.name).text] = each.type
            elif isinstance(each, tree.Signature):
                self._declare(each)

    def _declare(self, signature: tree.Signature) -> None:
        checker, text = self._checker, target(signature.name).text
        if is_partial(checker, signature):
            self._partial_signatures[text] = signature
        else:
            self._signatures[text] = signature
            self._values[text] = read_signature(checker, signature.type, checker.begin_definition())

    def check(self) -> Iterator[core.Definition]:
        for group in self._groups_to_infer():
            for definition in self._infer(group):
                self._values.setdefault(definition.name, definition.type)
                yield definition
        for each in self._declarations:
            if isinstance(each, tree.PatternSynonym):
                yield from check_builder(self._checker, each)
            elif isinstance(each, tree.FunctionBinding):
                text = target(each.name).text
                if signature := self._signatures.get(text):
                    type_, scope = self._values[text], self._checker.begin_definition()
                    value = check_binding(self._checker, each, type_, scope, signature)
                    yield core.Definition(text, type_, value, each.span)

    def _groups_to_infer(self) -> list[list[_Inferred]]:
        own_name = self._checker.environment.own_name
        definers: dict[Name, _Inferred] = {}
        bodies: dict[_Inferred, object] = {}
        for each in self._declarations:
            if isinstance(each, tree.PatternSynonym):
                name = target(each.name)
                fields = [own_name(selector_name(p.text, name.text)) for p in each.parameters]
                definers.update(dict.fromkeys([name, *fields], each))
                bodies[each] = each.pattern
            elif isinstance(each, tree.PatternBinding):
                definers.update({own_name(name.text): each for name in binders(each.pattern)})
                bodies[each] = each
            elif (
                isinstance(each, tree.FunctionBinding)
                and target(each.name).text not in self._values
            ):
                definers[target(each.name)], bodies[each] = each, each.clauses

        def uses(declaration: _Inferred) -> list[_Inferred]:
            return [definers[n] for n in mentioned_names(bodies[declaration]) if n in definers]

        return components(bodies, uses)

    def _infer(self, group: list[_Inferred]) -> Iterator[core.Definition]:
        for each in group:
            if isinstance(each, tree.PatternSynonym):
                signature = self._pattern_signatures.get(target(each.name).text)
                yield from check_pattern_synonym(self._checker, each, signature)
            elif isinstance(each, tree.PatternBinding):
                yield from self._infer_pattern(each)
        if functions := [each for each in group if isinstance(each, tree.FunctionBinding)]:
            yield from self._infer_functions(functions)

    def _infer_functions(self, group: list[tree.FunctionBinding]) -> Iterator[core.Definition]:
        """Functions that call each other share their type variables and their context."""
        checker = self._checker
        generalisation = Generalisation(checker, checker.begin_definition())
        names = [target(each.name) for each in group]
        scopes = [generalisation.inner.child() for _ in group]
        holes = [Hole("") for _ in group]
        types: list[t.Type] = []
        for name, scope, hole in zip(names, scopes, holes, strict=True):
            partial = self._partial_signatures.get(name.text)
            types.append(
                read_partial_signature(checker, partial, scope) if partial else scope.unknown()
            )
            checker.inferring[name] = hole, types[-1]
        values = [check_binding(checker, *each) for each in zip(group, types, scopes, strict=True)]
        checker.inferring.clear()
        is_restricted = any(not each.clauses[0].patterns for each in group)
        abstraction = generalisation.finish(types, is_restricted=is_restricted)
        for index, name in enumerate(names):
            holes[index].value = abstraction.passed_to(core.Global(name))
            type_, value = abstraction.quantify(types[index]), abstraction.around(values[index])
            yield core.Definition(name.text, type_, value, group[index].span)

    def _infer_pattern(self, binding: tree.PatternBinding) -> Iterator[core.Definition]:
        """One hidden value for the right side, and one for each variable, which matches on it."""
        checker, span = self._checker, binding.span
        outer = checker.begin_definition()
        scope, type_ = outer.child(), outer.unknown()
        pattern = check_pattern(checker, binding.pattern, type_, scope)
        whole = checker.environment.own_name(checker.fresh_name("$pattern"))
        matched = Defined(pattern, type_, core.Global(whole), span)
        for text, variable in scope.variables.items():
            if text in self._signatures:
                checker.expect(variable.type, self._values[text], span, f"`{text}`")
            part = define([matched], core.Local(variable.name), variable.type)
            yield core.Definition(text, variable.type, part, span)
        value = check_function(checker, [binding.clause], type_, outer, "pattern binding", span)
        yield core.Definition(whole.text, type_, value, span)
