"""Declarations that type check, but that Daml-LF cannot hold."""

from collections.abc import Iterable, Iterator, Mapping
from graphlib import CycleError, TopologicalSorter

from privity.compiler.diagnostics import NOWHERE, Diagnostic, Span
from privity.compiler.typed import types
from privity.compiler.typed.interface import ModuleTypes

_CASE_HINT = "rename one: Daml-LF does not tell names apart by case"


def check_declarations(module: ModuleTypes, spans: Mapping[str, Span]) -> Iterator[Diagnostic]:
    """`spans` has the place of each type and class."""
    for first, second in _differing_by_case(spans):
        message = f"`{second}` collides with `{first}`"
        yield Diagnostic(spans[second], message, hint=_CASE_HINT)
    for name, data in module.data_types.items():
        groups = [[each.name.text for each in data.constructors]]
        groups += [list(each.labels or ()) for each in data.constructors]
        for first, second in (pair for group in groups for pair in _differing_by_case(group)):
            message = f"`{second}` collides with `{first}` in `{name}`"
            yield Diagnostic(spans.get(name, NOWHERE), message, hint=_CASE_HINT)
    if cycle := _class_cycle(module):
        yield Diagnostic(
            spans.get(cycle[0], NOWHERE),
            f"the class `{cycle[0]}` is defined by means of itself",
            (" mentions ".join(f"`{name}`" for name in cycle),),
            hint="a method's type cannot lead back to its own class: make it a plain function",
        )


def _differing_by_case(names: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Only the case of ASCII letters is lost: others are escaped by their code points."""
    seen: dict[bytes, str] = {}
    for name in names:
        if (first := seen.setdefault(name.encode().upper(), name)) != name:
            yield first, name


def _class_cycle(module: ModuleTypes) -> list[str]:
    """A class becomes a type synonym, and those cannot be recursive."""

    def mentioned(type_: types.Type) -> Iterator[str]:
        parts: tuple[types.Type, ...] = ()
        match type_:
            case types.Con(name, parts):
                if name[:2] == (module.package, module.module):
                    yield name.text
            case types.Forall(_, context, body):
                parts = (*context, body)
        for part in parts:
            yield from mentioned(part)

    graph = {
        name: [
            other
            for type_ in (*class_.superclasses, *(method.type for method in class_.methods))
            for other in mentioned(type_)
        ]
        for name, class_ in module.classes.items()
    }
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return list(reversed(error.args[1]))
    return []
