"""Looks up the definitions of every module that the one being checked can see."""

from collections.abc import Sequence

from privity.compiler.exports import selector_name
from privity.compiler.inference.unification import resolve
from privity.compiler.names import Name
from privity.compiler.typed import types as t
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

_Head = Name | t.Nat | t.Symbol | None
_NOTHING = ModuleTypes("", "")


class Environment:
    def __init__(self, own: ModuleTypes, visible: Sequence[ModuleTypes]) -> None:
        self.own = own
        self.kinds: dict[Name, t.Type] = {}
        self._modules = {(each.package, each.module): each for each in (*visible, own)}
        self._members: dict[tuple[str, str], _Members] = {}
        self._instances: dict[Name, list[Instance]] = {}
        self._instances_by_head: dict[Name, dict[_Head, list[Instance]]] = {}
        for module in self._modules.values():
            for instance in module.instances:
                self._instances.setdefault(instance.class_name, []).append(instance)

    def own_name(self, text: str) -> Name:
        return Name(self.own.package, self.own.module, text)

    def value(self, name: Name) -> t.Type | None:
        return self._module(name).values.get(name.text)

    def data_type(self, name: Name) -> DataType | None:
        return self._module(name).data_types.get(name.text)

    def synonym(self, name: Name) -> Synonym | None:
        return self._module(name).synonyms.get(name.text)

    def class_(self, name: Name) -> Class | None:
        return self._module(name).classes.get(name.text)

    def pattern_synonym(self, name: Name) -> PatternSynonym | None:
        return self._module(name).patterns.get(name.text)

    def constructor(self, name: Name) -> tuple[DataType, Constructor] | None:
        return self._members_of(name).constructors.get(name.text)

    def method(self, name: Name) -> tuple[Class, Method] | None:
        return self._members_of(name).methods.get(name.text)

    def selector(self, name: Name) -> tuple[DataType, str] | None:
        return self._members_of(name).selectors.get(name.text)

    def add_instance(self, instance: Instance) -> None:
        self.own.instances.append(instance)
        self._instances.setdefault(instance.class_name, []).append(instance)
        index = self._instances_by_head.get(instance.class_name)
        if index is not None:
            index.setdefault(_head(instance.arguments), []).append(instance)

    def instances(self, class_name: Name, arguments: Sequence[t.Type]) -> list[Instance]:
        """The instances of a class, less some that cannot apply to `arguments`."""
        everything = self._instances.get(class_name, [])
        head = _head(arguments)
        if head is None:
            return everything
        index = self._instances_by_head.get(class_name)
        if index is None:
            index = self._instances_by_head[class_name] = {}
            for instance in everything:
                index.setdefault(_head(instance.arguments), []).append(instance)
        return index.get(head, []) + index.get(None, [])

    def constructor_kind(self, name: Name) -> t.Type | None:
        """The kind of a data type or a class."""
        kind = self.kinds.get(name)
        if kind is None:
            kind = self._declared_kind(name)
            if kind is not None:
                self.kinds[name] = kind
        return kind

    def kind_of(self, type_: t.Type) -> t.Type:
        """The kind of a type that is well formed."""
        type_ = resolve(type_)
        kind: t.Type
        match type_:
            case t.Var(kind=kind) | t.Unknown(kind=kind):
                return kind
            case t.Nat():
                return t.NAT_KIND
            case t.Symbol():
                return t.SYMBOL_KIND
            case t.Con(name, arguments):
                if name == t.CONSTRAINTS:
                    return t.CONSTRAINT_KIND
                kind, count = self.constructor_kind(name) or t.STAR, len(arguments)
            case t.App(function):
                kind, count = self.kind_of(function), 1
            case _:
                return t.STAR
        for _ in range(count):
            kind = resolve(kind)
            if type(kind) is t.Con and kind.arguments:
                kind = kind.arguments[1]
        return kind

    def _declared_kind(self, name: Name) -> t.Type | None:
        if data := self.data_type(name):
            return t.function_type([each.kind for each in data.parameters], t.STAR)
        if class_ := self.class_(name):
            return t.function_type([each.kind for each in class_.parameters], t.CONSTRAINT_KIND)
        arity = t.tuple_size(name) or _BUILTIN_ARITIES.get(name)
        return None if arity is None else t.function_type([t.STAR] * arity, t.STAR)

    def _module(self, name: Name) -> ModuleTypes:
        return self._modules.get(name[:2], _NOTHING)

    def _members_of(self, name: Name) -> "_Members":
        members = self._members.get(name[:2])
        if members is None:
            members = self._members[name[:2]] = _Members(self._module(name))
        return members


class _Members:
    """The values that a module's data types and classes bring with them."""

    def __init__(self, module: ModuleTypes) -> None:
        self.constructors = {
            constructor.name.text: (data, constructor)
            for data in module.data_types.values()
            for constructor in data.constructors
        }
        self.selectors = {
            selector_name(label, data.name.text): (data, label)
            for data, constructor in self.constructors.values()
            for label in constructor.labels or ()
        }
        self.methods = {
            method.name: (class_, method)
            for class_ in module.classes.values()
            for method in class_.methods
        }


_BUILTIN_ARITIES = {
    t.ARROW: 2,
    t.LIST: 1,
    **{each.name: 0 for each in (t.UNIT, t.STAR, t.CONSTRAINT_KIND, t.NAT_KIND, t.SYMBOL_KIND)},
}


def _head(arguments: Sequence[t.Type]) -> _Head:
    first = resolve(arguments[0]) if arguments else None
    if type(first) is t.Con:
        return first.name
    return first if isinstance(first, t.Nat | t.Symbol) else None
