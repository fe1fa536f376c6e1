"""Checks one module, from its types to its last constraint."""

from collections.abc import Iterator, Sequence

from privity.compiler.diagnostics import CompileError, Diagnostic
from privity.compiler.inference.checker import Checker
from privity.compiler.inference.dependencies import nodes
from privity.compiler.inference.derived import derive_instances
from privity.compiler.inference.environment import Environment
from privity.compiler.inference.expressions import ExpressionChecker
from privity.compiler.inference.finishing import Finisher
from privity.compiler.inference.instances import check_class, check_instance, declare_instance
from privity.compiler.inference.literals import check_decimal_scales, default_decimal_scales
from privity.compiler.inference.solver import solve
from privity.compiler.inference.top_level import TopLevel
from privity.compiler.inference.type_declarations import declare_types
from privity.compiler.inference.unsolved import report_ambiguous, report_missing
from privity.compiler.names import UNRESOLVED
from privity.compiler.syntax import tree
from privity.compiler.typed import core
from privity.compiler.typed.interface import ModuleTypes
from privity.compiler.typed.types import substitute


def check_module(
    module: tree.Module, package: str, visible: Sequence[ModuleTypes], warnings: list[Diagnostic]
) -> core.Module:
    """Elaborate a renamed module, or raise `CompileError` with every type error in it.

    `visible` holds the modules that it imports, directly or not, and the standard library.
    """
    own = ModuleTypes(package, module.name)
    checker = ExpressionChecker(Environment(own, visible), module.extensions, warnings)
    declare_types(checker, module.declarations)
    _stop_at_errors(checker)
    definitions, stuck = [], []
    for definition in _definitions(checker, module.declarations):
        definitions.append(definition)
        # What is stuck may yet be settled by a later use of a value whose type is still open.
        stuck += solve(checker, checker.wanted)
        checker.wanted = []
    stuck = solve(checker, stuck)
    default_decimal_scales(checker)
    ambiguous = report_missing(checker, solve(checker, stuck, is_last_try=True))
    check_decimal_scales(checker)
    report_ambiguous(checker, ambiguous)
    _stop_at_errors(checker)
    return _finish(own, definitions)


def can_check_despite(module: tree.Module, diagnostics: Sequence[Diagnostic]) -> bool:
    """Whether the renamer's only errors are unknown values, around which checking can go on."""
    errors = {each.span for each in diagnostics if each.severity == "error"}
    return not errors or errors <= {
        node.name.span
        for node in nodes(module.declarations)
        if isinstance(node, tree.Variable | tree.Constructor) and node.name.target == UNRESOLVED
    }


def _definitions(
    checker: Checker, declarations: Sequence[tree.Declaration]
) -> Iterator[core.Definition]:
    written = [each for each in declarations if isinstance(each, tree.InstanceDeclaration)]
    instances = [pending for each in written if (pending := declare_instance(checker, each))]
    instances += derive_instances(checker, declarations)
    _stop_at_errors(checker)
    yield from TopLevel(checker, declarations).check()
    for declaration in declarations:
        if isinstance(declaration, tree.ClassDeclaration):
            yield from check_class(checker, declaration)
    for pending in instances:
        yield check_instance(checker, pending)


def _stop_at_errors(checker: Checker) -> None:
    if checker.failed_definitions:
        raise CompileError(*checker.errors())


def _finish(own: ModuleTypes, definitions: list[core.Definition]) -> core.Module:
    finisher = Finisher()
    for definition in definitions:
        definition.value = finisher.expression(definition.value)
        declared, definition.type = definition.type, finisher.type_of(definition.type)
        if definition.name in own.values:
            own.values[definition.name] = substitute(declared, {})  # Drops solved unknowns.
    for synonym in own.patterns.values():
        synonym.context = tuple(map(finisher.type_of, synonym.context))
        synonym.fields = tuple(map(finisher.type_of, synonym.fields))
        synonym.result = finisher.type_of(synonym.result)
    return core.Module(own, definitions)
