"""The data types, synonyms, classes, instances and values of one compiled module."""

import re
from contextlib import suppress

from privity.compiler.desugar.interfaces import HAS_METHOD
from privity.compiler.foreign.metadata import Metadata
from privity.compiler.foreign.naming import Naming
from privity.compiler.foreign.type_reader import (
    Inexpressible,
    TypeReader,
    Variables,
    is_constraint,
    numbered,
    read_binders,
)
from privity.compiler.lowering.adapters import AS_OURS, AS_THEIRS
from privity.compiler.lowering.synonyms import ARTIFICIAL_PARAMETER
from privity.compiler.names import Name
from privity.compiler.typed import types
from privity.compiler.typed.interface import (
    Class,
    Constructor,
    DataType,
    Instance,
    Method,
    ModuleTypes,
    PatternSynonym,
    Synonym,
)
from privity.compiler.typed.types import STANDARD_LIBRARY, Type
from privity.engine.archive.decoder import value_type
from privity.engine.identifiers import Identifier, PackageId
from privity.engine.lf import definitions as d
from privity.engine.lf import types as t
from privity.engine.lf.names import escape, unescape
from privity.engine.lf.stable import stable_id

# Operators may start with `$`, but hold no letter.
GENERATED = re.compile(r"\$.*\w")
_PATTERN_FUNCTION = re.compile(r"\$[mb][A-Z:]")
_ACCESSOR = re.compile(r'\$f[GS]etField"([^"]+)"(.+)')
_NAT_SYNONYM = t.TCon(stable_id("DA.Internal.NatSyn", "NatSyn"))


class DefinitionReader:
    """Of a standard library it reads only what ours has no counterpart for."""

    def __init__(self, naming: Naming, package_id: PackageId, module: d.Module) -> None:
        self._naming, self._package_id, self._module = naming, package_id, module
        self._in_library = naming.is_library(package_id)
        self.metadata = Metadata(package_id, module)
        self.reader = TypeReader(naming)
        self.result = ModuleTypes(naming.key(package_id), unescape(module.name))

    def read(self) -> ModuleTypes:
        for name in self._module.data_types:
            # A dot marks the record of a variant's constructor.
            if "." not in name:
                self.result.data_types[unescape(name)] = self._data_type(
                    self._module.data_types[name]
                )
        for synonym in self._module.synonyms.values():
            with suppress(Inexpressible):
                self._synonym_or_class(synonym)
        methods = {m.name for class_ in self.result.classes.values() for m in class_.methods}
        for name in self._module.values:
            if (text := unescape(name)) not in methods:
                with suppress(Inexpressible):
                    self._value(name, text)
        for interface in self._module.interfaces.values():
            for method, type_ in interface.methods.items():
                with suppress(Inexpressible):
                    self._interface_method(interface.name, method, type_)
        return self.result

    def _own(self, name: str) -> Name:
        return Name(self.result.package, self.result.module, unescape(name))

    def _data_type(self, data: d.DataType) -> DataType:
        variables, constructors = read_binders(data.params), list[Constructor]()
        with suppress(Inexpressible):
            match data.shape:
                case d.Record():
                    constructors = [self._record(data.name, data.shape, variables)]
                case d.Enumeration(names):
                    constructors = [Constructor(self._own(name), (), None) for name in names]
                case d.Variant(cases):
                    # Dropping every `()` would make it look like an enumeration.
                    keep_units = not variables and all(type_ == t.UNIT for _, type_ in cases)
                    constructors = [
                        self._constructor(*case, variables, keep_units or len(cases) == 1)
                        for case in cases
                    ]
        return DataType(self._own(data.name), tuple(variables.values()), tuple(constructors))

    def _record(self, name: str, record: d.Record, variables: Variables) -> Constructor:
        fields = self.reader.read_all((type_ for _, type_ in record.fields), variables)
        return Constructor(self._own(name), fields, tuple(unescape(n) for n, _ in record.fields))

    def _constructor(
        self, name: str, payload: t.Type, variables: Variables, keep_unit: bool
    ) -> Constructor:
        head, _ = t.spine(payload)
        if isinstance(head, t.TCon) and "." in head.id.name:
            record = self._module.data_types.get(head.id.name)
            if record is None or not isinstance(record.shape, d.Record):
                raise Inexpressible
            renamed = dict(zip((n for n, _ in record.params), variables.values(), strict=False))
            return self._record(name, record.shape, renamed)
        if payload == t.UNIT and not keep_unit:
            return Constructor(self._own(name), (), None)
        return Constructor(self._own(name), (self.reader.read(payload, variables),), None)

    def _synonym_or_class(self, synonym: d.TypeSynonym) -> None:
        name, body = self._own(synonym.name), synonym.type
        if isinstance(body, t.TStruct) and not is_constraint(body):
            self._class(synonym, body.fields)
        elif body == t.UNIT:
            self._class(synonym, ())
        elif not self._in_library:
            self.result.synonyms[name.text] = self._synonym(synonym)

    def _synonym(self, synonym: d.TypeSynonym) -> Synonym:
        variables, body = read_binders(synonym.params), synonym.type
        kind = types.CONSTRAINT_KIND if is_constraint(body) else types.STAR
        if isinstance(body, t.TApp) and body.fun == _NAT_SYNONYM:
            body, kind = body.arg, types.NAT_KIND
        expansion, parameters = self.reader.read(body, variables), list(variables.values())
        while parameters and parameters[-1].name.startswith(ARTIFICIAL_PARAMETER):
            expansion = _unapply(expansion)
            kind = types.Con(types.ARROW, (parameters.pop().kind, kind))
        return Synonym(self._own(synonym.name), tuple(parameters), expansion, kind)

    def _class(self, synonym: d.TypeSynonym, fields: tuple[tuple[str, t.Type], ...]) -> None:
        name, variables = self._own(synonym.name), read_binders(synonym.params)
        identifier = Identifier(self._package_id, self._module.name, synonym.name)
        if self._naming.class_name(identifier) != name:
            return
        superclasses = numbered(
            (label, _undelayed(type_)) for label, type_ in fields if label.startswith("s_")
        )
        methods = []
        for label, type_ in fields:
            if label.startswith("m_"):
                text = unescape(label[2:])
                default = (
                    name._replace(text=f"$dm{text}") if self.metadata.has(f"$dm{text}") else None
                )
                methods.append(
                    Method(text, self.reader.read(_undelayed(type_), variables), default)
                )
        self.result.classes[name.text] = Class(
            name,
            tuple(variables.values()),
            self.reader.read_all(superclasses, variables),
            tuple(methods),
            self.metadata.dependencies(name.text),
            self.metadata.minimal(name.text),
        )
        if self._naming.is_twin(name):
            # Its own instances are read as instances of ours, so it needs no other.
            parameters = tuple(variables.values())
            ours = types.Con(name._replace(package=STANDARD_LIBRARY), parameters)
            adapter = name._replace(text=AS_THEIRS + name.text)
            self.result.instances.append(Instance(adapter, parameters, (ours,), name, parameters))

    def _value(self, name: str, text: str) -> None:
        if text.startswith("$f") and GENERATED.match(text):
            if not self._is_implied(text):
                self._instance(name)
        elif _PATTERN_FUNCTION.match(text):
            self.result.values[text] = self.reader.read(value_type(self._module, name), {})
            if text.startswith("$m"):
                self._pattern(text[2:], self.result.values[text])
        elif (
            self._is_pattern_field(text)
            or text.startswith("$dm")
            or not (self._in_library or GENERATED.match(text))
        ):
            self.result.values[text] = self.reader.read(value_type(self._module, name), {})

    def _is_pattern_field(self, text: str) -> bool:
        owner = text.rpartition(":")[2]
        return text.startswith("$sel:") and self.metadata.has(f"$mfields{owner}")

    def _pattern(self, text: str, matcher: Type) -> None:
        """A matcher takes the value, what to do with its fields, and what to do otherwise."""
        if not isinstance(matcher, types.Forall):
            raise Inexpressible
        match _parameters(matcher.body):
            case [matched, on_match, _]:
                fields = _parameters(on_match)
                self.result.patterns[text] = PatternSynonym(
                    self._own(escape(text)),
                    matcher.variables,
                    matcher.context,
                    () if fields == [types.UNIT] else tuple(fields),
                    matched,
                    self.metadata.pattern_labels(text) or None,
                )

    def _instance(self, name: str) -> None:
        reader = TypeReader(self._naming)
        type_ = reader.read(value_type(self._module, name), {})
        quantified = type_ if isinstance(type_, types.Forall) else types.Forall((), (), type_)
        head = quantified.body
        if not isinstance(head, types.Con) or head.name == HAS_METHOD:
            return
        own, class_name = self._own(name), head.name
        if self._naming.is_twin(class_name):
            reader.mentioned.discard(class_name[:2])
            own = own._replace(text=AS_OURS + own.text)
            class_name = class_name._replace(package=STANDARD_LIBRARY)
        if self._in_library and all(key == STANDARD_LIBRARY for key, _ in reader.mentioned):
            return
        self.reader.mentioned |= reader.mentioned
        self.result.instances.append(
            Instance(
                own,
                quantified.variables,
                quantified.context,
                class_name,
                head.arguments,
                self.metadata.overlap(unescape(name)),
            )
        )

    def _is_implied(self, instance: str) -> bool:
        """Whether the instance follows from a declaration, so that the checker needs no value.

        Its name tells, which saves decoding the two that each field of a record has.
        """
        if accessor := _ACCESSOR.match(instance):
            label, types_ = accessor.groups()
            return any(
                label in (constructor.labels or ())
                for name, data in self.result.data_types.items()
                if types_.startswith(name)
                for constructor in data.constructors
            )
        return False

    def _interface_method(self, interface: str, method: str, type_: t.Type) -> None:
        """No dictionary of this class is ever built, so the instance's name stands for nothing."""
        arguments = (
            types.Con(self._own(interface)),
            types.Symbol(unescape(method)),
            self.reader.read(type_, {}),
        )
        name = self._own(escape("$fHasMethod") + interface + method)
        self.result.instances.append(Instance(name, (), (), HAS_METHOD, arguments))


def _undelayed(field: t.Type) -> t.Type:
    if isinstance(field, t.TApp) and field.fun == t.TApp(t.ARROW, t.UNIT):
        return field.arg
    raise Inexpressible


def _parameters(type_: Type) -> list[Type]:
    if isinstance(type_, types.Con) and type_.name == types.ARROW:
        return [type_.arguments[0], *_parameters(type_.arguments[1])]
    return []


def _unapply(type_: Type) -> Type:
    if isinstance(type_, types.App):
        return type_.function
    if isinstance(type_, types.Con) and type_.arguments:
        return types.Con(type_.name, type_.arguments[:-1])
    raise Inexpressible
