"""The top-level names that a module can see: its own and those that it imports."""

from collections.abc import Iterable, Mapping, Sequence

from privity.compiler.diagnostics import Diagnostic, Span, did_you_mean
from privity.compiler.exports import Entity, Exports
from privity.compiler.names import Name
from privity.compiler.syntax import tree

Table = dict[str, list[Entity]]


class Scope:
    """Maps each qualifier ("" for none) and spelling to the entities that it may mean."""

    def __init__(self, package: str, module: str, diagnostics: list[Diagnostic]) -> None:
        self.home = Name(package, module, "")
        self.diagnostics = diagnostics
        self.values: dict[str, Table] = {"": {}}
        self.types: dict[str, Table] = {"": {}}
        self.used: set[Name] = set()
        # Everything that the imported modules offer, whether it was asked for or not.
        self.offered: list[tuple[str, Exports]] = []
        self.importable: Mapping[str, Exports] = {}

    def own(self, text: str) -> Name:
        """The name of a definition of this module."""
        return Name(self.home.package, self.home.module, text)

    def error(self, span: Span, message: str, *notes: str, hint: str = "") -> None:
        self.diagnostics.append(Diagnostic(span, message, notes, hint))

    def warn(self, span: Span, message: str, flag: str, hint: str = "") -> None:
        self.diagnostics.append(Diagnostic(span, message, (), hint, "warning", flag))

    def add(self, qualifier: str, entities: Iterable[Entity]) -> None:
        values, types = self.values.setdefault(qualifier, {}), self.types.setdefault(qualifier, {})
        for entity in entities:
            table = types if entity.is_type else values
            known = table.get(entity.spelling)
            if known is None:
                table[entity.spelling] = [entity]
            elif all(other.target != entity.target for other in known):
                known.append(entity)

    def under(self, qualifier: str) -> list[Entity]:
        tables = self.types.get(qualifier, {}), self.values.get(qualifier, {})
        return [entity for table in tables for found in table.values() for entity in found]

    def candidates(self, name: tree.Identifier, *, is_type: bool) -> Sequence[Entity]:
        table = (self.types if is_type else self.values).get(name.qualifier)
        return table.get(name.text, ()) if table else ()

    def resolve(
        self, name: tree.Identifier, *, is_type: bool = False, locals_: Iterable[str] = ()
    ) -> Entity | None:
        """The one entity that the name means. If there is none, the reason is reported."""
        found = self.candidates(name, is_type=is_type)
        if len(found) != 1:
            if found:
                self._report_ambiguous(name, found)
            else:
                self._report_missing(name, is_type, locals_)
            return None
        entity = found[0]
        self.used.add(entity.target)
        if entity.deprecation and entity.target[:2] != self.home[:2]:
            self.warn(name.span, f"`{name}` is deprecated", "deprecations", entity.deprecation)
        return entity

    def _report_ambiguous(self, name: tree.Identifier, found: Sequence[Entity]) -> None:
        notes = [f"it could be {describe(entity)}" for entity in found]
        hint = "qualify it, or hide all but one in the imports"
        if any(entity.sort == "field" for entity in found):
            hint = f"to read the field, write `record.{name.text}` or `(.{name.text})`"
        self.error(name.span, f"`{name}` is ambiguous", *notes, hint=hint)

    def _report_missing(self, name: tree.Identifier, is_type: bool, locals_: Iterable[str]) -> None:
        if name.text == "_":
            return  # The type checker reports a hole, with its type.
        is_constructor = name.text[0].isupper() or name.text[0] == ":"
        noun = "type " if is_type else "constructor " if is_constructor else ""
        hint = self._where_else(name, is_type)
        if not hint:
            spellings = [*(self.types if is_type else self.values)[name.qualifier]]
            spellings += [] if name.qualifier else locals_
            alike = (each for each in spellings if each[0].isupper() == name.text[0].isupper())
            hints = did_you_mean(name.text, alike), self._missing_import(name, is_type)
            hint = " ".join(hints).strip()
        self.error(name.span, f"{noun}`{name}` is not in scope".lstrip(), hint=hint)

    def _missing_import(self, name: tree.Identifier, is_type: bool) -> str:
        modules = [
            f"`{module}`"
            for module, exports in sorted(self.importable.items())
            if any(each.spelling == name.text and each.is_type == is_type for each in exports)
        ]
        return f"`{name.text}` can be imported from {' or '.join(modules[:4])}" if modules else ""

    def _where_else(self, name: tree.Identifier, is_type: bool) -> str:
        tables = self.types if is_type else self.values
        if name.qualifier not in tables:
            close = did_you_mean(name.qualifier, tables)
            return f"no module is imported as `{name.qualifier}`" + (f"; {close}" if close else "")
        for qualifier, table in sorted(tables.items()):
            if name.text in table:
                return f"did you mean `{f'{qualifier}.' if qualifier else ''}{name.text}`?"
        for module, exports in self.offered:
            if any(each.spelling == name.text and each.is_type == is_type for each in exports):
                return f"`{module}` exports it: add it to that import"
        if self.candidates(name, is_type=not is_type):
            other = "a constructor" if is_type else "a type or class"
            return f"`{name}` is in scope only as {other}"
        return ""


def describe(entity: Entity) -> str:
    owner = f" of `{entity.parent.text}`" if entity.parent else ""
    return f"the {entity.sort} `{entity.spelling}`{owner} from `{entity.target.module}`"
