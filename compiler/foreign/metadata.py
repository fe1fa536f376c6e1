"""Reads the dummy values that `privity.compiler.lowering.metadata` describes.

An entry in a form that is not understood is passed over, as a later compiler may write it.
"""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple, get_args

from privity.compiler.exports import Fixity
from privity.compiler.foreign.type_reader import numbered
from privity.compiler.typed.interface import Overlap
from privity.engine.archive.decoder import value_type
from privity.engine.identifiers import PackageId
from privity.engine.lf import definitions as d
from privity.engine.lf import types as t
from privity.engine.lf.names import escape, unescape


class Reference(NamedTuple):
    package_id: PackageId
    module: str
    is_type: bool
    text: str


class Export(NamedTuple):
    """A value; or a type or class, with the constructors, methods and fields that go with it."""

    subject: Reference
    members: frozenset[str] = frozenset()


class Metadata:
    def __init__(self, package_id: PackageId, module: d.Module) -> None:
        self._package_id, self._module = package_id, module

    def has(self, name: str) -> bool:
        return escape(name) in self._module.values

    def dependencies(self, class_name: str) -> tuple[tuple[tuple[int, ...], tuple[int, ...]], ...]:
        type_, positions = self._entry(f"$$fd{class_name}"), dict[t.Type, int]()
        while isinstance(type_, t.TForall):
            positions[t.TVar(type_.var)] = len(positions)
            type_ = type_.body

        def side(variables: t.Type) -> tuple[int, ...]:
            return tuple(positions[each] for each in _items(variables) if each in positions)

        arrows = [t.spine(arrow)[1] for arrow in _items(type_)]
        return tuple((side(sides[0]), side(sides[1])) for sides in arrows if len(sides) == 2)

    def minimal(self, class_name: str) -> tuple[tuple[str, ...], ...] | None:
        name = f"$$minimal{class_name}"
        return tuple(_options(self._entry(name))) if self.has(name) else None

    def overlap(self, instance: str) -> Overlap:
        found = _tag(self._entry(f"$$om{instance}")).lower()
        modes: tuple[Overlap, ...] = get_args(Overlap)
        return next((mode for mode in modes if mode == found), "none")

    def pattern_labels(self, pattern: str) -> tuple[str, ...]:
        fields = map(self._reference, _items(self._entry(f"$mfields{pattern}")))
        return tuple(field.text for field in fields if field)

    def fixities(self) -> dict[str, Fixity]:
        found = {}
        for entry in self._series("$$fixity"):
            match [list(map(_tag, _items(item))) for item in _items(entry)]:
                case [[_, text], [level, side]] if level[1:].isdigit():
                    found[text] = Fixity(
                        "left" if side == "L" else "right" if side == "R" else "none",
                        int(level[1:]),
                    )
        return found

    def imports(self) -> Iterator[tuple[PackageId, str]]:
        for entry in _items(self._entry("$$imports")):
            match _items(entry):
                case [package, module]:
                    yield self._place(package, module)

    def exports(self, series: str) -> Iterator[Export]:
        for entry in self._series(series):
            subject, *details = _items(_content(entry)) or [t.UNIT]
            if (reference := self._reference(subject)) is None:
                continue
            members = set()
            if len(details) == 2:
                pieces = map(self._reference, _items(details[0]))
                members = {piece.text for piece in pieces if piece}
                members |= {
                    _tag(label) for each in _items(details[1]) for label in _items(each)[:1]
                }
            yield Export(reference, frozenset(members))

    def _entry(self, name: str) -> t.Type:
        return value_type(self._module, escape(name)) if self.has(name) else t.UNIT

    def _series(self, prefix: str) -> Iterator[t.Type]:
        index = 0
        while self.has(f"{prefix}{index}"):
            yield self._entry(f"{prefix}{index}")
            index += 1

    def _place(self, package: t.Type, module: t.Type) -> tuple[PackageId, str]:
        return _tag(package) or self._package_id, ".".join(map(_tag, _items(module)))

    def _reference(self, encoded: t.Type) -> Reference | None:
        match _items(encoded):
            case [package, module, occurrence] if len(_items(occurrence)) == 2:
                namespace, text = map(_tag, _items(occurrence))
                return Reference(*self._place(package, module), namespace == "TcClsName", text)
        return None


def _items(type_: t.Type) -> list[t.Type]:
    return numbered(type_.fields) if isinstance(type_, t.TStruct) else []


def _tag(type_: t.Type) -> str:
    return unescape(type_.fields[0][0]) if isinstance(type_, t.TStruct) else ""


def _content(type_: t.Type) -> t.Type:
    return type_.fields[0][1] if isinstance(type_, t.TStruct) else t.UNIT


def _options(formula: t.Type) -> list[tuple[str, ...]]:
    """The sets of methods that satisfy a MINIMAL pragma's formula."""
    content = _content(formula)
    match _tag(formula):
        case "Var":
            return [(_tag(content),)]
        case "Parens":
            return _options(content)
        case "Or":
            return [option for each in _items(content) for option in _options(each)]
        case "And":
            return [sum(parts, ()) for parts in product(*map(_options, _items(content)))]
    return [()]
