"""Import lists and export lists."""

from collections.abc import Sequence

from msgspec.structs import replace

from privity.compiler.diagnostics import did_you_mean
from privity.compiler.exports import Entity, Exports
from privity.compiler.rename.scope import Scope, describe
from privity.compiler.syntax import tree


def add_import(scope: Scope, declaration: tree.Import, exports: Exports) -> Sequence[Entity]:
    """Bring into scope what the import asks for, and return it."""
    chosen: Sequence[Entity] = exports
    if declaration.items is not None:
        scope.offered.append((declaration.module, exports))
        named = [
            entity
            for item in declaration.items
            for entity in _named(scope, declaration, item, exports)
        ]
        hidden = set(named) if declaration.hiding else None
        chosen = named if hidden is None else [each for each in exports if each not in hidden]
    scope.add(declaration.alias or declaration.module, chosen)
    if not declaration.qualified:
        scope.add("", chosen)
    return chosen


def _named(
    scope: Scope, declaration: tree.Import, item: tree.Item, exports: Exports
) -> list[Entity]:
    text, is_type = item.name.text, item.namespace == "type"
    spelled = [entity for entity in exports if entity.spelling == text]
    if declaration.hiding and item.children is None:
        return spelled  # Here a capitalised name hides the constructor too.
    found = [entity for entity in spelled if entity.is_type == is_type]
    if not found and not declaration.hiding:
        hint = did_you_mean(text, (entity.spelling for entity in exports))
        if spelled and spelled[0].parent:
            hint = f"it is a constructor: import it as `{spelled[0].parent.text}({text})`"
        scope.error(item.span, f"`{declaration.module}` does not export `{text}`", hint=hint)
    if found and item.children is not None:
        found += _children(
            scope, item, [each for each in exports if each.parent == found[0].target]
        )
    return found


def _children(scope: Scope, item: tree.Item, available: Sequence[Entity]) -> list[Entity]:
    by_spelling = {entity.spelling: entity for entity in available}
    chosen = list(available) if item.all_children else []
    for child in item.children or ():
        if child.text in by_spelling:
            chosen.append(by_spelling[child.text])
        else:
            message = f"`{item.name}` has no visible constructor, field or method `{child}`"
            scope.error(child.span, message, hint=did_you_mean(child.text, by_spelling))
    return chosen


def resolve_exports(scope: Scope, items: Sequence[tree.Item]) -> Exports:
    visible = [entity for qualifier in scope.values for entity in scope.under(qualifier)]
    exported: dict[tuple[bool, str], list[Entity]] = {}
    for item in items:
        for entity in _exported(scope, item, visible):
            scope.used.add(entity.target)
            same = exported.setdefault((entity.is_type, entity.spelling), [])
            if any(other.target == entity.target for other in same):
                continue
            if same and not (entity.sort == "field" and same[0].sort == "field"):
                message = f"two things would be exported as `{entity.spelling}`"
                scope.error(item.span, message, describe(same[0]), describe(entity))
            same.append(entity)
    return tuple(entity for same in exported.values() for entity in same)


def _exported(scope: Scope, item: tree.Item, visible: Sequence[Entity]) -> list[Entity]:
    if item.namespace == "module":
        return _whole_module(scope, item.name)
    found = scope.candidates(item.name, is_type=item.namespace == "type")
    if len(found) != 1:
        scope.resolve(item.name, is_type=item.namespace == "type")
        return []
    owner = found[0]
    if item.children is None:
        return [owner]
    available = [entity for entity in visible if entity.parent == owner.target]
    bundled = [
        replace(entity, parent=owner.target)
        for child in item.children
        for entity in scope.candidates(child, is_type=False)
        if entity.sort == "pattern"
    ]
    return [owner, *_children(scope, item, available + bundled)]


def _whole_module(scope: Scope, name: tree.Identifier) -> list[Entity]:
    """What is in scope both with this qualifier and without any."""
    if name.text not in scope.values:
        hint = did_you_mean(name.text, scope.values)
        scope.error(name.span, f"the module `{name}` is exported but not imported", hint=hint)
    unqualified = {(entity.is_type, entity.target) for entity in scope.under("")}
    return [each for each in scope.under(name.text) if (each.is_type, each.target) in unqualified]
